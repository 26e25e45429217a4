//! The exchange's business messages, as values that can be encoded now and again in a replay.

use postern_api::{OrderType, Side, TimeInForce};

use super::mass::Scope;
use super::parties::Definition;
use super::request::Header;
use super::wire;
use crate::market::{ClientId, Event, LegFill, Order, OrderId, Refusal};

/// The fields of a request that its reports repeat.
#[derive(Clone, Copy)]
pub(super) struct Echo {
    pub sender_id: [u8; 20],
    pub location: [u8; 5],
    pub party_details: u64,
    pub manual: wire::ManualOrdIndReq,
}

impl Echo {
    pub const NONE: Self = Self {
        sender_id: [0; 20],
        location: [0; 5],
        party_details: 0,
        manual: wire::ManualOrdIndReq::AUTOMATED,
    };
}

pub(super) enum Report {
    /// Something that happened to an order, or one leg's part in it.
    Execution {
        event: Event,
        echo: Echo,
        leg: Option<LegFill>,
    },
    OrderReject {
        order: Order,
        echo: Echo,
        refusal: Refusal,
    },
    ChangeReject {
        header: Header,
        order: OrderId,
        client_id: ClientId,
        refusal: Refusal,
    },
    Pending {
        order: Order,
        echo: Echo,
        cancel: bool,
    },
    Status {
        asker: Header,
        id: OrderId,
        order: Option<Order>,
        last: bool,
    },
    MassCancelled(MassCancelled),
    DefinitionAccepted(Box<Definition>),
    BusinessReject {
        header: Header,
        code: u16,
        text: String,
        consumed: bool,
    },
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
    match order.style.order_type {
        OrderType::Market => wire::OrderType::MARKET_WITH_PROTECTION,
        _ if order.is_waiting() => wire::OrderType::STOP_LIMIT,
        _ => wire::OrderType::LIMIT,
    }
}
