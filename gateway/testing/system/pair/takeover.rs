//! The primary dies or stops, and later comes back.

use std::time::Duration;

use postern_api::{Cause, OrderState, Side, TimeInForce};

use crate::load::order;
use crate::support::*;

#[test]
fn each_node_in_turn_is_killed_and_rejoins() {
    Protocol::ALL.into_iter().for_each(kill_each_in_turn);
}

fn kill_each_in_turn(protocol: Protocol) {
    let (mut rig, mut load) = under_load(setup_for(protocol));
    for _ in 0..4 {
        let dead = kill_primary(&mut rig, &mut load);
        rig.start_node(dead).unwrap();
    }
    rig.wait_paired().unwrap();
    load.settle(&mut rig);
}

#[test]
fn a_primary_that_is_restarted_at_once_does_not_trade_beside_its_successor() {
    let (mut rig, mut load) = under_load(setup());
    for _ in 0..3 {
        let primary = rig.wait_paired().unwrap();
        rig.start_node(primary).unwrap();
        load.wait_for_flow();
    }
    load.settle(&mut rig);
}

#[test]
fn both_nodes_are_killed_and_restarted() {
    let (mut rig, load) = under_load(setup());
    rig.nodes.iter_mut().flatten().for_each(|node| node.kill());
    (0..2).for_each(|node| rig.start_node(node).unwrap());
    rig.wait_paired().unwrap();
    load.settle(&mut rig);
}

#[test]
fn a_primary_that_is_told_to_stop_hands_over() {
    let (mut rig, load) = under_load(setup());
    let primary = rig.wait_paired().unwrap();
    assert!(rig.nodes[primary].take().unwrap().terminate().unwrap().success());
    load.settle(&mut rig);
}

#[test]
fn a_tail_that_the_standby_never_had_is_rebuilt_there_and_set_aside_here() {
    let (mut rig, mut client, mut tally) = take_over_with_a_lost_tail(setup(), "20.01");
    rig.wait_ready().unwrap();
    rig.settle(&mut client, &mut tally).unwrap();
    assert_eq!(tally.position, 60);
    rig.start_node(0).unwrap();
    let file = wait_set_aside(&rig, 0);
    rig.wait_paired().unwrap();
    assert!(rig.log(0).contains(&file), "the log names the file");
    assert_eq!(json(&rig, 0, "journal verify")["torn"], serde_json::Value::Null);
    rig.nodes[1] = None;
    rig.settle(&mut client, &mut tally).unwrap();
}

#[test]
fn orders_that_the_exchange_cancels_on_disconnect_are_reported_as_such() {
    let mut setup = setup();
    setup.venue.sim_session_toml = "cancel_on_disconnect = true".into();
    let mut rig = Rig::start(POSTERN, setup).unwrap();
    let (mut client, mut tally) = (rig.client("strategy").unwrap(), Tally::default());
    let day = client.send(order(Side::Buy, "19.95")).unwrap();
    let lasting = client.send(order(Side::Buy, "19.95").with_tif(TimeInForce::Gtc)).unwrap();
    rig.settle(&mut client, &mut tally).unwrap();

    // A planned switch logs out, which is no disconnect.
    on_node(&rig, 0, "failover").text();
    let primary = rig.wait_paired().unwrap();
    rig.settle(&mut client, &mut tally).unwrap();
    assert_eq!(tally.order(day).unwrap().state, OrderState::Open);

    rig.nodes[primary] = None;
    let report = client.wait(Duration::from_secs(30)).unwrap().expect("a report");
    assert_eq!((report.order.id, report.order.state), (day, OrderState::Cancelled));
    assert_eq!(report.reason.as_ref().map(|reason| reason.cause), Some(Cause::Disconnect));
    tally.take(&report).unwrap();
    rig.settle(&mut client, &mut tally).unwrap();
    assert_eq!(tally.order(lasting).unwrap().state, OrderState::Open);
}
