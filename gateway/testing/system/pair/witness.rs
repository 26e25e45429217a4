//! A node that has neither peer nor witness stops, until one returns or an operator forces it.

use std::time::Duration;

use postern_api::Side;

use crate::load::order;
use crate::support::*;

/// A pair whose witness is in a directory that can be taken away.
fn pair() -> Rig {
    let mut setup = setup();
    setup.pair_toml = setup.pair_toml.replace("\"witness\"", "\"mounted/witness\"");
    let mut rig = Rig::new(POSTERN, setup).unwrap();
    std::fs::create_dir(rig.path("mounted")).unwrap();
    rig.start_sim().unwrap();
    (0..2).for_each(|node| rig.start_node(node).unwrap());
    rig.wait_paired().unwrap();
    rig
}

fn mount_witness(rig: &Rig, mounted: bool) {
    let [from, to] = if mounted { ["away", "mounted"] } else { ["mounted", "away"] };
    std::fs::rename(rig.path(from), rig.path(to)).unwrap();
}

/// Takes away the witness and the `dead` node, and waits until the other says that it has stopped.
fn isolate(rig: &mut Rig, dead: usize) -> usize {
    mount_witness(rig, false);
    rig.nodes[dead] = None;
    wait_to_say(rig, 1 - dead, "/replication/stalled", "failover --force");
    let shown = on_node(rig, 1 - dead, "status").text();
    assert!(shown.contains("not trading: ") && shown.contains("mounted/witness"), "{shown}");
    1 - dead
}

#[test]
fn an_isolated_primary_sends_nothing_until_it_is_forced() {
    let mut rig = pair();
    let (mut client, mut tally) = (rig.client("strategy").unwrap(), Tally::default());
    let standby = 1 - rig.wait_paired().unwrap();
    let primary = isolate(&mut rig, standby);
    let id = client.send(order(Side::Buy, "20.01")).unwrap();
    tally.read(&mut client, Duration::from_millis(200)).unwrap();
    assert!(rig.order_at_exchange(id).unwrap().is_none());
    assert_eq!(rig.status(primary).unwrap()["sessions"][0]["state"], "down");

    assert_eq!(json(&rig, primary, "failover --force")["role"], "primary");
    rig.wait_ready().unwrap();
    let id = client.send(order(Side::Buy, "20.01")).unwrap();
    rig.settle(&mut client, &mut tally).unwrap();
    assert_eq!(tally.order(id).unwrap().filled, 30);

    mount_witness(&rig, true);
    rig.start_node(standby).unwrap();
    rig.wait_paired().unwrap();
    rig.settle(&mut client, &mut tally).unwrap();
}

#[test]
fn an_isolated_standby_leads_when_forced_and_the_old_primary_follows_it() {
    let mut rig = pair();
    let mut load = load(&rig);
    let primary = rig.wait_paired().unwrap();
    let successor = isolate(&mut rig, primary);
    assert_eq!(json(&rig, successor, "failover --force")["role"], "primary");
    load.wait_for_flow();

    rig.start_node(primary).unwrap();
    mount_witness(&rig, true);
    kill_primary(&mut rig, &mut load);
    load.settle(&mut rig);
}

#[test]
fn an_isolated_primary_resumes_when_the_witness_returns() {
    let mut rig = pair();
    let load = load(&rig);
    let standby = 1 - rig.wait_paired().unwrap();
    isolate(&mut rig, standby);
    mount_witness(&rig, true);
    load.settle(&mut rig);
}

#[test]
fn an_isolated_primary_resumes_when_the_standby_returns() {
    let mut rig = pair();
    let load = load(&rig);
    let standby = 1 - rig.wait_paired().unwrap();
    isolate(&mut rig, standby);
    rig.start_node(standby).unwrap();
    load.settle(&mut rig);
}

#[test]
fn a_failover_is_refused_while_the_standby_could_not_win_it() {
    let mut rig = pair();
    let load = load(&rig);
    let primary = rig.wait_paired().unwrap();
    mount_witness(&rig, false);
    wait_to_say(&mut rig, primary, "/replication/witness_trouble", "mounted/witness");
    on_node(&rig, primary, "failover").fails(1, "witness");
    load.settle(&mut rig);
}
