//! What passes between a session and the engine, in no protocol's terms.

use postern_api::session::{ClOrdId, SealedPasswords};
use postern_api::{Operator, OrderState, Price, Reason, Report, Terms};

use crate::{Field, Notice};

/// What must hold before a message leaves.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Gate {
    /// Whatever the durability mode asks for.
    Released,
    /// Its record can no longer be lost. This is for messages whose effect could not be
    /// rebuilt from the venue: logons, giving up on a gap, and requests whose answers do not repeat
    /// their terms.
    Safe,
}

/// The engine, as a session sees it.
pub trait Host {
    /// Queues `bytes` for the venue, and journals `shown`: the same with any secret blanked.
    fn send(&mut self, bytes: &[u8], shown: &[u8], gate: Gate);
    /// Takes the venue's news, once and in the venue's order.
    fn event(&mut self, event: Event);
    /// Journals the session's passwords.
    fn keep(&mut self, sealed: SealedPasswords);
    /// Takes something for the log.
    fn notice(&mut self, notice: Notice);
}

/// A request about one order.
#[derive(Debug, Clone, Copy)]
pub struct OrderRequest {
    /// The request.
    pub key: ClOrdId,
    /// The request that entered the order.
    pub order: ClOrdId,
    /// The last request that gave the order its terms, or is about to.
    pub previous: ClOrdId,
    /// The sum of the order's fills.
    pub traded: u64,
    /// The venue's id for the order, or 0.
    pub venue_id: u64,
    /// The venue's id for the instrument.
    pub security_id: i32,
    /// The order's terms, as they will be if the venue agrees.
    pub terms: Terms,
    /// Who is responsible for the request. Whatever it leaves unset is the session's.
    pub operator: Operator,
}

impl OrderRequest {
    /// The order's account as a padded field, or the session's `own` if it names none.
    #[inline]
    pub(crate) fn account<'a>(&'a self, own: &'a Field<12>) -> &'a [u8; 12] {
        if self.terms.account.is_empty() { &own.padded } else { self.terms.account.field() }
    }
}

/// Which of a session's orders a mass request is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum MassScope {
    /// All of them.
    Session,
    /// Those in one market segment.
    Segment(u8),
    /// Those in the instrument with this id.
    Instrument(i32),
}

/// A business message to send.
#[derive(Debug, Clone, Copy)]
pub enum Outbound<'a> {
    /// Enter an order.
    New(&'a OrderRequest),
    /// Cancel an order.
    Cancel(&'a OrderRequest),
    /// Change an order.
    Replace(&'a OrderRequest),
    /// Cancel many orders with one message.
    MassCancel(MassScope),
    /// Make the venue's [`Inquiry`](crate::Inquiry), which ends in [`Event::Answered`].
    ListOrders(MassScope),
    /// Ask for the status of one order, and then [`Event::Answered`].
    Query(&'a OrderRequest),
}

impl Outbound<'_> {
    /// The terms that it asks for, if it is a new order or a replace.
    #[inline]
    pub(crate) fn terms(&self) -> Option<&Terms> {
        if let Self::New(ticket) | Self::Replace(ticket) = self {
            Some(&ticket.terms)
        } else {
            None
        }
    }
}

/// What a message repeats of its order: enough to adopt one that the journal has lost.
#[derive(Debug, Clone, Copy, Default)]
pub struct ReportFields {
    /// The request that entered the order, or a replace that renamed it; unless someone else did.
    pub order: Option<ClOrdId>,
    /// The last request that touched it.
    pub request: Option<ClOrdId>,
    /// The venue's id for it.
    pub venue_id: u64,
    /// The venue's id for the instrument.
    pub security_id: Option<i32>,
    /// Its terms, as far as the message has them, and with no instrument name.
    ///
    /// They are the order as the venue now holds it. CME holds a stop order as a stop-limit at its
    /// protection price, and any venue may show a triggered stop or the rest of a market order as a
    /// limit order. So the price means nothing to an order that was entered without one.
    pub terms: Terms,
    /// The sum of its fills before this message, or 0 if the message does not say.
    pub traded: u64,
    /// How much a cancel took away, if the message says that in place of the terms and the fills.
    pub removed: Option<u64>,
    /// The stream and number of [`postern_api::Origin`], or zeros if the message has no number.
    pub origin: (u64, u64),
    /// When the venue acknowledged or traded it, by its own clock; or 0 if the message does not say.
    pub time: u64,
    /// The venue says that it may have sent this before.
    pub repeated: bool,
    /// It says so of another sequence number, and not only because this one was asked for again.
    pub renumbered: bool,
}

/// What the venue did with an order.
#[derive(Debug, Clone)]
#[expect(missing_docs, reason = "the fields say what they are")]
pub enum ExecType {
    /// Took it.
    Accepted,
    /// Refused it.
    Rejected(Reason),
    /// Traded it.
    Filled { trade: u64, qty: u64, price: Price, leaves: u64 },
    /// Cancelled it; with a reason, unasked.
    Cancelled(Option<Reason>),
    /// Dropped it when its time ran out.
    Expired,
    /// Changed it to the echoed terms.
    Replaced { leaves: u64 },
    /// Has a cancel, and will answer later.
    CancelPending,
    /// Has a replace, and will answer later.
    ReplacePending,
    /// Refused a cancel or a replace.
    ChangeRejected(Reason),
    /// Undid a trade.
    Busted { trade: u64, qty: u64, price: Price },
    /// Put `trade` in the place of `original`.
    Corrected { trade: u64, original: u64, qty: u64, price: Price },
}

/// News from the venue.
#[derive(Debug, Clone)]
#[expect(clippy::large_enum_variant, reason = "the trading thread may not allocate")]
pub enum Event {
    /// Something happened to an order.
    Order(ReportFields, ExecType),
    /// The same, from a message that holds only `echo.request`, the venue's id and any trade, and
    /// that may have come before under another number. The engine works out the rest.
    Terse(ReportFields, ExecType),
    /// A request was refused before it was matched with an order. It is named by `echo.request`,
    /// by our number, or not at all.
    Refused(ReportFields, Option<u32>, Reason),
    /// The venue did not act on our messages with these numbers, and never will.
    NotApplied(std::ops::Range<u32>),
    /// How an order stands, as asked.
    Status {
        /// Which order.
        echo: ReportFields,
        /// Where it is in its life.
        state: OrderState,
        /// The sum of its fills.
        traded: u64,
        /// The venue has a change that it has not answered.
        changing: bool,
    },
    /// The instrument with this id can be traded again, or cannot be for now.
    Available(i32, bool),
    /// A drop copy, with a number that tells it from every other of the day. Its report lacks what
    /// only the engine knows: whose order it is, and the instrument's name.
    Copy(ReportFields, u64, Report),
    /// The last [`Outbound::ListOrders`] or [`Outbound::Query`] has had its whole answer.
    Answered,
    /// The venue has refused that request instead.
    InquiryRefused,
    /// A venue that has no status request has carried out a mass cancel.
    MassCancelled,
    /// The venue has refused a mass cancel.
    MassCancelRefused,
}
