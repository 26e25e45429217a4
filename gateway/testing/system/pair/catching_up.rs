//! A standby that is behind catches up while trading goes on, and can then take over.

use postern_journal::FileList;
use postern_journal::disk::Directory;

use crate::support::*;

/// Its nodes remove each segment as soon as snapshots allow.
pub fn short_retention() -> Setup {
    let journal = "[journal]\nsegment_mb = 1\nsnapshot_every = 1000\nkeep_days = 0";
    Setup { node_toml: [journal; 2].map(String::from), ..setup() }
}

/// Waits until a node no longer has the record at `position`.
pub fn wait_pruned(rig: &Rig, node: usize, position: u64) {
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
    let (mut rig, mut load) = under_load(setup());
    let primary = rig.wait_paired().unwrap();
    let standby = 1 - primary;
    rig.nodes[standby] = None;
    wait_alone(&mut rig, primary);
    load.wait_for_flow();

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
    let mut rig = primary_alone(short_retention());
    let mut load = load(&rig);
    wait_pruned(&rig, 0, 1);
    rig.start_node(1).unwrap();
    kill_primary(&mut rig, &mut load);
    load.settle(&mut rig);
}

#[test]
fn a_standby_whose_next_record_is_gone_starts_again_from_a_snapshot() {
    let (mut rig, mut load) = under_load(short_retention());
    let primary = rig.wait_paired().unwrap();
    rig.nodes[1 - primary] = None;
    wait_pruned(&rig, primary, position(&rig, primary) + 1);
    rig.start_node(1 - primary).unwrap();
    wait_set_aside(&rig, 1 - primary);
    kill_primary(&mut rig, &mut load);
    load.settle(&mut rig);
}
