//! A standby that is behind catches up while trading goes on, and can then take over.

use postern_journal::FileList;
use postern_journal::disk::Directory;
use postern_rig::{Rig, Setup, until};

use crate::support::*;

/// Its nodes remove each segment as soon as snapshots allow.
pub fn forgetful() -> Setup {
    let journal = "[journal]\nsegment_mb = 1\nsnapshot_every = 1000\nkeep_days = 0";
    Setup { node_toml: [journal; 2].map(String::from), ..setup() }
}

/// Waits until a node no longer has the record at `position`.
pub fn wait_forgotten(rig: &Rig, node: usize, position: u64) {
    let disk = Directory::new(&rig.home(node).journal());
    let oldest = || Ok(FileList::of(&disk)?.segments.first().copied().filter(|&p| p > position));
    until("retention to remove a segment", oldest).unwrap();
}

#[test]
fn an_empty_standby_joins_under_load() {
    let mut rig = primary_alone(setup());
    let mut load = load(&rig);
    rig.start_node(1).unwrap();
    kill_primary(&mut rig, &mut load);
    load.settle(&mut rig);
}

#[test]
fn a_standby_that_was_away_may_not_lead_until_it_has_caught_up() {
    let mut rig = Rig::start(POSTERN, setup()).unwrap();
    let mut load = load(&rig);
    let primary = rig.wait_paired().unwrap();
    let standby = 1 - primary;
    rig.nodes[standby] = None;
    rig.wait_status(primary, "it to go on alone", |it| it["replication"]["paired"] == false)
        .unwrap();
    load.flows();

    rig.nodes[primary] = None;
    rig.start_node(standby).unwrap();
    let status = wait_to_say(&mut rig, standby, "/replication/stalled", "has not caught up");
    assert_eq!(status["role"], "catching-up");

    rig.start_node(primary).unwrap();
    kill_primary(&mut rig, &mut load);
    load.settle(&mut rig);
}

#[test]
fn an_empty_standby_starts_from_a_snapshot_once_the_first_records_are_gone() {
    let mut rig = primary_alone(forgetful());
    let mut load = load(&rig);
    wait_forgotten(&rig, 0, 1);
    rig.start_node(1).unwrap();
    kill_primary(&mut rig, &mut load);
    load.settle(&mut rig);
}

#[test]
fn a_standby_whose_next_record_is_gone_starts_again_from_a_snapshot() {
    let mut rig = Rig::start(POSTERN, forgetful()).unwrap();
    let mut load = load(&rig);
    let primary = rig.wait_paired().unwrap();
    rig.nodes[1 - primary] = None;
    let position = rig.status(primary).unwrap()["journal"]["position"].as_u64().unwrap();
    wait_forgotten(&rig, primary, position + 1);
    rig.start_node(1 - primary).unwrap();
    wait_set_aside(&rig, 1 - primary);
    kill_primary(&mut rig, &mut load);
    load.settle(&mut rig);
}
