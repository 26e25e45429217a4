//! `euronext-ccg-binary`: it passes, it can fail, and an operator can steer it.

use postern_certify::Text;
use postern_rig::{Rig, Venue};
use postern_sim::{Command, Fault, Phase, When};
use postern_venues::Protocol;

use crate::faulty::{Break, alter, faulty, script};
use crate::operator::operate;
use crate::proxy::Intercepted;
use crate::{POSTERN, certify_script, column, json_lines, ran};

const SCRIPT: &str = "euronext-ccg-binary";

// Where fields are in messages: the last byte of a number, and the first of a text.
const TYPE: usize = 0;
const NUMBER_HIGH: usize = 5;
const NUMBER: usize = 7;
const REJ_CODE: usize = 12;
const ORDER_ID: usize = 23;
const ORDER_SYMBOL: usize = 49;
const ORDER_MARKET: usize = 106;
const ENTRY_ALLOWED: usize = 20;
const ORDER_MEMBER: usize = 61;
const FILL_EXECUTION_ID: usize = 31;
const CHANGE_TYPE: usize = 37;
const COLLAR_TYPE: usize = 74;

fn is(message: &Intercepted, kind: u8) -> bool {
    message.template == u16::from(kind)
}

/// Sets one byte in each message of a type that the condition holds for.
macro_rules! set {
    ($kind:literal [$offset:ident] = $value:expr $(, if |$m:ident| $condition:expr)?) => {
        alter!(it, is(it, $kind) $(&& { let $m = &*it; $condition })?, it.body[$offset] = $value)
    };
}

#[test]
fn its_cases_pass_under_the_exchanges_numbers() {
    let verdicts = json_lines(&ran(&mut certify_script(SCRIPT, &["--json"])));
    let cycles = ["C01", "C02", "C03", "C04", "P01", "P03", "P04", "P05", "H01"];
    let units = cycles.into_iter().zip([4, 9, 2, 3, 11, 6, 2, 3, 3]);
    let ids = units.flat_map(|(cycle, count)| (1..=count).map(move |n| format!("{cycle}.{n}")));
    assert_eq!(column(&verdicts, "case"), ids.collect::<Vec<_>>());
    assert_eq!(column(&verdicts, "result"), ["pass"; 43], "{verdicts:#?}");

    let steps = verdicts[41]["steps"].as_array().unwrap();
    let repeats = steps.iter().find(|it| it["text"].as_str().unwrap().contains("comes again"));
    let repeated = column(repeats.unwrap()["evidence"].as_array().unwrap(), "name");
    let kinds = "Ack CancelAck ReplaceAck Killed Replaced Reject Fill BustCorrect GenericResponse";
    assert!(kinds.split(' ').all(|kind| repeated.contains(&kind)), "{repeated:?}");

    // Each failover has orders that arrive unanswered, that are lost, and that find no session.
    for (verdict, failovers) in [(&verdicts[40], 1), (&verdicts[42], 3)] {
        let steps = verdict["steps"].as_array().unwrap().iter();
        let evidence = steps.flat_map(|step| column(step["evidence"].as_array().unwrap(), "name"));
        let counts: Vec<_> = evidence.filter(|it| it.contains(" lost")).collect();
        assert_eq!(counts.len(), 2 * failovers, "{counts:?}");
        assert!(counts.iter().all(|it| !it.contains(" 0 ")), "{counts:?}");
    }
}

#[test]
fn a_fault_in_a_logon_or_a_replay_fails_its_step() {
    let miscounted = set!(b'A'[NUMBER] = 0, if |m| !m.to_exchange);
    let other_replay = alter!(m, is(m, b'A') && m.to_exchange && m.orders > 0, m.body[NUMBER] += 1);
    faulty(SCRIPT, 30).all_fail(&[
        ("C01.1", set!(b'j'[REJ_CODE] = b'4'), "4", "has RejCode \"4\", and not \"2\""),
        ("C02.1", set!(b'A'[NUMBER] = 1, if |m| !m.to_exchange), "1", "LastMsgSeqNum 1"),
        ("C02.5", miscounted, "5", "Logon has LastMsgSeqNum 0, and not 1"),
        ("C03.2", other_replay, "7", "has MsgSeqNum 4, and not 3"),
    ]);
}

#[test]
fn a_message_that_never_comes_or_a_retry_fails_its_step() {
    // The gateway takes this code for a passing one, and so keeps trying.
    let retried = set!(b'j'[REJ_CODE] = b'1');
    faulty(SCRIPT, 4).all_fail(&[
        ("C01.2", retried, "1", "waited 4s for the exchange to answer a Logon"),
        ("C04.1", Break::Simulator(""), "2", "waited 4s for the exchange to send a Heartbeat"),
    ]);
}

#[test]
fn an_idle_heartbeat_does_not_pass_for_the_answer_to_a_test_request() {
    let no_answer = Break::Wire(|m| m.dropped = is(m, b'1'));
    faulty(SCRIPT, 30).fails("C04.2", &no_answer, "3", "the Heartbeat may be no answer");
}

#[test]
fn each_elimination_fails_unless_it_has_its_own_time_and_scope() {
    let one_security = Break::Wire(|m| {
        if is(m, b'D') {
            m.body[ORDER_SYMBOL..][..6].copy_from_slice(b"ABROAD");
            m.body[ORDER_MARKET..][..7].copy_from_slice(b"XAMSUSD");
        }
    });
    let spared = set!(b'4'[TYPE] = b'y', if |m| m.body[ORDER_ID] == 3);
    let refused_afterwards = set!(b'D'[ORDER_MEMBER] = b'X', if |m| m.orders == 3);
    faulty(SCRIPT, 10).all_fail(&[
        ("P01.1", refused_afterwards, "5", "Reject was received, and not Ack"),
        ("P01.2", set!(b'h'[ENTRY_ALLOWED] = b'1'), "3", "has OrderEntryAllowed"),
        ("P01.6", spared, "3", "waited 10s for the exchange to send Killed"),
    ]);
    // The client may hear of the third order's end before the next step has begun, or in it.
    for case in ["P01.2", "P01.5"] {
        let (verdict, _rig) = faulty(SCRIPT, 30).play(case, &one_security);
        let reason = verdict.reason.unwrap_or_default();
        let signs = ["also told cancelled", "the gateway refused the change", "simulator answered"];
        assert!(signs.iter().any(|sign| reason.contains(sign)), "{case}: {reason}");
    }
}

#[test]
fn a_second_attempt_after_a_refusal_fails_its_step() {
    // After a logout of its own, the gateway takes this code to be about that connection.
    let contested = set!(b'j'[REJ_CODE] = b'3');
    faulty(SCRIPT, 30).fails("C01.1", &contested, "4", "the gateway went on to send Logon");
}

#[test]
fn a_fault_in_an_order_or_a_trade_fails_its_step() {
    let one_form = Break::Simulator("session = [{}, { ioc_remainder = 'kill' }]");
    let lenient = Break::Simulator("instrument = [{ tick = '0.005' }]");
    let no_pending = alter!(m, is(m, b'6'), m.body[0] = b'4');
    faulty(SCRIPT, 30).all_fail(&[
        ("P01.3", set!(b'8'[COLLAR_TYPE] = 0), "3", "the Reject is not the collar's"),
        ("P01.4", one_form, "5", "were shown"),
        ("P01.10", set!(b'C'[CHANGE_TYPE] = 1), "4", "told bust, and not correction"),
        ("P03.3", no_pending, "3", "Killed was received, and not CancelAck"),
        ("P03.4", lenient, "3", "Ack was received, and not Reject"),
        ("P04.2", set!(b'a'[ORDER_ID] = 9), "clear-up", "still rests"),
        ("P05.2", set!(b'D'[ORDER_MEMBER] = b'X'), "2", "Reject was received"),
        ("P05.3", Break::Simulator(""), "3", "Reject was received"),
    ]);
}

#[test]
fn a_fault_in_a_failover_fails_its_step() {
    let no_backup = Break::Setting(|_, setup| {
        setup.venue.listen.truncate(1);
        setup.venue.endpoints[1] = setup.venue.endpoints[0].clone();
    });
    let new_trade = set!(b'2'[FILL_EXECUTION_ID] = 99, if |m| m.endpoint == 1);
    let other_policy =
        Break::Session("ccg-binary = { unsent = 'resend', resend_within_ms = 600000 }");
    let overstated = set!(b'A'[NUMBER_HIGH] = 9, if |m| !m.to_exchange && m.endpoint == 1);
    let understated = set!(b'A'[NUMBER] = 1, if |m| !m.to_exchange && m.endpoint == 1);
    faulty(SCRIPT, 30).all_fail(&[
        ("H01.1", no_backup, "4", "the primary is still"),
        ("H01.1", Break::MaxOrders(2), "2", "refused, and not for the failover"),
        ("H01.1", overstated, "4", "and the last was"),
        ("H01.3", understated, "4", "claims only message 1, but has answered 2"),
        ("H01.2", new_trade, "12", "is no copy"),
        ("H01.3", other_policy, "6", "an order was sent 2 times, and not 1"),
    ]);
}

#[test]
fn an_sle_id_that_the_exchange_quotes_is_in_no_report() {
    let quoting = Break::Exchange(|rig| {
        let id = std::fs::read_to_string(rig.path("secrets/ccg-binary")).unwrap();
        let text = format!("not for {}", id.trim());
        rig.inject(Fault::RejectNext { code: 1, text, consumed: true }).unwrap();
    });
    let (verdict, rig) = faulty(SCRIPT, 30).play("P03.1", &quoting);
    let id = std::fs::read_to_string(rig.path("secrets/ccg-binary")).unwrap();
    let shown = Text { verdict: &verdict, brief: false }.to_string();
    assert!(shown.contains("not for ***"), "{shown}");
    assert!(!serde_json::to_string(&verdict).unwrap().contains(id.trim()));
}

/// What an exchange's staff would do on reading `prompt`.
fn obey(rig: &mut Rig, prompt: &str) {
    let words = prompt.split(|char: char| !char.is_ascii_digit() && char != '.');
    let figures: Vec<_> =
        words.map(|it| it.trim_matches('.')).filter(|it| !it.is_empty()).collect();
    let number = |at: usize| figures[at].parse::<u64>().unwrap();
    let fault = |fault| Command::inject("ccg-binary", fault);
    let faults = |faults: &[Fault]| faults.iter().cloned().map(fault).collect();
    let says = |cue| prompt.contains(cue);
    let commands = match () {
        () if says("a new day") => vec![Command::NewDay],
        () if says("close the connection") => {
            faults(&[Fault::RejectLogons { code: 1, count: 999 }, Fault::Terminate { code: 0 }])
        }
        () if says("accept logons") => vec![fault(Fault::Heal)],
        () if says("test request") => vec![fault(Fault::SendLapsed)],
        () if says("generic response") => vec![fault(Fault::SendGeneric)],
        () if says("reject the next") => {
            vec![fault(Fault::RejectNext { code: 1, text: "no".into(), consumed: true })]
        }
        () if says("and lose") => vec![fault(Fault::FailOver(When::BeforeNextOrder))],
        () if says("orders are arriving") => vec![fault(Fault::FailOver(When::AfterNextOrder))],
        () if says("corporate action") => {
            vec![Command::CorporateAction { instrument: "ABROAD".into() }]
        }
        () if says("global cancel") => {
            let instrument = says("ABROAD").then(|| "ABROAD".into());
            vec![Command::GlobalCancel { session: "ccg-binary".into(), instrument }]
        }
        () if says("repeat its last") => {
            faults(&[Fault::FailOver(When::Now), Fault::Repeat { count: number(0) as u32 }])
        }
        () if says("close the market") => vec![Command::SetPhase(Phase::Closed)],
        () if says("open the market") => vec![Command::SetPhase(Phase::Open)],
        () if says("the orders") => {
            (0..figures.len()).map(|at| Command::Cancel { order: number(at) }).collect()
        }
        () if says("must fill") => vec![Command::Fill { order: number(1), qty: Some(number(0)) }],
        () if says("cancel trade") => vec![Command::Bust { trade: number(0) }],
        () if says("correct trade") => {
            let price = figures[2].parse().unwrap();
            vec![Command::Correct { trade: number(0), qty: number(1), price }]
        }
        () => vec![],
    };
    commands.into_iter().for_each(|command| rig.exchange(command).unwrap().done().unwrap());
}

#[test]
fn an_operator_can_steer_the_cases_one_after_the_other_through_one_day() {
    let script = script(SCRIPT);
    let case = script.cases().find(|case| case.id == "P04.1").unwrap();
    let mut setup = script.setup(case).unwrap();
    let mut second = Venue::new(Protocol::CcgBinary, "OTHER").unwrap();
    second.name = "second".into();
    setup.others.push(second);
    let mut rig = Rig::new(POSTERN, setup).unwrap();
    rig.edit("sim.toml", "heartbeat_ms = 60000", "heartbeat_ms = 2000\nsilence_ms = 60000")
        .unwrap();
    rig.edit("sim.toml", "currency = 'USD'", "currency = 'USD'\nliquidity = true").unwrap();
    rig.start_sim().unwrap();

    // These need an offer of a given size, which no command of the simulator makes.
    let ids = script.cases().map(|it| it.id).filter(|id| !["P01.3", "P01.4", "P01.8"].contains(id));
    let args: Vec<_> = ids.flat_map(|id| ["--case", id]).chain(["--json"]).collect();
    let output = operate(&mut rig, certify_script(SCRIPT, &args), obey);
    let verdicts = json_lines(&output);
    assert_eq!(verdicts.len(), 40);
    for verdict in &verdicts {
        let lacks_members = verdict["case"].as_str().unwrap().starts_with("P05");
        let (result, reason) = (&verdict["result"], verdict["reason"].as_str().unwrap_or_default());
        assert_eq!(result, if lacks_members { "skip" } else { "pass" }, "{verdict:#}");
        assert_eq!(reason.contains("member"), lacks_members);
    }
    for session in ["ccg-binary", "second"] {
        let id = std::fs::read_to_string(rig.path("secrets").join(session)).unwrap();
        assert!(!output.out.contains(id.trim()));
    }
    let summary = rig.summary().unwrap();
    assert_eq!((summary.open, summary.doubled), (0, 0));
}
