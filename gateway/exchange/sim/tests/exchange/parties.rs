//! The service gateway, give-ups and self-match prevention, on iLink 3.

use postern_api::OrderState::{Cancelled, Expired, Open};
use postern_sim::ilink3::GatewayKind;
use postern_sim::ilink3::wire::{self, CmtaGiveUpCD, SMPI};
use postern_sim::{Command, Rule};
use serde_json::{Value, json};

use crate::matching::sell_at_once;
use crate::member::{BUY, Member, REGISTERED, SELL};
use crate::rig::{Rig, add_session, assert_heard, config};

const PARTIES: &[(u16, &str)] = &[(1, "007"), (24, "FUND"), (118, "trader")];
const TAKEN_UP: &[(u16, &str)] =
    &[(1, "007"), (24, "FUND"), (118, "trader"), (96, "123"), (1000, "THEIRS")];
const SELF_MATCH_IDS: [u64; 2] = [1_000_001, 1_000_002];
const SERVICE_ENDPOINT: u32 = 2;

/// A trading session and the firm's service session, at which the member is logged on.
fn at_the_service_gateway(service_firm: &'static str) -> Rig {
    let mut config = config(|_, _| {});
    add_session(&mut config, "service", |ilink3| {
        ilink3.gateway = GatewayKind::Service;
        ilink3.firm_id = service_firm.to_owned();
    });
    let mut rig: Rig = Rig::start(config);
    rig.member.firm = service_firm;
    rig.connect_to(SERVICE_ENDPOINT);
    rig.log_on();
    rig
}

/// Logs on afresh at an endpoint.
fn move_to(rig: &mut Rig, endpoint: u32) {
    rig.member.firm = "007";
    rig.member.uuid += 1;
    rig.connect_to(endpoint);
    rig.log_on();
}

pub fn on_demand() -> Rig {
    let mut rig = Rig::established_with(|_, ilink3| ilink3.self_match_ids = SELF_MATCH_IDS.into());
    rig.member.party_details = 0;
    rig
}

fn define(m: &mut Member, id: u64) -> Vec<u8> {
    m.define_with(id, PARTIES, |d| d)
}

fn protected(m: &mut Member, id: u64, instruction: Option<SMPI>) -> Vec<u8> {
    m.define_with(0, PARTIES, |d| {
        d.self_match_prevention_id(id).self_match_prevention_instruction(instruction)
    })
}

/// Three bids of 10 at 20. The second has the first self-match id, and the third the other.
fn with_three_bids() -> Rig {
    let mut rig = on_demand();
    rig.ask(|m| [define(m, 0), m.order(1)].concat());
    for (cl_ord_id, id) in (2..).zip(SELF_MATCH_IDS) {
        rig.ask(|m| [protected(m, id, None), m.limit(cl_ord_id, BUY, 10, "20")].concat());
    }
    rig
}

fn cancels(mut messages: Vec<Value>) -> Vec<Value> {
    messages.retain(|message| message["id"] == 534);
    messages
}

#[test]
fn a_registered_definition_serves_the_firms_trading_sessions_for_the_week() {
    let mut rig = at_the_service_gateway("007");
    assert_heard!(rig.ask(|m| define(m, 5)), [{"id": 519, "PartyDetailsListReqID": 5}]);
    move_to(&mut rig, 0);
    rig.member.party_details = 5;
    assert_heard!(rig.ask(|m| m.order(1)), [{"id": 522, "PartyDetailsListReqID": 5}]);
    assert_eq!(rig.ledger()[0].account, "FUND");
    rig.make(Command::NewWeek);
    move_to(&mut rig, 0);
    assert_heard!(rig.ask(|m| m.order(2)), [{"id": 521, "BusinessRejectReason": 1}]);
    rig.member.party_details = REGISTERED;
    assert_heard!(rig.ask(|m| m.order(3)), [{"id": 522}]);
    move_to(&mut rig, SERVICE_ENDPOINT);
    assert_heard!(rig.ask(|m| define(m, 5)), [{"id": 519}]);
}

#[test]
fn another_firms_definition_is_unknown() {
    let mut rig = at_the_service_gateway("008");
    assert_heard!(rig.ask(|m| define(m, 5)), [{"id": 519}]);
    move_to(&mut rig, 0);
    rig.member.party_details = 5;
    assert_heard!(rig.ask(|m| m.order(1)), [{"id": 521, "BusinessRejectReason": 1}]);
}

#[test]
fn a_repeated_id_and_a_full_registry_are_refused_without_blame() {
    let mut rig = at_the_service_gateway("007");
    rig.ask(|m| define(m, 5));
    for id in [5, REGISTERED] {
        assert_heard!(
            rig.ask(|m| define(m, id)),
            [{"BusinessRejectReason": 108, "RefMsgType": "CX", "BusinessRejectRefID": id}]
        );
    }
    (0..2499).for_each(|n| rig.say(|m| define(m, 100 + n)));
    assert_heard!(rig.hear()[2497..], [{"id": 519}, {"BusinessRejectReason": 111}]);
    assert_eq!(rig.broken_rules(), []);
}

#[test]
fn the_service_gateway_takes_nothing_but_definitions_to_register() {
    let mut rig = at_the_service_gateway("007");
    assert_heard!(
        rig.ask(|m| [define(m, 0), m.order(1), m.status(1), m.mass_cancel(None)].concat()),
        [{"BusinessRejectReason": 3, "RefMsgType": "CX", "BusinessRejectRefID": 0},
         {"BusinessRejectReason": 3, "RefMsgType": "D", "BusinessRejectRefID": 1},
         {"BusinessRejectReason": 3, "RefMsgType": "H", "BusinessRejectRefID": 8},
         {"BusinessRejectReason": 3, "RefMsgType": "CA", "BusinessRejectRefID": 9}]
    );
    assert_eq!(rig.broken_rules(), [Rule::PartyDetails; 4]);
}

#[test]
fn the_acknowledgement_repeats_the_definition_and_the_ledger_shows_its_give_up() {
    let mut rig = on_demand();
    let ack = rig.ask(|m| {
        m.define_with(0, TAKEN_UP, |d| {
            d.memo(b"note")
                .avg_px_group_id(b"group")
                .self_match_prevention_id(SELF_MATCH_IDS[0])
                .self_match_prevention_instruction(SMPI::CANCEL_NEWEST)
                .cmta_giveup_cd(CmtaGiveUpCD::GIVE_UP)
                .cust_order_capacity(wire::CustOrderCapacity(4))
                .clearing_account_type(wire::ClearingAcctType(1))
                .avg_px_indicator(wire::AvgPxInd(0))
                .clearing_trade_price_type(wire::SLEDS(0))
                .cust_order_handling_inst(wire::CustOrdHandlInst(b'H'))
                .executor(11)
                .idm_short_code(12)
        })
    });
    assert_heard!(ack, [{
        "Memo": "note", "AvgPxGroupID": "group", "SelfMatchPreventionID": SELF_MATCH_IDS[0],
        "SelfMatchPreventionInstruction": "CancelNewest", "CmtaGiveupCD": "GiveUp",
        "CustOrderCapacity": "Allother", "ClearingAccountType": "Firm",
        "AvgPxIndicator": "NoAveragePricing", "CustOrderHandlingInst": "AlgoEngine",
        "ClearingTradePriceType": "TradeClearingatExecutionPrice",
        "Executor": 11, "IDMShortCode": 12,
    }]);
    assert_eq!(ack[0]["NoPartyDetails"][4]["PartyDetailID"], json!("THEIRS"));
    rig.ask(|m| [m.order(1), define(m, 0), m.order(2)].concat());
    let give_ups: Vec<_> = rig.ledger().into_iter().map(|order| order.give_up).collect();
    assert_eq!(give_ups, [Some("123/THEIRS".to_owned()), None]);
}

#[test]
fn a_give_up_needs_both_take_up_roles() {
    for (count, text) in [(3, "the take-up firm is missing"), (4, "the take-up account is missing")]
    {
        let mut rig = on_demand();
        let parties = &TAKEN_UP[..count];
        assert_heard!(
            rig.ask(|m| m.define_with(0, parties, |d| d.cmta_giveup_cd(CmtaGiveUpCD::GIVE_UP))),
            [{"id": 521, "Text": text}]
        );
        assert_eq!(rig.broken_rules(), [Rule::Field]);
    }
}

#[test]
fn a_self_match_id_must_be_the_firms() {
    let text = "SelfMatchPreventionID 9 is not registered to the firm";
    let mut rig = on_demand();
    assert_heard!(rig.ask(|m| protected(m, 9, None)), [{"id": 521, "Text": text}]);
    assert_eq!(rig.broken_rules(), [Rule::PartyDetails]);
    assert_heard!(
        at_the_service_gateway("007")
            .ask(|m| m.define_with(5, PARTIES, |d| d.self_match_prevention_id(9))),
        [{"BusinessRejectReason": 6, "Text": text}]
    );
}

#[test]
fn the_incoming_orders_instruction_says_which_side_of_a_self_match_is_cancelled() {
    let oldest = ("2", "SelfMatchPreventionOldestOrderCancelled", [10, 0, 10, 20]);
    let newest = ("4", "SelfMatchPreventionNewestOrderCancelled", [10, 0, 0, 10]);
    for (instruction, (cancelled, reason, filled)) in
        [(None, oldest), (Some(SMPI::CANCEL_OLDEST), oldest), (Some(SMPI::CANCEL_NEWEST), newest)]
    {
        let mut rig = with_three_bids();
        rig.say(|m| protected(m, SELF_MATCH_IDS[0], instruction));
        let heard = cancels(rig.ask(|m| m.limit(4, SELL, 30, "20")));
        assert_heard!(heard, [{"ClOrdID": cancelled, "ExecRestatementReason": reason}]);
        assert_eq!(rig.ledger().iter().map(|order| order.filled).collect::<Vec<_>>(), filled);
    }
}

#[test]
fn a_minimum_quantity_does_not_count_orders_with_the_same_self_match_id() {
    for (instruction, least, state) in [
        (SMPI::CANCEL_OLDEST, 21, (Open, 0)),
        (SMPI::CANCEL_OLDEST, 20, (Cancelled, 20)),
        (SMPI::CANCEL_NEWEST, 11, (Open, 0)),
    ] {
        let mut rig = with_three_bids();
        rig.say(|m| protected(m, SELF_MATCH_IDS[0], Some(instruction)));
        rig.ask(|m| sell_at_once(m, 4, 30, Some(least)));
        let ledger = rig.ledger();
        assert_eq!((ledger[1].state, ledger[3].filled), state);
        assert_eq!(ledger[3].state, Expired);
    }
}
