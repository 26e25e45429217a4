//! From the file to a configuration, or to the line that is wrong and why.

use std::collections::HashSet;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};

use postern_api::session::MAX_CLIENT;
use postern_engine::WINDOW;
use postern_fix_acceptor::Identities;
use sha2::{Digest, Sha256};
use toml::Spanned;

use super::external::{Base, read_bytes, read_text};
use super::instruments::instruments;
use super::invalid::{InvalidValue, Result, Setting, require, setting, wrong};
use super::{Client, Config, Durability, Journal, Pair, Witness, file, sheet};

/// The shortest key of a client or a pair, in characters.
const KEY_MIN: usize = 16;

/// Why a configuration cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{}{}: {cause}", .path.display(), .line.map(|line| format!(":{line}")).unwrap_or_default())]
pub struct ConfigError {
    path: PathBuf,
    line: Option<usize>,
    cause: String,
}

fn digest(key_file: &Path) -> [u8; 32] {
    Sha256::digest(read_text(key_file).unwrap_or_default().trim()).into()
}

fn directory(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new(""))
}

impl Config {
    /// Reads and checks a file. Paths in it are relative to it.
    pub fn load(path: &Path) -> Result<Self, ConfigError> {
        Self::read(path, false)
    }

    /// The same, and looks up its host names, which a node leaves until it connects.
    pub fn load_and_resolve(path: &Path) -> Result<Self, ConfigError> {
        Self::read(path, true)
    }

    /// The data directories that a file names, its node's and any peer's, even if it is otherwise
    /// broken: the kill switch and `status` must work while someone is editing.
    pub fn data_directories(path: &Path) -> Result<Vec<PathBuf>, ConfigError> {
        Self::load(path).map(|config| config.directories()).or_else(|error| {
            let text = read_text(path).unwrap_or_default();
            let lines: Vec<toml::Table> =
                text.lines().filter_map(|line| line.parse().ok()).collect();
            let find = |key| lines.iter().find_map(|line| line.get(key)?.as_str());
            let own = find("data").ok_or(error)?;
            let names = [own].into_iter().chain(find("peer_data"));
            Ok(names.map(|it| directory(path).join(it)).collect())
        })
    }

    /// Its data directory, and then its peer's if that is on this host.
    pub fn directories(&self) -> Vec<PathBuf> {
        let peer = self.pair.as_ref().and_then(|pair| pair.peer_data.clone());
        [self.data.clone()].into_iter().chain(peer).collect()
    }

    fn read(path: &Path, look_up: bool) -> Result<Self, ConfigError> {
        let text = read_text(path);
        let text = text.map_err(|cause| ConfigError { path: path.into(), line: None, cause })?;
        let (base, mut sheet) = (Base(directory(path), look_up), PathBuf::new());
        let parsed = toml::from_str(&text).map_err(InvalidValue::from);
        let config = parsed.and_then(|file: file::File| {
            sheet.extend(file.instruments_file.as_ref().map(|name| base.0.join(name.get_ref())));
            base.config(file, path, &text)
        });
        config.map_err(|InvalidValue(offset, cause)| {
            if let Some(line) = offset.checked_sub(sheet::LINES) {
                return ConfigError { path: sheet, line: Some(line).filter(|&it| it != 0), cause };
            }
            let line = 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
            ConfigError { path: path.into(), line: Some(line), cause }
        })
    }
}

impl Base<'_> {
    fn config(&self, mut file: file::File, path: &Path, text: &str) -> Result<Config> {
        if let Some(name) = &file.instruments_file {
            let path = self.0.join(name.get_ref());
            let unread = |cause| wrong(name, format_args!("{}: {cause}", path.display()));
            file.instrument.extend(sheet::instruments(&read_bytes(&path).map_err(unread)?)?);
        }
        super::fix::check(&file)?;
        if let Some(transport) = &file.transport {
            transport.get_ref().validate().map_err(|cause| wrong(transport, cause))?;
        }
        if let Some(durability) = &file.durability {
            let possible = *durability.get_ref() != Durability::Standby || file.pair.is_some();
            require(possible, durability, "durability \"standby\" needs a [pair]")?;
        }
        let count = file.session.get_ref().len();
        require((1..=64).contains(&count), &file.session, "a node has 1 to 64 sessions")?;
        let rules = super::rules::rules(&file)?;
        let (mut sessions, mut key_files) = (Vec::new(), Vec::new());
        for session in file.session.into_inner() {
            key_files.push(self.0.join(session.get_ref().key_file.get_ref()));
            sessions.push(self.session(session, &sessions)?);
        }
        super::session::subscribe(&file.client, &mut sessions)?;
        let engine = postern_engine::Config {
            instruments: instruments(&file.instrument, &mut sessions)?,
            sessions,
            rules,
            max_orders: setting!(file.max_orders).or(250_000, 1..=100_000_000)?,
            max_request_age_ms: setting!(file.max_request_age_ms).or(2000, 1..=3_600_000)?,
            window: WINDOW,
        };
        let identities = match file.fix_listen {
            Some(_) => super::fix::identities(&file.instrument, &engine),
            None => Identities::default(),
        };
        let is_pinned = file.threads.replication.is_some();
        Ok(Config {
            path: path.to_owned(),
            text: text.into(),
            node: file.node,
            data: self.0.join(file.data),
            durability: file.durability.map(Spanned::into_inner).unwrap_or_default(),
            client_listen: file.client_listen,
            shared_socket: file.shared_socket.map(|path| self.0.join(path)),
            fix_listen: file.fix_listen.map(Spanned::into_inner),
            fix_comp_id: file.fix_comp_id.unwrap_or_else(super::fix::default_comp_id),
            monitor: file.monitor.map(|it| {
                SocketAddr::new(it.address.unwrap_or(Ipv4Addr::LOCALHOST.into()), it.port.get())
            }),
            threads: file.threads,
            transport: file.transport.map(Spanned::into_inner).unwrap_or_default().within(self.0),
            journal: self.journal(&file.journal)?,
            schedule: file.schedule,
            engine,
            identities: identities.into(),
            session_keys: key_files.iter().map(|path| digest(path)).collect(),
            key_files,
            clients: self.clients(&file.client)?,
            pair: file.pair.map(|pair| self.pair(&pair, is_pinned)).transpose()?,
        })
    }

    fn journal(&self, table: &file::Journal) -> Result<Journal> {
        let ring_directory = table.ring_directory.as_deref().unwrap_or(Path::new("/dev/shm"));
        Ok(Journal {
            segment_mb: setting!(table.segment_mb).or(16, 1..=4096)?,
            reserve_segments: setting!(table.reserve_segments).or(4, 1..=1024)?,
            snapshot_every: setting!(table.snapshot_every).or(1_000_000, 100..=1 << 40)?,
            keep_days: table.keep_days.unwrap_or(30),
            ring_directory: self.0.join(ring_directory),
        })
    }

    fn key(&self, name: &Spanned<PathBuf>) -> Result<String> {
        self.secret(name, |key| match key.len() {
            KEY_MIN.. => Ok(key.to_owned()),
            _ => Err(format!("a key has at least {KEY_MIN} characters")),
        })
    }

    fn clients(&self, clients: &[file::Client]) -> Result<Vec<Client>> {
        let (mut names, mut ids) = (HashSet::new(), HashSet::new());
        let client = |client: &file::Client| {
            let name = *client.name.get_ref();
            let id = Setting { key: "id", value: Some(&client.id) }.or(0, 1..=MAX_CLIENT)?;
            require(names.insert(name), &client.name, "two clients have this name")?;
            require(ids.insert(id), &client.id, "two clients have this id")?;
            Ok(Client {
                name,
                id,
                key: client.key_file.as_ref().map(|name| self.key(name)).transpose()?,
                fix_comp_id: client.fix_comp_id.as_ref().map(|name| *name.get_ref()),
                uid: client.uid,
            })
        };
        clients.iter().map(client).collect()
    }

    fn pair(&self, table: &Spanned<file::Pair>, is_pinned: bool) -> Result<Pair> {
        let pair = table.get_ref();
        let peer = *pair.peer.get_ref();
        require(peer != pair.listen, &pair.peer, "peer is this node's own address")?;
        let witness = match (&pair.witness_file, &pair.etcd) {
            (Some(path), None) => Witness::File(self.0.join(path)),
            (None, Some(etcd)) => {
                let witness = Witness::Etcd(etcd.get_ref().clone(), self.0.to_owned());
                witness.open().map_err(|cause| wrong(etcd, cause))?;
                witness
            }
            _ => {
                let cause = "a pair has one witness: either witness_file or [pair.etcd]";
                return Err(wrong(table, cause));
            }
        };
        let lease_ms = setting!(pair.lease_ms).or(20, 2..=10_000)?;
        // A thread that shares its core can be kept waiting for far longer than one that has its own.
        let (least, floor) = (2 * lease_ms, if is_pinned { 150 } else { 2000 });
        let usual = least.max(floor);
        Ok(Pair {
            listen: pair.listen,
            peer,
            peer_data: pair.peer_data.as_ref().map(|path| self.0.join(path)),
            peer_clients: pair.peer_clients,
            key: self.key(&pair.key_file)?,
            lease_ms,
            suspicion_ms: setting!(pair.suspicion_ms).or(usual, least..=60_000)?,
            witness,
        })
    }
}
