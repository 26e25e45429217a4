//! What only CCG on Connect does.

use postern_sim::{Command, Fault, Protocol, Rule, When};

use super::{Venue, exchange, expect, logged_on};

const MASS_STATUS: &str = "AF|50=ITM|584=all|585=7";

fn set(part: &str, available: bool) -> Command {
    Command::SetAvailable { part: part.to_owned(), available }
}

#[test]
fn a_request_names_its_trader_and_its_contract() {
    let mut rig = logged_on(Venue::Connect, "");
    let order = rig.member.request("D", "ACME", "11=1|54=1|38=1|40=2|44=20");
    for (from, to, tag) in
        [("50=ITM|", "", 50), ("22=8", "22=4", 22), ("55=ACME", "55=BOLT", 55), ("|21=1", "", 21)]
    {
        expect(&rig.send(&order.replace(from, to)), &[&format!("35=3|371={tag}")]);
    }
    expect(&rig.send(&order), &["150=0|20=0|50=ITM|48=ACME|22=8"]);
    assert_eq!(rig.broken_rules(), [Rule::Field; 4]);
}

#[test]
fn a_failed_router_stops_its_own_contracts_and_no_others() {
    let mut rig = logged_on(Venue::Connect, "");
    rig.buy("ACME", 1, 0);
    expect(&rig.make(set("r1", false)), &["35=UC|48=ACME|9002=0", "35=UC|48=BOLT|9002=0"]);
    expect(&rig.buy("BOLT", 2, 0), &["150=8|103=2"]);
    expect(&rig.cancel(3, 1), &["35=9|39=0"]);
    expect(&rig.replace(4, 1, 5), &["35=9|39=0"]);
    expect(&rig.buy("COIL", 5, 0), &["150=0"]);
    assert!(rig.control(Command::Fill { order: 1, qty: None }).done().is_err());
    expect(&rig.make(Command::FillMany { count: 1 }), &["11=5"]);
    assert_eq!(rig.broken_rules(), []);
}

#[test]
fn a_contract_needs_both_its_router_and_its_engine() {
    let mut rig = logged_on(Venue::Connect, "");
    rig.make(set("r1", false));
    rig.make(set("e2", false));
    expect(&rig.make(set("r1", true)), &["48=ACME|9002=1", "48=BOLT|9002=0"]);
    assert!(rig.control(set("e9", true)).done().is_err());
}

#[test]
fn failures_cancel_day_orders_if_the_logon_asked() {
    let mut rig = logged_on(Venue::Connect, "|9001=Y");
    rig.buy("ACME", 1, 0);
    rig.buy("ACME", 2, 1);
    rig.buy("COIL", 3, 0);
    expect(&rig.make(set("e1", false)), &["35=UC", "150=4|11=1"]);
    rig.inject(Fault::Disconnect(When::Now));
    assert_eq!((rig.summary().cancelled, rig.summary().open), (2, 1));
}

#[test]
fn only_a_status_shows_a_silent_cancel() {
    let mut rig = exchange(Venue::Connect, |protocol| {
        let Protocol::CcgConnect(settings) = protocol else { unreachable!() };
        settings.silent_cancels = true;
    });
    rig.logon("|9001=Y");
    rig.buy("ACME", 1, 0);
    expect(&rig.make(set("e1", false)), &["35=UC"]);
    expect(&rig.send("H|50=ITM|11=1|48=ACME|54=1"), &["20=3|39=4|37=1"]);
}

#[test]
fn a_mass_status_lists_the_open_orders_of_available_contracts() {
    let mut rig = logged_on(Venue::Connect, "");
    expect(&rig.send(MASS_STATUS), &["20=3|584=all|911=0|912=Y|39=8|37=NONE|11="]);
    rig.buy("ACME", 1, 0);
    rig.replace(2, 1, 9);
    rig.buy("BOLT", 3, 0);
    rig.buy("COIL", 4, 0);
    rig.make(set("e2", false));
    expect(&rig.send(MASS_STATUS), &["20=3|11=2|38=9|911=2|912=N", "11=4|584=all|912=Y"]);
}

#[test]
fn a_status_request_finds_an_order_by_any_of_its_names() {
    let mut rig = logged_on(Venue::Connect, "");
    rig.buy("ACME", 1, 0);
    rig.replace(2, 1, 9);
    rig.cancel(3, 2);
    for (id, status) in [(1, "39=4|38=9"), (2, "39=4"), (3, "39=4"), (4, "39=8|103=5")] {
        let heard = rig.send(&format!("H|50=ITM|11={id}|48=ACME|54=1"));
        expect(&heard, &[&format!("20=3|11={id}|{status}")]);
    }
}

#[test]
fn a_mass_status_can_be_refused() {
    let mut rig = logged_on(Venue::Connect, "");
    rig.inject(Fault::RefuseMassRequests(true));
    expect(&rig.send(MASS_STATUS), &["35=j|45=2|372=AF|379=all|380=4"]);
    rig.inject(Fault::Heal);
    expect(&rig.send(MASS_STATUS), &["35=8|912=Y"]);
    assert_eq!(rig.broken_rules(), []);
}
