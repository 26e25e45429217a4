//! Five hosts on a switch: two nodes, the exchange, etcd and a strategy.
//!
//! The nodes reach the exchange from one service address, on a user-space transport. Everything
//! else is on the kernel's TCP.

use std::net::SocketAddrV4;

use postern_client::Options;
use postern_hw::net::Kind;
use postern_rig::{Rig, Setup};
use postern_testkit::etcd::Etcd;
use postern_testkit::netns::Network;
use postern_venues::Protocol;
use serde_json::Value;

use crate::load::{Load, TIMING};
use crate::{POSTERN, has, transport_toml};

/// The nodes are hosts 0 and 1.
const EXCHANGE: usize = 2;
const WITNESS: usize = 3;
const STRATEGY: usize = 4;
const HOSTS: usize = 5;

const SERVICE_ADDRESS: &str = "10.0.0.100/24";
const EXCHANGE_PORTS: [u16; 2] = [9001, 9002];
const PEER_PORT: u16 = 7000;
const CLIENT_PORT: u16 = 7001;
const CLIENT_KEY: &str = "the strategy's own key";

pub struct Site<'a> {
    pub load: Load,
    pub rig: Rig,
    pub etcd: Etcd,
    pub network: &'a Network,
}

/// Runs `scenario` on a pair that is under load. The pair must then heal by itself, trade on, and
/// have kept every promise.
pub fn survives(transport: Kind, durability: &str, scenario: impl FnOnce(&mut Site)) {
    let Some(network) = has(transport).then(|| Network::new(HOSTS)).flatten() else { return };
    (0..HOSTS).for_each(|host| network.host(host).assign_address());
    let witness = network.host(WITNESS);
    let Some(etcd) = Etcd::start_at(witness.ip(), |etcd| witness.command(etcd)) else { return };
    let mut rig = write(&network, &etcd, transport, durability);
    rig.start_sim_with(network.host(EXCHANGE).command(POSTERN)).unwrap();
    for node in 0..2 {
        rig.start_node_with(node, network.host(node).command(POSTERN)).unwrap();
    }
    rig.wait_paired().unwrap();

    network.host(STRATEGY).enter(|| {
        let options = (0..2).fold(Options::new("strategy"), |options, node| {
            options.tcp(address(&network, node, CLIENT_PORT).into(), CLIENT_KEY)
        });
        let load = Load::start(options.connect().unwrap());
        let mut site = Site { load, rig, etcd, network: &network };
        scenario(&mut site);
        site.rig.wait_paired().unwrap();
        site.load.settle(&mut site.rig);
    });
}

fn address(network: &Network, host: usize, port: u16) -> SocketAddrV4 {
    SocketAddrV4::new(network.host(host).ip(), port)
}

fn write(network: &Network, etcd: &Etcd, transport: Kind, durability: &str) -> Rig {
    let mut setup = Setup::new(Protocol::Ilink3, true).unwrap();
    setup.venue.listen = EXCHANGE_PORTS.map(|port| address(network, EXCHANGE, port)).into();
    setup.venue.endpoints = setup.venue.listen.iter().map(ToString::to_string).collect();
    setup.pair = Some([0, 1].map(|node| address(network, node, PEER_PORT)));
    setup.pair_toml =
        format!("{TIMING}\n[pair.etcd]\nendpoints = {:?}\nkey = \"postern\"", etcd.endpoints());
    for node in 0..2 {
        let clients = address(network, node, CLIENT_PORT);
        setup.node_toml[node] =
            format!("durability = {durability:?}\nclient_listen = \"{clients}\"");
        setup.transport_toml[node] = transport_toml(transport, SERVICE_ADDRESS);
    }
    let rig = Rig::new(POSTERN, setup).unwrap();
    std::fs::write(rig.path("secrets/strategy"), CLIENT_KEY).unwrap();
    for file in rig.setup.node_files() {
        rig.edit(file, "\nid = 2", "\nid = 2\nkey_file = \"secrets/strategy\"").unwrap();
        rig.edit(file, "\npeer_data", "\n# peer_data").unwrap();
    }
    rig
}

impl Site<'_> {
    /// Waits until the pair is whole and orders flow, and returns which node leads.
    #[track_caller]
    pub fn primary(&mut self) -> usize {
        self.load.wait_for_flow();
        self.rig.wait_paired().unwrap()
    }

    pub fn start(&mut self, node: usize) {
        self.rig.start_node_with(node, self.network.host(node).command(POSTERN)).unwrap();
    }

    /// The witness goes first, so that the node cannot win an epoch between two cuts.
    pub fn isolate(&self, node: usize) {
        for host in [WITNESS, EXCHANGE, STRATEGY, 1 - node] {
            self.network.partition(node, host);
        }
    }

    /// Fills some resting orders, whether or not a node is there to hear of it.
    pub fn fill_resting(&mut self) {
        self.rig.exchange(postern_sim::Command::FillMany { count: 20 }).unwrap();
    }

    /// Waits until `node` leads with no standby, and orders flow through it.
    #[track_caller]
    pub fn trades_alone(&mut self, node: usize) {
        let alone = |it: &Value| it["role"] == "primary" && it["replication"]["paired"] == false;
        self.rig.wait_status(node, "it to lead alone", alone).unwrap();
        self.load.wait_for_flow();
    }

    /// Waits until `node` has something to say under this key of its replication status.
    #[track_caller]
    pub fn wait_for_problem(&mut self, node: usize, key: &str) {
        self.rig.wait_status(node, key, |status| status["replication"][key].is_string()).unwrap();
    }
}
