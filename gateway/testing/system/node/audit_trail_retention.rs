//! Retention never takes a message out of CME's audit trail.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::PathBuf;
use std::process::Stdio;

use postern_testkit::wait_for;
use postern_venues::Protocol;

use crate::days::{outgrow, outgrow_segment};
use crate::desk::{Desk, SMALL_JOURNAL, setup, setup_for};
use crate::segment::listing;
use crate::strategy::Strategy;
use crate::trail::assert_has_every_message;

fn forgetful() -> String {
    format!("{SMALL_JOURNAL}\nsnapshot_every = 500\nkeep_days = 0")
}

fn day_files(desk: &Desk) -> Vec<PathBuf> {
    let paths = fs::read_dir(desk.home(0).audit_trail()).unwrap().map(|it| it.unwrap().path());
    let mut days: Vec<_> = paths.filter(|it| it.extension() == Some("csv".as_ref())).collect();
    days.sort();
    days
}

/// Trades until the segment that is now being written is gone.
fn outgrow_again(desk: &Desk, strategy: &mut Strategy) {
    outgrow_segment(desk, strategy, *listing(desk).segments.last().unwrap());
}

#[test]
fn no_row_is_lost_or_doubled_by_pruning_or_by_a_crash_in_the_middle_of_it() {
    let mut desk = Desk::recording(setup(&forgetful()));
    let mut strategy = Strategy::attach(&desk);
    outgrow(&desk, &mut strategy);
    desk.nodes[0] = None;
    // A crash leaves rows that the state does not count, the last of them cut short.
    let [path] = day_files(&desk).try_into().unwrap();
    let before = desk.run("journal audit-trail").text();
    let written = fs::read(&path).unwrap();
    File::options().append(true).open(&path).unwrap().write_all(&written[..5000]).unwrap();
    assert!(desk.run("journal audit-trail").text() == before);

    desk.restart();
    outgrow_again(&desk, &mut strategy);
    strategy.settle(&mut desk);
    assert_has_every_message(&mut desk, 0, &["ilink3"]);
    desk.stop();
    let after = desk.run("journal audit-trail").text();
    assert!(after.starts_with(&before) && after.starts_with(&fs::read_to_string(path).unwrap()));
}

#[test]
fn a_trail_that_is_printed_while_segments_go_is_the_beginning_of_the_final_one() {
    let mut desk = Desk::open(&forgetful());
    let mut strategy = Strategy::attach(&desk);
    strategy.trade(1500);
    desk.wait_synced();
    // It stalls on its full pipe, with segments unread, until they are gone.
    let mut command = crate::shell::command(&desk.path(""), "journal audit-trail -c gateway.toml");
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut early = vec![0; 1];
    child.stdout.as_mut().unwrap().read_exact(&mut early).unwrap();
    outgrow_again(&desk, &mut strategy);
    strategy.settle(&mut desk);
    desk.stop();
    let ended = child.wait_with_output().unwrap();
    early.extend(ended.stdout);
    assert!(ended.status.success());
    let early = String::from_utf8(early).unwrap();
    assert!(early.matches(",8--0,").count() >= 1500);
    assert!(desk.run("journal audit-trail").text().starts_with(&early));
}

#[test]
fn nothing_is_pruned_while_the_file_cannot_be_written() {
    let mut desk = Desk::recording(setup(&forgetful()));
    fs::write(desk.home(0).audit_trail(), "in the way").unwrap();
    let mut strategy = Strategy::attach(&desk);
    wait_for("two attempts", || {
        strategy.trade(200);
        let refusals = desk.log(0).matches("as the audit trail cannot be written").count();
        (refusals >= 2).then_some(())
    });
    desk.wait_log("audit-trail: Not a directory");
    assert_eq!(listing(&desk).segments[0], 1);

    fs::remove_file(desk.home(0).audit_trail()).unwrap();
    outgrow(&desk, &mut strategy);
    strategy.settle(&mut desk);
    assert_has_every_message(&mut desk, 0, &["ilink3"]);
}

#[test]
fn a_day_is_archived_under_its_own_date_and_files_that_are_gone_are_missed() {
    // With this schedule it is still yesterday, except in a day's last second.
    let mut desk = Desk::open(&format!("{}\n[schedule]\nday_starts = \"23:59:59\"", forgetful()));
    desk.buy(1, 10, "20.01").text();
    desk.stop();
    let first_day = desk.run("journal audit-trail").text();
    let date = desk.facts("--kind day")[0]["detail"]["day"].as_str().unwrap().to_owned();
    let earlier = format!("journal audit-trail --day {date}");
    desk.edit("gateway.toml", "23:59:59", "00:00").unwrap();
    desk.restart();
    outgrow(&desk, &mut Strategy::attach(&desk));
    desk.stop();
    let [yesterday, _] = day_files(&desk).try_into().unwrap();
    assert!(yesterday.ends_with(format!("{date}.csv")));
    assert_eq!(fs::read_to_string(&yesterday).unwrap(), first_day);
    assert_eq!(desk.run(&earlier).text(), first_day);

    fs::write(&yesterday, &first_day[..first_day.len() - 1]).unwrap();
    desk.run(&earlier).fails(1, "bytes, and should have");
    fs::remove_file(&yesterday).unwrap();
    desk.run(&earlier).fails(1, "cannot read the day's file");
    fs::remove_file(desk.home(0).audit_trail().join("state")).unwrap();
    desk.run("journal audit-trail").fails(1, "state is missing");
    fs::remove_dir_all(desk.home(0).audit_trail()).unwrap();
    desk.run(&earlier).fails(1, &format!("this node has nothing of {date}"));
    desk.run("journal audit-trail").fails(1, "lacks some of the day's records");
}

#[test]
fn a_node_with_no_ilink3_session_writes_nothing() {
    let mut desk = Desk::open_with(setup_for(Protocol::Twime, &forgetful()));
    outgrow(&desk, &mut Strategy::attach(&desk));
    desk.stop();
    assert!(!desk.home(0).audit_trail().exists());
    assert_eq!(desk.run("journal audit-trail").fails(1, "no iLink 3 session"), "");
}
