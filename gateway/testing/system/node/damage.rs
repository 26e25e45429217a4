//! A journal that is torn, damaged or already in use, as `run` and `verify` meet it.

use std::fs;

use serde_json::json;

use crate::desk::{Desk, SMALL_JOURNAL};
use crate::segment::{Segment, files, listing};
use crate::shell::{assert_has, assert_says};
use crate::strategy::Strategy;

/// A stopped node whose journal has several segments.
fn traded(journal_toml: &str) -> (Desk, Strategy) {
    let mut desk = Desk::open(&format!("{SMALL_JOURNAL}\n{journal_toml}"));
    let mut strategy = Strategy::attach(&desk);
    while listing(&desk).segments.len() < 3 {
        strategy.trade(200);
    }
    strategy.trade(200);
    strategy.settle(&mut desk);
    desk.stop();
    (desk, strategy)
}

#[track_caller]
fn assert_refused_untouched(desk: &Desk, cause: &str) {
    let before = files(desk);
    for command in ["journal verify", "journal dump --kind day", "run"] {
        desk.run(command).fails(1, cause);
    }
    assert!(files(desk) == before, "the journal was changed");
}

#[test]
fn a_second_process_on_the_journal_is_refused_and_the_first_trades_on() {
    let desk = Desk::open("");
    desk.run("run").fails(1, "data/a/journal is in use by another process");
    assert!(desk.ring(0).unwrap().exists());
    assert_has(&desk.buy(1, 10, "20.00").row(), json!({ "state": "open" }));
}

#[test]
fn a_torn_tail_is_reported_by_verify_and_set_aside_by_run() {
    let (mut desk, mut strategy) = traded("");
    let (segment, scrap) = (Segment::last(&desk), b"half a record");
    segment.write(segment.end, scrap);
    let torn = format!("a torn tail of 13 bytes in {} at offset {}", segment.name, segment.end);

    let before = files(&desk);
    assert_says(&desk.run("journal verify").text(), &torn);
    assert_says(&desk.run("journal dump --kind day").err, &torn);
    assert!(files(&desk) == before, "reading has changed the journal");

    desk.restart();
    assert_says(&desk.log(0), &format!("cut {torn}"));
    strategy.trade(100);
    strategy.settle(&mut desk);
    desk.stop();
    assert!(files(&desk).iter().any(|(name, bytes)| name.ends_with(".torn") && bytes == scrap));
    assert_has(&desk.run("journal verify --json").row(), json!({ "torn": null }));
}

#[test]
fn damage_before_the_tail_is_located_and_nothing_is_destroyed() {
    let (mut desk, mut strategy) = traded("");
    let segments = listing(&desk).segments.into_iter().map(|first| Segment::at(&desk, first));
    for segment in segments.filter(|segment| segment.records.len() > 10) {
        let (_, record) = segment.records[segment.records.len() / 2];
        for (byte, offset) in [(record + 30, record), (0, 0)] {
            segment.flip(byte);
            let cause = format!("{} is damaged at offset {offset}", segment.name);
            assert_refused_untouched(&desk, &cause);
            segment.restore();
        }
    }
    desk.restart();
    strategy.trade(100);
    strategy.settle(&mut desk);
}

#[test]
fn a_missing_segment_is_not_taken_for_the_end() {
    let (desk, _) = traded("");
    let segments = listing(&desk).segments;
    fs::remove_file(Segment::at(&desk, segments[1]).path).unwrap();
    assert_refused_untouched(&desk, &format!("the next segment begins at {}", segments[2]));
}

#[test]
fn a_damaged_snapshot_fails_verify_and_a_start_uses_older_files() {
    let (mut desk, mut strategy) = traded("snapshot_every = 1000");
    let name = format!("{:020}.snapshot", listing(&desk).snapshots.last().unwrap());
    let path = desk.home(0).journal().join(&name);
    let mut bytes = fs::read(&path).unwrap();
    bytes[100] ^= 1;
    fs::write(path, bytes).unwrap();

    desk.run("journal verify").fails(1, &format!("{name} is damaged"));
    desk.restart();
    assert_says(&desk.log(0), "using older files");
    strategy.trade(100);
    strategy.settle(&mut desk);
}
