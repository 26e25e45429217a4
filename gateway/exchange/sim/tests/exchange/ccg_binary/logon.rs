//! Logon, replay, framing, numbering and liveness.

use postern_hw::net::NetError;
use postern_sim::ccg_binary::RejectType;
use postern_sim::{Command, Fault, Phase, Rule, When};

use super::*;

#[test]
fn the_day_starts_with_each_markets_status_and_a_new_phase_sends_more() {
    let mut config = cash::config(vec![session(|_| {})]);
    config.instruments.extend([cash::share("BETA", "XAMS"), cash::share("GAMMA", "XPAR")]);
    let mut rig = Rig::start(config);
    assert_heard!(rig.ask(|_| logon("SLE1", 0)), [
        {"id": "A", "last": 0, "Login": "SLE1"},
        {"id": "h", "seq": 1, "Market": "XAMS", "Allowed": "1", "Time": "000000"},
        {"id": "h", "seq": 2, "Market": "XPAR"},
    ]);
    assert_heard!(rig.make(Command::SetPhase(Phase::Closed)), [{"Allowed": "0"}, {"seq": 4}]);
}

#[test]
fn a_flawed_logon_is_rejected_with_its_code_and_closed() {
    let other = cash::session("other", Protocol::CcgBinary(Settings::new("SLE2", ["FIRM3"])));
    for (endpoint, id, last, code, rules) in [
        (1, "SLE1", 0, "1", vec![]),
        (0, "SLE1", 2, "2", vec![Rule::Sequence]),
        (0, "SLE1", -1, "2", vec![Rule::Sequence]),
        (0, "SLE9", 0, "4", vec![Rule::Authentication]),
        (0, "SLE2", 0, "5", vec![Rule::Authentication]),
    ] {
        let mut rig = Rig::start(cash::config(vec![session(|_| {}), other.clone()]));
        rig.connect_to(endpoint);
        assert_heard!(rig.ask(|_| logon(id, last)), [{"id": "j", "Code": code}]);
        assert_eq!((rig.ended(), rig.broken_rules()), (Some(NetError::Closed), rules));
    }
}

#[test]
fn a_second_logon_is_refused_and_the_first_is_kept() {
    let mut rig = resting(1, |settings| settings.reject_type = RejectType::L);
    let first = rig.conn;
    rig.connect_to(0);
    let heard = rig.ask(|_| logon("SLE1", 2));
    assert_heard!(heard, [{"id": "l", "Code": "3", "received": 1, "sent": 2}]);
    rig.conn = first;
    assert_heard!(rig.ask(|_| TEST_REQUEST.into()), [{"id": "0"}]);
}

#[test]
fn the_logon_reply_tells_what_was_lost_and_the_replay_what_was_missed() {
    for (when, last, missed) in [(When::BeforeNextOrder, 1, 0), (When::AfterNextOrder, 2, 1)] {
        let mut rig = resting(1, |_| {});
        rig.inject(Fault::FailOver(when));
        assert_heard!(rig.ask(|sle| sle.order(2, BUY, 1, 2000)), []);
        rig.connect_to(1);
        let heard = rig.ask(|_| logon("SLE1", 1));
        assert_heard!(heard[..2], [{"id": "A", "last": last}, {"id": "a", "seq": 2}]);
        assert_eq!(heard.len(), 2 + missed);
    }
}

#[test]
fn a_test_request_is_answered_only_after_a_slow_readers_replay() {
    let mut rig = resting(2000, |_| {});
    rig.reconnect();
    rig.pipes.pipe(rig.conn).window = Some(0);
    rig.ask(|sle| [&logon("SLE1", 0), TEST_REQUEST, &sle.order(9000, BUY, 1, 2000)].concat());
    rig.wait_ms(5000);
    assert!(rig.state().logon.retransmitting);
    rig.pipes.pipe(rig.conn).window = None;
    let heard = rig.hear();
    assert!(heard[1..2002].iter().map(|message| message["seq"].as_u64().unwrap()).eq(1..=2001));
    assert_heard!(heard[2002..], [{"id": "0"}, {"id": "a", "seq": 2002}]);
}

#[test]
fn a_gap_or_a_repeat_in_the_members_numbers_drops_the_connection() {
    for last in [0, 2] {
        let mut rig = resting(1, |_| {});
        rig.member.seq = last;
        assert_heard!(rig.ask(|sle| sle.order(2, BUY, 1, 2000)), []);
        assert_eq!(rig.ended(), Some(NetError::Closed));
        assert_eq!(rig.broken_rules(), [Rule::Sequence]);
        assert_eq!((rig.summary().arrivals, rig.state().logon.next_inbound), (1, 2));
    }
}

#[test]
fn a_misframed_message_drops_the_connection() {
    for (at, byte) in [(0, b'Z'), (1, b'1'), (3, 199), (24, 1), (72, b' '), (198, 1), (199, 0)] {
        let mut rig = resting(0, |_| {});
        assert_heard!(rig.ask(|sle| with(sle.order(1, BUY, 1, 2000), &[(at, &[byte])])), []);
        assert_eq!(rig.ended(), Some(NetError::Closed));
        assert_eq!(rig.broken_rules(), [Rule::Framing]);
    }
}

#[test]
fn nothing_may_come_before_the_logon() {
    let mut rig = connected(|_| {});
    assert_heard!(rig.ask(|_| HEARTBEAT.into()), []);
    assert_eq!(rig.broken_rules(), [Rule::Handshake]);
}

#[test]
fn silence_draws_heartbeats_then_a_test_request_then_a_disconnect() {
    let mut rig = resting(0, |_| {});
    assert_heard!(rig.wait_ms(1000), [{"id": "0"}]);
    assert_heard!(rig.wait_ms(29_000), [{"id": "1"}]);
    rig.ask(|_| HEARTBEAT.into());
    assert_heard!(rig.wait_ms(30_000), [{"id": "1"}]);
    assert_heard!(rig.wait_ms(30_000), []);
    assert_eq!((rig.ended(), rig.broken_rules()), (Some(NetError::Closed), vec![Rule::KeepAlive]));
}

#[test]
fn a_close_by_either_side_is_orderly_and_a_reset_is_not() {
    for (fault, open) in [
        (None, 1),
        (Some(Fault::Terminate { code: 0 }), 1),
        (Some(Fault::Disconnect(When::Now)), 0),
    ] {
        let session = SessionConfig { cancel_on_disconnect: true, ..session(|_| {}) };
        let mut rig = Rig::start(cash::config(vec![session]));
        rig.ask(|sle| [logon("SLE1", 0), sle.order(1, BUY, 1, 2000)].concat());
        match fault {
            Some(fault) => drop(rig.inject(fault)),
            None => rig.reconnect(),
        }
        assert_eq!((rig.state().logon.established, rig.summary().open), (false, open));
    }
}

#[test]
fn repeats_come_under_new_numbers_at_once_or_after_the_next_logon() {
    let mut rig = resting(2, |_| {});
    assert_heard!(rig.inject(Fault::Repeat { count: 1 }), [{"id": "a", "name": 2, "seq": 4}]);
    assert_heard!(rig.inject(Fault::SendGeneric), [{"id": "y", "seq": 5}]);
    rig.reconnect();
    rig.inject(Fault::Repeat { count: 2 });
    let heard = rig.ask(|_| logon("SLE1", 5));
    assert_heard!(heard, [{"id": "A"}, {"name": 2, "seq": 6}, {"id": "y", "seq": 7}]);
}

#[test]
fn a_fault_does_the_nearest_thing_or_is_refused() {
    let mut rig = resting(0, |_| {});
    assert_heard!(rig.inject(Fault::SendLapsed), [{"id": "1"}]);
    rig.inject(Fault::RejectNext { code: 77, text: "no".to_owned(), consumed: false });
    let heard = rig.ask(|sle| sle.order(1, BUY, 1, 2000));
    assert_heard!(heard, [{"id": "8", "code": 77, "Text": "no"}]);
    for fault in [Fault::ForgetHistory, Fault::RejectLogons { code: 10, count: 1 }] {
        assert!(rig.control(Command::inject(Sle::SESSION, fault)).done().is_err());
    }
    rig.inject(Fault::RejectLogons { code: 4, count: 1 });
    rig.reconnect();
    assert_heard!(rig.ask(|_| logon("SLE1", 0)), [{"Code": "4"}]);
}

#[test]
fn a_new_day_logs_out_and_restarts_both_numberings() {
    let mut rig = resting(1, |_| {});
    assert_heard!(rig.make(Command::NewDay), [{"id": "4", "name": 1}]);
    rig.connect_to(0);
    assert_heard!(rig.ask(|_| logon("SLE1", 3)), [{"Code": "2", "received": 0, "sent": 1}]);
    rig.connect_to(0);
    rig.member.seq = 0;
    let heard = rig.ask(|sle| [logon("SLE1", 0), sle.order(1, BUY, 1, 2000)].concat());
    assert_heard!(heard, [{"last": 0}, {"id": "h", "seq": 1}, {"id": "a", "seq": 2}]);
    assert_eq!(rig.broken_rules(), []);
}

#[test]
fn the_transcript_names_every_message_and_blanks_the_sle_id() {
    let transcript = resting(1, |_| {}).transcript();
    let names: Vec<_> = transcript.iter().map(|message| message.name.as_str()).collect();
    assert_eq!(names, ["Logon", "Logon", "TradingSessionStatus", "NewOrder", "Ack"]);
    assert_eq!((transcript[3].template, &transcript[3].fields["Price"]), (68, &json!(2000)));
    assert!(!format!("{transcript:?}").contains("SLE1"));
}
