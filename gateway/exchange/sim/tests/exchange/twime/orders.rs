//! Orders, cancels, replaces and their rejects.

use postern_api::OrderType;
use postern_sim::{Command, Fault, Phase, Rule, Throttle};

use super::*;
use crate::cash::{BUY, SELL};

#[test]
fn the_worked_example_is_acknowledged_with_space_padding() {
    let hex = "87000d0047570000f89f398550260c172e45ff8700000000ffffffffffffffff\
               0058850c020000000100000000000000ffffffffffffffffffffffffffffff7f\
               013200008000004c30302b343139304233374200000000000000000000000036\
               373737373438383836000043455453434e595255425f544f4d00000000000000\
               000000000000000000000000000000";
    let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
    let mut config = cash::config(vec![session(|_| {})]);
    config.instruments.push(cash::share("CNYRUB_TOM", "CETS"));
    let mut rig = Rig::start(config);
    rig.ask(|_| hello());
    assert_heard!(rig.ask(|_| (0..hex.len()).step_by(2).map(byte).collect()), [{
        "id": 17, "ClOrdID": 2_281_653_550_u64, "ExecType": "New", "OrdStatus": "New",
        "MsgSeqNum": 0, "MaxFloor": 1, "LeavesQty": 1, "CxlQty": null, "OrdCancelReason": null,
        "OrderRestriction": null, "LastLiquidityInd": null, "Account": "L00+4190B37B",
        "ClientCode": "6777748886  ", "Symbol": "CNYRUB_TOM  ", "SecondaryClOrdID": " ".repeat(12),
    }]);
    let order = &rig.ledger()[0];
    assert_eq!((order.client_id.as_str(), order.price), ("2281653550", cash::price("8.8")));
}

#[test]
fn a_cancel_is_answered_with_its_own_id_and_the_one_it_named() {
    let mut rig = resting(2);
    assert_heard!(rig.make(Command::Fill { order: 1, qty: Some(3) }), [
        {"ExecType": "Trade", "OrdStatus": "PFilled", "TrdMatchID": 1, "LastQty": 3,
         "LeavesQty": 7},
    ]);
    assert_heard!(rig.ask(|_| [cancel(3, 1, NULL), cancel(4, NULL, 2)].concat()), [
        {"ExecType": "Cancel", "ClOrdID": 3, "OrigClOrdID": 1, "CxlQty": 7,
         "OrdCancelReason": null},
        {"ExecType": "Cancel", "ClOrdID": 4, "OrigClOrdID": null, "OrderID": 2, "LeavesQty": 0},
    ]);
}

#[test]
fn a_replaced_order_goes_by_its_new_ids_only() {
    let mut rig = resting(1);
    let replaced = rig.ask(|_| replace(2, 1, 5, "19.99"));
    assert_heard!(replaced, [
        {"ExecType": "Replace", "ClOrdID": 2, "OrigClOrdID": 1, "OrigOrderID": 1},
    ]);
    let order_id = replaced[0]["OrderID"].as_u64().unwrap();
    let heard = rig.ask(|_| [cancel(3, 1, NULL), cancel(4, NULL, 1)].concat());
    assert_heard!(heard, [{"id": 12, "OrdRejReason": 193}, {"id": 12, "OrdRejReason": 193}]);
    assert_heard!(rig.make(Command::Fill { order: 1, qty: Some(1) }), [
        {"ClOrdID": 2, "OrigClOrdID": null, "OrderID": order_id, "LeavesQty": 4},
    ]);
    assert_heard!(rig.ask(|_| cancel(5, NULL, order_id)), [{"ExecType": "Cancel"}]);
    assert_eq!((rig.find("1"), rig.find("2"), rig.broken_rules()), (Some(1), Some(1), vec![]));
    assert_eq!(rig.ledger()[0].client_id, "1");
}

#[test]
fn a_replace_loses_the_orders_place() {
    let mut rig = resting(2);
    rig.ask(|_| replace(3, 1, 5, "20"));
    assert_heard!(rig.ask(|_| order(4, SELL, 1, "20")), [
        {"ClOrdID": 4}, {"ClOrdID": 2, "LastLiquidityInd": "Add"}, {"LastLiquidityInd": "Removed"},
    ]);
}

#[test]
fn a_change_that_loses_a_race_is_rejected_without_blame() {
    let mut rig = resting(3);
    rig.make(Command::Fill { order: 1, qty: Some(1) });
    rig.make(Command::Fill { order: 2, qty: None });
    let heard = rig.make(Command::Cancel { order: 3 });
    assert_heard!(heard, [{"ClOrdID": 3, "OrigClOrdID": null, "OrdCancelReason": 5}]);
    let late = [replace(4, 1, 20, "20"), cancel(5, 2, NULL), cancel(6, 3, NULL)].concat();
    let heard = rig.ask(|_| late);
    assert_heard!(heard, [{"OrdRejReason": 900}, {"OrdRejReason": 915}, {"OrdRejReason": 916}]);
    assert_eq!(rig.broken_rules(), []);
}

#[test]
fn a_client_id_serves_one_request_of_any_kind_a_day() {
    let mut rig = resting(1);
    rig.ask(|_| cancel(2, 1, NULL));
    let heard = rig.ask(|_| order(2, BUY, 1, "20"));
    assert_heard!(heard, [{"id": 5, "ClOrdID": 2, "SessionRejectReason": "ClOrdIdIsNotUnique"}]);
    assert_eq!((rig.broken_rules(), rig.summary().doubled), (vec![Rule::ClientId], 1));
    assert_eq!(rig.state().logon.next_outbound, 2);
}

#[test]
fn an_order_that_the_trading_system_refuses_draws_a_numbered_reject() {
    let changed = |at, run: &[u8]| with(order(1, BUY, 1, "20"), &[(BLOCK + at, run)]);
    for (bytes, code, rules) in [
        (changed(99, b"TQBR"), 71, vec![Rule::Order]),
        (changed(103, b"X"), 76, vec![Rule::Order]),
        (changed(63, b"L02"), 110, vec![Rule::PartyDetails]),
        (changed(57, b"B"), 173, vec![]),
        (changed(57, b"1"), 143, vec![Rule::Order]),
        (changed(57, b"1\x01"), 176, vec![Rule::Order]),
        (changed(40, &2_u64.to_le_bytes()), 144, vec![Rule::Order]),
        (order(1, BUY, 1, "0"), 143, vec![Rule::Order]),
        (order(1, BUY, 0, "20"), 144, vec![Rule::Order]),
        (order(1, BUY, 1, "20.001"), 167, vec![Rule::Order]),
    ] {
        let mut rig = established(|settings| settings.accounts = vec!["L01".to_owned()]);
        let heard = rig.ask(|_| bytes);
        assert_heard!(heard, [{"id": 12, "ClOrdID": 1, "MsgSeqNum": 0, "OrdRejReason": code}]);
        assert_eq!(rig.broken_rules(), rules);
    }
}

#[test]
fn a_value_outside_its_enum_draws_a_session_reject_that_names_the_tag() {
    for (at, byte, tag) in [(56, b'1', 54), (57, 2, 40), (59, b'0', 59), (60, 0, 529)] {
        let mut rig = established(|_| {});
        assert_heard!(rig.ask(|_| with(order(1, BUY, 1, "20"), &[(BLOCK + at, &[byte])])), [
            {"id": 5, "RefTagID": tag, "SessionRejectReason": "ValueIsIncorrect"},
        ]);
    }
}

#[test]
fn what_the_exchange_removes_is_cancelled_with_the_reason() {
    let mut rig = resting(1);
    let sell = |id, tif| with(order(id, SELL, 11, "20"), &[(BLOCK + 59, &[tif])]);
    assert_heard!(rig.ask(|_| sell(2, 4)), [{}, {"CxlQty": 11, "OrdCancelReason": 45}]);
    assert_heard!(rig.ask(|_| sell(3, 3)), [{}, {}, {}, {"CxlQty": 1, "OrdCancelReason": 46}]);
    rig.ask(|_| order(4, BUY, 1, "18"));
    assert_heard!(rig.ask(|_| order(5, SELL, 1, "18")), [{}, {"ClOrdID": 5, "OrdCancelReason": 1}]);
    assert_heard!(rig.make(Command::EndDay), [{"ExecType": "Cancel", "OrdCancelReason": 22}]);
}

#[test]
fn a_mass_cancel_reports_each_order_and_then_the_count() {
    let mut rig = resting(2);
    rig.ask(|_| order(3, SELL, 1, "20.50"));
    assert_heard!(rig.ask(|_| mass_cancel(4, 0x80, "OTHER")), [{"TotalAffectedOrders": 0}]);
    assert_heard!(rig.ask(|_| mass_cancel(5, BUY, "ACME")), [
        {"ExecType": "Cancel", "ClOrdID": 5, "OrigClOrdID": 1, "CxlQty": 10, "LeavesQty": 0},
        {"ExecType": "Cancel", "ClOrdID": 5, "OrigClOrdID": 2},
        {"id": 18, "ClOrdID": 5, "TotalAffectedOrders": 2, "MsgSeqNum": 6},
    ]);
}

#[test]
fn a_mass_cancel_can_be_refused() {
    let mut rig = resting(1);
    rig.inject(Fault::RefuseMassRequests(true));
    assert_heard!(rig.ask(|_| mass_cancel(2, BUY, "")), [{"id": 12, "ClOrdID": 2}]);
    assert_eq!((rig.summary().open, rig.broken_rules()), (1, vec![]));
}

#[test]
fn a_mass_cancel_clears_100_000_orders() {
    let mut config = cash::config(vec![session(|_| {})]);
    config.sessions[0].transcript = false;
    let mut rig = Rig::start(config);
    rig.ask(|_| hello());
    // The highest ClOrdID that a gateway gives.
    let cancel = mass_cancel(i64::MAX as u64, 0x80, "");
    let reports = |bytes: &[u8]| bytes.chunks(248).filter(|frame| frame[2] == 17).count();
    rig.cancels_a_full_book(|_, id| order(id, BUY, 1, "20"), |_| cancel, reports);
}

#[test]
fn a_market_order_takes_what_there_is_and_never_rests() {
    let mut rig = resting(1);
    let no_price = i64::MAX.to_le_bytes();
    let sell = with(order(2, SELL, 11, "20"), &[(BLOCK + 24, &no_price), (BLOCK + 57, b"1")]);
    assert_heard!(rig.ask(|_| sell), [
        {"OrdType": "Market", "Price": null}, {"ClOrdID": 1}, {"LastQty": 10},
        {"CxlQty": 1, "OrdCancelReason": 3},
    ]);
    let order = rig.ledger().remove(1);
    assert_eq!((order.order_type, order.price.nanos()), (OrderType::Market, 0));
}

#[test]
fn an_iceberg_is_echoed_and_cannot_be_replaced() {
    let mut rig = established(|_| {});
    let iceberg = with(order(1, BUY, 10, "20"), &[(BLOCK + 40, &2_u64.to_le_bytes())]);
    assert_heard!(rig.ask(|_| iceberg), [{"MaxFloor": 2}]);
    assert_heard!(rig.ask(|_| replace(2, 1, 5, "20")), [{"OrdRejReason": 899}]);
    let order = rig.ledger().remove(0);
    assert_eq!((order.display, &*order.account), (2, "L01"));
}

#[test]
fn only_cancels_pass_while_the_market_takes_only_cancels() {
    let mut rig = resting(1);
    rig.make(Command::SetPhase(Phase::CancelOnly));
    rig.inject(Fault::PendingFirst(true));
    let requests = [order(2, BUY, 1, "20"), replace(3, 1, 1, "20"), cancel(4, 1, NULL)].concat();
    assert_heard!(rig.ask(|_| requests), [
        {"OrdRejReason": 131}, {"OrdRejReason": 893}, {"ExecType": "PCancel"},
        {"ExecType": "Cancel"},
    ]);
}

#[test]
fn the_throttle_rejects_and_then_terminates() {
    let throttle = Throttle { window_ms: 1000, reject: 1, terminate: 2 };
    let mut rig = established(|settings| settings.order_throttle = Some(throttle));
    assert_heard!(rig.ask(|_| (1..=3).flat_map(|id| order(id, BUY, 1, "20")).collect()), [
        {"id": 17}, {"SessionRejectReason": "SystemIsUnavailable"},
        {"TerminationCode": "TooFastClient"},
    ]);
}

#[test]
fn a_trade_cannot_be_busted_or_corrected() {
    let mut rig = resting(1);
    rig.make(Command::Fill { order: 1, qty: None });
    let correct = Command::Correct { trade: 1, qty: 1, price: cash::price("20") };
    for command in [Command::Bust { trade: 1 }, correct] {
        assert!(rig.control(command).done().unwrap_err().0.contains("TWIME"));
    }
    assert_eq!(rig.ledger()[0].filled, 10);
}
