//! Reads a request, with the checks that the exchange's gateway makes before the trading system.

use postern_api::{Price, Side, TimeInForce};

use super::frame::{is_order, is_probe, padded, trimmed};
use super::wire::{self, Message};

pub(super) struct Request {
    /// Its ClOrdID.
    pub id: u64,
    /// Whether it is a new order, a cancel or a replace, and no probe.
    pub is_order: bool,
    pub is_probe: bool,
    pub body: Result<Body, BadField>,
}

/// The tag and name of a field that holds what it may not.
#[derive(Clone, Copy)]
pub(super) struct BadField(pub u32, pub &'static str);

pub(super) enum Body {
    New(NewOrderSingle),
    Cancel(Target),
    Replace(Target, OrderFields),
    /// What is absent or blank takes in every order.
    MassCancel(Option<Side>, Labels),
}

/// The ways in which a cancel or replace names its order: at least one.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub cl_ord_id: Option<u64>,
    pub order_id: Option<u64>,
}

/// What a new order and a replace both carry.
pub(super) struct OrderFields {
    pub side: Side,
    pub qty: Option<u64>,
    pub price: Option<Price>,
    pub labels: Labels,
}

pub(super) struct NewOrderSingle {
    pub fields: OrderFields,
    pub tif: TimeInForce,
    pub is_market: bool,
    /// Whether it may trade at several prices.
    pub splits: bool,
    pub max_floor: Option<u64>,
    /// False if it asks for something that the simulator lacks.
    pub supported: bool,
}

/// An order's texts, padded with spaces.
#[derive(Clone, Copy, Default)]
pub(super) struct Labels {
    pub account: [u8; 12],
    pub secondary_id: [u8; 12],
    pub client_code: [u8; 12],
    pub board: [u8; 4],
    pub symbol: [u8; 12],
    pub broker_ref: [u8; 20],
}

impl Labels {
    /// Whether every one of these that is not blank is the same in `order`.
    pub fn select(&self, order: &Self) -> bool {
        let mut pairs = self.filters().into_iter().zip(order.filters());
        pairs.all(|(wanted, held)| trimmed(wanted).is_empty() || wanted == held)
    }

    fn filters(&self) -> [&[u8]; 5] {
        [&self.account, &self.secondary_id, &self.client_code, &self.board, &self.symbol]
    }
}

macro_rules! labels {
    ($m:ident, $broker_ref:expr) => {
        Labels {
            account: text($m.account_raw(), BadField(1, "Account"))?,
            secondary_id: text($m.secondary_cl_ord_id_raw(), BadField(526, "SecondaryClOrdID"))?,
            client_code: text($m.client_code_raw(), BadField(448, "ClientCode"))?,
            board: text($m.board_raw(), BadField(20336, "Board"))?,
            symbol: text($m.symbol_raw(), BadField(55, "Symbol"))?,
            broker_ref: text($broker_ref, BadField(10600, "BrokerRef"))?,
        }
    };
}

macro_rules! fields {
    ($m:ident) => {
        OrderFields {
            side: side($m.side())?,
            qty: $m.order_qty(),
            price: $m.price().map(Price::from_nanos),
            labels: labels!($m, $m.broker_ref_raw()),
        }
    };
}

pub(super) fn read(message: &Message, compliance_id: Option<u8>) -> Option<Request> {
    let (id, body) = match message {
        Message::NewOrderSingle(m) => (m.cl_ord_id(), new_order(m)),
        Message::OrderCancelRequest(m) => {
            (m.cl_ord_id(), target(m.orig_cl_ord_id(), m.order_id()).map(Body::Cancel))
        }
        Message::OrderReplaceRequest(m) => (m.cl_ord_id(), replace(m)),
        Message::OrderMassCancelRequest(m) => (m.cl_ord_id(), mass_cancel(m)),
        _ => return None,
    };
    let compliant = compliance_id.is_none_or(|code| b" MSRAD".contains(&code));
    let body = check(id != u64::MAX, BadField(11, "ClOrdID"))
        .and(check(compliant, BadField(376, "ComplianceID")))
        .and(body);
    Some(Request { id, is_order: is_order(message), is_probe: is_probe(message), body })
}

fn new_order(m: &wire::NewOrderSingle) -> Result<Body, BadField> {
    let fields = fields!(m);
    let activation = m.trade_thru_time().filter(|code| code.0 != b' ');
    let liquidity = m.liquidity_type().filter(|code| code.0 != b' ');
    for (name, field) in [
        (Some(m.ord_type().name()), BadField(40, "OrdType")),
        (Some(m.max_price_levels().name()), BadField(1090, "MaxPriceLevels")),
        (Some(m.time_in_force().name()), BadField(59, "TimeInForce")),
        (m.order_restriction().map(|code| code.name()), BadField(529, "OrderRestriction")),
        (activation.map(|code| code.name()), BadField(5202, "TradeThruTime")),
        (liquidity.map(|code| code.name()), BadField(10526, "LiquidityType")),
    ] {
        check(name != Some(None), field)?;
    }
    let tif = match m.time_in_force() {
        wire::IMMCancelEnum::IO_C => TimeInForce::Ioc,
        wire::IMMCancelEnum::FO_K => TimeInForce::Fok,
        _ => TimeInForce::Day,
    };
    // The exchange has been seen to take the greatest signed number as no MaxFloor.
    let max_floor = m.max_floor().filter(|&floor| floor != i64::MAX as u64);
    let is_market = m.ord_type() == wire::OrdTypeEnum::MARKET;
    let splits = m.max_price_levels() == wire::SplitFlagEnum::SPLIT;
    let supported = (is_market || m.ord_type() == wire::OrdTypeEnum::LIMIT)
        && splits
        && m.time_in_force() != wire::IMMCancelEnum::PO
        && (m.effective_time(), m.cash_order_qty()) == (None, None)
        && (m.order_restriction(), activation, liquidity) == (None, None, None);
    Ok(Body::New(NewOrderSingle { fields, tif, is_market, splits, max_floor, supported }))
}

fn replace(m: &wire::OrderReplaceRequest) -> Result<Body, BadField> {
    Ok(Body::Replace(target(m.orig_cl_ord_id(), m.order_id())?, fields!(m)))
}

fn mass_cancel(m: &wire::OrderMassCancelRequest) -> Result<Body, BadField> {
    Ok(Body::MassCancel(m.side().map(side).transpose()?, labels!(m, &[0; 20])))
}

fn target(cl_ord_id: Option<u64>, order_id: Option<u64>) -> Result<Target, BadField> {
    check(cl_ord_id.or(order_id).is_some(), BadField(41, "OrigClOrdID"))?;
    Ok(Target { cl_ord_id, order_id })
}

fn side(code: wire::BuySellEnum) -> Result<Side, BadField> {
    match code {
        wire::BuySellEnum::BUY => Ok(Side::Buy),
        wire::BuySellEnum::SELL => Ok(Side::Sell),
        _ => Err(BadField(54, "Side")),
    }
}

fn text<const N: usize>(raw: &[u8; N], field: BadField) -> Result<[u8; N], BadField> {
    check(!trimmed(raw).iter().any(u8::is_ascii_control), field).map(|()| padded(raw))
}

fn check(holds: bool, field: BadField) -> Result<(), BadField> {
    holds.then_some(()).ok_or(field)
}
