//! Serving the peer's ResendRequests.

use postern_fix::Role::Acceptor;

use crate::peer::{LOGON, Peer};

#[test]
fn no_message_of_the_day_before_is_served_after_a_reset() {
    let mut peer = Peer::logged_on(Acceptor, 100);
    ["old-2", "old-3", "old-4"].into_iter().for_each(|id| peer.is_sent(id));
    peer.hears();
    // The reset overtakes a request that has not been served yet.
    let request = peer.message("2", 2, "7=1|16=0|");
    peer.us.session.handle(&request, &mut peer.us.port);
    let reset = peer.message("A", 1, &format!("{LOGON}141=Y|"));
    peer.us.session.handle(&reset, &mut peer.us.port);
    peer.us.wait(0);
    assert_eq!(peer.hears(), ["A 141=Y"]);
    // Numbers that the new day has not reached are not looked up, even in a store that has them.
    peer.is_sent("new-2");
    peer.says("2", 2, "7=1|16=4|");
    assert_eq!(peer.hears(), ["D 11=new-2", "4 36=2", "D 11=new-2"]);
}

#[test]
fn an_old_message_is_not_served_under_a_number_that_a_heartbeat_has_taken_since() {
    let mut peer = Peer::logged_on(Acceptor, 100);
    peer.is_sent("old-2");
    peer.reconnect();
    peer.says("A", 1, &format!("{LOGON}141=Y|"));
    peer.us.session.heartbeat(&mut peer.us.port);
    peer.is_sent("new-3");
    peer.hears();
    peer.says("2", 2, "7=1|16=0|");
    assert_eq!(peer.hears(), ["4 36=3", "D 11=new-3"]);
}

#[test]
fn a_message_held_from_the_day_before_is_not_delivered_after_a_reset() {
    let mut peer = Peer::logged_on(Acceptor, 100);
    peer.says("D", 3, "");
    peer.says("A", 1, &format!("{LOGON}141=Y|"));
    peer.says("D", 2, "");
    assert_eq!(peer.delivered(), [2]);
    assert!(peer.is_in_step());
}

#[test]
fn a_damaged_message_in_the_store_does_not_take_the_next_with_it() {
    let mut peer = Peer::logged_on(Acceptor, 100);
    ["two", "three"].into_iter().for_each(|id| peer.is_sent(id));
    peer.hears();
    peer.us.port.store.get_mut(&2).unwrap()[30] ^= 1;
    peer.says("2", 2, "7=2|16=0|");
    assert_eq!(peer.hears(), ["4 36=3", "D 11=three"]);
}

#[test]
fn a_request_is_served_while_our_logout_awaits_its_answer() {
    let mut peer = Peer::logged_on(Acceptor, 100);
    peer.is_sent("two");
    peer.us.session.log_out("", &mut peer.us.port);
    peer.hears();
    peer.says("2", 2, "7=2|16=0|");
    peer.says("5", 3, "");
    assert_eq!(peer.hears(), ["D 11=two", "4 36=4"]);
    assert_eq!(peer.steps(), ["Wanted(2..4)", "Ended(LoggedOut)"]);
}
