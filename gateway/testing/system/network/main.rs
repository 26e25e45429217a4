//! The user-space transports, and pairs on separate hosts, as real processes in network namespaces.

mod cme;
mod demo;
mod failures;
#[path = "../pair/load.rs"]
mod load;
mod loss;
mod memif;
#[path = "../common/shell.rs"]
mod shell;
mod site;
#[path = "../common/trail.rs"]
mod trail;

use postern_hw::net::{self, Kind};
use postern_testkit::netns::INTERFACE;

use crate::shell::POSTERN;

/// Whether this build has the transport. If not, the test has been skipped.
fn has(transport: Kind) -> bool {
    let built = transport != Kind::Dpdk || net::HAS_DPDK;
    if !built {
        postern_testkit::skip("needs --features dpdk");
    }
    built
}

/// The `[transport]` of a node that has `address` on its host's interface.
fn transport_toml(transport: Kind, address: &str) -> String {
    let port = match transport {
        Kind::Dpdk => format!("vdev = \"net_af_packet0,iface={INTERFACE}\""),
        _ => format!("interface = \"{INTERFACE}\""),
    };
    format!("kind = \"{transport}\"\n{port}\naddress = \"{address}\"")
}
