//! Market orders, stops, icebergs, dates and accounts, on iLink 3.

use postern_api::{Date, OrderState, OrderType, Price};
use postern_sim::ilink3::wire::{self, OrderTypeReq as Type, TimeInForce as Tif};
use postern_sim::{Command, Fault, OrderRecord, Rule, When};

use crate::cash::price;
use crate::member::{BUY, LIQUID, Member, SELL, Script, nanos};
use crate::rig::{Rig, START, assert_heard};

const TODAY: u16 = (START / 86_400_000_000_000) as u16;

fn market(m: &mut Member, id: u64) -> Vec<u8> {
    m.order_with(id, |o| o.ord_type(Type::MARKETWITH_PROTECTION).price(None))
}

fn stop(m: &mut Member, id: u64, side: wire::SideReq, at: &str) -> Vec<u8> {
    m.order_with(id, |o| {
        o.side(side).ord_type(Type::STOPWITH_PROTECTION).price(None).stop_px(nanos(at))
    })
}

fn until(m: &mut Member, id: u64, day: u16) -> Vec<u8> {
    m.order_with(id, |o| o.time_in_force(Tif::GOOD_TILL_DATE).expire_date(day))
}

fn states(rig: &mut Rig) -> Vec<OrderState> {
    rig.ledger().iter().map(|order| order.state).collect()
}

#[test]
fn a_market_order_trades_within_its_protection_and_rests_there() {
    let mut rig = Rig::established();
    assert_heard!(rig.ask(|m| market(m, 1)), [{"id": 523, "Text": "there is nothing to trade with"}]);
    for (id, offer) in [(2, "20"), (3, "20.10"), (4, "20.11")] {
        rig.ask(|m| m.limit(id, SELL, 3, offer));
    }
    assert_heard!(rig.ask(|m| market(m, 5))[..1], [{"id": 522, "OrdType": "MarketWithProtection"}]);
    rig.make(Command::Fill { order: 5, qty: None });
    let order = rig.ledger().remove(4);
    let trades: Vec<_> = order.trades.iter().map(|trade| (trade.qty, trade.price)).collect();
    assert_eq!(trades, [(3, price("20")), (3, price("20.10")), (4, price("20.10"))]);
    assert_eq!((order.order_type, order.price), (OrderType::Market, Price::default()));
    assert_eq!(rig.broken_rules(), []);
}

#[test]
fn a_market_order_trades_with_the_house() {
    let mut rig = Rig::established();
    let adjust = Type::MARKETWITH_PROTECTION;
    rig.ask(|m| m.order_with(1, |o| o.security_id(LIQUID).ord_type(adjust).price(None)));
    let order = rig.ledger().remove(0);
    assert_eq!((order.filled, order.trades[0].price), (10, price("20.01")));
}

#[test]
fn a_stop_waits_off_the_book_for_a_trade_and_can_trigger_the_next() {
    let cases = [(BUY, SELL, ["20.05", "20.10", "21"]), (SELL, BUY, ["19.95", "19.90", "19"])];
    for (side, other, [first, second, far]) in cases {
        let mut rig = Rig::established();
        assert_heard!(rig.ask(|m| stop(m, 1, side, first)), [{"id": 522, "OrdType": "StopLimit"}]);
        rig.ask(|m| [stop(m, 2, side, second), stop(m, 3, side, far)].concat());
        let makers =
            rig.ask(|m| [m.limit(4, other, 1, first), m.limit(5, other, 20, second)].concat());
        assert_heard!(makers, [{"id": 522}, {"id": 522}]);
        assert!(rig.control(Command::Fill { order: 1, qty: None }).done().is_err());
        assert_heard!(rig.make(Command::Fill { order: 4, qty: None }), [
            {"id": 525, "ClOrdID": "4"},
            {"id": 522, "ClOrdID": "1", "OrdType": "Limit"}, {"id": 525}, {"ClOrdID": "1"},
            {"id": 522, "ClOrdID": "2"}, {"id": 525}, {"ClOrdID": "2", "LeavesQty": 0},
        ]);
        assert_heard!(rig.ask(|m| stop(m, 6, side, second)), [{"id": 523}]);
        let waiting = rig.ledger().remove(2);
        assert_eq!(waiting.order_type, OrderType::Stop);
        assert_eq!(waiting.stop, price(far));
        assert_eq!(waiting.leaves, 10);
    }
}

#[test]
fn a_waiting_stop_is_replaced_only_with_its_own_terms_and_stays_cancelled() {
    let mut rig = Rig::established();
    rig.ask(|m| m.order_with(1, |o| o.ord_type(Type::STOP_LIMIT).stop_px(nanos("19"))));
    rig.ask(|m| m.limit(2, SELL, 1, "20"));
    assert_heard!(rig.ask(|m| m.replace_with(1, |r| r.order_qty(20))), [{"id": 536}]);
    assert_heard!(
        rig.ask(|m| m.replace_with(1, |r| r.ord_type(Type::STOP_LIMIT).stop_px(nanos("19")).order_qty(20))),
        [{"id": 531, "OrderQty": 20}]
    );
    rig.ask(|m| m.cancel(1));
    assert_heard!(rig.make(Command::Fill { order: 2, qty: None }), [{"ClOrdID": "2"}]);
}

#[test]
fn a_dated_order_outlasts_a_disconnect_and_expires_with_its_last_day() {
    use OrderState::{Expired, Open, Rejected};
    let mut rig = Rig::established_with(|session, _| session.cancel_on_disconnect = true);
    rig.ask(|m| [until(m, 1, TODAY - 1), until(m, 2, TODAY), until(m, 3, TODAY + 1)].concat());
    rig.inject(Fault::Disconnect(When::Now));
    assert_eq!(states(&mut rig), [Rejected, Open, Open]);
    rig.make(Command::NewDay);
    assert_eq!(states(&mut rig), [Rejected, Expired, Open]);
    rig.make(Command::NewDay);
    assert_eq!(states(&mut rig), [Rejected, Expired, Expired]);
}

#[test]
fn the_ledger_keeps_the_display_quantity_the_date_and_the_account_through_json() {
    let mut rig = Rig::established();
    assert_heard!(rig.ask(|m| until(m, 1, TODAY)), [{"ExpireDate": TODAY}]);
    rig.member.party_details = 0;
    let iceberg =
        rig.ask(|m| [m.define(0, &[1, 24, 118]), m.order_with(2, |o| o.display_qty(2))].concat());
    assert_heard!(iceberg, [{"id": 519}, {"id": 522, "DisplayQty": 2}]);
    let json = serde_json::to_string(&rig.ledger()).unwrap();
    let ledger: Vec<OrderRecord> = serde_json::from_str(&json).unwrap();
    let terms: Vec<_> = ledger.iter().map(|it| (it.display, it.expiry, &*it.account)).collect();
    assert_eq!(terms, [(0, Date::from_days(TODAY), "77"), (2, None, "007")]);
}

#[test]
fn fields_that_do_not_suit_the_order_are_violations() {
    let cases: [(Script, u16, Rule); 8] = [
        (|m| m.order_with(1, |o| o.time_in_force(Tif::FILL_OR_KILL)), 521, Rule::Field),
        (
            |m| m.order_with(1, |o| o.time_in_force(Tif::FILL_AND_KILL).min_qty(11)),
            523,
            Rule::Order,
        ),
        (|m| m.order_with(1, |o| o.ord_type(Type::MARKETWITH_PROTECTION)), 521, Rule::Field),
        (|m| m.order_with(1, |o| o.ord_type(Type::STOP_LIMIT)), 521, Rule::Field),
        (|m| m.order_with(1, |o| o.expire_date(TODAY)), 521, Rule::Field),
        (|m| m.order_with(1, |o| o.time_in_force(Tif::GOOD_TILL_DATE)), 521, Rule::Field),
        (|m| m.order_with(1, |o| o.display_qty(11)), 523, Rule::Order),
        (|m| stop(m, 1, BUY, "20.005"), 523, Rule::Order),
    ];
    for (script, template, rule) in cases {
        let mut rig = Rig::established();
        assert_heard!(rig.ask(script), [{"id": template}]);
        assert_eq!(rig.broken_rules(), [rule]);
    }
}
