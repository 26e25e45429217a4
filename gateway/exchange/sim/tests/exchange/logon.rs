//! Framing, the handshake, keep-alive and Terminate.

use postern_hw::net::NetError;
use postern_sim::{Direction, Fault, Rule, Throttle};

use crate::member::{Member, Script, UUID};
use crate::rig::{Rig, SESSION, START, assert_heard, config};

fn digest(hex: &str) -> [u8; 32] {
    std::array::from_fn(|at| u8::from_str_radix(&hex[2 * at..][..2], 16).unwrap())
}

#[test]
fn the_known_signatures_are_accepted() {
    let negotiate = digest("b7eff1f00d3682a28ff27ffc0b521e196d095458ec165b4e9d7ca5dcb679d5ee");
    let establish = digest("ca2162e34c858243130a43c323cd46fc049bd24d2a691ff91bd778fcaf7e9379");
    let mut rig = Rig::connected();
    rig.member.time = START + 123_456_789;
    assert_heard!(
        rig.ask(|m| m.negotiate_with(|n| n.hmac_signature_raw(&negotiate))),
        [{"id": 501, "UUID": UUID, "RequestTimestamp": START + 123_456_789, "PreviousUUID": 0}]
    );
    rig.member.time = START + 223_456_789;
    assert_heard!(
        rig.ask(|m| m.establish_with(|e| e.hmac_signature_raw(&establish))),
        [{"id": 504, "NextSeqNo": 1, "KeepAliveInterval": 30_000, "FaultToleranceIndicator": "Primary"}]
    );
    assert_eq!(rig.broken_rules(), []);
}

#[test]
fn a_flawed_negotiate_is_rejected_with_the_code_for_its_flaw() {
    let cases: [(Script, u16, Rule); 8] = [
        (|m| m.negotiate_with(|n| n.hmac_signature(b"wrong")), 0, Rule::Authentication),
        (|m| m.negotiate_with(|n| n.uuid(UUID + 1)), 0, Rule::Authentication),
        (|m| m.negotiate_with(|n| n.access_key_id(b"other")), 0, Rule::Authentication),
        (|m| m.negotiate_with(|n| n.hmac_signature(b"")), 4, Rule::Field),
        (|m| m.negotiate_with(|n| n.session(b"")), 6, Rule::Field),
        (|m| m.negotiate_with(|n| n.request_timestamp(0)), 9, Rule::Field),
        (|m| m.negotiate_with(|n| n.firm(b"0\x017")), 14, Rule::Field),
        (|_| Member::new(START - 5_000_000_001).negotiate(), 3, Rule::Timestamp),
    ];
    for (script, code, rule) in cases {
        let mut rig = Rig::connected();
        assert_heard!(rig.ask(script), [{"id": 502, "ErrorCodes": code}]);
        assert_eq!((rig.ended(), rig.broken_rules()), (Some(NetError::Closed), vec![rule]));
    }
}

#[test]
fn a_flawed_establish_is_rejected_with_the_code_for_its_flaw() {
    let cases: [(Script, u16); 4] = [
        (|m| m.establish_with(|e| e.next_seq_no(2)), 0),
        (|m| m.establish_with(|e| e.trading_system_name(b"")), 18),
        (|m| Member { keep_alive_ms: 4999, ..*m }.establish(), 11),
        (|m| Member { time: m.time - 1, ..*m }.establish(), 3),
    ];
    for (script, code) in cases {
        let mut rig = Rig::connected();
        rig.ask(Member::negotiate);
        assert_heard!(rig.ask(script), [{"id": 505, "ErrorCodes": code}]);
    }
}

#[test]
fn steps_out_of_order_are_terminated() {
    assert_heard!(Rig::connected().ask(Member::establish), [{"id": 507, "ErrorCodes": 2}]);
    let mut rig = Rig::connected();
    rig.ask(Member::negotiate);
    assert_heard!(rig.ask(|m| m.order(1)), [{"id": 507, "ErrorCodes": 3}]);
    assert_eq!(rig.ledger(), []);
}

#[test]
fn a_uuid_must_rise_and_only_the_latest_can_be_established() {
    let mut rig = Rig::established();
    rig.reconnect();
    assert_heard!(rig.ask(Member::negotiate), [{"id": 507, "ErrorCodes": 13}]);
    rig.reconnect();
    rig.member.uuid += 1;
    assert_heard!(rig.ask(Member::establish), [{"id": 507, "ErrorCodes": 13}]);
}

#[test]
fn a_second_logon_is_terminated_and_the_first_trades_on() {
    let mut rig = Rig::established();
    let first = rig.conn;
    rig.connect_to(0);
    assert_heard!(rig.ask(Member::establish), [{"id": 507, "ErrorCodes": 6}]);
    rig.connect_to(0);
    assert_heard!(rig.ask(Member::negotiate), [{"id": 507, "ErrorCodes": 4}]);
    rig.conn = first;
    assert_heard!(rig.ask(|m| m.order(1)), [{"id": 522}]);
    assert_eq!(rig.broken_rules(), [Rule::OneLogon; 2]);
}

#[test]
fn establish_must_follow_within_a_minute() {
    let mut rig = Rig::connected();
    rig.ask(Member::negotiate);
    assert_heard!(rig.wait_ms(59_999), []);
    assert_heard!(rig.wait_ms(1), [{"id": 507, "ErrorCodes": 1}]);
}

#[test]
fn a_silent_member_is_warned_then_terminated_then_closed() {
    let mut rig = Rig::established();
    assert_heard!(rig.wait_ms(29_000), [{"id": 506, "KeepAliveIntervalLapsed": "NotLapsed"}]);
    assert_heard!(rig.wait_ms(1000), [{"id": 506, "KeepAliveIntervalLapsed": "Lapsed"}]);
    assert_heard!(rig.wait_ms(30_000), [{"id": 507, "ErrorCodes": 20}]);
    assert_eq!(rig.ended(), None);
    rig.wait_ms(1000);
    assert_eq!((rig.ended(), rig.broken_rules()), (Some(NetError::Closed), vec![Rule::KeepAlive]));
}

#[test]
fn a_member_that_keeps_alive_stays_on() {
    let mut rig = Rig::established();
    for _ in 0..4 {
        assert_heard!(rig.wait_ms(29_000), [{"id": 506, "KeepAliveIntervalLapsed": "NotLapsed"}]);
        assert_heard!(rig.ask(|m| m.sequence(false)), []);
    }
}

#[test]
fn a_lapsed_sequence_is_answered_at_once_and_can_be_provoked() {
    let mut rig = Rig::established();
    let heard = rig.ask(|m| m.sequence(true));
    assert_heard!(heard, [{"id": 506, "KeepAliveIntervalLapsed": "NotLapsed"}]);
    let heard = rig.inject(Fault::SendLapsed);
    assert_heard!(heard, [{"id": 506, "KeepAliveIntervalLapsed": "Lapsed"}]);
}

#[test]
fn a_terminate_is_answered_in_kind() {
    for (sent, answered) in [(0, 0), (20, 23)] {
        let mut rig = Rig::established();
        assert_heard!(rig.ask(|m| m.terminate(sent)), [{"id": 507, "ErrorCodes": answered}]);
        assert_eq!(rig.ended(), Some(NetError::Closed));
    }
}

#[test]
fn after_its_own_terminate_the_exchange_heeds_only_the_members() {
    let mut rig = Rig::established();
    assert_heard!(rig.inject(Fault::Terminate { code: 8 }), [{"id": 507, "ErrorCodes": 8}]);
    assert_heard!(rig.ask(|m| m.order(1)), []);
    assert_heard!(rig.ask(|m| m.terminate(0)), []);
    assert_eq!((rig.ended(), rig.ledger()), (Some(NetError::Closed), vec![]));
}

#[test]
fn a_message_cut_at_any_byte_is_put_together() {
    let mut rig = Rig::established();
    let frame = rig.member.order(1);
    let (last, rest) = frame.split_last().unwrap();
    rest.iter().for_each(|&byte| assert_heard!(rig.ask(|_| vec![byte]), []));
    assert_heard!(rig.ask(|_| vec![*last]), [{"id": 522}]);
}

#[test]
fn no_changed_byte_makes_the_exchange_panic() {
    let scripts: [Script; 5] = [
        |m| m.order(2),
        |m| m.replace_with(1, |r| r),
        |m| m.define(0, &[1, 24, 118]),
        |m| m.mass_cancel(None),
        |m| m.retransmit(None, 1, 0),
    ];
    for script in scripts {
        for at in 0..script(&mut Member::new(START)).len() {
            for byte in [0, 0x7F, 0xFF] {
                let mut rig = Rig::established();
                rig.say(|m| m.order(1));
                let mut frame = script(&mut rig.member);
                frame[at] = byte;
                assert_eq!(rig.ask(|_| frame)[0]["id"], 522);
            }
        }
    }
}

#[test]
fn bytes_that_are_no_message_are_terminated() {
    // The encoding type, the length, the template, the schema and the version.
    for (at, byte, code) in [(2, 0, 18), (0, 3, 18), (7, 9, 19), (8, 7, 19), (10, 5, 19)] {
        let mut rig = Rig::established();
        let mut frame = rig.member.sequence(false);
        frame[at] = byte;
        assert_heard!(rig.ask(|_| frame), [{"id": 507, "ErrorCodes": code}]);
        assert_eq!(rig.broken_rules(), [Rule::Framing]);
    }
}

#[test]
fn logons_can_be_rejected_a_set_number_of_times() {
    let mut rig = Rig::connected();
    rig.inject(Fault::RejectLogons { code: 10, count: 1 });
    assert_heard!(rig.ask(Member::negotiate), [{"id": 502, "ErrorCodes": 10}]);
    rig.reconnect();
    rig.log_on();
    assert_eq!(rig.broken_rules(), []);
}

#[test]
fn session_messages_have_a_throttle_of_their_own() {
    let throttle = Throttle { window_ms: 1000, reject: 3, terminate: 4 };
    let mut rig = Rig::established_with(|_, ilink3| ilink3.session_throttle = Some(throttle));
    assert_heard!(rig.ask(|m| m.sequence(true)), [{"id": 506}]);
    assert_heard!(rig.ask(|m| m.sequence(true)), []);
    assert_heard!(rig.ask(|m| m.sequence(true)), [{"id": 507, "ErrorCodes": 9}]);
}

#[test]
fn answers_wait_out_the_latency() {
    let mut rig: Rig = Rig::start(config(|session, _| session.latency_us = 2000));
    assert_heard!(rig.ask(Member::negotiate), []);
    assert_heard!(rig.wait_ms(1), []);
    assert_heard!(rig.wait_ms(1), [{"id": 501}]);
}

#[test]
fn the_transcript_has_both_directions_and_no_secret() {
    let mut rig = Rig::established_with(|session, _| session.transcript = true);
    rig.inject(Fault::SendRaw(b"junk".to_vec()));
    assert_eq!(rig.pipes.pipe(rig.conn).to_member, b"junk");
    let transcript = rig.transcript_of(SESSION, 2);
    let outline: Vec<_> = transcript.iter().map(|m| (m.direction, &m.message.name[..])).collect();
    let (inbound, outbound) = (Direction::FromMember, Direction::ToMember);
    let wanted =
        [(inbound, "Establish503"), (outbound, "EstablishmentAck504"), (outbound, "Undecodable")];
    assert_eq!(outline, wanted);
    let fields = &transcript[0].message.fields;
    let shown = ["HMACSignature", "AccessKeyID", "Firm"].map(|name| &fields[name]);
    assert_eq!(shown, ["", "", "007"]);
    assert_eq!((transcript[0].time, transcript[0].endpoint), (START, 0));
}
