//! `moex-twime`: it passes, it can fail, and it keeps the operator's password.

use postern_rig::{Rig, Setup};
use postern_sim::Fault;
use postern_venues::Protocol;

use crate::faulty::{Break, alter, faulty};
use crate::operator::operate;
use crate::{POSTERN, certify_script, column, json_lines, ran};

const SCRIPT: &str = "moex-twime";

// Where fields are in the bodies of messages.
const TERMINATION_CODE: usize = 8;
const RETRANSMISSION_COUNT: usize = 24;
const OLD_PASSWORD: usize = 8;
const NEW_PASSWORD: usize = 16;
const REPORT_ORIG_ORDER_ID: usize = 48;
const REPORT_CXL_QTY: usize = 136;
const ORDER_CLIENT_CODE: usize = 87;
const REPORT_EXEC_TYPE: usize = 157;
const REPORT_CLIENT_CODE: usize = 192;

/// Flips a bit of one template's messages, on their way to the exchange or from it.
fn flip<const TEMPLATE: u16, const TO_EXCHANGE: bool, const AT: usize>() -> Break {
    alter!(m, (m.template, m.to_exchange) == (TEMPLATE, TO_EXCHANGE), m.body[AT] ^= 1)
}

/// Changes the client code in the reports of one ExecType.
fn in_report<const EXEC_TYPE: u8>() -> Break {
    alter!(
        m,
        m.template == 17 && m.body[REPORT_EXEC_TYPE] == EXEC_TYPE,
        m.body[REPORT_CLIENT_CODE] = b'X'
    )
}

#[test]
fn its_cases_pass_under_the_exchanges_numbers() {
    let verdicts = json_lines(&ran(&mut certify_script(SCRIPT, &["--json"])));
    assert_eq!(column(&verdicts, "case"), ["1.1", "1.2", "1.3", "2", "3.1", "3.2", "3.3"]);
    assert_eq!(column(&verdicts, "result"), ["pass"; 7], "{verdicts:#?}");
}

#[test]
fn each_case_fails_when_its_subject_is_broken() {
    let no_logon =
        Break::Exchange(|rig| rig.inject(Fault::RejectLogons { code: 202, count: 9 }).unwrap());
    let no_order = Break::Exchange(|rig| {
        rig.inject(Fault::RejectNext { code: 131, text: String::new(), consumed: true }).unwrap();
    });
    faulty(SCRIPT, 30).all_fail(&[
        ("1.1", no_logon, "1", "EstablishmentReject was received"),
        ("1.2", flip::<4, false, TERMINATION_CODE>(), "6", "Terminate has TerminationCode"),
        ("1.3", flip::<3, false, RETRANSMISSION_COUNT>(), "7", "has Count 3, and not 2"),
        ("2", flip::<9, true, OLD_PASSWORD>(), "2", "the venue refused the password"),
        ("2", flip::<9, true, NEW_PASSWORD>(), "5", "EstablishmentReject was received"),
        ("3.1", no_order, "3", "BusinessMessageReject was received"),
        ("3.2", flip::<17, false, REPORT_CXL_QTY>(), "5", "has CxlQty 0, and not 1"),
        ("3.3", flip::<17, false, REPORT_ORIG_ORDER_ID>(), "5", "has OrigOrderID"),
    ]);
}

#[test]
fn each_order_case_fails_under_another_client_code() {
    let in_order = alter!(m, m.template == 13, m.body[ORDER_CLIENT_CODE] = b'X');
    let reason = r#"ExecutionReport has ClientCode "XLIENT7""#;
    faulty(SCRIPT, 30).all_fail(&[
        ("3.1", in_order, "3", reason),
        ("3.2", in_report::<b'4'>(), "5", reason),
        ("3.3", in_report::<b'5'>(), "5", reason),
    ]);
}

#[test]
fn without_a_client_code_no_case_enters_an_order() {
    let rig = Rig::new(POSTERN, Setup::new(Protocol::Twime, false).unwrap()).unwrap();
    let cases = ["1.2", "1.3", "3.1", "3.2", "3.3"].map(|id| ["--case", id]).concat();
    let output = ran(certify_script(SCRIPT, &cases).arg("-c").arg(rig.config(0)));
    output.fails(2, "no twime session with a client_code");
}

#[test]
fn against_an_exchange_the_password_is_the_operators_and_ends_up_in_the_real_key_file() {
    let mut setup = Setup::new(Protocol::Twime, false).unwrap();
    setup.venue.session_toml = "reconnect_ms = 100".into();
    setup.venue.protocol_toml = "client_code = 'C1'".into();
    let mut rig = Rig::new(POSTERN, setup).unwrap();
    rig.start_sim().unwrap();
    let key_file = rig.path("secrets/twime");
    let (old, new) = (std::fs::read_to_string(&key_file).unwrap(), "Fresh9pw");

    let unasked = certify_script(SCRIPT, &["--json", "--case", "2", "--case", "3.3"]);
    let verdicts = json_lines(&operate(&mut rig, unasked, |_, _| {}));
    assert_eq!(column(&verdicts, "result"), ["skip", "pass"], "{verdicts:#?}");
    assert!(verdicts[0]["reason"].as_str().unwrap().contains("--new-password-file"));
    assert_eq!(std::fs::read_to_string(&key_file).unwrap(), old);

    std::fs::write(rig.path("new"), new).unwrap();
    let args = ["--json", "--new-password-file", "new", "--html", "report.html"];
    let output = operate(&mut rig, certify_script(SCRIPT, &args), |_, _| {});
    assert_eq!(column(&json_lines(&output), "result"), ["pass"; 7], "{}", output.out);
    assert_eq!(std::fs::read_to_string(&key_file).unwrap().trim(), new);
    let reports = std::fs::read_to_string(rig.path("report.html")).unwrap() + &output.out;
    assert!(!reports.contains(old.trim()) && !reports.contains(new));

    rig.start_node(0).unwrap();
    rig.wait_ready().unwrap();
    let summary = rig.summary().unwrap();
    assert_eq!((summary.open, summary.doubled, summary.violations), (0, 0, 0));
}
