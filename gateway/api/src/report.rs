use serde::{Deserialize, Serialize};

use crate::coded::coded;
use crate::{Order, Price, Reason, RequestId};

coded! {
    /// What a [`Report`] tells.
    #[non_exhaustive]
    Kind {
        /// Nothing happened. This answers a request whose id was used before.
        Status = STATUS "status",
        /// The venue took the order.
        Accepted = ACCEPTED "accepted",
        /// The order was refused, or never reached the venue.
        Rejected = REJECTED "rejected",
        /// The order traded.
        Fill = FILL "fill",
        /// The order was cancelled, on request or by the venue.
        Cancelled = CANCELLED "cancelled",
        /// The order has new terms.
        Replaced = REPLACED "replaced",
        /// The order's time in force ran out.
        Expired = EXPIRED "expired",
        /// The venue has a cancel or replace, and will answer it later.
        ChangePending = CHANGE_PENDING "change-pending",
        /// A request other than a new order was refused, or never reached the venue.
        ChangeRejected = CHANGE_REJECTED "change-rejected",
        /// The venue undid a trade.
        Bust = BUST "bust",
        /// The venue changed a trade's price or quantity.
        Correction = CORRECTION "correction",
        /// A mass cancel has left none of its orders open, or a reference price is set.
        Done = DONE "done",
    }
}

/// A fill, or a change to one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Trade {
    /// The venue's id for the trade.
    pub id: u64,
    /// What this adds to the order's filled quantity: negative for a bust, and the difference for a
    /// correction. The sum over all reports, signed by side, is the position.
    pub qty: i64,
    /// The trade's price.
    pub price: Price,
}

impl Trade {
    #[doc(hidden)]
    pub fn new(id: u64, qty: i64, price: Price) -> Self {
        Self { id, qty, price }
    }
}

/// A place in a journal. After a lost tail the same position is used again, in a later epoch.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Place {
    /// Goes up with every start and takeover.
    pub epoch: u32,
    /// Counts records from 1.
    pub position: u64,
}

/// The venue message behind a report: the same on every node, whatever its journal has lost.
///
/// Within one session, reports are made in the order of their origins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Origin {
    /// Which session.
    pub session: u8,
    /// Which run of the venue's numbering; later runs are higher.
    pub stream: u64,
    /// The place in that run. Never 0.
    pub number: u64,
}

/// Something that happened to an order.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// What happened.
    pub kind: Kind,
    /// The request that this answers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub request: Option<RequestId>,
    /// The order afterwards. Only its id is filled in if the gateway does not know it.
    #[serde(flatten)]
    pub order: Order,
    /// Set on fills, busts and corrections.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trade: Option<Trade>,
    /// Set on refusals, and on what the venue did unasked.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<Reason>,
    /// Set on a drop copy, which only subscribers get: the id of the client whose order it is, or 0
    /// for one that was entered elsewhere. A copy answers no request, and its trade is as the venue
    /// states it: a correction has its own id and the new quantity.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub copy_of: Option<u16>,
    /// When the gateway recorded it, in nanoseconds since 1970.
    #[serde(skip)]
    pub time: u64,
    #[doc(hidden)]
    #[serde(skip)]
    pub place: Place,
    #[doc(hidden)]
    #[serde(skip)]
    pub origin: Option<Origin>,
}

impl Report {
    /// A report that answers no request and gives no reason.
    #[inline]
    pub fn new(kind: Kind, order: Order) -> Self {
        let (request, trade, reason, copy_of, origin) = (None, None, None, None, None);
        Self {
            kind,
            request,
            order,
            trade,
            reason,
            copy_of,
            time: 0,
            place: Place::default(),
            origin,
        }
    }
}
