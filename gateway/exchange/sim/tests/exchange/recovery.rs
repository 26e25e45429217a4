//! Sequence numbers, NotApplied, retransmission and cancel on disconnect.

use postern_sim::ilink3::wire;
use postern_sim::{Command, Fault, Rule};

use crate::member::{BUY, Member, Script, UUID, take_messages};
use crate::rig::{Rig, assert_heard};

/// The exchange has sent `count` reports about one order, which still rests.
fn with_reports(count: u64) -> Rig {
    let mut rig = Rig::established();
    rig.ask(|m| m.limit(1, BUY, 100_000, "20"));
    rig.make(Command::FillMany { count: count - 1 });
    rig
}

fn good_till_cancel(member: &mut Member, id: u64) -> Vec<u8> {
    member.order_with(id, |o| o.time_in_force(wire::TimeInForce::GOOD_TILL_CANCEL))
}

#[test]
fn a_number_used_before_is_terminated() {
    let cases: [(Script, u16); 2] = [(|m| m.order(2), 11), (|m| m.sequence(false), 10)];
    for (script, code) in cases {
        let mut rig = with_reports(1);
        rig.member.seq = 1;
        assert_heard!(rig.ask(script), [{"id": 507, "ErrorCodes": code}]);
        rig.reconnect();
        rig.member.seq = 1;
        assert_heard!(rig.ask(Member::establish), [{"id": 507, "ErrorCodes": 10}]);
        assert_eq!(rig.broken_rules(), [Rule::Sequence; 2]);
    }
}

#[test]
fn after_a_gap_nothing_higher_is_accepted_until_a_sequence() {
    let mut rig = with_reports(1);
    rig.member.seq = 11;
    assert_heard!(rig.ask(|m| m.order(2)), [{"id": 513, "FromSeqNo": 2, "MsgCount": 10}]);
    assert_heard!(rig.ask(|m| m.order(3)), []);
    assert_heard!(rig.ask(|m| m.sequence(false)), []);
    assert_heard!(rig.ask(|m| m.order(4)), [{"id": 522, "ClOrdID": "4"}]);
    assert_eq!((rig.summary().arrivals, rig.broken_rules()), (2, vec![]));
}

#[test]
fn a_gap_can_be_filled_under_its_own_numbers() {
    let mut rig = Rig::established();
    let (first, second) = (rig.member.order(1), rig.member.order(2));
    assert_heard!(rig.ask(|_| second.clone()), [{"id": 513, "FromSeqNo": 1, "MsgCount": 2}]);
    assert_heard!(rig.ask(|_| [first, second].concat()), [{"id": 522}, {"id": 522}]);
    rig.member.seq += 1;
    assert_heard!(rig.ask(|m| m.sequence(false)), [{"id": 513, "FromSeqNo": 3}]);
}

#[test]
fn establishing_far_ahead_reveals_what_arrived_each_time_until_the_gap_is_abandoned() {
    let mut rig = with_reports(1);
    rig.member.seq = 262_145;
    for _ in 0..2 {
        rig.reconnect();
        assert_heard!(
            rig.ask(Member::establish),
            [{"id": 504, "NextSeqNo": 2}, {"id": 513, "FromSeqNo": 2, "MsgCount": 262_144}]
        );
    }
    rig.say(|m| m.sequence(false));
    assert_heard!(rig.ask(|m| m.order(2)), [{"id": 522, "SeqNum": 2}]);
}

#[test]
fn a_replay_differs_from_the_original_only_in_its_flag() {
    let mut rig = Rig::established();
    let mut original = rig.ask(|m| m.order(1)).remove(0);
    original["PossRetransFlag"] = "True".into();
    let heard = rig.ask(|m| m.retransmit(None, 1, 1));
    assert_heard!(heard, [{"id": 509, "LastUUID": null, "FromSeqNo": 1, "MsgCount": 1}, original]);
}

#[test]
fn a_replay_stops_at_2500_and_live_messages_interleave() {
    let mut rig = with_reports(3000);
    rig.say(|m| m.retransmit(None, 1, 0));
    rig.server.poll(rig.now);
    let mut messages = rig.ask(|m| m.order(2));
    assert_heard!([messages.remove(0)], [{"id": 509, "MsgCount": 2500}]);
    let live = messages.iter().position(|m| m["PossRetransFlag"] == "False").unwrap();
    assert_eq!(messages.remove(live)["SeqNum"], 3001);
    assert!((1..2500).contains(&live));
    assert!(messages.iter().map(|m| m["SeqNum"].as_u64().unwrap()).eq(1..=2500));
}

#[test]
fn a_replay_waits_for_a_slow_reader() {
    let mut rig = with_reports(2000);
    rig.pipes.pipe(rig.conn).window = Some(1000);
    let mut count = rig.ask(|m| m.retransmit(None, 1, 0)).len();
    assert!(rig.state().logon.retransmitting);
    while let more @ 1.. = rig.hear().len() {
        count += more;
    }
    assert_eq!(count, 1 + 2000);
}

#[test]
fn a_flawed_retransmit_request_is_rejected_with_the_code_for_its_flaw() {
    let mut rig = with_reports(300);
    for (last_uuid, from, count, code) in [
        (None, 301, 0, 0),
        (None, 300, 2, 0),
        (Some(5), 1, 1, 1),
        (Some(UUID), 1, 1, 1),
        (None, 1, 2501, 2),
        (None, 0, 1, 5),
    ] {
        let heard = rig.ask(|m| m.retransmit(last_uuid, from, count));
        assert_heard!(heard, [{"id": 510, "ErrorCodes": code}]);
    }
    let both = rig.ask(|m| [m.retransmit(None, 1, 0), m.retransmit(None, 1, 0)].concat());
    assert_heard!(both[..2], [{"id": 509}, {"id": 510, "ErrorCodes": 3}]);
}

#[test]
fn a_new_uuid_points_at_the_last_message_of_an_older_one() {
    let mut rig = with_reports(2);
    for _ in 0..2 {
        rig.reconnect();
        rig.member.uuid += 1;
        assert_heard!(rig.log_on(), [{"NextSeqNo": 1, "PreviousUUID": UUID, "PreviousSeqNo": 2}]);
    }
    assert_heard!(
        rig.ask(|m| m.retransmit(Some(UUID), 2, 0)),
        [{"id": 509, "LastUUID": UUID, "MsgCount": 2500}, {"id": 525, "UUID": UUID, "SeqNum": 2}]
    );
}

#[test]
fn a_fill_before_the_weeks_first_negotiate_is_filed_under_uuid_0() {
    let mut rig = Rig::established();
    rig.ask(|m| [good_till_cancel(m, 1), m.order(2)].concat());
    let heard = rig.make(Command::NewWeek);
    assert_heard!(heard, [{"id": 524, "ClOrdID": "2"}, {"id": 507, "ErrorCodes": 0}]);
    rig.reconnect();
    rig.make(Command::Fill { order: 1, qty: Some(4) });
    assert_heard!(rig.ask(Member::establish), [{"id": 507, "ErrorCodes": 2}]);
    rig.reconnect();
    rig.member.uuid += 1;
    assert_heard!(rig.log_on(), [{"PreviousUUID": 0, "PreviousSeqNo": 1}]);
    assert_heard!(
        rig.ask(|m| m.retransmit(Some(0), 1, 1)),
        [{"id": 509, "LastUUID": 0}, {"id": 525, "UUID": 0, "SeqNum": 1, "LastQty": 4}]
    );
    assert_heard!(rig.ask(|m| m.retransmit(Some(UUID), 1, 1)), [{"id": 510, "ErrorCodes": 1}]);
}

#[test]
fn forgotten_history_is_beyond_range_and_the_numbering_goes_on() {
    let mut rig = with_reports(2);
    rig.inject(Fault::ForgetHistory);
    assert_heard!(rig.ask(|m| m.order(2)), [{"SeqNum": 3}]);
    assert_heard!(rig.ask(|m| m.retransmit(None, 2, 2)), [{"id": 510, "ErrorCodes": 0}]);
    let heard = rig.ask(|m| m.retransmit(None, 3, 1));
    assert_heard!(heard, [{"id": 509}, {"SeqNum": 3, "ClOrdID": "2"}]);
}

#[test]
fn a_lost_connection_cancels_day_orders_and_reports_it_afterwards() {
    let mut rig = Rig::established_with(|session, _| session.cancel_on_disconnect = true);
    rig.ask(|m| [good_till_cancel(m, 1), m.order(2)].concat());
    rig.reconnect();
    assert_heard!(rig.ask(Member::establish), [{"id": 504, "NextSeqNo": 4}]);
    assert_heard!(
        rig.ask(|m| m.retransmit(None, 3, 0)),
        [{"id": 509}, {"id": 534, "ClOrdID": "2", "ExecRestatementReason": "CancelOnDisconnect"}]
    );
}

#[test]
fn orders_outlive_an_orderly_terminate_and_any_loss_when_the_setting_is_off() {
    let mut rig = Rig::established_with(|session, _| session.cancel_on_disconnect = true);
    rig.ask(|m| [m.order(1), m.terminate(0)].concat());
    let mut other = with_reports(1);
    other.reconnect();
    assert_eq!([rig.summary().open, other.summary().open], [1, 1]);
}

#[test]
fn the_same_script_gives_the_same_bytes() {
    let run = || {
        let mut rig = Rig::established();
        (1..=50).for_each(|id| rig.say(|m| m.order(id)));
        rig.say(|m| [m.mass_status(), m.mass_cancel(None), m.retransmit(None, 1, 0)].concat());
        rig.settle();
        rig.pipes.pipe(rig.conn).to_member.clone()
    };
    assert_eq!(run(), run());
    assert_eq!(take_messages(&mut run()).len(), 50 + 50 + 1 + 1 + 51);
}

#[test]
fn a_logon_can_tell_of_the_keys_expiry_and_name_its_own_uuid_as_the_previous() {
    let mut rig = Rig::established_with(|_, ilink3| {
        ilink3.key_expiry = Some(12);
        ilink3.previous_uuid_is_current = true;
    });
    rig.ask(|m| m.order(1));
    rig.reconnect();
    rig.member.uuid += 1;
    rig.member.seq = 1;
    for script in [Member::negotiate, Member::establish] {
        assert_heard!(
            rig.ask(script),
            [{"SecretKeySecureIDExpiration": 12, "PreviousUUID": UUID + 1, "PreviousSeqNo": 1}]
        );
    }
    assert_heard!(rig.ask(|m| m.retransmit(Some(UUID + 1), 1, 1)), [{"id": 510}]);
    assert_eq!(rig.broken_rules(), [Rule::Retransmission]);
}

#[test]
fn a_batch_cuts_a_replay_short_and_a_sequence_ends_that_of_an_older_uuid() {
    let mut rig = Rig::established_with(|_, ilink3| ilink3.retransmit_batch = Some(2));
    rig.ask(|m| [m.order(1), m.order(2), m.order(3)].concat());
    let heard = rig.ask(|m| m.retransmit(None, 1, 3));
    assert_heard!(heard, [{"id": 509, "MsgCount": 2}, {"SeqNum": 1}, {"SeqNum": 2}]);
    rig.reconnect();
    rig.member.uuid += 1;
    rig.log_on();
    assert_heard!(
        rig.ask(|m| m.retransmit(Some(UUID), 1, 3)),
        [{"id": 509, "MsgCount": 3}, {"SeqNum": 1}, {"SeqNum": 2}, {"id": 506, "NextSeqNo": 1}]
    );
    assert_heard!(rig.ask(|m| m.retransmit(Some(UUID), 3, 1)), [{"id": 509}, {"SeqNum": 3}]);
}
