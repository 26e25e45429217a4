//! Where a pair runs: on this host, or across network namespaces that stand for hosts.

use std::net::SocketAddrV4;
use std::process::Command;

use anyhow::Result;
use postern_client::{Client, Options};
use postern_hw::net::Kind;
use postern_rig::{Rig, Setup};
use postern_testkit::etcd::Etcd;
use postern_testkit::netns::{INTERFACE, Network};

use crate::report::Skip;

/// Hosts 0 and 1 are the nodes'.
const EXCHANGE: usize = 2;
const WITNESS: usize = 3;
const CLIENT: usize = 4;
/// The address that whichever node is primary trades from.
const SERVICE: &str = "10.0.0.100/24";
const EXCHANGE_PORTS: [u16; 2] = [9001, 9002];
const PEER_PORT: u16 = 9100;
const CLIENT_PORT: u16 = 9200;
const CLIENT_KEY: &str = "a key for a private network";

/// Five hosts on a bridge, with etcd on one.
pub struct Lan {
    etcd: Etcd,
    pub network: Network,
}

impl Lan {
    /// Builds one, and runs `task` on its client's host.
    pub fn with<T>(task: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        let network = Network::new(CLIENT + 1)
            .ok_or_else(|| Skip("it needs root, `ip`, `ethtool` and `nft`".into()))?;
        (0..=CLIENT).for_each(|host| network.host(host).assign_address());
        let witness = network.host(WITNESS);
        let etcd = Etcd::start_at(witness.ip(), |program| witness.command(program))
            .ok_or_else(|| Skip("it needs `etcd`".into()))?;
        let lan = Self { etcd, network };
        lan.network.host(CLIENT).enter(|| task(&lan))
    }

    fn address(&self, host: usize, port: u16) -> SocketAddrV4 {
        SocketAddrV4::new(self.network.host(host).ip(), port)
    }

    fn write(&self, mut setup: Setup) -> Result<Rig> {
        setup.venue.listen = EXCHANGE_PORTS.map(|port| self.address(EXCHANGE, port)).into();
        setup.venue.endpoints = setup.venue.listen.iter().map(ToString::to_string).collect();
        setup.pair = Some([0, 1].map(|node| self.address(node, PEER_PORT)));
        let endpoints = self.etcd.endpoints();
        setup.pair_toml =
            format!("{SUSPICION}\n[pair.etcd]\nendpoints = {endpoints:?}\nkey = \"bench\"");
        for node in [0, 1] {
            let clients = format!("client_listen = \"{}\"\n", self.address(node, CLIENT_PORT));
            setup.node_toml[node].insert_str(0, &clients);
            setup.transport_toml[node] = format!(
                "kind = \"af-packet\"\ninterface = \"{INTERFACE}\"\naddress = \"{SERVICE}\""
            );
        }
        let rig = Rig::new(std::env::current_exe()?, setup)?;
        std::fs::write(rig.path("secrets/strategy"), CLIENT_KEY)?;
        let client = "name = \"strategy\"";
        for file in rig.setup.node_files() {
            rig.edit(file, client, &format!("{client}\nkey_file = \"secrets/strategy\""))?;
        }
        Ok(rig)
    }
}

/// The default of a node whose replication thread has a core, which these have not.
const SUSPICION: &str = "suspicion_ms = 150";

#[derive(Clone, Copy)]
pub enum Site<'a> {
    /// As `postern init --pair` has it, with the client on shared memory.
    Host,
    /// The nodes share an address, and the client uses TCP.
    Lan(&'a Lan),
}

impl Site<'_> {
    pub fn transport(self) -> Kind {
        match self {
            Self::Host => Kind::Kernel,
            Self::Lan(_) => Kind::AfPacket,
        }
    }

    pub fn witness(self) -> &'static str {
        match self {
            Self::Host => "file",
            Self::Lan(_) => "etcd",
        }
    }

    /// Starts the exchange and both nodes, and attaches a client.
    pub fn start(self, mut setup: Setup) -> Result<(Rig, Client)> {
        setup.pair_toml += &format!("\n{SUSPICION}");
        let mut rig = match self {
            Self::Host => Rig::new(std::env::current_exe()?, setup)?,
            Self::Lan(lan) => lan.write(setup)?,
        };
        rig.start_sim_with(self.command(&rig, EXCHANGE))?;
        for node in [0, 1] {
            self.start_node(&mut rig, node)?;
            rig.wait_ready()?;
        }
        let options = match self {
            Self::Host => rig.options("strategy"),
            Self::Lan(lan) => (0..2).fold(Options::new("strategy"), |options, node| {
                options.tcp(lan.address(node, CLIENT_PORT).into(), CLIENT_KEY)
            }),
        };
        Ok((rig, options.connect()?))
    }

    pub fn start_node(self, rig: &mut Rig, node: usize) -> Result<()> {
        rig.start_node_with(node, self.command(rig, node))
    }

    fn command(self, rig: &Rig, host: usize) -> Command {
        match self {
            Self::Host => Command::new(rig.binary()),
            Self::Lan(lan) => lan.network.host(host).command(rig.binary()),
        }
    }
}
