//! A pair on DPDK's `net_memif`, whose one link must follow the lead.

use postern_hw::net::Kind;
use postern_rig::{Rig, Setup, wiring};
use postern_venues::Protocol;

use crate::load::{Load, TIMING};
use crate::shell::on_node;
use crate::{POSTERN, has};

#[test]
fn the_link_goes_to_whichever_node_leads() {
    if !has(Kind::Dpdk) {
        return;
    }
    let scratch = tempfile::tempdir().unwrap();
    let mut setup = Setup::new(Protocol::Ilink3, true).unwrap();
    setup.pair_toml += &format!("\n{TIMING}");
    wiring::memif(&mut setup, &scratch.path().join("memif"));
    let mut rig = Rig::start(POSTERN, setup).unwrap();
    let mut load = Load::start(rig.client("strategy").unwrap());
    for _ in 0..2 {
        let primary = rig.wait_paired().unwrap();
        on_node(&rig, primary, "failover").text();
        load.wait_for_flow();
    }
    for _ in 0..2 {
        let primary = rig.wait_paired().unwrap();
        rig.start_node(primary).unwrap();
        load.wait_for_flow();
    }
    load.settle(&mut rig);
}
