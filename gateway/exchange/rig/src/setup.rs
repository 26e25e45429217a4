//! The files of a working set-up.

use std::fs::{DirBuilder, File};
use std::io::Write;
use std::net::SocketAddrV4;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use postern_venues::Protocol;

use crate::template::fill;
use crate::venue::new_key;
use crate::{Venue, free_port};

const LIMITS: &str = "max_long = 10000000
max_short = 10000000
# max_open_orders = 1000
# max_gross = \"5000000\"
# max_orders_per_second = 200";

/// The configuration to write. Each `*_toml` holds lines to insert at that place in a file.
#[derive(Debug, Clone)]
pub struct Setup {
    /// Its first session, which trades `DEMO`.
    pub venue: Venue,
    /// Any others.
    pub others: Vec<Venue>,
    /// For a pair, where each node listens for the other.
    pub pair: Option<[SocketAddrV4; 2]>,
    /// The `[transport]` of node a, node b and the simulator.
    pub transport_toml: [String; 3],
    /// At the top of each node's file: keys, and then whole tables.
    pub node_toml: [String; 2],
    /// In each client's `[client.limits]`.
    pub limits_toml: String,
    /// At the end of its `[pair]`, where a witness is required.
    pub pair_toml: String,
    /// At the top of the simulator's file.
    pub sim_toml: String,
}

impl Setup {
    /// One node, or a pair, and an exchange with a primary and a backup, all on free loopback ports.
    pub fn new(protocol: Protocol, pair: bool) -> Result<Self> {
        Ok(Self {
            venue: Venue::new(protocol, "DEMO")?,
            others: Vec::new(),
            pair: if pair { Some([free_port()?, free_port()?]) } else { None },
            transport_toml: ["kind = \"kernel\""; 3].map(str::to_owned),
            node_toml: Default::default(),
            limits_toml: LIMITS.into(),
            pair_toml: "witness_file = \"witness\"".into(),
            sim_toml: String::new(),
        })
    }

    /// Every session.
    pub fn venues(&self) -> impl Iterator<Item = &Venue> {
        std::iter::once(&self.venue).chain(&self.others)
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
        for venue in self.venues() {
            files.push((format!("secrets/{}", venue.name), venue.new_secret()?));
        }
        if self.pair.is_some() {
            files.push(("secrets/pair".into(), new_key()?));
        }
        let mut paths = files.iter().map(|(name, _)| directory.join(name));
        if let Some(taken) = paths.find(|path| path.exists()) {
            bail!("{} exists, so nothing was written", taken.display());
        }
        let secrets = directory.join("secrets");
        std::fs::create_dir_all(directory)
            .and_then(|()| DirBuilder::new().recursive(true).mode(0o700).create(&secrets))
            .with_context(|| secrets.display().to_string())?;
        let write = |(name, text): (String, String)| {
            let path = directory.join(name);
            let file = File::options().write(true).create_new(true).mode(0o600).open(&path);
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
            ("top", &self.node_toml[node]),
            ("transport", &self.transport_toml[node]),
            ("sessions", &self.sessions(Venue::node)),
            ("limits", &self.limits_toml),
            ("pair", &pair),
        ];
        fill(include_str!("../templates/gateway.toml"), &values)
    }

    fn sim(&self) -> String {
        let values = [
            ("top", &*self.sim_toml),
            ("transport", &self.transport_toml[2]),
            ("sessions", &self.sessions(Venue::sim)),
        ];
        fill(include_str!("../templates/sim.toml"), &values)
    }

    fn sessions(&self, text: fn(&Venue, usize) -> String) -> String {
        let sessions = self.venues().enumerate().map(|(index, venue)| text(venue, index));
        sessions.collect::<Vec<_>>().join("\n")
    }
}
