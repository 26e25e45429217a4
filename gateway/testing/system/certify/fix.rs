//! `b3-dropcopy-ha` and `liffe-ccg-recovery`, whose cases go on from one another.

use postern_certify::Outcome::{Fail, Pass};
use postern_rig::{Rig, Setup};
use postern_sim::{Command, Fault, Query};
use postern_venues::Protocol;
use serde_json::Value;

use crate::faulty::{Break, alter, faulty};
use crate::operator::operate;
use crate::{POSTERN, certify_script, column, json_lines, ran};

const B3: &str = "b3-dropcopy-ha";
const LIFFE: &str = "liffe-ccg-recovery";

/// Looks at the verdicts of a run of every script.
pub fn have_the_exchanges_numbers_and_show_the_recovery(verdicts: &[Value]) {
    let of = |script| verdicts.iter().filter(move |it| it["script"] == script).cloned();
    let (b3, liffe): (Vec<_>, Vec<_>) = (of(B3).collect(), of(LIFFE).collect());
    let numbers = |(section, count)| (1..=count).map(move |step| format!("{section}.{step}"));
    assert_eq!(column(&b3, "case"), Vec::from_iter(numbers(("F", 7))));
    let sections = [("1", 6), ("2", 7), ("3", 7), ("4", 4)];
    assert_eq!(column(&liffe, "case"), Vec::from_iter(sections.into_iter().flat_map(numbers)));

    let shows = |case: &str, name: &str| {
        let verdict = b3.iter().chain(&liffe).find(|it| it["case"] == case).unwrap();
        let mut steps = verdict["steps"].as_array().unwrap().iter();
        steps.any(|step| column(step["evidence"].as_array().unwrap(), "name").contains(&name))
    };
    assert!(shows("F.2", "Logon") && shows("F.3", "SequenceReset"));
    assert!(shows("1.3", "change-pending") && shows("3.3", "change-pending"));
    assert!(shows("2.4", "NewOrderSingle") && shows("3.4", "NewOrderSingle"));
    assert!(shows("2.3", "cancelled") && !shows("2.6", "OrderStatusRequest"));
    assert!(!shows("3.3", "cancelled") && shows("3.6", "OrderStatusRequest"));
}

#[test]
fn a_case_that_is_chosen_alone_is_led_up_to_and_leaves_nothing_broken() {
    let args = ["--json", "--case", "1.3", "--case", "3.1", "--case", "3.4", "--case", "4.1"];
    let verdicts = json_lines(&ran(&mut certify_script(LIFFE, &args)));
    assert_eq!(column(&verdicts, "case"), ["1.3", "3.1", "3.4", "4.1"]);
    assert_eq!(column(&verdicts, "result"), ["pass"; 4], "{verdicts:#?}");
}

#[test]
fn a_failure_leaves_the_rest_of_its_section_not_passed() {
    let other_price = Break::Wire(|m| m.rewrite(&["150=5"], "44=19.99", "44=19.98"));
    let (verdicts, _) = faulty(LIFFE, 30).play_up_to("2.4", &other_price);
    let results: Vec<_> = verdicts.iter().map(|it| (it.case, it.result)).collect();
    assert_eq!(results, [("2.1", Pass), ("2.2", Fail), ("2.3", Fail), ("2.4", Fail)]);
    let reason = verdicts[3].reason.as_deref().unwrap();
    assert!(reason.starts_with("not played, since 2.2 failed at step 1: "), "{reason}");
}

#[test]
fn b3_fails_when_a_copy_a_number_or_a_repeat_is_wrong() {
    let copy = Break::Wire(|m| m.rewrite(&["56=DROP-COPY"], "38=100", "38=101"));
    let repeat = Break::Wire(|m| m.rewrite(&["43=Y", "150=0"], "38=100", "38=101"));
    let lowered = alter!(m, m.orders != 0, m.rewrite(&["35=A", "49=B3"], "34=13", "34=12"));
    faulty(B3, 30).all_fail(&[
        ("F.1", copy, "3", r#"has 38 "101""#),
        ("F.3", lowered, "1", "Logon is numbered 12, after 12"),
        ("F.7", repeat, "3", r#"has 38 "101""#),
    ]);
}

#[test]
fn each_section_of_liffe_fails_when_its_subject_is_broken() {
    let missed_fill = Break::Wire(|m| m.rewrite(&["43=Y"], "32=1", "32=2"));
    let one_engine =
        Break::Simulator("instrument = [{ engine = 'engine' }, { engine = 'engine' }]");
    let status = Break::Wire(|m| m.rewrite(&["20=3"], "151=2", "151=1"));
    let missed_copy = Break::Wire(|m| m.rewrite(&["43=Y"], "31=20.00", "31=20.01"));
    faulty(LIFFE, 30).all_fail(&[
        ("1.1", Break::Session(""), "1", r#"Logon has 9001 "N""#),
        ("1.6", missed_fill, "1", r#"has 32 "2""#),
        ("3.1", one_engine, "3", "DEMO is unavailable too"),
        ("2.6", status, "2", r#"has 151 "1""#),
        ("4.3", missed_copy, "1", r#"has 31 "20.01""#),
    ]);
}

#[test]
fn liffe_fails_unless_the_day_order_goes_as_its_section_says() {
    let kept = || Break::Wire(|m| m.rewrite(&["35=A"], "9001=Y", "9001=N"));
    let unreported = Break::Simulator(
        "session = [{ silent_cancels = true }]\n\
         instrument = [{ router = 'router' }, { router = 'other' }]",
    );
    let reported = Break::Simulator("instrument = [{ engine = 'engine' }, { engine = 'other' }]");
    faulty(LIFFE, 30).all_fail(&[
        ("1.3", kept(), "1", "the exchange has order 1 as open"),
        ("2.3", kept(), "1", "the exchange has order 1 as open"),
        ("3.3", kept(), "1", "the exchange has order 1 as open"),
        ("2.3", unreported, "1", "has not reported the day order's cancel"),
        ("3.3", reported, "1", "has reported the day order's cancel"),
    ]);
}

#[test]
fn liffe_fails_if_the_client_is_not_told_of_the_cancel_on_disconnect() {
    // The exchange cancels, but the gateway expects nothing of the kind.
    let unexpected =
        Break::Both(|case, _| case.settings = "", |m| m.rewrite(&["35=A"], "9001=N", "9001=Y"));
    faulty(LIFFE, 8).fails("3.3", &unexpected, "2", "for the client to be told change-pending");
}

#[test]
fn liffe_fails_unless_the_exchange_itself_rejects_an_order_for_the_lost_contract() {
    let held_back = || Break::Session("ccg-connect.cancel_on_disconnect = true");
    let taken = Break::Wire(|m| m.rewrite(&["150=8"], "39=8", "39=0"));
    faulty(LIFFE, 30).all_fail(&[
        ("2.4", held_back(), "1", "the gateway refused the order"),
        ("3.4", held_back(), "1", "the gateway refused the order"),
        ("2.4", taken, "2", r#"has 39 "0", and not "8""#),
    ]);
}

#[test]
fn against_an_exchange_b3_is_one_run_and_can_be_run_again_that_day() {
    let mut setup = Setup::new(Protocol::B3Fix, false).unwrap();
    setup.others.push(setup.venue.drop_copy().unwrap());
    for venue in [&mut setup.venue, &mut setup.others[0]] {
        venue.session_toml += "reconnect_ms = 20\n";
        venue.protocol_toml += "reset_seq_num = true\n";
    }
    let mut rig = Rig::new(POSTERN, setup).unwrap();
    rig.start_sim().unwrap();
    let obey = |rig: &mut Rig, prompt: &str| {
        if prompt.contains("fail drop copy") {
            rig.exchange(Command::inject("drop-copy", Fault::Outage { ms: 2000 })).unwrap();
        } else if prompt.contains("cancel the last ten") {
            for order in &rig.exchange(Query::OpenOrders).unwrap().orders().unwrap()[10..] {
                rig.exchange(Command::Cancel { order: order.id }).unwrap();
            }
        }
    };
    for (args, cases) in [(&["--json"][..], 7), (&["--json", "--case", "F.1"], 1)] {
        let verdicts = json_lines(&operate(&mut rig, certify_script(B3, args), obey));
        assert_eq!(column(&verdicts, "result"), vec!["pass"; cases], "{verdicts:#?}");
    }
    let summary = rig.summary().unwrap();
    assert_eq!((summary.orders, summary.open, summary.violations), (30, 0, 0));
}
