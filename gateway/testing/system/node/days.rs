//! Time passing on a running node: snapshots, retention and the end of a trading day.

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use crate::support::*;

/// Trades until the first segment is gone.
pub fn trade_until_pruned(rig: &NodeRig, strategy: &mut Strategy) {
    trade_until_segment_pruned(rig, strategy, 1);
}

/// The same for the segment that begins at `first`. It lets retention keep up, which has the audit
/// trail to write.
pub fn trade_until_segment_pruned(rig: &NodeRig, strategy: &mut Strategy, first: u64) {
    let rounds = || rig.log(0).matches("made a snapshot").count();
    while listing(rig).segments[0] <= first {
        let before = rounds();
        strategy.trade(400);
        wait_for("retention", || (rounds() > before).then_some(()));
    }
}

#[test]
fn retention_removes_old_segments_and_leaves_what_recovery_needs() {
    let (mut rig, mut strategy) = with_strategy(setup(SHORT_RETENTION));
    trade_until_pruned(&rig, &mut strategy);
    strategy.settle(&mut rig);
    let orders = rig.orders();

    rig.restart();
    assert!(rig.orders() == orders, "the orders have changed");
    strategy.trade_and_settle(100, &mut rig);

    // A running node could remove a segment from under the dump.
    rig.stop();
    let requests = rig.facts("--kind request");
    assert!(!requests.is_empty() && requests.iter().all(|fact| fact["session"] == "ilink3"));
}

#[test]
fn segments_within_keep_days_stay_and_a_start_reads_the_snapshot() {
    let (mut rig, mut strategy) =
        with_strategy(setup(&format!("{SMALL_JOURNAL}\nsnapshot_every = 500")));
    wait_for("snapshots that could stand for a segment", || {
        strategy.trade(200);
        let listing = listing(&rig);
        (listing.snapshots.first()? > listing.segments.get(2)?).then_some(())
    });
    rig.stop();
    let kept = listing(&rig);
    assert_eq!((kept.segments[0], kept.snapshots.len()), (1, 2));
    rig.restart();
    assert_says(&rig.log(0), &format!("{} of them from a snapshot", kept.snapshots[1]));
    strategy.settle(&mut rig);
}

#[test]
fn verify_finds_no_fault_while_the_node_writes_and_removes_files() {
    let (rig, mut strategy) = with_strategy(setup(SHORT_RETENTION));
    std::thread::scope(|scope| {
        let verifying = scope.spawn(|| {
            for _ in 0..40 {
                assert_has(&rig.run("journal verify --json").row(), json!({ "torn": null }));
            }
        });
        while !verifying.is_finished() && strategy.tally.accepted < 10_000 {
            strategy.trade(50);
        }
    });
}

#[test]
fn a_client_whose_missed_reports_are_gone_is_told_so() {
    let (rig, mut strategy) = with_strategy(setup(SHORT_RETENTION));
    strategy.trade(1);
    let cursor = strategy.client.cursor().clone();
    trade_until_pruned(&rig, &mut strategy);
    drop(strategy);
    let resumed = rig.options("strategy").resume(cursor).connect();
    let error = resumed.and_then(|mut client| client.wait(TIMEOUT)).unwrap_err();
    assert_says(&error.to_string(), "its missed reports are gone");
}

#[test]
fn a_new_day_carries_gtc_orders_and_positions_and_forgets_finished_orders() {
    // Where it is about noon, no date changes during the test.
    let zone = format!("Etc/GMT{:+}", Timestamp::now().to_zoned(TimeZone::UTC).hour() - 12);
    let Ok(local) = TimeZone::get(&zone) else { return postern_testkit::skip("needs tzdata") };
    let later = |seconds| local.to_datetime(Timestamp::now() + SignedDuration::from_secs(seconds));
    let week = later(3 * 86_400).weekday();
    let mut rig = NodeRig::start(&format!(
        "[schedule]\ntime_zone = {zone:?}\nweek_starts = \"{week:?}\"\nday_starts = \"23:00\""
    ));
    rig.buy(1, 100, "20.01").text();
    rig.buy(2, 10, "19.90").text();
    rig.run("order new --instrument DEMO --side buy --qty 5 --price 19.80 --tif gtc").text();
    rig.instruct(Command::EndDay);
    rig.order_in(2, "expired");

    rig.stop();
    let dawn = later(3);
    rig.configure("23:00", &dawn.strftime("%H:%M:%S").to_string());
    rig.restart();
    rig.wait_log("made a snapshot");
    let days = rig.facts("--kind day");
    assert_eq!(days.len(), 2);
    assert_eq!(days[1]["detail"]["day"], dawn.date().to_string());
    let began = local.to_datetime(days[1]["time"].as_str().unwrap().parse().unwrap());
    assert!(dawn.duration_since(began).as_secs() < 1, "it began early, at {began}");

    for _ in ["now", "from the snapshot"] {
        let [gtc] = rig.orders().try_into().unwrap();
        assert_has(&gtc, json!({ "id": 3, "tif": "gtc", "state": "open" }));
        assert_eq!(rig.run("positions --json").row()["position"], 100);
        rig.buy(1, 100, "20.01").fails(1, "earlier trading days used ids up to 3");
        rig.restart();
    }
    assert_eq!(rig.run("order cancel --json --id 3").row()["state"], "cancelled");
    assert_eq!(rig.buy(4, 10, "20.00").row()["state"], "open");
    assert_eq!(rig.summary().orders, 4);
}
