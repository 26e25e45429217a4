//! Market segments, the kinds of gateway, and the scopes of mass requests.

use postern_sim::ilink3::GatewayKind;
use postern_sim::ilink3::wire::{MassActionScope as Scope, MassStatusReqTyp as Type};
use postern_sim::{Command, Fault, Rule};

use crate::member::{LIQUID, Member, QUIET, SEGMENT, SPREAD, Script, nanos};
use crate::rig::{Rig, add_session, assert_heard, config};

const OTHER_SEGMENT: u8 = 80;

/// The liquid instrument is in a segment of its own. A second session is that segment's gateway.
fn exchange(gateway: GatewayKind, segment: Option<u8>) -> Rig {
    let mut config = config(|_, ilink3| {
        ilink3.gateway = gateway;
        ilink3.market_segment = segment;
    });
    add_session(&mut config, "other", |ilink3| ilink3.market_segment = Some(OTHER_SEGMENT));
    for instrument in &mut config.instruments {
        let is_apart = instrument.security_id == LIQUID;
        instrument.market_segment = Some(if is_apart { OTHER_SEGMENT } else { SEGMENT });
    }
    Rig::established_in(config)
}

fn with_an_order_in_each_segment(gateway: GatewayKind) -> Rig {
    let mut rig = exchange(gateway, None);
    let orders = rig.ask(|m| [m.order(1), m.order_with(2, |o| o.security_id(LIQUID))].concat());
    assert_heard!(orders, [{"id": 522}, {"id": 522}]);
    rig
}

#[test]
fn a_market_segment_gateway_takes_only_its_own_segment() {
    let mut rig = exchange(GatewayKind::Msgw, Some(SEGMENT));
    assert_heard!(rig.ask(|m| m.order(1)), [{"id": 522}]);
    assert_heard!(
        rig.ask(|m| m.order_with(2, |o| o.security_id(LIQUID))),
        [{"id": 521, "BusinessRejectReason": 2, "Text": "SecurityID 2 is not in market segment 54"}]
    );
    let heard = rig.ask(|m| m.mass_status_with(|r| r.market_segment_id(OTHER_SEGMENT)));
    assert_heard!(heard, [{"id": 521, "BusinessRejectReason": 100}]);
    assert_heard!(
        rig.ask(|m| m.mass_cancel_with(|r| r.market_segment_id(OTHER_SEGMENT))),
        [{"id": 562, "MassActionResponse": "Rejected", "MassActionRejectReason": 8}]
    );
    assert_eq!(rig.broken_rules(), [Rule::Order, Rule::Field, Rule::Field]);
}

#[test]
fn only_a_convenience_gateway_gives_the_status_of_all_orders() {
    let all: Script = |m| m.mass_status_with(|r| r.mass_status_req_type(Type::ALL_ORDERS));
    let mut rig = with_an_order_in_each_segment(GatewayKind::Cgw);
    assert_heard!(rig.ask(all), [{"ClOrdID": "1"}, {"ClOrdID": "2"}]);
    assert_eq!(rig.broken_rules(), []);
    let mut rig = with_an_order_in_each_segment(GatewayKind::Msgw);
    assert_heard!(rig.ask(all), [{"id": 521, "RefMsgType": "AF", "BusinessRejectRefID": 7}]);
    assert_eq!(rig.broken_rules(), [Rule::Field]);
}

#[test]
fn a_mass_status_lists_one_segment_or_one_instrument() {
    let mut rig = with_an_order_in_each_segment(GatewayKind::Msgw);
    let of = |m: &mut Member, id: i32| {
        m.mass_status_with(|r| r.mass_status_req_type(Type::INSTRUMENT).security_id(id))
    };
    assert_heard!(rig.ask(Member::mass_status), [{"ClOrdID": "1", "LastRptRequested": "True"}]);
    assert_heard!(rig.ask(|m| of(m, LIQUID)), [{"ClOrdID": "2"}]);
    assert_heard!(rig.ask(|m| of(m, 9)), [{"id": 521, "BusinessRejectReason": 2}]);
    assert_eq!(rig.broken_rules(), []);
}

#[test]
fn a_mass_cancel_takes_a_segment_or_an_instrument_but_never_all() {
    for gateway in [GatewayKind::Msgw, GatewayKind::Cgw] {
        let mut rig = with_an_order_in_each_segment(gateway);
        let heard = rig.ask(|m| m.mass_cancel_with(|r| r.mass_action_scope(Scope::ALL)));
        assert_heard!(heard, [{"id": 562, "MassActionResponse": "Rejected", "OrderRequestID": 9}]);
        assert_eq!((rig.summary().open, rig.broken_rules()), (2, vec![Rule::Field]));
        assert_heard!(
            rig.ask(|m| m.mass_cancel(None)),
            [{"MassActionResponse": "Accepted", "MarketSegmentID": SEGMENT, "TotalAffectedOrders": 1}]
        );
        assert_heard!(rig.ask(|m| m.mass_cancel(Some(QUIET))), [{"TotalAffectedOrders": 0}]);
        assert_heard!(rig.ask(|m| m.mass_cancel(Some(LIQUID))), [{"TotalAffectedOrders": 1}]);
    }
}

#[test]
fn each_scope_needs_its_field() {
    let cases: [(Script, &str); 4] = [
        (|m| m.mass_status_with(|r| r.market_segment_id(None)), "MarketSegmentID"),
        (|m| m.mass_cancel_with(|r| r.market_segment_id(None)), "MarketSegmentID"),
        (|m| m.mass_status_with(|r| r.mass_status_req_type(Type::INSTRUMENT)), "SecurityID"),
        (|m| m.mass_cancel_with(|r| r.mass_action_scope(Scope::INSTRUMENT)), "SecurityID"),
    ];
    for (script, field) in cases {
        let mut rig = Rig::established();
        assert_heard!(rig.ask(script), [{"id": 521, "Text": format!("{field} is missing")}]);
        assert_eq!(rig.broken_rules(), [Rule::Field]);
    }
}

#[test]
fn mass_requests_can_be_refused_until_the_gateway_is_healed() {
    let mut rig = with_an_order_in_each_segment(GatewayKind::Msgw);
    rig.inject(Fault::RefuseMassRequests(true));
    assert_heard!(
        rig.ask(|m| [m.mass_status(), m.mass_cancel(None), m.status(1)].concat()),
        [{"id": 521, "BusinessRejectReason": 117},
         {"id": 562, "MassActionResponse": "Rejected"},
         {"id": 532, "OrdStatus": "New"}]
    );
    rig.inject(Fault::Heal);
    assert_heard!(rig.ask(|m| m.mass_cancel(None)), [{"TotalAffectedOrders": 1}]);
    assert_eq!(rig.broken_rules(), []);
}

#[test]
fn leg_positions_follow_corrections_and_stay_with_the_session_that_traded_the_spread() {
    let mut rig = exchange(GatewayKind::Msgw, Some(SEGMENT));
    rig.ask(|m| m.order_with(1, |o| o.security_id(SPREAD).price(nanos("-20"))));
    rig.make(Command::Fill { order: 1, qty: Some(5) });
    assert_heard!(
        rig.make(Command::Correct { trade: 1, qty: 2, price: "-19".parse().unwrap() }),
        [{"id": 549, "LastQty": 2},
         {"id": 550, "SecurityID": QUIET, "Side": "Buy", "LastQty": 2, "LastPx": "21.000000000"},
         {"id": 550, "SecurityID": LIQUID, "Side": "Sell", "LastQty": 4}]
    );
    rig.connect_to(2);
    rig.log_on();
    rig.ask(|m| m.order_with(1, |o| o.security_id(LIQUID).price(nanos("21"))));
    assert_eq!(rig.positions(), [(0, 2), (0, -4), (2, 0), (0, 0), (10, 0), (0, 0)]);
    rig.make(Command::Bust { trade: 2 });
    assert_eq!(rig.positions()[..3], [(0, 0); 3]);
}
