//! Journals that a release wrote must open, whole, in every later one. The samples never change.

use std::path::Path;

use postern_api::{OrderState, Place, RequestId, Side, Terms, TimeInForce};
use postern_engine::State;
use postern_journal::disk::Directory;
use postern_journal::{Fact, Replay, snapshot, survey};

const V1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/v1");
const V1_SCHEMA_1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/v1-schema-1");
const V1_SCHEMA_2: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/v1-schema-2");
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

/// B3 with a drop copy that has missed a fill, and TWIME with a changed password: an account, a
/// stop order, a reference price and a kill switch.
#[test]
fn version_1_with_the_facts_of_schema_1_opens_whole() {
    let (state, snapshot) = open(V1_SCHEMA_1.as_ref());
    assert_eq!((snapshot, state.place().position, state.orders().len()), (101, 166, 16));
    let mut positions: Vec<_> =
        state.positions().map(|(name, held)| format!("{held} {name}")).collect();
    positions.sort();
    assert_eq!(positions, ["-7 RUB", "110 DEMO"]);
    let terms = Terms::limit("DEMO".parse().unwrap(), Side::Buy, 10, "20.60".parse().unwrap());
    let terms =
        terms.with_stop("20.50".parse().unwrap()).with_expiry("2099-03-19".parse().unwrap());
    assert_eq!(
        state.orders()[0].order.terms,
        terms.with_display(5).with_account("77".parse().unwrap())
    );
    assert_eq!(state.unmatched().map(|(_, surplus)| surplus).collect::<Vec<_>>(), [1]);

    let mut controls = Controls::default();
    survey(&Directory::new(V1_SCHEMA_1.as_ref()), u64::MAX, &mut controls).unwrap();
    controls.0.sort();
    assert_eq!(controls.0, ["Client(2) Some(Killed)", "DEMO at 20.05", "passwords"]);
}

/// iLink 3 with a spread and its legs, a display factor, a minimum quantity and an account's kill.
#[test]
fn version_1_with_the_facts_of_schema_2_opens_whole() {
    let (state, snapshot) = open(V1_SCHEMA_2.as_ref());
    assert_eq!((snapshot, state.place().position, state.orders().len()), (101, 124, 28));
    let mut positions: Vec<_> =
        state.positions().map(|(name, held)| format!("{held} {name}")).collect();
    positions.sort();
    assert_eq!(positions, ["29 DEMO", "3 FAR", "7 SPREAD"]);
    assert_eq!(state.orders()[1].order.terms.min_qty, 4);

    let mut controls = Controls::default();
    survey(&Directory::new(V1_SCHEMA_2.as_ref()), u64::MAX, &mut controls).unwrap();
    controls.0.sort();
    let contracts = ["contract DEMO by 1.00", "contract FAR by 0.01", "contract SPREAD by 1.00"];
    assert_eq!(controls.0[0], "Account(\"X\") Some(Killed)");
    assert_eq!(controls.0[1..], [&contracts[..], &["leg -1 FAR", "leg 1 DEMO"]].concat());
}

#[derive(Default)]
struct Controls(Vec<String>);

impl Replay for Controls {
    fn apply(&mut self, _: Place, fact: &Fact) {
        self.0.push(match fact {
            Fact::Halt(scope, cause) => format!("{scope:?} {cause:?}"),
            Fact::Reference(name, quote) => format!("{name} at {}", quote.price),
            Fact::Passwords(..) => "passwords".into(),
            Fact::Contract(.., Some(it)) => {
                format!("contract {} by {}", it.name, it.display_factor)
            }
            Fact::Leg(.., leg, ratio) => format!("leg {ratio} {leg}"),
            _ => return,
        });
    }
}

#[test]
fn each_segment_its_snapshot_and_a_new_snapshot_all_add_up_to_one_state() {
    for sample in [V1, V1_SCHEMA_1, V1_SCHEMA_2].map(Path::new) {
        let (copy, (released, _)) = (tempfile::tempdir().unwrap(), open(sample));
        std::fs::copy(sample.join(SEGMENT), copy.path().join(SEGMENT)).unwrap();
        let (replayed, snapshot) = open(copy.path());
        assert!(snapshot == 0 && replayed == released);

        let (disk, last) = (Directory::new(copy.path()), released.place().position);
        let journal = survey(&disk, u64::MAX, &mut State::new(100)).unwrap().journal;
        snapshot::store(&disk, &replayed.snapshot(journal, 0)).unwrap();
        assert!(open(copy.path()) == (released, last));
    }
}
