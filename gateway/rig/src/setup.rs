//! The files of a working set-up.

use std::fs::{DirBuilder, File};
use std::io::Write;
use std::net::{Ipv4Addr, SocketAddrV4, TcpListener};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU16, Ordering};

use anyhow::{Context, Result, anyhow, bail};
use postern_venues::Protocol;
use postern_venues::ilink3::Secret;

/// What to write. Each `*_toml` is lines to put at that place in the file.
#[derive(Debug, Clone)]
pub struct Setup {
    /// The session's protocol, which is also its name.
    pub protocol: Protocol,
    /// Where the gateway dials.
    pub endpoints: Vec<String>,
    /// Where the simulator listens.
    pub listen: Vec<SocketAddrV4>,
    /// For a pair, where each node listens for the other.
    pub pair: Option<[SocketAddrV4; 2]>,
    /// The `[transport]` of node a, node b and the simulator.
    pub transport_toml: [String; 3],
    /// At the top of each node's file: keys, and then whole tables.
    pub node_toml: [String; 2],
    /// In each node's `[[session]]`.
    pub session_toml: String,
    /// In its `[session.ilink3]`, where `parties` is required.
    pub ilink3_toml: String,
    /// At the end of its `[pair]`, where a witness is required.
    pub pair_toml: String,
    /// At the top of the simulator's file.
    pub sim_toml: String,
    /// In the simulator's `[[session]]`.
    pub sim_session_toml: String,
}

/// A loopback port that is free now, and below those that the kernel gives to connections.
pub fn free_port() -> Result<SocketAddrV4> {
    const FIRST: u16 = 10_000;
    const COUNT: u16 = 22_000;
    // Counting up from a random start keeps one process from drawing the same port twice.
    static NEXT: AtomicU16 = AtomicU16::new(0);
    let start =
        (getrandom::u32().map_err(|error| anyhow!("{error}"))? % u32::from(COUNT)) as u16 + 1;
    let _ = NEXT.compare_exchange(0, start, Ordering::Relaxed, Ordering::Relaxed);
    let ports = (0..COUNT).map(|_| FIRST + NEXT.fetch_add(1, Ordering::Relaxed) % COUNT);
    let mut addresses = ports.map(|port| SocketAddrV4::new(Ipv4Addr::LOCALHOST, port));
    addresses
        .find(|&address| TcpListener::bind(address).is_ok())
        .context("no loopback port is free")
}

fn list(items: &[impl ToString]) -> String {
    toml::Value::from(items.iter().map(ToString::to_string).collect::<Vec<_>>()).to_string()
}

fn new_key() -> Result<String> {
    let mut key = [0; 32];
    getrandom::fill(&mut key).map_err(|error| anyhow!("no random numbers: {error}"))?;
    Ok(Secret::spell(&key) + "\n")
}

/// Fills each `{name}` of a template. A line that is left empty by this goes.
fn fill(template: &str, values: &[(&str, &str)]) -> String {
    let lines = template.split_inclusive('\n').filter_map(|line| {
        let value = values.iter().find(|(name, _)| line.contains(&format!("{{{name}}}")));
        let Some((name, value)) = value else { return Some(line.to_owned()) };
        Some(line.replace(&format!("{{{name}}}"), value.trim_end())).filter(|line| line != "\n")
    });
    lines.collect()
}

impl Setup {
    /// One node, or a pair, and an exchange with a primary and a backup, all on free loopback ports.
    pub fn new(protocol: Protocol, pair: bool) -> Result<Self> {
        let listen = vec![free_port()?, free_port()?];
        Ok(Self {
            protocol,
            endpoints: listen.iter().map(ToString::to_string).collect(),
            listen,
            pair: if pair { Some([free_port()?, free_port()?]) } else { None },
            transport_toml: ["kind = \"kernel\""; 3].map(str::to_owned),
            node_toml: Default::default(),
            session_toml: String::new(),
            ilink3_toml: "parties = { id = 1001 }".into(),
            pair_toml: "witness_file = \"witness\"".into(),
            sim_toml: String::new(),
            sim_session_toml: String::new(),
        })
    }

    /// The names of its nodes' files.
    pub fn node_files(&self) -> &'static [&'static str] {
        if self.pair.is_some() { &["a.toml", "b.toml"] } else { &["gateway.toml"] }
    }

    /// Writes the files, and returns their paths. If any of them exists, nothing is written.
    pub fn write(&self, directory: &Path) -> Result<Vec<PathBuf>> {
        let mut files: Vec<_> = (self.node_files().iter().enumerate())
            .map(|(node, &name)| (name.into(), self.node(node)))
            .collect();
        files.push(("sim.toml".to_owned(), self.sim()));
        files.push((format!("secrets/{}", self.protocol), new_key()?));
        if self.pair.is_some() {
            files.push(("secrets/pair".into(), new_key()?));
        }
        if let Some(taken) =
            files.iter().map(|(name, _)| directory.join(name)).find(|path| path.exists())
        {
            bail!("{} exists, so nothing was written", taken.display());
        }
        let secrets = directory.join("secrets");
        std::fs::create_dir_all(directory)
            .and_then(|()| DirBuilder::new().recursive(true).mode(0o700).create(&secrets))
            .with_context(|| secrets.display().to_string())?;
        let write = |(name, text): (String, String)| {
            let (mode, path) =
                (if name.starts_with("secrets") { 0o600 } else { 0o644 }, directory.join(name));
            let file = File::options().write(true).create_new(true).mode(mode).open(&path);
            file.and_then(|mut file| file.write_all(text.as_bytes()))
                .with_context(|| path.display().to_string())?;
            Ok(path)
        };
        files.into_iter().map(write).collect()
    }

    fn node(&self, node: usize) -> String {
        let (name, peer) = if node == 0 { ("a", "b") } else { ("b", "a") };
        let pair = self.pair.map_or(String::new(), |addresses| {
            let [listen, peer_address] = [node, 1 - node].map(|index| addresses[index].to_string());
            let values = [
                ("listen", &*listen),
                ("address", &peer_address),
                ("peer", peer),
                ("more", &self.pair_toml),
            ];
            fill(include_str!("../templates/pair.toml"), &values)
        });
        let values = [
            ("node", name),
            ("venue", self.protocol.as_str()),
            ("top", &self.node_toml[node]),
            ("transport", &self.transport_toml[node]),
            ("endpoints", &list(&self.endpoints)),
            ("session", &self.session_toml),
            ("ilink3", &self.ilink3_toml),
            ("pair", &pair),
        ];
        fill(include_str!("../templates/gateway.toml"), &values)
    }

    fn sim(&self) -> String {
        let values = [
            ("venue", self.protocol.as_str()),
            ("top", &self.sim_toml),
            ("transport", &self.transport_toml[2]),
            ("listen", &list(&self.listen)),
            ("session", &self.sim_session_toml),
        ];
        fill(include_str!("../templates/sim.toml"), &values)
    }
}
