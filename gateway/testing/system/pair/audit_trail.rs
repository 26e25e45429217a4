//! CME's audit trail on both nodes of a pair, through takeovers and retention.

use crate::catching_up::{short_retention, wait_pruned};
use crate::support::*;
use crate::trail::{Row, assert_has_every_message, cell, parse};

fn recorded(mut setup: Setup) -> Setup {
    setup.venue.sim_session_toml = "transcript = true".into();
    setup
}

fn trail(rig: &mut Rig, node: usize) -> Vec<Row> {
    assert_has_every_message(rig, node, &["ilink3"])
}

#[test]
fn the_survivor_of_a_takeover_has_every_message_though_both_nodes_prune() {
    let (mut rig, mut load) = under_load(recorded(short_retention()));
    (0..2).for_each(|node| wait_pruned(&rig, node, 1));
    let survivor = 1 - kill_primary(&mut rig, &mut load);
    wait_pruned(&rig, survivor, position(&rig, survivor));
    load.settle(&mut rig);
    trail(&mut rig, survivor);
}

#[test]
fn a_request_that_only_the_dead_primary_recorded_is_rebuilt_on_both_nodes() {
    let (mut rig, mut client, mut tally) = take_over_with_a_lost_tail(recorded(setup()), "19.95");
    rig.settle(&mut client, &mut tally).unwrap();
    let rows = trail(&mut rig, 1);
    let second = [2, 3].map(|row| ["Message Type", "Remark"].map(|it| cell(&rows[row], it)));
    assert_eq!(second, [["D", "rebuilt"], ["8--0", "retransmitted"]]);

    rig.start_node(0).unwrap();
    wait_set_aside(&rig, 0);
    rig.wait_paired().unwrap();
    assert_eq!(trail(&mut rig, 0), rows);
}

#[test]
fn a_standby_that_starts_afresh_keeps_its_rows_and_says_that_it_lacks_others() {
    let (mut rig, load) = under_load(recorded(short_retention()));
    let primary = rig.wait_paired().unwrap();
    let standby = 1 - primary;
    rig.nodes[standby] = None;
    let before = on_node(&rig, standby, "journal audit-trail").text();
    assert!(!parse(&before).is_empty());
    wait_pruned(&rig, primary, position(&rig, primary) + 1);
    load.settle(&mut rig);
    rig.start_node(standby).unwrap();
    wait_set_aside(&rig, standby);
    rig.wait_paired().unwrap();

    let files = rig.home(standby).audit_trail().read_dir().unwrap().map(|it| it.unwrap().path());
    let [file] = Vec::from_iter(files.filter(|it| it.extension().is_some())).try_into().unwrap();
    assert!(std::fs::read_to_string(file).unwrap().starts_with(&before));
    on_node(&rig, standby, "journal audit-trail").fails(1, "lacks some of the day's records");
    trail(&mut rig, primary);
}
