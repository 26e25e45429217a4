//! Primary and backup, and connections that are lost on purpose.

use postern_hw::net::NetError;
use postern_sim::{Fault, Query, Rule, When};

use crate::member::{Member, UUID};
use crate::rig::{Rig, START, assert_heard};

fn standby_establish(member: &mut Member) -> Vec<u8> {
    member.time += 1;
    Member { seq: 0, time: member.time - 1, ..*member }.establish()
}

fn standby_sequence(member: &mut Member) -> Vec<u8> {
    Member { seq: 0, ..*member }.sequence(true)
}

#[test]
fn the_backup_turns_away_a_member_that_tries_it_first() {
    let mut rig = Rig::connected();
    rig.connect_to(1);
    let heard = rig.ask(Member::negotiate);
    assert_heard!(heard, [{"id": 502, "ErrorCodes": 27, "FaultToleranceIndicator": "Backup"}]);
    assert_eq!(rig.broken_rules(), []);
}

#[test]
fn a_standby_may_not_negotiate_or_number_its_messages() {
    let mut rig = Rig::established();
    rig.connect_to(1);
    assert_heard!(rig.ask(Member::negotiate), [{"id": 502, "ErrorCodes": 28}]);
    rig.connect_to(1);
    assert_heard!(rig.ask(Member::establish), [{"id": 507, "ErrorCodes": 10}]);
    assert!(rig.state().logon.established);
}

#[test]
fn a_standby_ends_with_the_primary_connection() {
    let mut rig = Rig::established();
    let primary = rig.conn;
    rig.connect_to(1);
    let heard = rig.ask(standby_establish);
    assert_heard!(heard, [{"id": 504, "NextSeqNo": 0, "FaultToleranceIndicator": "Backup"}]);
    rig.pipes.pipe(primary).hung_up = true;
    assert_heard!(rig.hear(), [{"id": 507, "ErrorCodes": 26}]);
}

#[test]
fn a_standby_is_promoted_when_the_gateway_fails() {
    let mut rig = Rig::with_orders(1);
    rig.connect_to(1);
    rig.ask(standby_establish);
    let heard = rig.inject(Fault::FailOver(When::Now));
    assert_heard!(heard, [{"id": 506, "NextSeqNo": 2, "FaultToleranceIndicator": "Primary"}]);
    assert_heard!(rig.ask(|m| m.order(2)), [{"id": 522, "SeqNum": 2}]);
}

#[test]
fn a_standby_comes_and_goes_without_trading_or_cancelling() {
    let mut rig = Rig::established_with(|session, _| session.cancel_on_disconnect = true);
    rig.ask(|m| m.order(1));
    rig.connect_to(1);
    rig.ask(standby_establish);
    assert_heard!(rig.ask(standby_sequence), [{"id": 506, "NextSeqNo": 0}]);
    assert!(rig.state().logon.standby);
    rig.reconnect();
    let logon = rig.state().logon;
    assert_eq!((logon.established, logon.standby, rig.summary().open), (true, false, 1));
    let connections = rig.control(Query::Connections).connections().unwrap();
    assert_eq!((connections[1].traded, rig.broken_rules()), (None, vec![]));
}

#[test]
fn the_first_sequence_after_a_promotion_exposes_a_gap() {
    // With two lost numbers, the old connection was told of the gap and did not close it.
    for lost in [1, 2] {
        let mut rig = Rig::established();
        rig.member.seq += 1;
        if lost == 2 {
            assert_heard!(rig.ask(|m| m.order(1)), [{"id": 513}]);
        }
        rig.connect_to(1);
        rig.ask(standby_establish);
        rig.inject(Fault::FailOver(When::Now));
        assert!(!rig.state().logon.standby);
        let heard = rig.ask(|m| m.sequence(false));
        assert_heard!(heard, [{"id": 513, "FromSeqNo": 1, "MsgCount": lost + 1}]);
        assert_heard!(rig.ask(|m| [m.sequence(false), m.order(2)].concat()), [{"id": 522}]);
    }
}

#[test]
fn a_standbys_sequence_may_cross_its_promotion() {
    let mut rig = Rig::established();
    rig.connect_to(1);
    rig.ask(standby_establish);
    rig.inject(Fault::FailOver(When::Now));
    assert_heard!(rig.ask(standby_sequence), [{"id": 506, "NextSeqNo": 1}]);
    assert_heard!(rig.ask(|m| m.order(1)), [{"id": 522}]);
    assert_eq!(rig.broken_rules(), []);
    assert_heard!(rig.ask(standby_sequence), [{"id": 507, "ErrorCodes": 10}]);
}

#[test]
fn a_standbys_establish_that_meets_a_failover_is_terminated() {
    let mut rig = Rig::established();
    rig.inject(Fault::FailOver(When::Now));
    rig.connect_to(1);
    assert_heard!(rig.ask(standby_establish), [{"id": 507, "ErrorCodes": 10}]);
    assert_eq!(rig.broken_rules(), [Rule::OneLogon]);
}

#[test]
fn an_order_processed_before_a_failover_is_reported_only_by_retransmission() {
    let mut rig = Rig::established_with(|session, _| session.cancel_on_disconnect = true);
    rig.inject(Fault::FailOver(When::AfterNextOrder));
    assert_heard!(rig.ask(|m| [m.sequence(true), m.order(1), m.order(2)].concat()), [{"id": 506}]);
    assert_eq!((rig.ended(), rig.summary().open), (Some(NetError::Reset), 1));
    rig.connect_to(0);
    assert_heard!(rig.ask(Member::establish), [{"id": 505, "ErrorCodes": 27}]);
    rig.connect_to(1);
    assert_heard!(
        rig.ask(Member::establish),
        [{"id": 504, "NextSeqNo": 2, "FaultToleranceIndicator": "Primary"},
         {"id": 513, "FromSeqNo": 2}]
    );
    let heard = rig.ask(|m| m.retransmit(None, 1, 1));
    assert_heard!(heard, [{"id": 509}, {"id": 522, "ClOrdID": "1"}]);
}

#[test]
fn a_failover_can_be_followed_by_a_new_uuid_and_can_cancel_orders() {
    let mut rig = Rig::established_with(|session, _| {
        session.cancel_on_disconnect = true;
        session.cancel_on_failover = true;
    });
    rig.inject(Fault::FailOver(When::AfterNextOrder));
    rig.ask(|m| m.order(1));
    rig.connect_to(1);
    rig.member.uuid += 1;
    assert_heard!(rig.log_on(), [{"PreviousUUID": UUID, "PreviousSeqNo": 2}]);
    let heard = rig.ask(|m| m.retransmit(Some(UUID), 1, 2));
    assert_heard!(heard, [{"id": 509}, {"id": 522}, {"id": 534}]);
}

#[test]
fn an_order_lost_with_its_connection_is_not_applied() {
    let mut rig = Rig::established();
    rig.inject(Fault::Disconnect(When::BeforeNextOrder));
    assert_heard!(rig.ask(|m| m.order(1)), []);
    rig.connect_to(0);
    let heard = rig.ask(Member::establish);
    assert_heard!(heard, [{"id": 504}, {"id": 513, "FromSeqNo": 1, "MsgCount": 2}]);
    assert_eq!(rig.summary().arrivals, 0);
}

#[test]
fn an_endpoint_can_accept_and_then_reset_until_it_is_healed() {
    let mut rig = Rig::connected();
    rig.inject(Fault::ResetOnAccept { endpoint: 0, on: true });
    assert_eq!(rig.ended(), Some(NetError::Reset));
    rig.inject(Fault::Heal);
    rig.connect_to(0);
    rig.log_on();
}

#[test]
fn a_halted_exchange_reads_on_where_it_stopped() {
    let mut rig = Rig::established();
    rig.inject(Fault::HaltReading(true));
    assert_heard!(rig.ask(|m| m.order(1)), []);
    assert_heard!(rig.inject(Fault::HaltReading(false)), [{"id": 522}]);
}

#[test]
fn the_exchange_knows_which_connection_traded_when() {
    let mut rig = Rig::with_orders(1);
    rig.wait_ms(1);
    rig.ask(|m| m.cancel(1));
    rig.inject(Fault::Disconnect(When::Now));
    rig.connect_to(0);
    rig.ask(Member::establish);
    let connections = rig.control(Query::Connections).connections().unwrap();
    let lives: Vec<_> = connections.iter().map(|c| (c.requests, c.traded, c.closed)).collect();
    let later = START + 1_000_000;
    assert_eq!(lives, [(2, Some((START, later)), Some(later)), (0, None, None)]);
}
