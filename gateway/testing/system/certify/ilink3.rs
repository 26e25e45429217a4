//! Every case of `cme-ilink3-failover` fails, at the right step, when something is broken.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::thread;

use crate::SCRIPT;
use crate::faulty::{Break, alter, faulty, script};

// Where fields are in the bodies of messages.
const SIGNATURE: usize = 0;
const SEQUENCE_NEXT_SEQ_NO: usize = 8;
const ACK_KEEP_ALIVE: usize = 32;
const ORDER_QTY: usize = 8;
const ORDER_SECURITY_ID: usize = 12;
const ORDER_SENDER_ID: usize = 21;
const ORDER_TIME_IN_FORCE: usize = 109;
const REPORT_EXEC_ID: usize = 12;
const REPORT_CL_ORD_ID: usize = 72;
const FILL_ORDER_ID: usize = 108;
const TERMINATE_CODE: usize = 64;

/// What is broken, the step at which each of the two tests then fails, and a part of the reason.
struct Trial(Break, [&'static str; 2], &'static str);

/// Runs every trial on every case, all at once.
fn each_case_fails(wait_s: u64, trials: &[Trial]) {
    thread::scope(|scope| {
        for Trial(broken, steps, reason) in trials {
            for case in script(SCRIPT).cases() {
                let step = steps[usize::from(case.id.starts_with("initialization"))];
                scope.spawn(move || faulty(SCRIPT, wait_s).fails(case.id, broken, step, reason));
            }
        }
    });
}

#[test]
fn a_fault_before_the_failover_fails_its_step() {
    let other_interval = alter!(m, m.template == 504, m.body[ACK_KEEP_ALIVE] ^= 1);
    let hidden_gap =
        alter!(m, m.template == 506 && !m.to_exchange, m.body[SEQUENCE_NEXT_SEQ_NO] += 1);
    let unknown_instrument = alter!(m, m.template == 514, m.body[ORDER_SECURITY_ID] = 99);
    let trials = [
        Trial(other_interval, ["2", "4"], "EstablishmentAck504 has KeepAliveInterval"),
        Trial(hidden_gap, ["4", "6"], "Sequence506 has NextSeqNo"),
        Trial(unknown_instrument, ["6", "8"], "the exchange refused the order"),
    ];
    each_case_fails(30, &trials);
}

#[test]
fn a_day_order_does_not_pass_for_either_of_the_first_two() {
    let first = alter!(m, m.template == 514 && m.orders == 1, m.body[ORDER_TIME_IN_FORCE] = 0);
    let second = alter!(m, m.template == 514 && m.orders == 2, m.body[ORDER_TIME_IN_FORCE] = 0);
    let reason = r#"has TimeInForce "Day", and not "FillAndKill""#;
    each_case_fails(30, &[Trial(first, ["6", "8"], reason), Trial(second, ["11", "16"], reason)]);
}

#[test]
fn a_fault_in_the_recovery_fails_its_step() {
    let forged_logon = alter!(m, m.template == 503 && m.endpoint == 1, m.body[SIGNATURE] ^= 1);
    let fill_under_another_id = alter!(m, m.template == 525, m.body[FILL_ORDER_ID..][..8].fill(0));
    let hole_in_replay = Break::Wire(|m| m.dropped = m.template == 522 && m.orders == 2);
    let replay_of_another_order = alter!(
        m,
        matches!(m.template, 522 | 525) && m.orders == 2,
        m.body[REPORT_CL_ORD_ID] = b'1'
    );
    let trials = [
        Trial(forged_logon, ["9", "14"], "EstablishmentReject505 was received"),
        Trial(hole_in_replay, ["10", "15"], "ExecutionReportTradeOutright525 has SeqNum"),
        Trial(replay_of_another_order, ["11", "16"], "no report on the second order"),
        Trial(fill_under_another_id, ["11", "16"], "the client's id differs"),
    ];
    each_case_fails(30, &trials);
}

#[test]
fn a_fault_after_the_recovery_fails_its_step() {
    let other_quantity = alter!(m, m.template == 514 && m.orders == 3, m.body[ORDER_QTY] += 1);
    let terminate_with_error = alter!(
        m,
        m.template == 507 && !m.to_exchange && m.orders == 3,
        m.body[TERMINATE_CODE] = 23
    );
    let trials = [
        Trial(other_quantity, ["13", "18"], "has OrderQty 2, and not 1"),
        Trial(terminate_with_error, ["17", "22"], "Terminate507 has ErrorCodes 23, and not 0"),
    ];
    each_case_fails(30, &trials);
}

#[test]
fn a_message_that_never_comes_fails_its_step() {
    let no_heartbeat =
        Break::Setting(|_, setup| setup.venue.session_toml = "keep_alive_ms = 60000".into());
    let no_request = Break::Wire(|m| m.dropped = m.template == 508);
    let trials = [
        Trial(no_heartbeat, ["3", "5"], "waited 8s for the gateway to send Sequence"),
        Trial(no_request, ["10", "15"], "waited 8s for the exchange to send Retransmission"),
    ];
    each_case_fails(8, &trials);
}

#[test]
fn a_wrong_setting_fails_the_step_that_it_shows_in() {
    let other_handshake = Break::Setting(|case, _| {
        case.settings = match case.id.starts_with("binding") {
            true => "ilink3.after_failover = 'negotiate'",
            false => "ilink3.after_failover = 'establish'",
        };
    });
    let other_parties = Break::Setting(|case, setup| {
        setup.venue.protocol_toml = match case.id.ends_with("registered") {
            true => "parties = { firm = '007', account = 'A', operator = 'O' }".into(),
            false => "parties = { id = 1001 }".into(),
        };
    });
    let trials = [
        Trial(other_handshake, ["8", "11"], "was sent, and not"),
        Trial(other_parties, ["5", "7"], "party details"),
        Trial(Break::MaxOrders(1), ["7", "9"], "the gateway refused the order"),
    ];
    each_case_fails(30, &trials);
}

#[test]
fn what_only_the_simulator_can_see_fails_the_cross_check() {
    let altered_request = alter!(m, m.template == 514, m.body[ORDER_SENDER_ID] = b'X');
    let altered_report = alter!(m, m.template == 524, m.body[REPORT_EXEC_ID] = b'X');
    let broken_rule = Break::Exchange(|rig| {
        let mut stray = TcpStream::connect(rig.setup.venue.listen[0]).unwrap();
        stray.write_all(b"this is no frame").unwrap();
        stray.read_exact(&mut [0]).unwrap();
    });
    let trials = [
        Trial(altered_request, ["cross-check"; 2], "that the journal does not have"),
        Trial(altered_report, ["cross-check"; 2], "that the exchange did not send"),
        Trial(broken_rule, ["cross-check"; 2], "broke a rule (Framing)"),
    ];
    each_case_fails(30, &trials);
}
