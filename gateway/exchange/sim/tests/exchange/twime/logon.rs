//! Establish, passwords, framing, heartbeats and Terminate.

use postern_hw::net::NetError;
use postern_sim::{Fault, Rule, When};

use super::*;
use crate::cash::BUY;

#[test]
fn the_acknowledgement_gives_the_first_number_and_the_interval() {
    for first in [0, 1] {
        let mut rig = connected(|settings| settings.first_seq_no = first);
        let heard = rig.ask(|_| hello());
        assert_heard!(heard, [{"id": 7, "NextSeqNo": first, "KeepAliveInterval": 1000}]);
        assert_heard!(rig.ask(|_| order(1, BUY, 1, "20")), [{"MsgSeqNum": first}]);
    }
}

#[test]
fn a_flawed_establish_is_rejected_with_its_code_and_closed() {
    for (bytes, code, rule) in [
        (establish(1000, "MU002", "first"), 101, Rule::Authentication),
        (establish(1000, "MU001", "other"), 207, Rule::Authentication),
        (establish(999, "MU001", "first"), 3, Rule::Field),
        (establish(15_001, "MU001", "first"), 3, Rule::Field),
    ] {
        let mut rig = connected(|_| {});
        assert_heard!(rig.ask(|_| bytes), [{"id": 8, "EstablishmentRejectCode": code}]);
        assert_eq!((rig.ended(), rig.broken_rules()), (Some(NetError::Closed), vec![rule]));
    }
}

#[test]
fn a_second_logon_is_refused_and_the_first_is_kept() {
    let mut rig = established(|_| {});
    let first = rig.conn;
    rig.connect_to(0);
    assert_heard!(rig.ask(|_| hello()), [{"EstablishmentRejectCode": 204}]);
    rig.conn = first;
    assert_heard!(rig.ask(|_| order(1, BUY, 1, "20")), [{"ExecType": "New"}]);
    assert_eq!(rig.broken_rules(), [Rule::OneLogon]);
}

#[test]
fn the_backup_closes_connections_until_it_is_promoted() {
    let mut rig = resting(1);
    rig.connect_to(1);
    assert_eq!((rig.ask(|_| hello()), rig.ended()), (vec![], Some(NetError::Closed)));
    rig.inject(Fault::FailOver(When::Now));
    rig.connect_to(1);
    assert_heard!(rig.ask(|_| hello()), [{"id": 7, "NextSeqNo": 1}]);
}

#[test]
fn establish_must_come_first_and_within_ten_seconds() {
    let mut rig = connected(|_| {});
    assert_heard!(rig.ask(|_| order(1, BUY, 1, "20")), [{"TerminationCode": "InvalidMessage"}]);
    rig.connect_to(0);
    rig.settle();
    assert_heard!(rig.wait_ms(9999), []);
    assert_heard!(rig.wait_ms(1), [{"id": 4}]);
    assert_eq!(rig.broken_rules(), [Rule::Handshake, Rule::KeepAlive]);
}

#[test]
fn connections_closer_than_the_gap_are_a_violation() {
    let mut rig = established(|settings| settings.reconnect_gap_ms = 1000);
    for (wait_ms, count) in [(1000, 0), (999, 1)] {
        rig.wait_ms(wait_ms);
        rig.reconnect();
        rig.settle();
        assert_eq!(rig.broken_rules(), vec![Rule::Throttle; count]);
    }
}

#[test]
fn an_idle_exchange_sends_its_next_number_and_ends_a_silent_logon() {
    let mut rig = resting(2);
    assert_heard!(rig.wait_ms(1000), [{"id": 1, "NextSeqNo": 2}]);
    assert_heard!(rig.ask(|_| heartbeat()), []);
    assert_heard!(rig.wait_ms(1999), [{"id": 1}]);
    assert_heard!(rig.wait_ms(1), [{"TerminationCode": "MissedHeartbeat"}]);
}

#[test]
fn a_fourth_heartbeat_in_a_second_ends_the_logon() {
    let mut rig = established(|_| {});
    assert_heard!(rig.ask(|_| heartbeat().repeat(3)), []);
    assert_heard!(rig.ask(|_| heartbeat()), [{"TerminationCode": "TooFastClient"}]);
}

#[test]
fn a_wrong_header_ends_the_logon() {
    for (at, byte) in [(0, 136), (0, 134), (2, 17), (2, 19), (4, 0), (6, 1)] {
        let mut rig = established(|_| {});
        let bytes = with(order(1, BUY, 1, "20"), &[(at, &[byte])]);
        assert_heard!(rig.ask(|_| bytes), [{"TerminationCode": "InvalidMessage"}]);
        assert_eq!((rig.broken_rules(), rig.summary().arrivals), (vec![Rule::Framing], 0));
    }
}

#[test]
fn a_later_schema_takes_its_version_and_the_compliance_byte() {
    let mut rig = connected(|settings| (settings.version, settings.compliance_id) = (2, true));
    let versioned = |bytes| with(bytes, &[(6, &[2])]);
    let longer = |bytes: Vec<u8>, code| versioned([&[bytes[0] + 1], &bytes[1..], &[code]].concat());
    assert_heard!(rig.ask(|_| versioned(hello())), [{"id": 7, "version": 2}]);
    assert_heard!(rig.ask(|_| longer(order(1, BUY, 1, "20"), b'R')), [{"id": 17, "version": 2}]);
    assert_eq!(rig.transcript()[2].fields["ComplianceID"], "R");
    assert_heard!(rig.ask(|_| longer(replace(2, 1, 2, "20"), b' ')), [{"ExecType": "Replace"}]);
    assert_heard!(rig.ask(|_| longer(order(3, BUY, 1, "20"), b'?')), [{"id": 5}]);
    assert_heard!(rig.ask(|_| versioned(order(4, BUY, 1, "20"))), [{"id": 4}]);
}

#[test]
fn a_changed_password_is_the_one_for_the_next_logon() {
    let mut rig = established(|_| {});
    let heard = rig.ask(|_| change_password("first", "second"));
    assert_heard!(heard, [{"id": 10, "Password": "second  "}]);
    assert_heard!(rig.ask(|_| terminate()), [{"TerminationCode": "Finished"}]);
    rig.connect_to(0);
    assert_heard!(rig.ask(|_| hello()), [{"EstablishmentRejectCode": 207}]);
    rig.connect_to(0);
    assert_heard!(rig.ask(|_| establish(1000, "MU001", "second")), [{"id": 7}]);
    assert_eq!(rig.broken_rules(), []);
    let transcript = format!("{:?}", rig.transcript());
    assert!(transcript.contains("NewPassword") && transcript.contains("MU001"), "{transcript}");
    assert!(!transcript.contains("first") && !transcript.contains("second"), "{transcript}");
}

#[test]
fn a_password_change_that_breaks_a_rule_is_rejected() {
    let mut rig = established(|_| {});
    let cases = [("other", "second", 208), ("first", "abc", 1103), ("first", "first", 1106)];
    for (old, new, code) in cases {
        assert_heard!(rig.ask(|_| change_password(old, new)), [{"id": 11, "RejReason": code}]);
    }
}

#[test]
fn logons_are_rejected_and_ended_on_cue() {
    let mut rig = connected(|_| {});
    rig.inject(Fault::RejectLogons { code: 1113, count: 1 });
    assert_heard!(rig.ask(|_| hello()), [{"EstablishmentRejectCode": 1113}]);
    rig.connect_to(0);
    assert_heard!(rig.ask(|_| hello()), [{"id": 7}]);
    assert_heard!(rig.inject(Fault::SendLapsed), [{"id": 1}]);
    assert_heard!(rig.inject(Fault::Terminate { code: 12 }), [{"TerminationCode": "NeedRelogin"}]);
    assert_eq!(rig.broken_rules(), []);
}
