//! Logging on, resetting the numbers, and being turned away.

use postern_api::session::SECOND;
use postern_fix::Role::{Acceptor, Initiator};
use postern_fix::tag;

use crate::owner::{TIMEOUT, seal};
use crate::peer::{LOGON, Peer};

#[test]
fn nothing_counts_from_a_peer_whose_logon_was_turned_away() {
    let mut peer = Peer::connected(Acceptor, 100);
    peer.is_sent("private");
    peer.hears();
    peer.us.session.log_out("wrong password", &mut peer.us.port);
    peer.says("D", 1, "");
    peer.says("2", 2, "7=1|16=0|");
    peer.says("A", 1, &format!("{LOGON}141=Y|"));
    assert_eq!(peer.hears(), ["5"]);
    assert_eq!((peer.delivered(), peer.us.port.next_in), (vec![], 1));
    peer.us.wait(TIMEOUT);
    assert_eq!(peer.steps(), [r#"Ended(Broken("no Logout came"))"#]);
}

#[test]
fn a_reset_that_is_not_numbered_one_changes_no_number() {
    for number in [0, 7] {
        let mut peer = Peer::logged_on(Acceptor, 100);
        peer.says("A", number, &format!("{LOGON}141=Y|"));
        assert_eq!(peer.hears(), ["5"]);
        assert_eq!((peer.us.port.next_in, peer.us.port.next_out), (2, 3));
    }
}

#[test]
fn the_answer_to_our_own_reset_is_not_answered() {
    let mut peer = Peer::logged_on(Initiator, 100);
    peer.us.port.next_out = 1;
    peer.us.session.log_on(30, &mut peer.us.port, |logon| {
        logon.text(tag::RESET_SEQ_NUM_FLAG, "Y");
    });
    peer.says("A", 1, &format!("{LOGON}141=Y|"));
    assert_eq!(peer.hears(), ["A 141=Y"]);
    assert_eq!((peer.us.port.next_in, peer.us.port.next_out), (2, 2));
}

#[test]
fn a_wrong_clock_leaves_a_report_to_be_fetched_and_uses_an_order_up() {
    for (role, next_in) in [(Initiator, 2), (Acceptor, 3)] {
        let mut peer = Peer::logged_on(role, 100);
        peer.us.port.elapsed += 121 * SECOND;
        peer.says("8", 2, "");
        assert_eq!(peer.hears(), ["3 373=10", "5"]);
        assert_eq!((peer.delivered(), peer.us.port.next_in), (vec![], next_in));
    }
}

#[test]
fn an_empty_field_does_not_excuse_a_wrong_comp_id() {
    let mut peer = Peer::logged_on(Acceptor, 100);
    peer.us.receive(&seal(b"8=FIX.4.4|35=4|34=9|49=X|56=A|52=20260101-00:00:00|36=50|58=|"));
    assert_eq!(peer.hears(), ["3 373=9", "5"]);
    assert_eq!(peer.us.port.next_in, 2);
}

#[test]
fn a_logon_without_comp_ids_is_not_accepted() {
    let mut peer = Peer::connected(Acceptor, 100);
    peer.us.receive(&seal(b"8=FIX.4.4|35=A|34=1|52=20260101-00:00:00|98=0|108=30|"));
    assert!(!peer.us.connected && peer.hears().is_empty());
}

#[test]
fn the_highest_number_ends_the_logon_because_it_could_come_twice() {
    let mut peer = Peer::logged_on(Acceptor, 100);
    peer.fills(2, u32::MAX);
    peer.says("D", u32::MAX, "");
    assert!(!peer.us.connected && peer.delivered().is_empty());
}
