//! Orders, cancels, replaces, trades and rejects.

use postern_sim::ccg_binary::{IocRemainder, KillNames};
use postern_sim::{Command, Rule};

use super::*;
use crate::cash::{SELL, price};
use crate::rig::START;

#[test]
fn a_cancel_is_acknowledged_and_then_kills_under_the_chosen_id() {
    for (names, name) in [(KillNames::Request, 2), (KillNames::Order, 1)] {
        let mut rig = resting(1, |settings| settings.kill_names = names);
        assert_heard!(rig.ask(|sle| sle.cancel(2, 1, 0)), [
            {"id": "6", "name": name, "order": 1, "time": START / 1_000_000_000},
            {"id": "4", "name": name, "order": 1},
        ]);
    }
}

#[test]
fn a_replace_counts_fills_and_renames_the_order_but_keeps_its_id() {
    let mut rig = resting(1, |_| {});
    rig.make(Command::Fill { order: 1, qty: Some(4) });
    assert_heard!(rig.ask(|sle| sle.replace(2, 1, 4)), [{"id": "8", "name": 2, "named": 1}]);
    let heard = rig.ask(|sle| sle.replace(3, 1, 7));
    assert_heard!(heard, [{"id": "E", "name": 3, "order": 1}, {"id": "5", "name": 3, "order": 1}]);
    assert_heard!(rig.make(Command::Fill { order: 1, qty: None }), [{"name": 3, "qty": 3}]);
    assert_eq!((rig.find("1"), rig.find("3"), rig.broken_rules()), (Some(1), Some(1), vec![]));
    assert_eq!(rig.ledger()[0].client_id, "1");
}

#[test]
fn an_order_id_finds_the_order_where_a_former_name_does_not() {
    let mut rig = resting(1, |_| {});
    rig.ask(|sle| sle.replace(2, 1, 7));
    assert_heard!(rig.ask(|sle| sle.cancel(3, 1, 0)), [{"id": "8", "name": 3, "named": 1}]);
    assert_heard!(rig.ask(|sle| sle.cancel(4, 1, 1)), [{"id": "6"}, {"id": "4"}]);
    assert_heard!(rig.ask(|sle| sle.cancel(5, 2, 1)), [{"id": "8"}]);
    assert_eq!(rig.broken_rules(), []);
}

#[test]
fn a_flawed_order_is_rejected_and_uses_up_its_number() {
    let flaws: [(usize, &[u8], Rule); 10] = [
        (15, &[1], Rule::ClientId),
        (19, &[0], Rule::Order),
        (48, &[2], Rule::Field),
        (48, b"3", Rule::Order),
        (49, b"X", Rule::Order),
        (61, b"FIRM3", Rule::PartyDetails),
        (73, &[1], Rule::Field),
        (76, b"3", Rule::Field),
        (106, b"XAMS", Rule::Order),
        (110, b"USD", Rule::Order),
    ];
    for (at, run, rule) in flaws {
        let mut rig = resting(1, |_| {});
        assert_heard!(rig.ask(|sle| with(sle.order(2, BUY, 1, 2001), &[(at, run)])), [{"id": "8"}]);
        assert_eq!((rig.broken_rules(), rig.state().logon.next_inbound), (vec![rule], 3));
    }
}

#[test]
fn one_member_cannot_cancel_anothers_order() {
    let mut rig = resting(1, |_| {});
    assert_heard!(rig.ask(|sle| with(sle.cancel(2, 1, 0), &[(32, b"FIRM2")])), [{"id": "8"}]);
    assert_eq!((rig.broken_rules(), rig.summary().open), (vec![Rule::Order], 1));
}

#[test]
fn any_scale_is_read_and_a_fill_takes_one_that_is_exact() {
    let mut rig = resting(0, |_| {});
    rig.ask(|sle| with(sle.order(1, BUY, 1, 2_050_000_000), &[(48, b"8")]));
    assert_heard!(rig.ask(|sle| sle.order(2, SELL, 1, 2000)), [
        {"id": "a"},
        {"id": "2", "name": 1, "price": 205, "Scale": "1", "Liquidity": "A", "Side": "1"},
        {"id": "2", "name": 2, "execution": 2, "Liquidity": "R", "Side": "2"},
    ]);
}

#[test]
fn the_rest_of_an_ioc_order_is_killed_or_rejected_as_set() {
    for (remainder, kind) in [(IocRemainder::Kill, "4"), (IocRemainder::Reject, "8")] {
        let mut rig = resting(1, |settings| settings.ioc_remainder = remainder);
        assert_heard!(rig.ask(|sle| with(sle.order(2, SELL, 11, 2000), &[(75, b"3")])), [
            {"id": "a"}, {"id": "2"}, {"id": "2", "name": 2, "qty": 10}, {"id": kind, "name": 2},
        ]);
    }
}

#[test]
fn an_order_trades_inside_the_collar_and_what_would_go_on_is_rejected() {
    let mut rig = resting(0, |_| {});
    rig.ask(|sle| [sle.order(1, SELL, 1, 2100), sle.order(2, SELL, 1, 2101)].concat());
    let fill_or_kill = |sle: &mut Sle| with(sle.order(3, BUY, 2, 2200), &[(75, b"4")]);
    assert_heard!(rig.ask(fill_or_kill), [{"id": "a"}, {"id": "4"}]);
    assert_heard!(rig.ask(|sle| sle.order(4, BUY, 2, 2200)), [
        {"id": "a"}, {"id": "2", "name": 1}, {"id": "2", "name": 4, "price": 21},
        {"id": "8", "name": 4, "price": 2101, "Scale": "2", "Collar": "H"},
    ]);
    assert_eq!((rig.summary().open, rig.broken_rules()), (1, vec![]));
}

#[test]
fn every_change_to_a_trade_names_the_original_fill() {
    let mut rig = resting(1, |_| {});
    rig.make(Command::Fill { order: 1, qty: None });
    let correct = |trade, qty, text| Command::Correct { trade, qty, price: price(text) };
    assert!(rig.control(correct(1, 9, "20.000000001")).done().is_err());
    assert_heard!(rig.make(correct(1, 9, "19.125")), [
        {"id": "C", "name": 1, "execution": 1, "change": 2, "qty": 9, "price": 19125, "Scale": "3"},
    ]);
    assert_heard!(rig.make(correct(2, 8, "20")), [{"execution": 1, "change": 2}]);
    assert_heard!(rig.make(Command::Bust { trade: 3 }), [{"execution": 1, "change": 1, "qty": 8}]);
}

#[test]
fn the_account_is_recorded_and_a_replace_must_repeat_it() {
    let mut rig = resting(0, |_| {});
    rig.ask(|sle| with(sle.order(1, cash::BUY, 10, 2000), &[(81, b"OWN")]));
    assert_heard!(rig.ask(|sle| sle.replace(2, 1, 5)), [{"id": "8"}]);
    let repeated = rig.ask(|sle| with(sle.replace(3, 1, 5), &[(97, b"OWN")]));
    assert_heard!(repeated, [{"id": "E"}, {"id": "5"}]);
    assert_eq!(rig.ledger()[0].account, "OWN");
}

/// Logged on, with order 1 resting in `ACME` and order 2 in `BETA`.
fn in_two_securities() -> Rig {
    let mut config = cash::config(vec![session(|_| {})]);
    config.instruments.push(cash::share("BETA", "XPAR"));
    let mut rig = Rig::start(config);
    rig.ask(|_| logon("SLE1", 0));
    rig.ask(|sle| sle.order(1, BUY, 10, 2000));
    rig.ask(|sle| with(sle.order(2, BUY, 10, 2000), &[(49, b"BETA")]));
    rig
}

#[test]
fn a_global_cancel_kills_the_orders_in_one_security_or_in_all() {
    let cancel = |instrument: Option<&str>| Command::GlobalCancel {
        session: "paris".into(),
        instrument: instrument.map(Into::into),
    };
    assert_heard!(in_two_securities().make(cancel(Some("BETA"))), [{"id": "4", "order": 2}]);
    let heard = in_two_securities().make(cancel(None));
    assert_heard!(heard, [{"id": "4", "order": 1}, {"id": "4", "order": 2}]);
}

#[test]
fn a_corporate_action_waits_for_the_close_and_kills_the_orders_in_its_security() {
    let mut rig = in_two_securities();
    let action = || Command::CorporateAction { instrument: "ACME".into() };
    assert!(rig.control(action()).done().is_err());
    rig.make(Command::SetPhase(postern_sim::Phase::Closed));
    assert_heard!(rig.make(action()), [{"id": "4", "order": 1}]);
}
