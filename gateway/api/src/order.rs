use std::fmt;

use serde::Serialize;

use crate::coded::coded;
use crate::{Cause, Name, Operator, Price, Terms};

coded! {
    /// Where an order is in its life.
    #[derive(Default)]
    #[non_exhaustive]
    OrderState {
        /// Sent, and not yet answered.
        #[default]
        Pending = PENDING "pending",
        /// Working at the venue, perhaps partly filled.
        Open = OPEN "open",
        /// Traded to the end.
        Filled = FILLED "filled",
        /// Taken off the book, on request or by the venue.
        Cancelled = CANCELLED "cancelled",
        /// Never worked.
        Rejected = REJECTED "rejected",
        /// Its time in force ran out.
        Expired = EXPIRED "expired",
        /// The gateway cannot say, and the report's reason says why. It may have traded.
        Unknown = UNKNOWN "unknown",
    }
}

impl OrderState {
    /// Whether the order may still trade.
    pub fn is_live(self) -> bool {
        matches!(self, Self::Pending | Self::Open)
    }
}

/// A client's own number for a request. An order is known by the id of the request that entered it.
///
/// Orders are numbered from 1 and changes (cancels and replaces) from 2^52 + 1, so that the ids a
/// program picks for its orders never meet those that a library picks for changes. Every id is
/// exact as a JSON number.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct RequestId(pub u64);

impl RequestId {
    /// How many bits an id needs.
    pub const BITS: u32 = 53;
    /// Ids of orders are below this, and ids of changes above.
    pub const CHANGES: u64 = 1 << (Self::BITS - 1);
    /// Ids from here on are those of the cancels that the gateway makes itself.
    pub const GATEWAY: u64 = (1 << Self::BITS) - (1 << 48);
    /// Why it makes them. The low bits of an id say which, so that any node can tell.
    const MOTIVES: [Cause; 4] =
        [Cause::Killed, Cause::Breaker, Cause::MassCancel, Cause::ClientGone];

    /// The first id after `last` for a cancel of the gateway's own.
    #[doc(hidden)]
    pub fn gateways(last: u64, motive: Cause) -> Self {
        let motive = Self::MOTIVES.iter().position(|&known| known == motive).unwrap_or(0);
        Self((last.max(Self::GATEWAY) | 3) + 1 + motive as u64)
    }

    /// If this is a cancel of the gateway's own, why it was made.
    #[inline]
    pub fn motive(self) -> Option<Cause> {
        (self.0 >= Self::GATEWAY).then_some(Self::MOTIVES[self.0 as usize % 4])
    }

    /// Whether this is in the range of orders.
    pub fn is_order(self) -> bool {
        (1..Self::CHANGES).contains(&self.0)
    }

    /// Whether this is in the range of cancels and replaces.
    pub fn is_change(self) -> bool {
        (Self::CHANGES + 1..1 << Self::BITS).contains(&self.0)
    }
}

impl fmt::Display for RequestId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// An order as it stands.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Order {
    /// The id that it was first sent with.
    pub id: RequestId,
    /// Its terms, as of the last replace that the venue accepted.
    #[serde(flatten)]
    pub terms: Terms,
    /// How much has traded, net of busts and corrections.
    pub filled: u64,
    /// How much can still trade.
    pub leaves: u64,
    /// Where it is in its life.
    pub state: OrderState,
    /// A cancel is on its way.
    pub cancelling: bool,
    /// A replace is on its way.
    pub replacing: bool,
    /// The venue's id for it, or 0 before the venue has given one.
    pub venue_id: u64,
}

impl Order {
    /// An order that has had no answer yet.
    pub fn pending(id: RequestId, terms: Terms) -> Self {
        Self { id, terms, leaves: terms.qty, ..Self::default() }
    }
}

/// What a request asks the gateway to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    /// Enter an order.
    New(Terms),
    /// Cancel the order with this id.
    Cancel(RequestId),
    /// Change an order's quantity, its price or both.
    Replace {
        /// The order's id.
        order: RequestId,
        /// The new total quantity, fills included.
        qty: Option<u64>,
        /// The new price.
        price: Option<Price>,
    },
    /// Cancel the client's orders.
    CancelAll {
        /// Only those in this instrument.
        instrument: Option<Name>,
        /// Only those with lower ids than this, so that a repeat spares the orders sent since.
        below: RequestId,
    },
    /// Set an instrument's reference price.
    Reference(Name, Price),
}

/// One request of one client.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Request {
    /// However often a request with this id arrives, it reaches the venue at most once.
    pub id: RequestId,
    /// What to do.
    pub action: Action,
    /// Milliseconds since the first attempt, when this one repeats it after a lost link.
    pub retry_age_ms: Option<u32>,
    /// When this attempt was made, by the gateway's clock, so that a wait in the ring counts too.
    pub sent_at: Option<u64>,
    /// Who is responsible for it, as far as that differs from its client's configuration.
    pub operator: Operator,
}

impl Request {
    /// A first attempt, with no time and no operator of its own.
    #[inline]
    pub fn new(id: RequestId, action: Action) -> Self {
        Self { id, action, retry_age_ms: None, sent_at: None, operator: Operator::default() }
    }

    /// The order that the request enters or changes, or 0 if it is not about one order.
    pub fn order(&self) -> RequestId {
        match self.action {
            Action::New(_) => self.id,
            Action::Cancel(order) | Action::Replace { order, .. } => order,
            Action::CancelAll { .. } | Action::Reference(..) => RequestId(0),
        }
    }

    /// Whether its ids are in the ranges that [`RequestId`] describes.
    pub fn is_well_numbered(&self) -> bool {
        let is_change = self.id.is_change() && self.id.motive().is_none();
        match self.action {
            Action::New(_) => self.id.is_order(),
            Action::Cancel(order) | Action::Replace { order, .. } => is_change && order.is_order(),
            Action::CancelAll { .. } | Action::Reference(..) => is_change,
        }
    }
}
