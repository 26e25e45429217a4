//! Retention never takes a message out of CME's audit trail.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::PathBuf;
use std::process::Stdio;

use crate::days::{trade_until_pruned, trade_until_segment_pruned};
use crate::support::*;
use crate::trail::assert_has_every_message;

fn day_files(rig: &NodeRig) -> Vec<PathBuf> {
    let paths = fs::read_dir(rig.home(0).audit_trail()).unwrap().map(|it| it.unwrap().path());
    let mut days: Vec<_> = paths.filter(|it| it.extension() == Some("csv".as_ref())).collect();
    days.sort();
    days
}

/// Trades until the segment that is now being written is gone.
fn trade_until_pruned_again(rig: &NodeRig, strategy: &mut Strategy) {
    trade_until_segment_pruned(rig, strategy, *listing(rig).segments.last().unwrap());
}

#[test]
fn no_row_is_lost_or_doubled_by_pruning_or_by_a_crash_in_the_middle_of_it() {
    let mut rig = NodeRig::recording(setup(SHORT_RETENTION));
    let mut strategy = Strategy::attach(&rig);
    trade_until_pruned(&rig, &mut strategy);
    rig.nodes[0] = None;
    // A crash leaves rows that the state does not count, the last of them cut short.
    let [path] = day_files(&rig).try_into().unwrap();
    let before = rig.run("journal audit-trail").text();
    let written = fs::read(&path).unwrap();
    File::options().append(true).open(&path).unwrap().write_all(&written[..5000]).unwrap();
    assert!(rig.run("journal audit-trail").text() == before);

    rig.restart();
    trade_until_pruned_again(&rig, &mut strategy);
    strategy.settle(&mut rig);
    assert_has_every_message(&mut rig, 0, &["ilink3"]);
    rig.stop();
    let after = rig.run("journal audit-trail").text();
    assert!(after.starts_with(&before) && after.starts_with(&fs::read_to_string(path).unwrap()));
}

#[test]
fn a_trail_that_is_printed_while_segments_go_is_the_beginning_of_the_final_one() {
    let (mut rig, mut strategy) = with_strategy(setup(SHORT_RETENTION));
    strategy.trade(1500);
    rig.wait_synced();
    // It stalls on its full pipe, with segments unread, until they are gone.
    let mut command = command(&rig.path(""), "journal audit-trail -c gateway.toml");
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut early = vec![0; 1];
    child.stdout.as_mut().unwrap().read_exact(&mut early).unwrap();
    trade_until_pruned_again(&rig, &mut strategy);
    strategy.settle(&mut rig);
    rig.stop();
    let ended = child.wait_with_output().unwrap();
    early.extend(ended.stdout);
    assert!(ended.status.success());
    let early = String::from_utf8(early).unwrap();
    assert!(early.matches(",8--0,").count() >= 1500);
    assert!(rig.run("journal audit-trail").text().starts_with(&early));
}

#[test]
fn nothing_is_pruned_while_the_file_cannot_be_written() {
    let mut rig = NodeRig::recording(setup(SHORT_RETENTION));
    fs::write(rig.home(0).audit_trail(), "in the way").unwrap();
    let mut strategy = Strategy::attach(&rig);
    wait_for("two attempts", || {
        strategy.trade(200);
        let refusals = rig.log(0).matches("as the audit trail cannot be written").count();
        (refusals >= 2).then_some(())
    });
    rig.wait_log("audit-trail: Not a directory");
    assert_eq!(listing(&rig).segments[0], 1);

    fs::remove_file(rig.home(0).audit_trail()).unwrap();
    trade_until_pruned(&rig, &mut strategy);
    strategy.settle(&mut rig);
    assert_has_every_message(&mut rig, 0, &["ilink3"]);
}

#[test]
fn a_day_is_archived_under_its_own_date_and_files_that_are_gone_are_missed() {
    // With this schedule it is still yesterday, except in a day's last second.
    let mut rig =
        NodeRig::start(&format!("{SHORT_RETENTION}\n[schedule]\nday_starts = \"23:59:59\""));
    rig.buy(1, 10, "20.01").text();
    rig.stop();
    let first_day = rig.run("journal audit-trail").text();
    let date = rig.facts("--kind day")[0]["detail"]["day"].as_str().unwrap().to_owned();
    let earlier = format!("journal audit-trail --day {date}");
    rig.configure("23:59:59", "00:00");
    rig.restart();
    trade_until_pruned(&rig, &mut Strategy::attach(&rig));
    rig.stop();
    let [yesterday, _] = day_files(&rig).try_into().unwrap();
    assert!(yesterday.ends_with(format!("{date}.csv")));
    assert_eq!(fs::read_to_string(&yesterday).unwrap(), first_day);
    assert_eq!(rig.run(&earlier).text(), first_day);

    fs::write(&yesterday, &first_day[..first_day.len() - 1]).unwrap();
    rig.run(&earlier).fails(1, "bytes, and should have");
    fs::remove_file(&yesterday).unwrap();
    rig.run(&earlier).fails(1, "cannot read the day's file");
    fs::remove_file(rig.home(0).audit_trail().join("state")).unwrap();
    rig.run("journal audit-trail").fails(1, "state is missing");
    fs::remove_dir_all(rig.home(0).audit_trail()).unwrap();
    rig.run(&earlier).fails(1, &format!("this node has nothing of {date}"));
    rig.run("journal audit-trail").fails(1, "lacks some of the day's records");
}

#[test]
fn a_node_with_no_ilink3_session_writes_nothing() {
    let mut rig = NodeRig::start_with(setup_for(Protocol::Twime, SHORT_RETENTION));
    trade_until_pruned(&rig, &mut Strategy::attach(&rig));
    rig.stop();
    assert!(!rig.home(0).audit_trail().exists());
    assert_eq!(rig.run("journal audit-trail").fails(1, "no iLink 3 session"), "");
}
