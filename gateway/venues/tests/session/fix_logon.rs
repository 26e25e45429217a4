//! Logging on to a FIX venue: refusals, and the daily reset.

use postern_api::session::SECOND;
use postern_venues::{Outbound, Protocol, RecoveryEvent, Status};

use crate::dialogue::{BOTH, fill};
use crate::harness::{Harness, PASSWORD, cl_ord_id, order_request};

#[test]
fn a_bad_password_halts_and_is_never_tried_again_unasked() {
    for (protocol, words) in BOTH.into_iter().zip(["|58=Invalid password", ""]) {
        let mut venue = Harness::connected(protocol, "");
        venue.expect("35=A");
        venue.tell(&format!("35=5{words}"));
        for day in 0..3 {
            venue.session.set_day(day, 0);
            venue.reconnect();
        }
        assert_eq!((venue.session.status(), venue.said()), (Status::Halted, vec![]));
        venue.session.log_on();
        venue.connect();
        venue.expect("35=A");
    }
}

#[test]
fn a_bad_password_halts_whatever_else_the_refusal_says() {
    let tried_again = |words: &&str| {
        let mut venue = Harness::ready(Protocol::B3Fix, "");
        venue.reconnect();
        venue.tell(&format!("35=5|58={words}"));
        venue.session.status() != Status::Halted
    };
    let refusals =
        ["Invalid password. Subsequent failures lock the user", "Password has already expired"];
    assert_eq!(refusals.into_iter().filter(tried_again).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn the_password_is_blank_in_what_is_journalled() {
    for protocol in BOTH {
        let venue = Harness::connected(protocol, "");
        let shown = postern_fix::Message::parse(&venue.host.shown).unwrap();
        assert_eq!(shown.get(96), Some(&b"********"[..]));
        assert!(!String::from_utf8_lossy(shown.bytes).contains(PASSWORD));
    }
}

/// A session that has had one fill, whose next numbers are 4 each way, and which connects on `day`.
fn overnight(protocol: Protocol, more: &str, day: u32) -> (Harness, u64) {
    let mut venue = Harness::ready(protocol, more);
    venue.order(1);
    venue.tell(&fill("", 1).0);
    let (_, _, stream) = (venue.said(), venue.summary(), venue.session.save().stream);
    venue.session.set_day(day, 0);
    venue.reconnect();
    (venue, stream)
}

/// The venue answers with number 1, and its next fill is the only news.
#[track_caller]
fn assert_begins_anew(venue: &mut Harness, old_stream: u64, more: &str) {
    venue.tell(&format!("35=A|34=1|98=0|108=30{more}"));
    venue.tell("35=0|34=2|112=@");
    let (text, told) = fill("34=3|", 2);
    venue.tell(&text);
    assert_eq!((venue.session.status(), venue.summary()), (Status::Ready, told));
    assert!(venue.session.save().stream > old_stream);
    assert_eq!(venue.host.recovery.last(), Some(&RecoveryEvent::NewDay { is_first: false }));
}

#[test]
fn with_our_calendar_right_the_day_begins_at_1() {
    for (more, reset) in [("", ""), ("reset_seq_num = true", "|141=Y")] {
        let (mut venue, stream) = overnight(Protocol::B3Fix, more, 1);
        assert_eq!(venue.expect("35=A|34=1").contains("141=Y"), !reset.is_empty());
        assert_begins_anew(&mut venue, stream, reset);
        venue.expect("35=1|34=2");
        venue.reconnect();
        assert!(!venue.expect("35=A|34=3").contains("141="));
    }
}

#[test]
fn with_our_calendar_early_the_old_numbers_go_on_and_the_missed_fill_comes() {
    for protocol in BOTH {
        let (mut venue, stream) = overnight(protocol, "", 1);
        venue.expect("35=A|34=1");
        venue.tell("35=5|34=5|58=MsgSeqNum too low, expecting 4 but received 1");
        venue.reconnect();
        venue.expect("35=A|34=4");
        venue.tell("35=A|34=6|98=0|108=30");
        venue.expect("35=2|7=4");
        let (text, told) = fill("43=Y|", 2);
        venue.tell(&text);
        venue.tell("35=4|43=Y|123=Y|36=7");
        venue.tell("35=0|112=@");
        assert_eq!((venue.session.status(), venue.summary()), (Status::Ready, told));
        assert_eq!(venue.session.save().stream, stream);
    }
}

/// Counting up from 1 would reach the old stream's next number, and pass for a new day.
#[test]
fn with_our_calendar_early_unanswered_logons_are_all_numbered_1() {
    let (mut venue, stream) = overnight(Protocol::B3Fix, "", 1);
    for _ in 0..10 {
        venue.expect("35=A|34=1");
        venue.reconnect();
    }
    venue.expect("35=A|34=1");
    venue.tell("35=5|34=5|58=MsgSeqNum too low, expecting 4 but received 1");
    venue.reconnect();
    venue.expect("35=A|34=4");
    assert_eq!(venue.session.save().stream, stream);
}

#[test]
fn with_our_calendar_late_a_refusal_brings_on_number_1() {
    for protocol in BOTH {
        let (mut venue, stream) = overnight(protocol, "", 0);
        venue.expect("35=A|34=4");
        venue.tell("35=5|34=1|58=The day's first MsgSeqNum must be 1");
        venue.reconnect();
        venue.expect("35=A|34=1");
        assert_begins_anew(&mut venue, stream, "");
    }
}

#[test]
fn with_our_calendar_late_an_answer_numbered_1_begins_the_day_and_the_old_is_gap_filled() {
    let (mut venue, stream) = overnight(Protocol::B3Fix, "", 0);
    venue.expect("35=A|34=4");
    assert_begins_anew(&mut venue, stream, "");
    venue.expect("35=1|34=5");
    venue.tell("35=2|7=1|16=0");
    venue.expect("35=4|34=1|36=6|123=Y");
}

#[test]
fn a_number_that_goes_backwards_during_the_day_halts() {
    let (mut venue, stream) = overnight(Protocol::B3Fix, "", 0);
    venue.tell("35=A|34=2|98=0|108=30");
    assert_eq!((venue.session.status(), venue.session.save().stream), (Status::Halted, stream));
    assert!(venue.log().contains("went backwards"));
}

#[test]
fn an_order_that_is_only_encoded_takes_no_number_and_puts_off_no_heartbeat() {
    for protocol in BOTH {
        let mut venue = Harness::ready(protocol, "");
        let heartbeat = (0..30).find_map(|_| {
            let (order, now) = (order_request(protocol, cl_ord_id(1)), venue.now);
            assert_eq!(venue.session.encode(Outbound::New(&order), now).number, 3);
            venue.wait(SECOND);
            venue.said().pop()
        });
        assert_eq!(heartbeat.as_deref(), Some("35=0|34=3"));
    }
}

#[test]
fn a_reset_between_two_refusals_gives_number_1_one_more_try() {
    let (mut venue, _) = overnight(Protocol::B3Fix, "", 1);
    for number in [1, 4, 1] {
        venue.expect(&format!("35=A|34={number}"));
        venue.tell("35=5|34=5|58=MsgSeqNum is wrong");
        venue.reconnect();
    }
    assert_eq!((venue.session.status(), venue.said()), (Status::Halted, vec![]));
}

#[test]
fn a_refused_number_is_tried_again_after_a_logon_numbered_1_has_had_no_answer() {
    let mut venue = Harness::connected(Protocol::B3Fix, "");
    venue.expect("35=A|34=1");
    venue.reconnect();
    venue.expect("35=A|34=2");
    venue.reconnect();
    venue.expect("35=A|34=3");
    venue.tell("35=5|58=MsgSeqNum must be 1, but received 3");
    venue.reconnect();
    venue.expect("35=A|34=1");
    venue.reconnect();
    venue.expect("35=A|34=4");
}
