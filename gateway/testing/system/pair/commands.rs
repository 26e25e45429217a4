//! The operator's commands, given either node's file.

use std::process::Command;

use crate::load::TIMING;
use crate::shell::ran;
use crate::support::*;

/// A pair whose files `postern init` has written, with both nodes started at once.
fn initialised() -> Rig {
    let mut rig = Rig::new(POSTERN, Setup::new(Protocol::Ilink3, true).unwrap()).unwrap();
    std::fs::remove_dir_all(rig.path("")).unwrap();
    let init = ["init", "--venue", "ilink3", "--pair"];
    ran(Command::new(POSTERN).args(init).arg(rig.path(""))).text();
    rig.start_sim().unwrap();
    for file in ["a.toml", "b.toml"] {
        rig.edit(file, "\n[pair]\n", &format!("\n[pair]\n{TIMING}\n")).unwrap();
    }
    (0..2).for_each(|node| rig.start_node(node).unwrap());
    rig.wait_paired().unwrap();
    rig
}

#[test]
fn order_commands_reach_the_primary_through_either_file() {
    let new = |id, price| {
        format!("order new --instrument DEMO --side buy --qty 100 --price {price} --id {id}")
    };
    let mut rig = initialised();
    assert_eq!(json(&rig, 0, &new(1, "20.00"))["state"], "open");
    assert_eq!(json(&rig, 1, "order replace --id 1 --qty 50")["qty"], 50);
    for file in 0..2 {
        assert_eq!(json(&rig, file, "order list")["qty"], 50);
    }

    let dead = rig.wait_paired().unwrap();
    rig.nodes[dead] = None;
    assert_eq!(json(&rig, dead, &new(1, "20.00"))["qty"], 50, "a repeat only shows the order");
    assert_eq!(json(&rig, dead, "order cancel --id 1")["state"], "cancelled");
    json(&rig, 1 - dead, &new(2, "20.01"));
    let filled = || (json(&rig, dead, "positions")["position"] == 100).then_some(());
    wait_for("the fills", filled);
    assert_eq!(rig.ledger().unwrap().len(), 2);
}

#[test]
fn status_shows_role_epoch_and_lag() {
    let (mut rig, primary) = paired();
    let epoch = json(&rig, primary, "status")["epoch"].as_u64().unwrap();
    for (node, role) in [(primary, "primary"), (1 - primary, "standby")] {
        let shown = on_node(&rig, node, "status").text();
        let name = ["a", "b"][node];
        assert!(shown.starts_with(&format!("node {name}: {role}, epoch {epoch}\n")), "{shown}");
        assert!(shown.contains("records behind, and can take over"), "{shown}");
        rig.wait_status(node, "no lag", |status| status["replication"]["lag"] == 0).unwrap();
    }

    let load = load(&rig);
    rig.nodes[1 - primary].as_ref().unwrap().pause(true).unwrap();
    let lags = |status: &serde_json::Value| status["replication"]["lag"].as_u64() > Some(1000);
    let alone = rig.wait_status(primary, "the lag to grow", lags).unwrap();
    assert!(alone["epoch"].as_u64() > Some(epoch) && alone["replication"]["paired"] == false);
    assert_says(&on_node(&rig, primary, "status").text(), "cannot yet take over");
    rig.nodes[1 - primary].as_ref().unwrap().pause(false).unwrap();
    rig.wait_paired().unwrap();
    load.settle(&mut rig);
}

#[test]
fn failover_needs_a_standby_and_force_needs_a_stall() {
    let mut rig = primary_alone(setup());
    on_node(&rig, 0, "failover").fails(1, "no standby has caught up");
    rig.start_node(1).unwrap();
    rig.wait_paired().unwrap();
    for node in 0..2 {
        on_node(&rig, node, "failover --force").fails(1, "nothing to force");
    }
    for file in [0, 0, 1, 1] {
        let primary = rig.wait_paired().unwrap();
        on_node(&rig, file, "failover").text();
        assert_eq!(rig.wait_ready().unwrap(), 1 - primary);
    }
}
