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
    fn write(&mut self, bytes: &[u8], shown: &[u8], gate: Gate);
    /// Takes the venue's news, once and in the venue's order.
    fn event(&mut self, event: Event);
    /// Takes what the session has learnt about lost requests or lost reports.
    fn recovery(&mut self, event: RecoveryEvent);
    /// Journals the session's passwords.
    fn keep(&mut self, sealed: SealedPasswords);
    /// Takes something for the log.
    fn notice(&mut self, notice: Notice);
}

/// What a session learns from its sequence numbers about what the journal may lack. A session only
/// reports these. The engine's `Recovery` decides what follows from them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RecoveryEvent {
    /// The journal's tail was lost, and the next logon will make the venue say how many requests it
    /// received.
    CountRequested,
    /// The venue received this many requests beyond the journal's last.
    Counted(u32),
    /// The venue cannot say how many requests of a lost tail it received.
    NotCounted,
    /// Both sides have restarted their sequence numbers, so the venue can no longer give a count.
    NewStream,
    /// The same, at a venue that numbers by the day. Unless this is the session's first day, the
    /// last reports of the day before are out of reach.
    NewDay {
        /// The session has never logged on before.
        is_first: bool,
    },
    /// Reports may be gone for good, for instance those of an earlier stream.
    ReportsMissing,
    /// Reports of the current stream are gone for good.
    ReportsSkipped,
}

/// An order, cancel or replace in the venue's encoding.
#[derive(Debug, Clone, Copy)]
pub struct Encoded<'a> {
    /// Its frames.
    pub bytes: &'a [u8],
    /// Its sequence number.
    pub number: u32,
    /// What must hold before it leaves.
    pub gate: Gate,
}

/// A request about one order.
#[derive(Debug, Clone, Copy)]
pub struct OrderRequest {
    /// The request.
    pub cl_ord_id: ClOrdId,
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
        let (Self::New(request) | Self::Replace(request)) = self else { return None };
        Some(&request.terms)
    }
}

/// A message's part of a [`postern_api::Origin`]. It is zero if the message has no sequence number.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct MessageId {
    /// The rank of its stream.
    pub stream: u64,
    /// Its sequence number, shifted left by 8 bits, and in those its place within the message.
    pub number: u64,
}

impl MessageId {
    /// The first report in message `number` of `stream`.
    #[inline]
    pub(crate) fn new(stream: u64, number: u32) -> Self {
        Self { stream, number: u64::from(number) << 8 }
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
    /// Which message it is.
    pub origin: MessageId,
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

/// How an order stands at the venue.
#[derive(Debug, Clone)]
pub struct OrderStatus {
    /// Which order.
    pub fields: ReportFields,
    /// Where it is in its life.
    pub state: OrderState,
    /// The sum of its fills.
    pub traded: u64,
    /// The venue has a change that it has not answered.
    pub changing: bool,
}

/// News from the venue.
#[derive(Debug, Clone)]
#[expect(clippy::large_enum_variant, reason = "the trading thread may not allocate")]
pub enum Event {
    /// Something happened to an order.
    Order(ReportFields, ExecType),
    /// The same, from a message that holds only `fields.request`, the venue's id and any trade, and
    /// that may have come before under another number. The engine works out the rest.
    Partial(ReportFields, ExecType),
    /// A request was refused before it was matched with an order. It is named by `fields.request`,
    /// by our number, or not at all.
    Refused(ReportFields, Option<u32>, Reason),
    /// The venue did not act on our messages with these numbers, and never will.
    NotApplied(std::ops::Range<u32>),
    /// How an order stands, as asked.
    Status(OrderStatus),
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
