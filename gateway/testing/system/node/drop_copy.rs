//! Drop copy against order entry: `postern reconcile`, and the count in a status.

use postern_venues::Protocol::{B3Fix, CcgConnect};

use crate::support::*;

/// A session and its drop copy.
pub fn copied(protocol: Protocol) -> Setup {
    let mut setup = setup_for(protocol, "");
    setup.others = vec![setup.venue.drop_copy().unwrap()];
    setup
}

#[track_caller]
fn wait_copies(rig: &mut NodeRig, count: usize) {
    wait_for("the copies", || (rig.facts("--kind copy").len() == count).then_some(()));
}

/// Order 1 rests with 9 lots left, and both sessions have said so.
fn partly_filled(protocol: Protocol) -> NodeRig {
    let mut rig = NodeRig::start_with(copied(protocol));
    rig.buy(1, 10, "20.00").text();
    rig.instruct(Command::FillMany { count: 1 });
    wait_copies(&mut rig, 2);
    assert_matched(&mut rig);
    rig
}

#[track_caller]
fn wait_unmatched(rig: &mut NodeRig, count: u64) {
    rig.wait_status(0, "the count", |status| status["unmatched_trades"] == count).unwrap();
}

#[track_caller]
fn assert_matched(rig: &mut NodeRig) {
    wait_unmatched(rig, 0);
    assert_says(&rig.run("reconcile").text(), "have the same trades");
}

#[track_caller]
fn assert_one_is_missing_from(side: &str, rig: &mut NodeRig) {
    wait_unmatched(rig, 1);
    let printed = rig.run("reconcile --json").fails(1, "unmatched trades: 1");
    let row: Value = serde_json::from_str(&printed).unwrap();
    assert_has(&row, json!({ "session": rig.setup.venue.name, "missing_from": side }));
    assert_has(&row, json!({ "instrument": "DEMO", "qty": 1, "price": "20.00" }));
    assert_says(&rig.run("status").text(), "see `postern reconcile`");
}

#[test]
fn a_fill_that_drop_copy_lacks_is_shown_also_after_a_restart() {
    for protocol in [B3Fix, CcgConnect] {
        let mut rig = partly_filled(protocol);
        rig.instruct(Command::inject("drop-copy", Fault::SkipCopies { count: 1 }));
        rig.instruct(Command::FillMany { count: 2 });
        wait_copies(&mut rig, 3);
        rig.restart();
        assert_one_is_missing_from("drop-copy", &mut rig);
    }
}

#[test]
fn a_fill_that_order_entry_lacks_is_shown_and_not_booked_until_that_logs_on() {
    for protocol in [B3Fix, CcgConnect] {
        let mut rig = partly_filled(protocol);
        rig.run(&format!("session logout --session {protocol}")).text();
        rig.session_in("logged-out");
        rig.instruct(Command::FillMany { count: 1 });
        assert_one_is_missing_from("order-entry", &mut rig);
        assert_eq!(rig.run("positions --json").row()["position"], 1);
        rig.run("session logon").text();
        assert_matched(&mut rig);
        assert_eq!(rig.run("positions --json").row()["position"], 2);
    }
}

#[test]
fn copies_that_come_again_under_any_number_are_taken_once() {
    for protocol in [B3Fix, CcgConnect] {
        let mut rig = partly_filled(protocol);
        for session in [protocol.as_str(), "drop-copy"] {
            rig.instruct(Command::inject(session, Fault::Repeat { count: 2 }));
        }
        rig.instruct(Command::FillMany { count: 1 });
        wait_copies(&mut rig, 3);
        let query = Query::Session { session: "drop-copy".into() };
        let last = rig.exchange(query).unwrap().session().unwrap().logon.next_outbound - 1;
        let resent = rig.run("session resend --json --session drop-copy").row();
        assert_has(&resent, json!({ "first": 1, "last": last }));
        assert_eq!(rig.facts("--kind copy").len(), 3);
        assert_matched(&mut rig);
        assert_eq!(rig.run("positions --json").row()["position"], 2);
    }
}

#[test]
fn a_correction_and_a_bust_match_their_copies() {
    for protocol in [B3Fix, CcgConnect] {
        let mut rig = partly_filled(protocol);
        rig.buy(2, 10, "20.01").text();
        rig.order_in(2, "filled");
        let trades = rig.facts("--kind trade");
        let [first, second] = [0, 1].map(|index| trades[index]["detail"]["id"].as_u64().unwrap());
        rig.instruct(Command::Bust { trade: first });
        rig.instruct(Command::Correct { trade: second, qty: 1, price: "20".parse().unwrap() });
        wait_copies(&mut rig, trades.len() + 4);
        let left = 11 - trades[1]["detail"]["qty"].as_u64().unwrap();
        wait_for("both", || (rig.run("positions --json").row()["position"] == left).then_some(()));
        assert_matched(&mut rig);
    }
}

#[test]
fn with_no_drop_copy_there_is_nothing_to_reconcile() {
    let rig = NodeRig::start_with(setup_for(B3Fix, ""));
    rig.run("reconcile").fails(1, "no session is a drop copy");
    assert_eq!(rig.status(0).unwrap().get("unmatched_trades"), None);
}
