//! The changes to a client's state that a note can record.

use postern_api::{Action, Operator, Order, Place, Price, Request, RequestId};

/// One change to a `ClientState`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Entry<'a> {
    Counters(Counters),
    /// A request was accepted.
    Requested(OmsRequest),
    /// A request has had its final answer.
    Answered(RequestId),
    /// An order now has this ClOrdID and this state.
    OrderUpdated(&'a str, Order),
    /// An order's fill with this index was made or changed.
    Filled(RequestId, usize, Fill),
    /// A message waits for a number. With `true`, it has been sent before under another.
    Queued(bool, &'a [u8]),
    /// The first waiting message has left the queue.
    Dequeued,
    /// A message that is worth repeating took this number.
    Sent(u32, &'a [u8]),
    /// The OMS has had every message below this number.
    Confirmed(u32),
    /// The sequence numbers restarted at 1.
    Restarted,
}

/// The counters that end every note.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Counters {
    /// The trading day that the numbers belong to.
    pub day: u32,
    pub next_in: u32,
    pub next_out: u32,
    /// Every report up to here has been made into a message.
    pub reported: Place,
    pub next_order: u64,
    pub next_change: u64,
    /// Earlier notes are gone, so the numbers mean nothing until they restart.
    pub lost: bool,
}

/// A ClOrdID, and an OrigClOrdID that is empty for a new order.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct ClOrdIds {
    pub own: String,
    pub orig: String,
}

/// A request of the OMS's that was given an id.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct OmsRequest {
    pub id: RequestId,
    pub action: Action,
    pub operator: Operator,
    pub ids: ClOrdIds,
    /// When the OMS first sent it, since 1970.
    pub made: u64,
    pub answered: bool,
    /// Its order was over when a day began. It is kept only to recognise a resend.
    pub retired: bool,
}

impl OmsRequest {
    pub fn to_engine(&self) -> Request {
        Request { operator: self.operator, ..Request::new(self.id, self.action) }
    }

    pub fn order(&self) -> RequestId {
        self.to_engine().order()
    }
}

/// A trade as it now stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Fill {
    /// The venue's first id for it.
    pub trade: u64,
    /// The place of the last report about it, which is that report's ExecID.
    pub place: Place,
    /// 0 once busted.
    pub qty: u64,
    pub price: Price,
}
