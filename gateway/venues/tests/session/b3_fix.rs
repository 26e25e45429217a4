//! What B3 adds to FIX, against the fact sheet.

use postern_api::RequestId;
use postern_venues::Protocol::B3Fix;
use postern_venues::{Event, ExecType, OrderRequest, Outbound, Password, Restart, Status};

use crate::harness::{Harness, PASSWORD, cl_ord_id, order_request, settings};

const NEW: &str = "Second22";

#[test]
fn the_logon_has_the_password_the_application_and_when_to_cancel() {
    let common = format!("35=A|34=1|98=0|108=30|95=8|96={PASSWORD}|58=Acme 2.1");
    for (more, rest) in [
        ("", "|35002=0|35003=0"),
        ("cancel_on = 'disconnect'\ncancel_after_ms = 60000", "|35002=1|35003=60000"),
        ("cancel_on = 'logout'", "|35002=2|35003=0"),
        ("cancel_on = 'both'", "|35002=3|35003=0"),
        ("drop_copy_of = 'entry'", ""),
    ] {
        let mut b3 = Harness::connected(B3Fix, &format!("application = 'Acme 2.1'\n{more}"));
        assert_eq!(b3.said(), [format!("{common}{rest}")]);
    }
}

fn send_order_replace_and_cancel(b3: &mut Harness) {
    let new = order_request(B3Fix, cl_ord_id(1));
    let change = OrderRequest { cl_ord_id: cl_ord_id(RequestId::CHANGES + 1), ..new };
    for message in [Outbound::New(&new), Outbound::Replace(&change), Outbound::Cancel(&change)] {
        b3.send(message);
    }
}

#[test]
fn every_request_names_the_firm_the_trader_and_the_location() {
    let mut b3 = Harness::ready(B3Fix, "account = 1234\nmemo = 'a=b'");
    send_order_replace_and_cancel(&mut b3);
    let (order, change) = (cl_ord_id(1).0, cl_ord_id(RequestId::CHANGES + 1).0);
    let all = "453=3|448=100|447=D|452=7|448=ANA|447=D|452=36|448=BVMF|447=D|452=54|\
               1=1234|55=PETR4|5149=a=b|54=1|38=1";
    let expected = [
        format!("35=D|34=3|11={order}|{all}|40=2|44=8.8|59=0"),
        format!("35=G|34=4|11={change}|41={order}|{all}|40=2|44=8.8|59=0"),
        format!("35=F|34=5|11={change}|41={order}|{all}"),
    ];
    assert_eq!(b3.said(), expected);
}

#[test]
fn requests_carry_the_investor_the_self_trade_instruction_and_the_give_up() {
    for (instruction, code) in [("aggressor", 1), ("resting", 2), ("both", 3)] {
        let more = format!(
            "account = 77\ngive_up = true\ninvestor_id = '012345678'\n\
             self_trade_prevention = 'cancel-{instruction}'"
        );
        let mut b3 = Harness::ready(B3Fix, &more);
        send_order_replace_and_cancel(&mut b3);
        let all = "453=4|448=100|447=D|452=7|448=ANA|447=D|452=36|448=BVMF|447=D|452=54|\
                   448=012345678|447=D|452=5|1=77|581=40|55=PETR4";
        let order = format!("{all}|35539={code}|54=1");
        let cancel = format!("{all}|54=1");
        let said = b3.said();
        assert_eq!(said.len(), 3);
        for (message, wanted) in said.iter().zip([&order, &order, &cancel]) {
            assert!(message.contains(wanted), "{message}");
        }
    }
}

#[test]
fn self_trade_prevention_needs_an_investor_and_a_give_up_its_link() {
    for (more, cause) in [
        ("self_trade_prevention = 'cancel-both'", "needs an `investor_id`"),
        ("investor_id = '123.456'", "1 to 14 digits"),
        ("give_up = true", "needs an `account`"),
    ] {
        let error = settings(B3Fix, more).validate().unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_cancel_by_self_trade_prevention_says_so() {
    let mut b3 = Harness::ready(B3Fix, "");
    for code in [103, 107] {
        b3.tell(&format!("35=8|37=7|11=$|17=1|150=4|39=4|378={code}"));
        let Some(Event::Order(_, ExecType::Cancelled(Some(reason)))) = b3.host.events.pop() else {
            panic!("the order is not cancelled unasked");
        };
        let expected = format!("the venue's code {code}: cancelled to prevent a self-match");
        assert_eq!(reason.to_string(), expected);
    }
}

#[test]
fn a_cancel_on_disconnect_is_told_from_any_other() {
    let mut b3 = Harness::ready(B3Fix, "");
    for (code, cause) in [(100, "Disconnect"), (102, "Disconnect"), (8, "Venue")] {
        b3.tell(&format!("35=8|37=7|11=$|17=1|150=4|39=4|378={code}"));
        assert_eq!(b3.summary(), format!("cancelled: {cause}"));
    }
}

/// A session that has logged out, and sent a Logon with the new password.
fn changing() -> Harness {
    let mut b3 = Harness::ready(B3Fix, "");
    let new = Password::parse(NEW, 8).unwrap();
    b3.session.change_password(new, b3.now, &mut b3.host).unwrap();
    assert!(b3.host.sealed.is_some(), "both passwords are journalled first");
    b3.wait(0);
    b3.expect("35=5");
    b3.tell("35=5");
    b3.reconnect();
    b3.expect(&format!("35=A|34=4|96={PASSWORD}|925={NEW}"));
    b3
}

#[track_caller]
fn assert_logs_on_with(b3: &mut Harness, password: &str) {
    assert!(!b3.expect(&format!("35=A|96={password}")).contains("925="));
}

#[test]
fn a_new_password_goes_in_a_new_logon_and_holds_from_then_on() {
    let mut b3 = changing();
    b3.welcome();
    assert!(b3.log().contains("the password is changed"));
    b3.restart(Restart::Crash);
    assert_logs_on_with(&mut b3, NEW);
}

#[test]
fn a_change_that_is_refused_leaves_the_old_password() {
    let mut b3 = changing();
    b3.tell("35=5|58=The new password is too weak");
    assert_eq!(b3.session.status(), Status::Halted);
    b3.session.log_on();
    b3.connect();
    assert_logs_on_with(&mut b3, PASSWORD);
}

#[test]
fn a_change_in_doubt_that_never_arrived_leaves_the_old_password() {
    let mut b3 = changing();
    b3.reconnect();
    assert_logs_on_with(&mut b3, PASSWORD);
    b3.welcome();
    assert!(b3.log().contains("the password was not changed"));
}

#[test]
fn a_change_in_doubt_that_did_arrive_is_found_once_an_operator_logs_on() {
    let mut b3 = changing();
    b3.restart(Restart::Crash);
    assert_logs_on_with(&mut b3, PASSWORD);
    b3.tell("35=5|58=Invalid password");
    b3.reconnect();
    assert_eq!((b3.session.status(), b3.said()), (Status::Halted, vec![]));
    b3.session.log_on();
    b3.connect();
    assert_logs_on_with(&mut b3, NEW);
    b3.welcome();
    assert!(b3.log().contains("the password is changed"));
}

#[test]
fn neither_password_is_journalled_even_if_the_venue_repeats_them() {
    let mut b3 = changing();
    b3.tell(&format!("35=A|98=0|108=30|95=8|96={PASSWORD}|554={PASSWORD}|925={NEW}"));
    assert!(b3.session.is_logged_on(), "{}", b3.log());
    let shown = String::from_utf8_lossy(&b3.host.shown);
    assert!(!shown.contains(PASSWORD) && !shown.contains(NEW), "{shown}");
    assert_eq!(shown.matches("\x01925=********\x01").count(), 2);
}
