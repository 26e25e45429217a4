//! The requests that protocols give the market, and the orders and events that it gives back.

use arrayvec::ArrayString;
use postern_api::{Date, OrderState, OrderType, Price, Side, TimeInForce};

/// The exchange's number for an order, from 1.
pub(crate) type OrderId = u64;
/// The exchange's number for one side of a trade, from 1.
pub(crate) type TradeId = u64;
/// The member's name for an order.
pub(crate) type ClientId = ArrayString<40>;

/// The account that an order names. It is empty if it names none.
pub(crate) type Account = ArrayString<20>;

/// Where an order's trades are given up to, as `FIRM/ACCOUNT` or as B3's give-up link. It is empty
/// if they are not.
pub(crate) type GiveUp = ArrayString<41>;

/// Who entered an order. It is empty on a protocol that does not say.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Operator {
    pub id: ArrayString<18>,
    pub location: ArrayString<5>,
    pub manual: bool,
}

/// Self-match prevention: two orders with the same firm and id do not trade with each other.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct SelfMatch {
    /// `None` where an id means the same at every firm.
    pub firm: Option<usize>,
    pub id: u64,
    pub instruction: SelfMatchInstruction,
}

/// Which order is cancelled in place of a trade. The incoming order's instruction decides.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum SelfMatchInstruction {
    Resting,
    Incoming,
    Both,
}

/// The terms that set an order apart from a plain limit order. No replace changes them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Attributes {
    pub order_type: OrderType,
    /// Zero unless the type has one.
    pub stop: Price,
    /// Zero to show all.
    pub display: u32,
    /// An order that cannot rest trades this much or nothing. Zero for no minimum.
    pub min_qty: u32,
    pub expiry: Option<Date>,
    pub account: Account,
    pub give_up: GiveUp,
    pub self_match: Option<SelfMatch>,
    /// Whether a market order trades at any price and never rests, rather than being protected.
    pub unprotected: bool,
}

impl Attributes {
    /// The stop price, if the type has one.
    pub fn stop_price(&self) -> Option<Price> {
        self.order_type.has_stop().then_some(self.stop)
    }

    /// The display quantity, if there is one.
    pub fn display_qty(&self) -> Option<u32> {
        (self.display != 0).then_some(self.display)
    }

    /// The minimum quantity, if there is one.
    pub fn minimum(&self) -> Option<u32> {
        (self.min_qty != 0).then_some(self.min_qty)
    }
}

/// The account in a field of up to 20 bytes, which is padded with spaces or NULs.
pub(crate) fn account(field: &[u8]) -> Account {
    let text = String::from_utf8_lossy(field);
    Account::from(text.trim_end_matches([' ', '\0'])).unwrap_or_default()
}

/// The terms of a new order or a replace.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Terms {
    pub qty: u64,
    /// Zero on a market or stop order.
    pub price: Price,
    pub tif: TimeInForce,
    pub attrs: Attributes,
    /// False if they are valid at the real exchange, but the simulator lacks them.
    pub supported: bool,
}

impl Terms {
    /// Whether they are supported, and change no more than the order's quantity and price.
    pub fn can_replace(&self, order: &Order) -> bool {
        self.supported && (self.tif, self.attrs) == (order.tif, order.attrs)
    }
}

/// What a new order asks for.
#[derive(Debug, Clone, Copy)]
pub(crate) struct NewOrder {
    /// The index of its instrument in the configuration.
    pub instrument: usize,
    pub side: Side,
    pub terms: Terms,
}

impl NewOrder {
    pub fn entry(self, member: usize, client_id: ClientId, request: u64) -> Entry {
        Entry { member, client_id, request, new: self, operator: Operator::default() }
    }
}

/// A new order, with who enters it and under which ids.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Entry {
    /// The index of its session in the configuration.
    pub member: usize,
    pub client_id: ClientId,
    /// The member's number for the request.
    pub request: u64,
    pub new: NewOrder,
    pub operator: Operator,
}

/// Who asks to change an order, and the name that it has from then on.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Amendment {
    pub order: OrderId,
    pub client_id: ClientId,
    pub request: u64,
}

/// The new terms of a replaced order.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Replacement {
    pub qty: u64,
    pub price: Price,
    /// Whether `qty` includes what has already traded.
    pub counts_fills: bool,
    /// Whether it goes to the back of its price even if it only shrinks.
    pub requeues: bool,
}

/// An order as it stands.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Order {
    pub id: OrderId,
    pub member: usize,
    pub client_id: ClientId,
    /// The last request that took effect.
    pub request: u64,
    pub instrument: usize,
    pub side: Side,
    pub qty: u64,
    /// The worst price that it trades at. For a market or stop order, the exchange has set it.
    pub price: Price,
    pub tif: TimeInForce,
    pub attrs: Attributes,
    pub operator: Operator,
    /// Whether a trade has reached its stop.
    pub triggered: bool,
    pub state: OrderState,
    /// Everything that ever traded. Busts leave it alone, as they return nothing to the book.
    pub executed: u64,
    pub leaves: u64,
    /// Its place in time among the orders at its price.
    pub priority: u64,
}

impl Order {
    /// Whether it is a stop that no trade has reached, and so is not on the book.
    pub fn is_waiting(&self) -> bool {
        self.attrs.order_type.has_stop() && !self.triggered
    }

    /// The price that its member gave it, if any.
    pub fn limit(&self) -> Option<Price> {
        self.attrs.order_type.has_price().then_some(self.price)
    }

    /// This incoming order's instruction, if it may not trade with `resting`.
    pub fn self_match_with(&self, resting: &Self) -> Option<SelfMatchInstruction> {
        let ours = self.attrs.self_match?;
        let theirs = resting.attrs.self_match?;
        (ours.firm == theirs.firm && ours.id == theirs.id).then_some(ours.instruction)
    }
}

/// One side of a trade.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fill {
    pub id: TradeId,
    pub qty: u64,
    pub price: Price,
    pub aggressor: bool,
}

/// What a spread's fill comes to in one of its legs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct LegFill {
    pub instrument: usize,
    pub side: Side,
    pub qty: u64,
    pub price: Price,
}

/// Something that happened to an order, with the order as it stood just afterwards.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Event {
    pub order: Order,
    pub change: Change,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Change {
    Accepted,
    Triggered,
    Replaced,
    Filled(Fill),
    Cancelled(Canceller),
    Expired,
    Busted(Fill),
    Corrected { original: TradeId, fill: Fill },
}

/// Who or what cancelled an order.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Canceller {
    Member,
    /// The member's, in one request for many orders.
    MassCancel,
    Disconnect,
    Exchange,
    /// What was left of an incoming order would have traded at this price, outside the collar.
    Collar(Price),
    /// Self-match prevention, which took either the incoming order or the resting one.
    SelfMatch {
        incoming: bool,
    },
}

/// Why the market will not do as it is asked.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("the client order id is already in use today")]
    Duplicate,
    #[error("the price is not a multiple of the tick")]
    OffTick,
    #[error("the quantity is out of range")]
    Quantity,
    #[error("the instrument or the side is not the order's")]
    Mismatch,
    #[error("the market is not open")]
    Closed,
    #[error("there is no such order")]
    UnknownOrder,
    #[error("the order is no longer on the book")]
    TooLate,
    #[error("no trade with that id stands")]
    UnknownTrade,
    #[error("the exchange does not offer these terms")]
    Unsupported,
    /// The terms are sound, but not as the market or the calendar now stands.
    #[error("{0}")]
    Untimely(&'static str),
}
