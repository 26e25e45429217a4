//! A journal that is torn, damaged or already in use, as `run` and `verify` meet it.

use std::fs;

use crate::support::*;

/// A stopped node whose journal has several segments.
fn traded(journal_toml: &str) -> (NodeRig, Strategy) {
    let (mut rig, mut strategy) = with_strategy(setup(&format!("{SMALL_JOURNAL}\n{journal_toml}")));
    while listing(&rig).segments.len() < 3 {
        strategy.trade(200);
    }
    strategy.trade_and_settle(200, &mut rig);
    rig.stop();
    (rig, strategy)
}

#[track_caller]
fn assert_refused_untouched(rig: &NodeRig, cause: &str) {
    let before = files(rig);
    for command in ["journal verify", "journal dump --kind day", "run"] {
        rig.run(command).fails(1, cause);
    }
    assert!(files(rig) == before, "the journal was changed");
}

#[test]
fn a_second_process_on_the_journal_is_refused_and_the_first_trades_on() {
    let rig = NodeRig::start("");
    rig.run("run").fails(1, "data/a/journal is in use by another process");
    assert!(rig.ring(0).unwrap().exists());
    assert_has(&rig.buy(1, 10, "20.00").row(), json!({ "state": "open" }));
}

#[test]
fn a_torn_tail_is_reported_by_verify_and_set_aside_by_run() {
    let (mut rig, mut strategy) = traded("");
    let (segment, scrap) = (Segment::last(&rig), b"half a record");
    segment.write(segment.end, scrap);
    let torn = format!("a torn tail of 13 bytes in {} at offset {}", segment.name, segment.end);

    let before = files(&rig);
    assert_says(&rig.run("journal verify").text(), &torn);
    assert_says(&rig.run("journal dump --kind day").err, &torn);
    assert!(files(&rig) == before, "reading has changed the journal");

    rig.restart();
    assert_says(&rig.log(0), &format!("cut {torn}"));
    strategy.trade_and_settle(100, &mut rig);
    rig.stop();
    assert!(files(&rig).iter().any(|(name, bytes)| name.ends_with(".torn") && bytes == scrap));
    assert_has(&rig.run("journal verify --json").row(), json!({ "torn": null }));
}

#[test]
fn damage_before_the_tail_is_located_and_nothing_is_destroyed() {
    let (mut rig, mut strategy) = traded("");
    let segments = listing(&rig).segments.into_iter().map(|first| Segment::at(&rig, first));
    for segment in segments.filter(|segment| segment.records.len() > 10) {
        let (_, record) = segment.records[segment.records.len() / 2];
        for (byte, offset) in [(record + 30, record), (0, 0)] {
            segment.flip(byte);
            let cause = format!("{} is damaged at offset {offset}", segment.name);
            assert_refused_untouched(&rig, &cause);
            segment.restore();
        }
    }
    rig.restart();
    strategy.trade_and_settle(100, &mut rig);
}

#[test]
fn a_missing_segment_is_not_taken_for_the_end() {
    let (rig, _) = traded("");
    let segments = listing(&rig).segments;
    fs::remove_file(Segment::at(&rig, segments[1]).path).unwrap();
    assert_refused_untouched(&rig, &format!("the next segment begins at {}", segments[2]));
}

#[test]
fn a_damaged_snapshot_fails_verify_and_a_start_uses_older_files() {
    let (mut rig, mut strategy) = traded("snapshot_every = 1000");
    let name = format!("{:020}.snapshot", listing(&rig).snapshots.last().unwrap());
    let path = rig.home(0).journal().join(&name);
    let mut bytes = fs::read(&path).unwrap();
    bytes[100] ^= 1;
    fs::write(path, bytes).unwrap();

    rig.run("journal verify").fails(1, &format!("{name} is damaged"));
    rig.restart();
    assert_says(&rig.log(0), "using older files");
    strategy.trade_and_settle(100, &mut rig);
}
