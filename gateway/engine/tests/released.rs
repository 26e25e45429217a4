//! Journals that a release wrote must open, whole, in every later one. The samples never change.

use std::path::Path;

use postern_api::{OrderState, RequestId, TimeInForce};
use postern_engine::State;
use postern_journal::disk::Directory;
use postern_journal::{snapshot, survey};

const V1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/v1");
const SEGMENT: &str = "00000000000000000001.segment";

fn open(directory: &Path) -> (State, u64) {
    let mut state = State::new(100);
    let survey = survey(&Directory::new(directory), u64::MAX, &mut state).unwrap();
    assert!(survey.bad_snapshots.is_empty() && survey.torn.is_none());
    (state, survey.snapshot)
}

/// It is a standby's journal: fills, a replace, a cancel and refusals, a takeover and a clean stop.
#[test]
fn version_1_opens_whole() {
    let (state, snapshot) = open(V1.as_ref());
    assert_eq!(
        (snapshot, state.place().position, state.epochs().len(), state.is_stopped()),
        (102, 113, 2, true)
    );
    assert_eq!(state.positions().collect::<Vec<_>>(), [("DEMO".parse().unwrap(), 121)]);
    let count = |wanted| state.orders().iter().filter(|entry| entry.order.state == wanted).count();
    let states =
        [OrderState::Filled, OrderState::Open, OrderState::Cancelled, OrderState::Rejected];
    assert_eq!(states.map(count), [18, 1, 1, 2]);
    let entry = |id| state.orders().iter().find(|entry| entry.order.id == RequestId(id)).unwrap();
    let (open, reason) = (entry(100).order, state.reason(entry(102)).unwrap());
    assert_eq!((open.terms.qty, open.terms.tif, open.leaves), (20, TimeInForce::Gtc, 20));
    assert_eq!(reason.to_string(), "price 19.905 is not a multiple of the tick 0.01");
}

#[test]
fn its_segment_its_snapshot_and_a_new_snapshot_all_add_up_to_one_state() {
    let (copy, (released, _)) = (tempfile::tempdir().unwrap(), open(V1.as_ref()));
    std::fs::copy(Path::new(V1).join(SEGMENT), copy.path().join(SEGMENT)).unwrap();
    let (replayed, snapshot) = open(copy.path());
    assert!(snapshot == 0 && replayed == released);

    let disk = Directory::new(copy.path());
    let journal = survey(&disk, u64::MAX, &mut State::new(100)).unwrap().journal;
    snapshot::store(&disk, &replayed.snapshot(journal, 0)).unwrap();
    assert!(open(copy.path()) == (released, 113));
}
