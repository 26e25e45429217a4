//! What only B3 does.

use postern_sim::{Fault, Protocol, Rule, When};

use super::{PARTIES, Rig, TIME, Venue, expect, logged_on};
use crate::cash;

#[test]
fn replies_reorder_the_parties_and_carry_an_unknown_tag() {
    let mut rig = logged_on(Venue::B3, "");
    expect(&rig.buy("ACME", 1, 0), &["453=3|448=DMA1,JOE,9|452=54,36,7|35540=1"]);
}

#[test]
fn parties_must_be_whole_and_have_all_three_roles() {
    let mut rig = logged_on(Venue::B3, "");
    let order = rig.member.request("D", "ACME", "11=1|54=1|38=1|40=2|44=20");
    for (from, to, reject) in [
        (PARTIES, "1=5", "371=453|373=1"),
        ("452=36", "452=12", "371=452|373=1"),
        ("453=3", "453=2", "373=16"),
        ("448=9|447=D", "447=D|448=9", "373=15"),
    ] {
        expect(&rig.send(&order.replace(from, to)), &[reject]);
    }
    assert_eq!(rig.broken_rules(), [Rule::PartyDetails; 4]);
}

#[test]
fn instruments_share_exec_ids() {
    let mut rig = logged_on(Venue::B3, "");
    assert_eq!(rig.buy("ACME", 1, 0)[0]["17"], rig.buy("BOLT", 2, 0)[0]["17"]);
}

#[test]
fn the_logon_decides_which_endings_cancel_day_orders() {
    for (kind, logs_out, reason) in [
        (0, false, None),
        (1, false, Some(100)),
        (1, true, None),
        (2, false, None),
        (2, true, Some(101)),
        (3, false, Some(102)),
        (3, true, Some(102)),
    ] {
        let mut rig = logged_on(Venue::B3, &format!("|35002={kind}"));
        rig.buy("ACME", 1, 0);
        rig.buy("ACME", 2, 1);
        if logs_out {
            rig.send("5");
        }
        rig.reconnect();
        rig.logon("");
        let mut cancels = rig.send("2|7=4|16=0");
        cancels.retain(|message| message["35"] == "8");
        let wanted = reason.map(|reason| format!("150=4|11=1|378={reason}"));
        expect(&cancels, wanted.as_deref().as_slice());
    }
}

#[test]
fn the_grace_period_spares_a_member_that_returns_but_not_after_a_failover() {
    let wishes = "|35002=1|35003=500";
    for (fault, away_ms, open) in [
        (Fault::Disconnect(When::Now), 499, 1),
        (Fault::Disconnect(When::Now), 500, 0),
        (Fault::FailOver(When::Now), 0, 0),
    ] {
        let mut rig = logged_on(Venue::B3, wishes);
        rig.buy("ACME", 1, 0);
        rig.inject(fault);
        rig.wait_ms(away_ms);
        let primary = rig.state().primary;
        rig.connect_to(primary as u32);
        rig.logon(wishes);
        rig.wait_ms(1000);
        assert_eq!(rig.summary().open, open);
    }
}

#[test]
fn a_mass_cancel_reports_each_day_order_and_then_itself() {
    let mut rig = logged_on(Venue::B3, "");
    rig.buy("ACME", 1, 0);
    rig.buy("BOLT", 2, 1);
    rig.buy("COIL", 3, 0);
    let request = |more| format!("CA|1300=1|1373=3|1374=6|60={TIME}|{more}");
    expect(&rig.send(&request("11=4|55=COIL")), &["11=3|39=4|151=0", "35=BZ|11=4|1375=1"]);
    expect(&rig.send(&request("11=5")), &["150=4|11=1|378=202", "35=BZ|1375=1"]);
    expect(&rig.send(&request("11=5")), &["35=BZ|1375=0"]);
}

#[test]
fn a_mass_cancel_clears_100_000_orders() {
    let settings = postern_sim::b3_fix::Settings::new("FIRM", "EXCH", "secret");
    let mut config = cash::config(vec![cash::session("entry", Protocol::B3Fix(settings))]);
    config.sessions[0].transcript = false;
    let mut rig = Rig::start(config);
    rig.logon("");
    rig.cancels_a_full_book(
        |firm, id| firm.write(&firm.request("D", "ACME", &format!("11={id}|54=1|38=1|40=2|44=20"))),
        |firm| firm.write(&format!("CA|11=all|1300=1|1373=3|1374=6|60={TIME}")),
        |bytes| str::from_utf8(bytes).unwrap().matches("\x01378=202\x01").count(),
    );
}

#[test]
fn a_mass_cancel_can_be_refused() {
    let mut rig = logged_on(Venue::B3, "");
    rig.buy("ACME", 1, 0);
    let request = |id| format!("CA|1300=1|1373=3|1374=6|60={TIME}|11={id}");
    rig.inject(Fault::RefuseMassRequests(true));
    expect(&rig.send(&request(2)), &["35=BZ|11=2|1375=0"]);
    rig.inject(Fault::RefuseMassRequests(false));
    expect(&rig.send(&request(3)), &["150=4", "35=BZ|1375=1"]);
    assert_eq!(rig.broken_rules(), []);
}

/// An order for 10 at 20, with an investor id if one is given.
fn order_of(rig: &Rig, investor: Option<&str>, fields: &str) -> String {
    let order = rig.member.request("D", "ACME", &format!("38=10|40=2|44=20|{fields}"));
    match investor {
        Some(id) => order.replace("453=3", &format!("453=4|448={id}|447=D|452=5")),
        None => order,
    }
}

#[test]
fn an_investors_orders_do_not_trade_with_each_other() {
    let aggressor = "11=2|150=4|378=103";
    let resting = "11=1|150=4|378=107";
    let trades = ["11=1|150=F", "11=2|150=F"];
    for (investor, instruction, reports) in [
        ("123", "", &[aggressor][..]),
        ("123", "|35539=1", &[aggressor]),
        ("123", "|35539=2", &[resting]),
        ("123", "|35539=3", &[resting, aggressor]),
        ("123", "|35539=0", &trades),
        ("456", "|35539=3", &trades),
    ] {
        let mut rig = logged_on(Venue::B3, "");
        rig.send(&order_of(&rig, Some("123"), "11=1|54=1"));
        let heard = rig.send(&order_of(&rig, Some(investor), &format!("11=2|54=2{instruction}")));
        expect(&heard[1..], reports);
        assert_eq!(rig.broken_rules(), []);
    }
}

#[test]
fn self_trade_prevention_needs_an_investor_and_a_give_up_its_link() {
    let mut rig = logged_on(Venue::B3, "");
    for (investor, fields, reject) in [
        (None, "35539=1", "371=452|373=1"),
        (Some("ANA"), "35539=1", "371=448|373=6"),
        (Some("123"), "35539=4", "371=35539|373=5"),
        (None, "581=40", "371=1|373=1"),
        (None, "1=77|581=41", "371=581|373=5"),
    ] {
        expect(&rig.send(&order_of(&rig, investor, &format!("11=1|54=1|{fields}"))), &[reject]);
    }
    rig.send(&order_of(&rig, None, "11=1|54=1|1=77|581=40"));
    rig.send(&order_of(&rig, None, "11=2|54=1|1=77|581=39"));
    let give_ups: Vec<_> = rig.ledger().into_iter().map(|order| order.give_up).collect();
    assert_eq!(give_ups, [Some("77".to_owned()), None]);
}
