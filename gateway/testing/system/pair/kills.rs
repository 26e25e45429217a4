//! A kill that is given to a node which does not lead.

use postern_sim::Query;

use crate::support::*;

const ORDER: &str = "order new --instrument DEMO --side buy --qty 1 --price 19.90";

/// A pair with one open order, whose standby's file does not lead to the primary. Returns that.
fn as_on_two_hosts() -> (Rig, usize) {
    let (rig, primary) = paired();
    on_node(&rig, primary, ORDER).text();
    rig.edit(["b.toml", "a.toml"][primary], "\npeer_data", "\n# peer_data").unwrap();
    (rig, primary)
}

fn assert_killed(rig: &mut Rig, node: usize) {
    let is_empty = || Ok(rig.exchange(Query::OpenOrders)?.orders()?.is_empty().then_some(()));
    until("the cancel", is_empty).unwrap();
    on_node(rig, node, ORDER).fails(1, "the kill switch is on");
}

#[test]
fn a_kill_on_the_standbys_host_stops_the_primary() {
    let (mut rig, primary) = as_on_two_hosts();
    assert_says(&on_node(&rig, 1 - primary, "kill").text(), "everything is killed");
    assert_killed(&mut rig, primary);
}

#[test]
fn a_standby_that_is_forced_to_lead_finds_the_kill_that_it_missed() {
    let (mut rig, primary) = as_on_two_hosts();
    rig.nodes[1 - primary] = None;
    wait_alone(&mut rig, primary);
    on_node(&rig, primary, "kill").text();
    rig.nodes[primary] = None;
    rig.start_node(1 - primary).unwrap();
    let force = || on_node(&rig, 1 - primary, "failover --force").code.filter(|&code| code == 0);
    wait_for("the forcing", force);
    rig.wait_ready().unwrap();
    assert_killed(&mut rig, 1 - primary);
}

#[test]
fn a_kill_that_cannot_reach_the_leader_says_so_and_gets_there_after_a_restart() {
    let (mut rig, primary) = as_on_two_hosts();
    let (standby, file) = (1 - primary, ["b.toml", "a.toml"][primary]);
    std::fs::write(rig.path("secrets/other"), "the key of some other pair").unwrap();
    rig.nodes[standby] = None;
    wait_alone(&mut rig, primary);
    rig.edit(file, "secrets/pair", "secrets/other").unwrap();
    rig.start_node(standby).unwrap();
    let status = wait_to_say(&mut rig, standby, "/replication/peer_trouble", "pair's key");
    assert!(!status.to_string().contains("--force"), "{status}");
    on_node(&rig, standby, "kill").fails(1, "NOT been confirmed");
    assert_says(&on_node(&rig, standby, "status").text(), "not known to have reached");

    rig.edit(file, "secrets/other", "secrets/pair").unwrap();
    rig.start_node(standby).unwrap();
    assert_killed(&mut rig, primary);
}
