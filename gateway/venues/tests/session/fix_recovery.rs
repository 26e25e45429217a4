//! Gaps on a FIX venue, in both directions.

use postern_venues::Protocol::B3Fix;
use postern_venues::{RecoveryEvent, Restart, Status};

use crate::dialogue::{BOTH, fill};
use crate::harness::Harness;

#[test]
fn orders_that_the_venue_never_had_are_gap_filled_and_never_resent() {
    for protocol in BOTH {
        let mut venue = Harness::ready(protocol, "");
        (1..=3).for_each(|id| venue.order(id));
        venue.said();
        venue.reconnect();
        venue.tell("35=A|98=0|108=30");
        venue.tell("35=2|7=4|16=0");
        let expected = ["35=1|34=7|112=7", "35=4|34=4|43=Y|36=8|123=Y", "35=1|34=8|112=8"];
        assert_eq!(venue.said()[1..], expected);
        assert_eq!(venue.summary(), "NotApplied(4..8)");
        assert_eq!(venue.session.status(), Status::Recovering);
        venue.tell("35=0|112=8");
        assert_eq!(venue.session.status(), Status::Ready);
    }
}

#[test]
fn an_order_that_is_asked_for_during_a_logon_is_gap_filled_and_left_in_doubt() {
    let mut venue = Harness::ready(B3Fix, "");
    venue.order(1);
    venue.expect("35=D|34=3");
    venue.tell("35=2|7=3|16=0");
    venue.expect("35=4|34=3|36=4|123=Y");
    assert_eq!(venue.summary(), "");
}

#[test]
fn after_a_lost_tail_the_venue_is_made_to_say_how_many_requests_it_had() {
    let mut venue = Harness::ready(B3Fix, "");
    venue.restart(Restart::LostTail(10));
    venue.expect("35=A|34=14");
    venue.tell("35=A|98=0|108=30");
    venue.tell("35=2|7=5|16=0");
    assert_eq!(venue.summary(), "NotApplied(5..16)");
    assert_eq!(venue.host.recovery, [RecoveryEvent::Counted(2)]);
}

/// A session that has asked for the messages from 3 to 9.
fn behind(more: &str) -> Harness {
    let mut venue = Harness::ready(B3Fix, more);
    venue.tell("35=0|34=10");
    venue
}

#[test]
fn a_long_gap_is_asked_for_one_chunk_at_a_time() {
    let mut venue = behind("resend_chunk = 3");
    for (asked, to) in [("7=3|16=5", 6), ("7=6|16=8", 9), ("7=9", 10)] {
        venue.expect(&format!("35=2|{asked}"));
        venue.tell(&format!("35=4|43=Y|123=Y|36={to}"));
    }
    assert_eq!((venue.session.status(), venue.session.save().next_in), (Status::Ready, 11));
    assert!(!venue.log().contains("ALARM"));
}

#[test]
fn a_gap_fill_that_hides_business_messages_raises_the_alarm_and_they_are_asked_for_again() {
    let mut venue = behind("");
    venue.expect("35=2|7=3");
    venue.tell(&fill("43=Y|", 1).0);
    venue.tell("35=4|43=Y|123=Y|36=10|35033=Y");
    assert!(venue.log().contains("ALARM: a gap fill hides business messages"));
    venue.expect("35=2|7=4");
    venue.tell(&fill("43=Y|", 2).0);
    assert_eq!(venue.summary(), format!("{}; {}", fill("", 1).1, fill("", 2).1));
    assert!(!venue.host.recovery.contains(&RecoveryEvent::ReportsSkipped));
}

#[test]
fn hidden_messages_that_the_venue_will_not_repeat_put_every_order_in_doubt() {
    let mut venue = behind("");
    venue.tell("35=4|43=Y|123=Y|36=10|35033=Y");
    assert!(venue.log().contains("ALARM: business messages are missing"));
    assert_eq!(venue.host.recovery.last(), Some(&RecoveryEvent::ReportsSkipped));
    assert_eq!(venue.session.save().next_in, 11);
}
