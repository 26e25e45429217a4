//! The checks on business messages, and the requests that are not about one order's terms.

use postern_api::OrderState;
use postern_sim::ilink3::wire;
use postern_sim::{Command, Fault, Query, Rule, Throttle};

use crate::member::{LIQUID, Member, SELL, Script, nanos, take_messages};
use crate::parties::on_demand;
use crate::rig::{Rig, assert_heard};

const ROLES: &[u16] = &[1, 24, 118];

#[test]
fn a_flawed_field_is_named_in_a_business_reject() {
    let cases: [(Script, &str); 8] = [
        (|m| m.order_with(1, |o| o.sender_id(b"")), "SenderID is missing"),
        (|m| m.order_with(1, |o| o.location(b"U\0S")), "Location is not printable"),
        (|m| m.order_with(1, |o| o.cl_ord_id(b"")), "ClOrdID is missing"),
        (|m| m.order_with(1, |o| o.price(None)), "Price is missing"),
        (|m| m.order_with(1, |o| o.stop_px(0)), "StopPx holds a value that it may not"),
        (|m| m.order_with(1, |o| o.side(wire::SideReq(0))), "Side holds a value that it may not"),
        (|m| m.order_with(1, |o| o.security_id(9)), "SecurityID 9 is not listed"),
        (
            |m| m.order_with(1, |o| o.execution_mode(wire::ExecMode(b'0'))),
            "ExecutionMode is 0x30: an absent character is 0x00",
        ),
    ];
    for (script, text) in cases {
        let mut rig = Rig::established();
        assert_heard!(
            rig.ask(script),
            [{"id": 521, "Text": text, "RefSeqNum": 1, "BusinessRejectRefID": 1, "RefMsgType": "D"}]
        );
        assert_heard!(rig.ask(|m| m.order(2)), [{"id": 522, "SeqNum": 2}]);
        assert_eq!(rig.summary().violations, 1);
    }
}

#[test]
fn terms_that_the_market_will_not_take_are_rejected_into_the_ledger() {
    let mut rig = Rig::established();
    let heard = rig.ask(|m| m.order_with(1, |o| o.price(nanos("20.005"))));
    assert_heard!(heard, [{"id": 523, "OrdRejReason": 18}]);
    let heard = rig.ask(|m| m.order_with(2, |o| o.order_qty(0)));
    assert_heard!(heard, [{"id": 523, "OrdRejReason": 13}]);
    let heard = rig.ask(|m| m.order_with(3, |o| o.min_qty(1)));
    assert_heard!(heard, [{"id": 523, "OrdRejReason": 11}]);
    assert_eq!((rig.summary().rejected, rig.broken_rules()), (3, vec![Rule::Order; 2]));
}

#[test]
fn an_order_sent_twice_is_rejected_and_counted() {
    let mut rig = Rig::with_orders(2);
    assert_heard!(rig.ask(|m| m.order(2)), [{"id": 523, "ClOrdID": "2", "OrdRejReason": 6}]);
    let doubled = rig.control(Query::Doubled).arrivals().unwrap();
    assert_eq!(doubled.iter().map(|d| (d.request, d.count)).collect::<Vec<_>>(), [(2, 2)]);
    assert_eq!(rig.control(Query::Arrivals).arrivals().unwrap().len(), 2);
    assert_eq!((rig.summary().doubled, rig.broken_rules()), (1, vec![Rule::ClientId]));
    assert_eq!(rig.ledger()[1].state, OrderState::Open);
}

#[test]
fn a_client_id_stays_taken_until_the_day_ends() {
    let mut rig = Rig::with_orders(2);
    rig.ask(|m| m.cancel(1));
    assert_heard!(rig.ask(|m| m.order(1)), [{"id": 523}]);
    assert_heard!(rig.make(Command::EndDay), [{"id": 524, "ClOrdID": "2"}]);
    assert_heard!(rig.ask(|m| m.order(1)), [{"id": 522}]);
}

#[test]
fn a_change_may_rename_its_order_but_not_take_anothers_name_or_side() {
    let mut rig = Rig::with_orders(2);
    let heard = rig.ask(|m| m.replace_with(2, |r| r.order_id(1)));
    assert_heard!(heard, [{"id": 536, "CxlRejReason": 6}]);
    assert_heard!(rig.ask(|m| m.cancel_with(1, |c| c.side(SELL))), [{"id": 535, "OrderID": 1}]);
    assert_heard!(rig.ask(|m| m.replace_with(3, |r| r.order_id(1))), [{"id": 531, "ClOrdID": "3"}]);
    assert_heard!(rig.ask(|m| m.cancel(3)), [{"id": 534, "OrderID": 1}]);
}

#[test]
fn party_details_must_be_registered_and_cannot_be_registered_here() {
    let mut rig = Rig::established();
    assert_heard!(rig.ask(|m| m.define(5, ROLES)), [{"id": 521, "BusinessRejectReason": 122}]);
    rig.member.party_details = 5;
    assert_heard!(rig.ask(|m| m.order(1)), [{"id": 521, "BusinessRejectReason": 1}]);
    assert_eq!(rig.broken_rules(), [Rule::PartyDetails; 2]);
}

#[test]
fn a_definition_on_demand_serves_one_request() {
    let mut rig = on_demand();
    assert_heard!(
        rig.ask(|m| [m.define(0, ROLES), m.order(1)].concat()),
        [{"id": 519, "SeqNum": 1}, {"id": 522, "SeqNum": 2, "PartyDetailsListReqID": 0}]
    );
    assert_heard!(rig.ask(|m| m.cancel(1)), [{"id": 521, "BusinessRejectReason": 120}]);
}

#[test]
fn anything_between_a_definition_and_its_request_fails_both() {
    assert_heard!(
        on_demand().ask(|m| [m.define(0, ROLES), m.sequence(false), m.order(1)].concat()),
        [{"id": 519}, {"BusinessRejectReason": 121, "RefSeqNum": 1}, {"BusinessRejectReason": 120}]
    );
}

#[test]
fn a_rejected_definition_fails_its_request() {
    let heard = on_demand().ask(|m| [m.define(0, &[1, 24]), m.order(1)].concat());
    assert_heard!(heard, [{"Text": "the operator is missing"}, {"BusinessRejectReason": 120}]);
}

#[test]
fn a_throttle_rejects_then_terminates_and_cancels_have_their_own() {
    let throttle = Throttle { window_ms: 3000, reject: 1, terminate: 2 };
    let mut rig = Rig::established_with(|_, ilink3| {
        ilink3.order_throttle = Some(throttle);
        ilink3.cancel_throttle = Some(throttle);
    });
    for cl_ord_id in [1, 3] {
        rig.wait_ms(3000);
        assert_heard!(
            rig.ask(|m| [m.order(cl_ord_id), m.order(cl_ord_id + 1), m.cancel(cl_ord_id)].concat()),
            [{"id": 522}, {"id": 521, "BusinessRejectReason": 8}, {"id": 534}]
        );
    }
    assert_heard!(rig.ask(|m| m.order(5)), [{"id": 507, "ErrorCodes": 9}]);
}

#[test]
fn a_reject_without_a_reference_leaves_the_number_unused() {
    let reject = |consumed| Fault::RejectNext { code: 138, text: "failing over".into(), consumed };
    let mut rig = Rig::established();
    rig.inject(reject(true));
    assert_heard!(rig.ask(|m| m.order(1)), [{"id": 521, "RefSeqNum": 1, "Text": "failing over"}]);
    rig.inject(reject(false));
    let heard = rig.ask(|m| m.order(2));
    assert_heard!(heard, [{"id": 521, "RefSeqNum": null, "BusinessRejectRefID": 2}]);
    assert_heard!(rig.ask(|m| m.order(3)), [{"id": 513, "FromSeqNo": 2, "MsgCount": 2}]);
    assert_eq!(rig.broken_rules(), []);
}

#[test]
fn changes_can_be_announced_as_pending() {
    let mut rig = Rig::with_orders(1);
    rig.inject(Fault::PendingFirst(true));
    assert_heard!(
        rig.ask(|m| m.replace_with(1, |r| r.order_qty(5))),
        [{"id": 565, "OrderRequestID": 1002, "OrderQty": 10}, {"id": 531, "OrderQty": 5}]
    );
    assert_heard!(rig.ask(|m| m.cancel(1)), [{"id": 564, "LeavesQty": 5}, {"id": 534}]);
}

#[test]
fn a_mass_cancel_lists_its_orders_in_fragments() {
    let mut rig = Rig::with_orders(201);
    rig.ask(|m| m.order_with(300, |o| o.security_id(LIQUID)));
    let heard = rig.ask(|m| m.mass_cancel(Some(LIQUID)));
    assert_heard!(heard, [{"id": 562, "TotalAffectedOrders": 1}]);
    let last =
        serde_json::json!([{"OrigCIOrdID": "201", "AffectedOrderID": 201, "CxlQuantity": 10}]);
    assert_heard!(
        rig.ask(|m| m.mass_cancel(None)),
        [{"LastFragment": "False", "TotalAffectedOrders": 201},
         {"LastFragment": "True", "NoAffectedOrders": last}]
    );
    let heard = rig.ask(|m| m.mass_cancel(None));
    assert_heard!(heard, [{"LastFragment": "True", "TotalAffectedOrders": 0}]);
}

#[test]
fn a_mass_cancel_clears_100_000_orders() {
    Rig::established().cancels_a_full_book(
        Member::order,
        |m| m.mass_cancel(None),
        |bytes| {
            let fragments = take_messages(&mut bytes.to_vec());
            fragments.iter().map(|it| it["NoAffectedOrders"].as_array().unwrap().len()).sum()
        },
    );
}

#[test]
fn status_tells_of_open_finished_and_unknown_orders() {
    let mut rig = Rig::with_orders(1);
    rig.make(Command::Fill { order: 1, qty: Some(3) });
    assert_heard!(
        rig.ask(|m| m.status(1)),
        [{"id": 532, "OrdStatus": "PartiallyFilled", "CumQty": 3, "LeavesQty": 7, "OrdStatusReqID": 8}]
    );
    rig.make(Command::Cancel { order: 1 });
    assert_heard!(rig.ask(|m| m.status(1)), [{"OrdStatus": "Cancelled", "LeavesQty": 0}]);
    assert_heard!(rig.ask(|m| m.status(2)), [{"OrdStatus": "Undefined", "OrderID": 2}]);
}

#[test]
fn an_empty_mass_status_is_one_undefined_report() {
    assert_heard!(
        Rig::established().ask(Member::mass_status),
        [{"OrdStatus": "Undefined", "OrderID": 0, "ExecID": "0", "LastRptRequested": "True"}]
    );
}

#[test]
fn a_mass_status_marks_its_last_report_and_only_one_runs_at_a_time() {
    let mut rig = Rig::with_orders(200);
    let messages = rig.ask(|m| [m.mass_status(), m.mass_status()].concat());
    let last = messages.iter().position(|m| m["LastRptRequested"] == "True");
    assert_eq!((&messages[0]["id"], last, messages.len()), (&521.into(), Some(200), 201));
}

#[test]
fn the_operator_is_validated_and_recorded() {
    let mut rig = Rig::established();
    let mut order = |cl_ord_id, id: &str, location: &str, manual| {
        let manual = wire::ManualOrdIndReq(manual);
        rig.ask(|m| {
            m.order_with(cl_ord_id, |o| {
                o.sender_id(id.as_bytes())
                    .location(location.as_bytes())
                    .manual_order_indicator(manual)
            })
        })
    };
    assert_heard!(order(1, "Az09_-:@.+abcdefgh", "CA,QC", 1), [{"id": 522}]);
    assert_heard!(order(2, "algo", "GB", 0), [{"id": 522}]);
    for id in ["Az09_-:@.+abcdefghi", "two words", "a/b"] {
        assert_heard!(order(3, id, "GB", 0), [{"id": 521}]);
    }
    for location in ["CA", "gb", "USA", "US,", "US IL", "US,I"] {
        assert_heard!(order(3, "algo", location, 0), [{"id": 521}]);
    }
    assert_heard!(order(3, "algo", "GB", 2), [{"id": 521}]);
    assert_eq!(rig.broken_rules(), [Rule::Field; 10]);
    let ledger = rig.ledger();
    let shown: Vec<_> = ledger.iter().map(|o| (&*o.operator_id, &*o.location, o.manual)).collect();
    assert_eq!(shown, [("Az09_-:@.+abcdefgh", "CA,QC", true), ("algo", "GB", false)]);
}

#[test]
fn a_change_needs_the_order_id_unless_the_session_is_certified_without() {
    let mut rig = Rig::established_with(|_, ilink3| ilink3.changes_without_order_id = false);
    rig.ask(|m| m.order(1));
    assert_heard!(
        rig.ask(|m| [m.replace_with(1, |r| r), m.cancel(1)].concat()),
        [{"id": 521, "RefMsgType": "G", "BusinessRejectRefID": 1002},
         {"id": 521, "RefMsgType": "F", "BusinessRejectRefID": 1003}]
    );
    assert_heard!(rig.ask(|m| m.cancel_with(1, |c| c.order_id(1))), [{"id": 534}]);
    assert_eq!(rig.broken_rules(), [Rule::Field; 2]);
}

#[test]
fn definitions_and_status_requests_count_against_the_order_throttle() {
    let scripts: [Script; 3] = [|m| m.define(0, ROLES), |m| m.status(1), Member::mass_status];
    for script in scripts {
        let throttle = Throttle { window_ms: 3000, reject: 1, terminate: 9 };
        let mut rig = Rig::established_with(|_, ilink3| {
            ilink3.order_throttle = Some(throttle);
            ilink3.cancel_throttle = Some(throttle);
        });
        rig.ask(|m| m.order(1));
        assert_heard!(rig.ask(script), [{"id": 521, "BusinessRejectReason": 8}]);
        assert_heard!(rig.ask(|m| m.cancel(1)), [{"id": 534}]);
    }
}
