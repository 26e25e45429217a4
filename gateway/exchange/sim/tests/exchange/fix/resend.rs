//! Gaps, in both directions.

use postern_sim::{Command, Fault, Protocol, Rule, When};

use super::{BOTH, Firm, TIME, Venue, exchange, expect, logged_on};
use crate::rig::ScriptedMember;

#[test]
fn a_gap_is_asked_for_once_and_what_follows_is_dropped_until_it_is_filled() {
    let mut rig = logged_on(Venue::B3, "");
    rig.member.seq = 3;
    expect(&rig.buy("ACME", 1, 0), &["35=2|7=2|16=0"]);
    expect(&rig.buy("ACME", 2, 0), &[]);
    rig.member.seq = 1;
    expect(&rig.send(&format!("4|43=Y|122={TIME}|123=Y|36=6")), &[]);
    rig.member.seq = 5;
    expect(&rig.buy("ACME", 3, 0), &["35=8|11=3"]);
    assert_eq!((rig.summary().arrivals, rig.broken_rules()), (1, vec![]));
}

#[test]
fn a_resend_request_and_a_logout_are_answered_even_when_too_high() {
    let mut rig = logged_on(Venue::Connect, "");
    rig.member.seq = 5;
    expect(&rig.send("2|7=1|16=0"), &["35=4|34=1|36=2", "35=2|7=2"]);
    expect(&rig.send("5"), &["35=5"]);
    assert_eq!(rig.state().logon.next_inbound, 2);
}

#[test]
fn reports_made_while_logged_out_are_resent_between_gap_fills() {
    for venue in BOTH {
        let mut rig = logged_on(venue, "");
        rig.send("1");
        rig.inject(Fault::Disconnect(When::AfterNextOrder));
        expect(&rig.buy("ACME", 1, 0), &[]);
        rig.wait_ms(1000);
        rig.connect_to(0);
        expect(&rig.logon(""), &["35=A|34=4"]);
        let report = format!("35=8|34=3|43=Y|122={TIME}|52=20260101-00:00:01.000");
        let resent = ["35=4|34=1|123=Y|36=2", "35=3|43=Y", &report, "35=4|34=4|43=Y|36=5|35033="];
        expect(&rig.send("2|7=1|16=0"), &resent);
    }
}

#[test]
fn a_test_request_is_answered_after_a_long_resend() {
    let mut rig = logged_on(Venue::B3, "");
    rig.request("D", "11=1|54=1|38=500|40=2|44=20");
    rig.make(Command::FillMany { count: 500 });
    rig.say(|firm| firm.write("2|7=2|16=0"));
    let heard = rig.send("1|112=last");
    expect(&heard[500..], &["35=8|34=502", "35=0|112=last"]);
}

#[test]
fn a_resend_stops_at_the_limit_and_b3_conceals_the_rest() {
    let answer = ["34=2|35=8", "34=3|35=8", "35=4|34=4|36=6|123=Y|35033=Y"];
    for (venue, count) in [(Venue::B3, 3), (Venue::Connect, 2)] {
        let mut rig = exchange(venue, |protocol| match protocol {
            Protocol::B3Fix(settings) => settings.resend_limit = 2,
            Protocol::CcgConnect(settings) => settings.resend_limit = 2,
            _ => unreachable!(),
        });
        rig.logon("");
        (1..=5).for_each(|id| drop(rig.buy("ACME", id, 0)));
        expect(&rig.send("2|7=2|16=5"), &answer[..count]);
    }
}

#[test]
fn only_b3_can_forget_its_history() {
    let mut rig = logged_on(Venue::B3, "");
    rig.buy("ACME", 1, 0);
    rig.inject(Fault::ForgetHistory);
    rig.buy("ACME", 2, 0);
    expect(&rig.send("2|7=1|16=0"), &["35=4|34=1|36=3|35033=Y", "35=8|11=2"]);
    let forget = Command::inject(Firm::SESSION, Fault::ForgetHistory);
    assert!(logged_on(Venue::Connect, "").control(forget).done().is_err());
}

#[test]
fn a_resent_order_and_a_request_for_unsent_messages_are_violations() {
    let mut rig = logged_on(Venue::B3, "");
    rig.request(&format!("D|43=Y|122={TIME}"), "11=1|54=1|38=5|40=2|44=20");
    expect(&rig.send("2|7=9|16=0"), &["35=3|371=7"]);
    assert_eq!(rig.broken_rules(), [Rule::Retransmission; 2]);
}

#[test]
fn a_repeat_sends_the_last_reports_again_under_new_numbers() {
    let mut rig = logged_on(Venue::Connect, "");
    let first = rig.buy("ACME", 1, 0);
    rig.send("1|112=x");
    let again = rig.inject(Fault::Repeat { count: 1 });
    expect(&again, &["35=8|34=4|97=Y|43="]);
    assert_eq!(first[0]["17"], again[0]["17"]);
}
