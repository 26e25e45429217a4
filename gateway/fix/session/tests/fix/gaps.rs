//! Getting the peer's missing messages.

use postern_fix::Role::{Acceptor, Initiator};

use crate::owner::TIMEOUT;
use crate::peer::{AGAIN, LOGON, Peer};

/// A session that has had number 1, and then the report `early`.
fn behind(early: u32, chunk: u32) -> Peer {
    let mut peer = Peer::logged_on(Initiator, chunk);
    peer.says("8", early, "");
    peer
}

#[test]
fn a_logout_numbered_too_high_does_not_swallow_the_missing_message() {
    let mut peer = Peer::logged_on(Initiator, 100);
    peer.says("5", 3, "");
    assert_eq!(peer.hears(), ["5"]);
    assert_eq!((peer.us.connected, peer.us.port.next_in), (false, 2));
    peer.reconnect();
    peer.says("A", 4, LOGON);
    assert_eq!(peer.hears(), ["2 7=2 16=0"]);
    peer.resends([2]);
    peer.fills(3, 5);
    assert_eq!(peer.delivered(), [2]);
    assert!(peer.is_in_step());
}

#[test]
fn requests_are_chunked_and_go_one_at_a_time() {
    let mut peer = behind(10, 3);
    assert_eq!(peer.hears(), ["2 7=2 16=4"]);
    peer.says("8", 11, "");
    peer.resends(2..4);
    assert_eq!(peer.hears(), [""; 0]);
    peer.resends([4]);
    assert_eq!(peer.hears(), ["2 7=5 16=7"]);
    peer.resends(5..8);
    assert_eq!(peer.hears(), ["2 7=8 16=9"]);
    peer.resends(8..10);
    assert_eq!(peer.delivered(), Vec::from_iter(2..12));
    assert!(peer.is_in_step() && peer.hears().is_empty());
}

#[test]
fn more_than_can_be_held_comes_with_the_one_request() {
    let mut peer = behind(3, 100);
    (4..5000).for_each(|number| peer.says("8", number, ""));
    peer.resends(2..5000);
    assert_eq!(peer.hears(), ["2 7=2 16=0"]);
    assert_eq!(peer.delivered(), Vec::from_iter(2..5000));
}

#[test]
fn a_request_that_is_not_answered_is_made_again() {
    let mut peer = behind(3, 100);
    peer.us.wait(TIMEOUT - 1);
    assert_eq!(peer.hears(), ["2 7=2 16=0"]);
    peer.us.wait(1);
    assert_eq!(peer.hears(), ["2 7=2 16=0"]);
}

#[test]
fn a_gap_fill_that_overshoots_its_chunk_does_not_stop_later_chunks_or_skip_a_number() {
    let mut peer = behind(10, 3);
    peer.resends([2]);
    peer.fills(3, 11);
    peer.resends(5..8);
    peer.fills(8, 11);
    assert_eq!(peer.hears(), ["2 7=2 16=4", "2 7=5 16=7", "2 7=8 16=0"]);
    assert_eq!(peer.delivered(), [2, 5, 6, 7, 10]);
    assert!(peer.is_in_step());
}

#[test]
fn a_gap_fill_that_comes_out_of_turn_is_not_trusted_later() {
    let mut peer = Peer::logged_on(Initiator, 100);
    peer.fills(3, 9);
    peer.resends(2..5);
    assert_eq!(peer.delivered(), [2, 3, 4]);
}

#[test]
fn a_gap_fill_may_begin_among_held_messages_and_end_beyond_them() {
    let mut peer = behind(3, 100);
    peer.says("8", 6, "");
    peer.resends([2]);
    peer.fills(3, 6);
    assert_eq!(peer.delivered(), [2, 3, 6]);
}

#[test]
fn a_report_that_has_arrived_outlives_a_gap_fill_or_a_reset_over_it() {
    for fields in ["123=Y|36=8|", "123=Y|36=8|35033=Y|", "36=8|"] {
        let mut peer = behind(4, 100);
        peer.says("8", 6, "");
        peer.says("4", 2, fields);
        assert_eq!((peer.delivered(), peer.us.port.next_in), (vec![4, 6], 8), "{fields}");
        assert_eq!(peer.hears(), ["2 7=2 16=0"]);
    }
}

#[test]
fn a_gap_fill_withdraws_a_held_order_but_not_a_held_test_request() {
    let mut peer = Peer::logged_on(Acceptor, 100);
    peer.says("D", 3, "");
    peer.says("1", 4, "112=there|");
    peer.fills(2, 5);
    assert_eq!(peer.hears(), ["2 7=2 16=0", "0 112=there"]);
    assert_eq!((peer.delivered(), peer.us.port.next_in), (vec![], 5));
}

#[test]
fn a_resend_that_is_cut_short_is_asked_for_again_from_there() {
    let mut peer = behind(8, 100);
    peer.resends(2..5);
    peer.hides(5, 9);
    assert_eq!(peer.steps(), ["Fetching(2..9)", "Hidden(5, true)", "Fetching(5..8)"]);
    peer.resends(5..8);
    assert_eq!(peer.delivered(), Vec::from_iter(2..9));
    assert!(peer.is_in_step());
}

#[test]
fn a_resend_that_brings_nothing_is_skipped_and_says_so() {
    let mut peer = behind(8, 100);
    peer.hides(2, 8);
    assert_eq!(peer.steps(), ["Fetching(2..9)", "Hidden(2, false)"]);
    assert_eq!(peer.delivered(), [8]);
    assert!(peer.is_in_step());
}

#[test]
fn a_slow_peer_that_cuts_two_answers_short_at_one_place_loses_nothing() {
    let mut peer = behind(8, 100);
    peer.us.wait(TIMEOUT);
    for _ in 0..2 {
        peer.resends(2..5);
        peer.hides(5, 9);
    }
    peer.resends(5..8);
    assert_eq!(peer.delivered(), Vec::from_iter(2..9));
    assert_eq!(peer.hears(), ["2 7=2 16=0", "2 7=2 16=0", "2 7=5 16=7"]);
}

#[test]
fn a_message_that_is_malformed_at_its_source_is_refused_and_blocks_nothing() {
    let mut peer = Peer::logged_on(Initiator, 100);
    peer.says("8", 2, "58=one|two|");
    peer.says("8", 3, "");
    assert_eq!(peer.hears(), ["3 373=0"]);
    assert!(peer.steps()[0].starts_with("Refused"));
    assert_eq!(peer.delivered(), [3]);
}

#[test]
fn a_logon_or_logout_that_is_sent_again_only_takes_up_its_number() {
    let mut peer = behind(4, 100);
    peer.says("A", 1, &format!("{AGAIN}{LOGON}141=Y|"));
    peer.says("5", 2, AGAIN);
    peer.says("A", 3, &format!("{AGAIN}{LOGON}141=Y|"));
    assert_eq!(peer.hears(), ["2 7=2 16=0"]);
    assert_eq!(peer.delivered(), [4]);
}

/// A session that has had a Logon, reports 2 and 3, and Heartbeats 4 and 5.
fn with_a_past(chunk: u32) -> Peer {
    let mut peer = Peer::logged_on(Initiator, chunk);
    (2..).zip(["8", "8", "0", "0"]).for_each(|(number, kind)| peer.says(kind, number, ""));
    peer
}

#[test]
fn a_resend_reports_the_first_and_last_numbers_and_delivers_nothing_twice() {
    let mut peer = with_a_past(100);
    peer.us.session.request_resend(1..6);
    peer.us.wait(0);
    assert_eq!(peer.hears(), ["2 7=1 16=0"]);
    peer.fills(1, 2);
    peer.resends([2]);
    peer.says("8", 6, "");
    peer.resends([3]);
    peer.fills(4, 6);
    let resent = ["Resent(1..2)", "Resent(2..3)", "Resent(3..4)", "Resent(4..6)"];
    assert_eq!(peer.steps()[1..], resent);
    assert_eq!(peer.delivered(), [2, 3, 6]);
}

#[test]
fn a_resend_goes_in_chunks_and_stops_at_what_has_come() {
    let mut peer = with_a_past(3);
    peer.us.session.request_resend(0..u32::MAX);
    peer.us.wait(0);
    peer.fills(1, 2);
    peer.resends(2..4);
    peer.fills(4, 6);
    peer.us.wait(TIMEOUT);
    assert_eq!(peer.hears(), ["2 7=1 16=3", "2 7=4 16=0"]);
    assert_eq!(peer.steps().last().unwrap(), "Resent(4..6)");
}

#[test]
fn a_resend_that_misses_a_message_asks_again_however_busy_the_session() {
    let mut peer = with_a_past(100);
    peer.us.session.request_resend(2..4);
    peer.us.wait(0);
    peer.resends([3]);
    peer.us.wait(TIMEOUT - 1);
    peer.says("8", 6, "");
    peer.us.wait(1);
    assert_eq!(peer.steps(), ["Fetching(2..4)", "Fetching(2..4)"]);
}
