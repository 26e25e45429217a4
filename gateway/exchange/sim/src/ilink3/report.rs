//! The exchange's business messages, as values that can be encoded now and again in a replay.

use postern_api::{OrderType, Side, TimeInForce};

use super::parties::Definition;
use super::request::Header;
use super::selection::Scope;
use super::sender::SenderFields;
use super::wire;
use crate::market::{ClientId, Event, LegFill, Order, OrderId, Refusal};

pub(super) enum Report {
    Execution(Execution),
    OrderReject { order: Order, sender: SenderFields, refusal: Refusal },
    ChangeReject(ChangeReject),
    Pending { order: Order, header: Header },
    Status(Status),
    MassCancelled(MassCancelled),
    DefinitionAccepted(Box<Definition>),
    BusinessReject { header: Header, code: u16, text: String, consumed: bool },
}

/// Something that happened to an order, or one leg's part in it.
pub(super) struct Execution {
    pub event: Event,
    pub sender: SenderFields,
    pub leg: Option<LegFill>,
}

pub(super) struct ChangeReject {
    pub header: Header,
    pub order: OrderId,
    pub client_id: ClientId,
    pub refusal: Refusal,
}

pub(super) struct Status {
    pub header: Header,
    pub id: OrderId,
    pub order: Option<Order>,
    pub last: bool,
}

/// One fragment of the answer to a mass cancel.
pub(super) struct MassCancelled {
    pub header: Header,
    pub scope: Scope,
    /// The MassActionRejectReason, if the request is refused.
    pub reject_reason: Option<u8>,
    pub total: u32,
    pub orders: Vec<Order>,
    pub last: bool,
}

impl From<Side> for wire::SideReq {
    fn from(side: Side) -> Self {
        match side {
            Side::Buy => Self::BUY,
            Side::Sell => Self::SELL,
        }
    }
}

impl From<TimeInForce> for wire::TimeInForce {
    fn from(tif: TimeInForce) -> Self {
        match tif {
            TimeInForce::Gtc => Self::GOOD_TILL_CANCEL,
            TimeInForce::Gtd => Self::GOOD_TILL_DATE,
            // MinQty tells the two apart.
            TimeInForce::Ioc | TimeInForce::Fok => Self::FILL_AND_KILL,
            _ => Self::DAY,
        }
    }
}

/// Reports have no code for a stop order, which is held as a stop-limit at its protection price.
/// Once either has triggered, it is a limit order.
pub(super) fn ord_type(order: &Order) -> wire::OrderType {
    match order.attrs.order_type {
        OrderType::Market => wire::OrderType::MARKET_WITH_PROTECTION,
        _ if order.is_waiting() => wire::OrderType::STOP_LIMIT,
        _ => wire::OrderType::LIMIT,
    }
}
