//! The market: priority, time in force, the house, spreads, busts and corrections.

use postern_api::{OrderState, TimeInForce};
use postern_sim::ilink3::wire;
use postern_sim::{Command, Phase, Query, Reply, TradeState};
use serde_json::Value;

use crate::member::{BUY, LIQUID, Member, SELL, SPREAD, nanos};
use crate::rig::{Rig, SESSION, add_session, assert_heard, config};

/// The ClOrdID, quantity and price of each fill of a resting order.
fn passive_fills(messages: &[Value]) -> Vec<(&str, u64, f64)> {
    let fills = messages.iter().filter(|m| m["AggressorIndicator"] == "False");
    let price = |m: &Value| m["LastPx"].as_str().unwrap().parse().unwrap();
    fills
        .map(|m| (m["ClOrdID"].as_str().unwrap(), m["LastQty"].as_u64().unwrap(), price(m)))
        .collect()
}

pub fn sell_at_once(m: &mut Member, id: u64, qty: u32, least: Option<u32>) -> Vec<u8> {
    let tif = wire::TimeInForce::FILL_AND_KILL;
    m.order_with(id, |o| o.side(SELL).order_qty(qty).min_qty(least).time_in_force(tif))
}

#[test]
fn the_best_price_trades_first_and_then_the_oldest_order() {
    let cases = [(BUY, SELL, [20.0, 21.0, 19.0]), (SELL, BUY, [-20.0, -21.0, -19.0])];
    for (resting, taking, [worse, better, beyond]) in cases {
        let mut rig = Rig::established();
        for (id, price) in [(1, worse), (2, better), (3, worse), (4, beyond)] {
            rig.ask(|m| m.limit(id, resting, 10, &price.to_string()));
        }
        let messages = rig.ask(|m| m.limit(5, taking, 35, &worse.to_string()));
        let wanted = [("2", 10, better), ("1", 10, worse), ("3", 10, worse)];
        assert_eq!(passive_fills(&messages), wanted);
        let open = rig.control(Query::OpenOrders).orders().unwrap();
        assert_eq!(open.iter().map(|o| (o.id, o.leaves)).collect::<Vec<_>>(), [(4, 10), (5, 5)]);
    }
}

#[test]
fn an_order_keeps_its_place_when_it_shrinks_and_loses_it_when_it_grows() {
    for (qty, first) in [(9, "1"), (11, "2")] {
        let mut rig = Rig::with_orders(1);
        rig.ask(|m| [m.order(2), m.replace_with(1, |r| r.order_qty(qty))].concat());
        assert_eq!(passive_fills(&rig.ask(|m| m.limit(3, SELL, 1, "20"))), [(first, 1, 20.0)]);
    }
}

#[test]
fn a_replace_that_crosses_trades_at_once() {
    let mut rig = Rig::with_orders(1);
    rig.ask(|m| m.limit(2, SELL, 4, "21"));
    assert_heard!(
        rig.ask(|m| m.replace_with(1, |r| r.price(nanos("22")))),
        [{"id": 531}, {"ClOrdID": "2", "OrdStatus": "Filled"}, {"ClOrdID": "1", "LeavesQty": 6}]
    );
}

#[test]
fn the_first_replace_fixes_whether_fills_count() {
    use wire::OFMOverrideReq as Ofm;
    let cases = [(Ofm::ENABLED, Ofm::DISABLED, 6), (Ofm::DISABLED, Ofm::ENABLED, 10)];
    for (first, second, leaves) in cases {
        let mut rig = Rig::with_orders(1);
        rig.make(Command::Fill { order: 1, qty: Some(4) });
        for ofm in [first, second] {
            let answer = rig.ask(|m| m.replace_with(1, |r| r.ofm_override(ofm)));
            assert_heard!(answer, [{"id": 531, "CumQty": 4, "LeavesQty": leaves}]);
        }
    }
}

#[test]
fn a_replace_down_to_what_has_traded_cancels_the_order() {
    let mut rig = Rig::with_orders(1);
    rig.make(Command::Fill { order: 1, qty: Some(4) });
    let heard = rig.ask(|m| m.replace_with(1, |r| r.order_qty(4)));
    assert_heard!(heard, [{"id": 534, "OrderRequestID": 1002}]);
}

#[test]
fn a_change_that_comes_too_late_is_refused_without_blame() {
    let mut rig = Rig::with_orders(1);
    rig.make(Command::Fill { order: 1, qty: None });
    let heard = rig.ask(|m| m.cancel(1));
    assert_heard!(heard, [{"id": 535, "CxlRejReason": 0, "OrderRequestID": 1002}]);
    assert_heard!(rig.ask(|m| m.replace_with(2, |r| r)), [{"id": 536, "CxlRejReason": 1}]);
    assert_eq!(rig.broken_rules(), []);
}

#[test]
fn fill_and_kill_takes_what_there_is_and_fill_or_kill_all_or_nothing() {
    let mut rig = Rig::with_orders(1);
    assert_heard!(
        rig.ask(|m| sell_at_once(m, 2, 11, Some(11))),
        [{"id": 522, "TimeInForce": "FillAndKill", "MinQty": 11},
         {"id": 524, "CumQty": 0, "MinQty": 11}]
    );
    let heard = rig.ask(|m| sell_at_once(m, 3, 4, Some(4)));
    assert_heard!(heard, [{"id": 522}, {"id": 525}, {"LeavesQty": 0}]);
    assert_heard!(
        rig.ask(|m| sell_at_once(m, 4, 9, None)),
        [{"id": 522, "MinQty": null}, {"id": 525}, {"id": 525}, {"id": 524, "CumQty": 6}]
    );
    let terms: Vec<_> = rig.ledger().iter().map(|order| (order.tif, order.min_qty)).collect();
    assert_eq!(terms[2..], [(TimeInForce::Fok, 4), (TimeInForce::Ioc, 0)]);
}

#[test]
fn fill_and_kill_trades_nothing_short_of_its_minimum() {
    let mut rig = Rig::with_orders(1);
    let mut sell = |id, least| rig.ask(|m| sell_at_once(m, id, 20, Some(least)));
    assert_heard!(sell(2, 11), [{"id": 522}, {"id": 524, "CumQty": 0}]);
    assert_heard!(sell(3, 10), [{"id": 522}, {"id": 525}, {"id": 525}, {"id": 524, "CumQty": 10}]);
}

#[test]
fn the_house_leaves_the_reference_price_alone_and_fills_beyond_it_in_clips() {
    for (side, through, traded) in [(BUY, "25", "20.010000000"), (SELL, "19.99", "19.990000000")] {
        let mut rig = Rig::established();
        let mut order = |id, price| {
            rig.ask(|m| m.order_with(id, |o| o.security_id(LIQUID).side(side).price(nanos(price))))
        };
        assert_heard!(order(1, "20"), [{"id": 522}]);
        assert_heard!(
            order(2, through),
            [{"id": 522},
             {"LastQty": 4, "LastPx": traded},
             {"LastQty": 4},
             {"LastQty": 2, "LeavesQty": 0}]
        );
    }
}

#[test]
fn the_exchange_can_cancel_or_expire_an_order_but_only_once() {
    let mut rig = Rig::with_orders(2);
    let heard = rig.make(Command::Cancel { order: 1 });
    assert_heard!(heard, [{"id": 534, "ExecRestatementReason": "MarketExchangeOption"}]);
    assert_heard!(rig.make(Command::Expire { order: 2 }), [{"id": 524}]);
    for command in
        [Command::Expire { order: 1 }, Command::Cancel { order: 0 }, Command::FillMany { count: 1 }]
    {
        assert!(matches!(rig.control(command), Reply::Refused(_)));
    }
}

#[test]
fn a_paused_market_takes_only_cancels() {
    let mut rig = Rig::with_orders(1);
    rig.make(Command::SetPhase(Phase::Closed));
    let heard = rig.ask(|m| m.mass_cancel(None));
    assert_heard!(heard, [{"id": 562, "MassActionResponse": "Rejected"}]);
    assert_heard!(rig.ask(|m| m.cancel(1)), [{"id": 535}]);
    rig.make(Command::SetPhase(Phase::CancelOnly));
    assert_heard!(rig.ask(|m| [m.order(2), m.cancel(1)].concat()), [{"id": 523}, {"id": 534}]);
}

#[test]
fn a_correction_and_a_bust_move_the_position_and_return_nothing_to_the_book() {
    let mut rig = Rig::with_orders(1);
    let fill = rig.make(Command::Fill { order: 1, qty: Some(6) }).remove(0);
    assert_heard!(
        rig.make(Command::Correct { trade: 1, qty: 5, price: "19.5".parse().unwrap() }),
        [{"id": 548, "ExecType": "TradeCorrection", "SecExecID": 2, "OrigSecondaryExecutionID": 1,
          "ExecRefID": fill["ExecID"], "LastQty": 5, "LastPx": "19.500000000"}]
    );
    assert_eq!(rig.positions()[0], (5, 0));
    assert!(rig.control(Command::Bust { trade: 1 }).done().is_err());
    let heard = rig.make(Command::Bust { trade: 2 });
    assert_heard!(heard, [{"ExecType": "TradeCancel", "SecExecID": 2, "LastQty": 5}]);
    let query = Query::Order { session: SESSION.to_owned(), client_id: "1".to_owned() };
    let order = rig.control(query).order().unwrap().unwrap();
    let states: Vec<_> = order.trades.iter().map(|trade| trade.state).collect();
    assert_eq!(states, [TradeState::Corrected, TradeState::Busted]);
    assert_eq!((order.filled, order.leaves, rig.positions()[0]), (0, 4, (0, 0)));
}

#[test]
fn a_spread_is_reported_whole_and_then_leg_by_leg() {
    let mut rig = Rig::established();
    rig.ask(|m| m.order_with(1, |o| o.security_id(SPREAD).price(nanos("-19.5"))));
    assert_heard!(
        rig.make(Command::Fill { order: 1, qty: Some(3) }),
        [{"id": 526, "SecExecID": 1, "LastQty": 3, "TotalNumSecurities": 2},
         {"id": 527, "SecExecID": 1, "Side": "Buy", "LastQty": 3, "LastPx": "20.500000000"},
         {"id": 527, "SecExecID": 1, "Side": "Sell", "LastQty": 6, "LastPx": "20.000000000"}]
    );
    assert_eq!(rig.positions(), [(0, 3), (0, -6), (3, 0)]);
    assert_heard!(rig.make(Command::Bust { trade: 1 }), [{"id": 549}, {"id": 550}, {"id": 550}]);
    assert_eq!(rig.positions(), [(0, 0); 3]);
}

#[test]
fn two_members_trade_with_each_other_and_cannot_touch_each_others_orders() {
    let mut config = config(|_, _| {});
    add_session(&mut config, "other", |_| {});
    let mut rig = Rig::established_in(config);
    rig.ask(|m| m.order(1));
    let first = rig.conn;
    rig.connect_to(2);
    rig.log_on();
    let heard = rig.ask(|m| m.cancel_with(1, |c| c.order_id(1)));
    assert_heard!(heard, [{"id": 535, "CxlRejReason": 1}]);
    let heard = rig.ask(|m| m.limit(1, SELL, 10, "20"));
    assert_heard!(heard, [{"id": 522}, {"id": 525, "Side": "Sell"}]);
    rig.conn = first;
    assert_heard!(rig.hear(), [{"id": 525, "Side": "Buy"}]);
    assert!(rig.ledger().iter().all(|order| order.state == OrderState::Filled));
}

#[test]
fn a_book_of_200_000_orders_is_built_changed_and_swept() {
    const COUNT: u64 = 200_000;
    let mut rig = Rig::established();
    let mut feed = |message: &dyn Fn(&mut Member) -> Vec<u8>| {
        rig.say(message);
        rig.settle();
        rig.pipes.pipe(rig.conn).to_member.clear();
    };
    (1..=COUNT).for_each(|id| feed(&|m| m.order(id)));
    (1..=COUNT).step_by(2).for_each(|id| feed(&|m| m.cancel(id)));
    feed(&|m| m.limit(COUNT + 1, SELL, 5 * COUNT as u32, "20"));
    let summary = rig.summary();
    assert_eq!((summary.open, summary.cancelled, summary.trades), (0, COUNT / 2, COUNT));
}
