//! Logon, heartbeats and the ends of a session.

use postern_hw::net::NetError;
use postern_sim::{Command, Fault, Rule, When};

use super::{BOTH, TIME, Venue, exchange, expect, logged_on, seal};

#[test]
fn numbers_continue_over_a_failover_and_the_backup_closes() {
    for venue in BOTH {
        let mut rig = logged_on(venue, "");
        rig.inject(Fault::FailOver(When::Now));
        rig.connect_to(0);
        assert_eq!((rig.hear(), rig.ended()), (vec![], Some(NetError::Closed)));
        rig.connect_to(1);
        expect(&rig.logon(""), &["35=A|34=2"]);
        expect(&rig.send("5"), &["35=5|34=3"]);
        assert_eq!((rig.ended(), rig.broken_rules()), (Some(NetError::Closed), vec![]));
    }
}

#[test]
fn a_new_day_is_a_bare_close_and_order_entry_may_then_start_above_one() {
    let mut rig = logged_on(Venue::B3, "");
    expect(&rig.make(Command::NewDay), &[]);
    assert_eq!(rig.ended(), Some(NetError::Closed));
    rig.connect_to(0);
    expect(&rig.logon(""), &["35=A|34=1", "35=2|7=1|16=0"]);
}

#[test]
fn a_logon_numbered_too_low_is_a_violation_unless_it_is_numbered_one() {
    let mut rig = logged_on(Venue::Connect, "");
    rig.send("0");
    for (last, rules) in [(0, vec![]), (1, vec![Rule::Sequence])] {
        rig.reconnect();
        rig.member.seq = last;
        expect(&rig.logon(""), &["35=5|58=MsgSeqNum too low*"]);
        assert_eq!(rig.broken_rules(), rules);
    }
}

#[test]
fn a_reset_restarts_both_numberings() {
    let mut rig = logged_on(Venue::B3, "");
    rig.buy("ACME", 1, 0);
    rig.reconnect();
    rig.member.seq = 0;
    expect(&rig.logon("|141=Y"), &["35=A|34=1|141=Y"]);
    expect(&rig.buy("ACME", 2, 0), &["35=8|34=2|150=0"]);
}

#[test]
fn a_bad_password_locks_only_b3() {
    for (venue, next) in [(Venue::B3, "35=5|58=Invalid password*"), (Venue::Connect, "35=A")] {
        let mut rig = exchange(venue, |_| {});
        let logon = rig.member.logon("").replace("secret", "se|ret");
        expect(&rig.send(&logon), &["35=5|58=Invalid password"]);
        rig.reconnect();
        rig.member.seq = 0;
        expect(&rig.logon(""), &[next]);
        rig.pipes.pipe(rig.conn).hung_up = true;
        rig.wait_ms(180_000);
        rig.connect_to(0);
        assert_eq!(rig.logon("")[0]["35"], "A");
        assert_eq!(rig.broken_rules(), [Rule::Authentication]);
    }
}

#[test]
fn a_second_logon_uses_up_no_number() {
    let mut rig = logged_on(Venue::B3, "");
    let mut second = rig.other(0);
    let refusal = rig.acting_as(&mut second, |rig| rig.logon(""));
    expect(&refusal, &["35=5|58=The session is already logged on"]);
    expect(&rig.send("1|112=x"), &["35=0|34=2|112=x"]);
    assert_eq!(rig.broken_rules(), [Rule::OneLogon]);
}

#[test]
fn a_logon_without_a_required_field_is_refused() {
    for (venue, from, to) in [
        (Venue::B3, "|58=Test 1", ""),
        (Venue::B3, "108=30", "108=0"),
        (Venue::B3, "98=0", "98=0|35003=60001"),
        (Venue::Connect, "|9001=N", ""),
    ] {
        let mut rig = exchange(venue, |_| {});
        expect(&rig.send(&rig.member.logon("").replace(from, to)), &["35=5|58=tag *"]);
        assert_eq!(rig.broken_rules(), [Rule::Field]);
    }
}

#[test]
fn rejected_logons_close_silently_or_quote_their_code() {
    let mut rig = exchange(Venue::B3, |_| {});
    for (code, answer) in [(0, &[][..]), (7, &["35=5|58=Logon rejected with code 7"])] {
        rig.inject(Fault::RejectLogons { code, count: 1 });
        expect(&rig.logon(""), answer);
        assert_eq!(rig.ended(), Some(NetError::Closed));
        rig.connect_to(0);
    }
    expect(&rig.logon(""), &["35=A|34=2", "35=2|7=1"]);
}

#[test]
fn silence_draws_a_heartbeat_then_a_test_request_then_a_logout() {
    let mut rig = logged_on(Venue::B3, "");
    expect(&rig.wait_ms(30_000), &["35=0|52=20260101-00:00:30.000"]);
    expect(&rig.wait_ms(6_000), &["35=1"]);
    expect(&rig.wait_ms(36_000), &["35=5"]);
    assert_eq!(rig.broken_rules(), [Rule::KeepAlive]);
}

#[test]
fn garbled_or_misaddressed_messages_end_the_logon() {
    let body = format!("35=0|49=FIRM|56=EXCH|34=2|52={TIME}");
    let mut bad_sum = seal("FIX.4.4", &body);
    bad_sum[30] ^= 1;
    for (bytes, rule) in [
        (bad_sum, Rule::Framing),
        (seal("FIX.4.2", &body), Rule::Framing),
        (b"8=FIX.4.4\x019=99999999\x01".to_vec(), Rule::Framing),
        (seal("FIX.4.4", &body.replace("FIRM", "ELSE")), Rule::Authentication),
        (seal("FIX.4.4", &body.replace("34=2", "34=1")), Rule::Sequence),
    ] {
        let mut rig = logged_on(Venue::B3, "");
        expect(&rig.ask(|_| bytes), &["35=5"]);
        assert_eq!(rig.broken_rules(), [rule]);
    }
}

#[test]
fn a_flawed_field_draws_a_reject_and_uses_up_its_number() {
    let mut rig = logged_on(Venue::B3, "");
    for (message, reject) in [
        ("1", "35=3|45=2|371=112|373=1"),
        ("1|112=", "35=3|45=3|373=4"),
        ("1|112=a|112=b", "35=3|373=13"),
        ("1|112=a|50=late", "35=3|373=14"),
        ("H|11=1", "35=3|372=H|373=11"),
    ] {
        expect(&rig.send(message), &[reject]);
    }
    assert_eq!(rig.broken_rules(), [Rule::Field; 5]);
}

#[test]
fn an_outage_closes_and_refuses_by_turns_until_it_is_over_or_healed() {
    let mut rig = logged_on(Venue::B3, "");
    rig.inject(Fault::Outage { ms: 30_000 });
    assert_eq!(rig.ended(), Some(NetError::Reset));
    for ending in [NetError::Closed, NetError::Refused].into_iter().cycle().take(5) {
        rig.connect_to(0);
        rig.settle();
        assert_eq!(rig.ended(), Some(ending));
        rig.wait_ms(6_000);
    }
    rig.connect_to(0);
    expect(&rig.logon(""), &["35=A|34=2"]);
    rig.inject(Fault::Outage { ms: 30_000 });
    rig.wait_ms(6_000);
    rig.inject(Fault::Heal);
    rig.connect_to(0);
    expect(&rig.logon(""), &["35=A|34=3"]);
}
