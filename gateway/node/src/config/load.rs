//! From the file to a configuration, or to the line that is wrong and why.

use std::collections::HashSet;
use std::fmt::Display;
use std::net::{SocketAddr, SocketAddrV4, ToSocketAddrs};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use postern_api::session::MAX_CLIENT;
use postern_engine::{Instrument, SessionConfig, WINDOW};
use postern_venues::{Dialing, Settings, ilink3};
use toml::Spanned;

use super::{Client, Config, Durability, Journal, Pair, Witness, file};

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

/// An offset in the text, and what is wrong there.
struct Wrong(usize, String);

fn wrong<T>(value: &Spanned<T>, cause: impl Display) -> Wrong {
    Wrong(value.span().start, cause.to_string())
}

fn require<T>(holds: bool, value: &Spanned<T>, cause: impl Display) -> Result<(), Wrong> {
    if holds { Ok(()) } else { Err(wrong(value, cause)) }
}

fn within<T: Copy + PartialOrd + Display>(
    key: &str,
    value: T,
    range: &RangeInclusive<T>,
) -> Result<T, String> {
    let (low, high) = (range.start(), range.end());
    if range.contains(&value) {
        Ok(value)
    } else {
        Err(format!("{key} is {value}, and must be from {low} to {high}"))
    }
}

fn bounded<T>(
    key: &str,
    value: Option<&Spanned<T>>,
    default: T,
    range: RangeInclusive<T>,
) -> Result<T, Wrong>
where
    T: Copy + PartialOrd + Display,
{
    value.map_or(Ok(default), |value| {
        within(key, *value.get_ref(), &range).map_err(|cause| wrong(value, cause))
    })
}

fn read_text(path: &Path) -> Result<String, String> {
    let bytes = std::fs::read(path).map_err(|cause| cause.to_string())?;
    postern_api::saved_text(&bytes).map_err(|cause| cause.to_string())
}

impl Config {
    /// Reads and checks a file. Paths in it are relative to it.
    pub fn load(path: &Path) -> Result<Self, ConfigError> {
        let error = |line, cause| ConfigError { path: path.to_owned(), line, cause };
        let text = read_text(path).map_err(|cause| error(None, cause))?;
        let base = Base(path.parent().unwrap_or(Path::new("")));
        let parsed = toml::from_str(&text).map_err(|cause| {
            Wrong(cause.span().map_or(0, |span| span.start), cause.message().into())
        });
        parsed.and_then(|file| base.config(file)).map_err(|Wrong(offset, cause)| {
            error(Some(1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()), cause)
        })
    }
}

/// The directory of the file.
struct Base<'a>(&'a Path);

impl Base<'_> {
    fn config(&self, file: file::File) -> Result<Config, Wrong> {
        if let Some(transport) = &file.transport {
            transport.get_ref().validate().map_err(|cause| wrong(transport, cause))?;
        }
        if let Some(durability) = &file.durability {
            let possible = *durability.get_ref() != Durability::Standby || file.pair.is_some();
            require(possible, durability, "durability \"standby\" needs a [pair]")?;
        }
        require(
            (1..=64).contains(&file.session.get_ref().len()),
            &file.session,
            "a node has 1 to 64 sessions",
        )?;
        let mut sessions = Vec::new();
        for session in file.session.into_inner() {
            sessions.push(self.session(session, &sessions)?);
        }
        let engine = postern_engine::Config {
            instruments: instruments(&file.instrument, &sessions)?,
            sessions,
            max_orders: bounded("max_orders", file.max_orders.as_ref(), 250_000, 1..=100_000_000)?,
            max_request_age_ms: bounded(
                "max_request_age_ms",
                file.max_request_age_ms.as_ref(),
                2000,
                1..=3_600_000,
            )?,
            window: WINDOW,
        };
        Ok(Config {
            node: file.node,
            data: self.0.join(file.data),
            durability: file.durability.map(Spanned::into_inner).unwrap_or_default(),
            client_listen: file.client_listen,
            threads: file.threads,
            transport: file.transport.map(Spanned::into_inner).unwrap_or_default(),
            journal: self.journal(&file.journal)?,
            schedule: file.schedule,
            engine,
            clients: self.clients(&file.client)?,
            pair: file.pair.map(|pair| self.pair(&pair)).transpose()?,
        })
    }

    fn journal(&self, table: &file::Journal) -> Result<Journal, Wrong> {
        let usual = Journal::default();
        let file::Journal { segment_mb, reserve_segments, snapshot_every, .. } = table;
        Ok(Journal {
            segment_mb: bounded("segment_mb", segment_mb.as_ref(), usual.segment_mb, 1..=4096)?,
            reserve_segments: bounded(
                "reserve_segments",
                reserve_segments.as_ref(),
                usual.reserve_segments,
                1..=1024,
            )?,
            snapshot_every: bounded(
                "snapshot_every",
                snapshot_every.as_ref(),
                usual.snapshot_every,
                100..=1 << 40,
            )?,
            keep_days: table.keep_days.unwrap_or(usual.keep_days),
            ring_directory: self
                .0
                .join(table.ring_directory.as_ref().unwrap_or(&usual.ring_directory)),
        })
    }

    /// The error never quotes the file.
    fn secret<T>(
        &self,
        name: &Spanned<PathBuf>,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Result<T, Wrong> {
        let path = self.0.join(name.get_ref());
        let parsed = read_text(&path).and_then(|text| parse(text.trim()));
        parsed.map_err(|cause| wrong(name, format_args!("{}: {cause}", path.display())))
    }

    fn key(&self, name: &Spanned<PathBuf>) -> Result<String, Wrong> {
        self.secret(name, |key| match key.len() {
            KEY_MIN.. => Ok(key.to_owned()),
            _ => Err(format!("a key has at least {KEY_MIN} characters")),
        })
    }

    fn session(
        &self,
        table: Spanned<file::Session>,
        earlier: &[SessionConfig],
    ) -> Result<SessionConfig, Wrong> {
        let no_protocol =
            wrong(&table, "the session has no protocol: add its [session.ilink3] table");
        let session = table.into_inner();
        let name = *session.name.get_ref();
        require(
            earlier.iter().all(|other| other.name != name),
            &session.name,
            "two sessions have this name",
        )?;
        let endpoints = session.endpoints.get_ref();
        require(
            (1..=8).contains(&endpoints.len()),
            &session.endpoints,
            "a session has 1 to 8 endpoints",
        )?;
        let dialing = Dialing {
            endpoints: endpoints.iter().map(resolve).collect::<Result<_, _>>()?,
            reconnect_ms: bounded("reconnect_ms", session.reconnect_ms.as_ref(), 50, 1..=600_000)?,
            timeout_ms: bounded("timeout_ms", session.timeout_ms.as_ref(), 5000, 10..=600_000)?,
            keep_alive_ms: bounded(
                "keep_alive_ms",
                session.keep_alive_ms.as_ref(),
                5000,
                10..=60_000,
            )?,
        };
        let table = session.ilink3.ok_or(no_protocol)?;
        if let ilink3::Parties::OnDemand { capacity, .. } = table.get_ref().parties {
            within("capacity", capacity, &(1..=4)).map_err(|cause| wrong(&table, cause))?;
        }
        let mut settings = table.into_inner();
        settings.secret =
            self.secret(&session.key_file, |text| Ok(ilink3::Secret::parse(text)?))?;
        Ok(SessionConfig { name, dialing, settings: Settings::Ilink3(settings) })
    }

    fn clients(&self, clients: &[file::Client]) -> Result<Vec<Client>, Wrong> {
        let (mut names, mut ids) = (HashSet::new(), HashSet::new());
        let client = |client: &file::Client| {
            let (name, id) =
                (*client.name.get_ref(), bounded("id", Some(&client.id), 0, 1..=MAX_CLIENT)?);
            require(names.insert(name), &client.name, "two clients have this name")?;
            require(ids.insert(id), &client.id, "two clients have this id")?;
            Ok(Client {
                name,
                id,
                key: client.key_file.as_ref().map(|name| self.key(name)).transpose()?,
            })
        };
        clients.iter().map(client).collect()
    }

    fn pair(&self, table: &Spanned<file::Pair>) -> Result<Pair, Wrong> {
        let pair = table.get_ref();
        require(
            *pair.peer.get_ref() != pair.listen,
            &pair.peer,
            "peer is this node's own address",
        )?;
        let witness = match (&pair.witness_file, &pair.etcd) {
            (Some(path), None) => Witness::File(self.0.join(path)),
            (None, Some(etcd)) => {
                let witness = Witness::Etcd(etcd.get_ref().clone(), self.0.to_owned());
                witness.open().map_err(|cause| wrong(etcd, cause))?;
                witness
            }
            _ => {
                return Err(wrong(
                    table,
                    "a pair has one witness: either witness_file or [pair.etcd]",
                ));
            }
        };
        let lease_ms = bounded("lease_ms", pair.lease_ms.as_ref(), 20, 2..=10_000)?;
        let (usual, least) = (lease_ms.saturating_mul(2).max(150), 2 * lease_ms);
        Ok(Pair {
            listen: pair.listen,
            peer: *pair.peer.get_ref(),
            peer_data: pair.peer_data.as_ref().map(|path| self.0.join(path)),
            peer_clients: pair.peer_clients,
            key: self.key(&pair.key_file)?,
            lease_ms,
            suspicion_ms: bounded(
                "suspicion_ms",
                pair.suspicion_ms.as_ref(),
                usual,
                least..=60_000,
            )?,
            witness,
        })
    }
}

fn resolve(endpoint: &Spanned<String>) -> Result<SocketAddrV4, Wrong> {
    let text = endpoint.get_ref();
    let unusable = |cause: &dyn Display| {
        wrong(endpoint, format_args!("{text:?} is not a usable HOST:PORT: {cause}"))
    };
    let first =
        text.to_socket_addrs().map_err(|cause| unusable(&cause))?.find_map(
            |address| match address {
                SocketAddr::V4(address) if address.port() != 0 => Some(address),
                _ => None,
            },
        );
    first.ok_or_else(|| unusable(&"it needs an IPv4 address, and a port other than 0"))
}

fn instruments(
    tables: &[file::Instrument],
    sessions: &[SessionConfig],
) -> Result<Vec<Instrument>, Wrong> {
    let (mut names, mut ids) = (HashSet::new(), HashSet::new());
    let instrument = |it: &file::Instrument| {
        let (name, security_id) = (*it.name.get_ref(), *it.security_id.get_ref());
        let session = sessions.iter().position(|session| session.name == *it.session.get_ref());
        let session = session.ok_or_else(|| {
            wrong(&it.session, format_args!("no session is named {:?}", it.session.get_ref()))
        })?;
        require(names.insert(name), &it.name, "two instruments have this name")?;
        require(
            ids.insert((session, security_id)),
            &it.security_id,
            "two instruments of the session have this id",
        )?;
        let [tick, max_value, max_distance] =
            [&it.tick, &it.max_value, &it.max_distance].map(|price| *price.get_ref());
        require(tick.nanos() > 0, &it.tick, "tick must be above zero")?;
        require(max_value.nanos() >= 0, &it.max_value, "max_value cannot be negative")?;
        require(max_distance.nanos() >= 0, &it.max_distance, "max_distance cannot be negative")?;
        let (reference_price, max_qty) = (it.reference_price, it.max_qty);
        Ok(Instrument {
            name,
            session,
            security_id,
            tick,
            reference_price,
            max_qty,
            max_value,
            max_distance,
        })
    };
    tables.iter().map(instrument).collect()
}
