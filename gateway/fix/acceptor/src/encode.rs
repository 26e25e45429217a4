//! Encodes ExecutionReports and OrderCancelRejects. The session gives them their header.

use std::fmt;

use postern_api::{Cause, Order, OrderState, Place, Price, Reason};
use postern_fix::{Version, Writer, tag};

use crate::IDENTIFYING_TAGS;
use crate::entry::ClOrdIds;
use crate::instruction::{Instruction, RejectCause, RequestKind, write_terms};
use crate::state::OrderHistory;

const SECONDARY_ORDER_ID: u32 = 198;
const SECONDARY_EXEC_ID: u32 = 527;
/// The OrderID where there is no order.
const NONE: &str = "NONE";
/// The reason code for which FIX has no better.
const OTHER: u32 = 99;
const UNKNOWN: &str = "STATE UNKNOWN, the order may have traded or be working";

/// A report's place in the journal. A message that has no journalled report behind it takes the
/// last reported place, and a serial number.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ExecId(pub Place, pub Option<u64>);

impl fmt::Display for ExecId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.0.epoch, self.0.position)?;
        self.1.map_or(Ok(()), |serial| write!(f, "-{serial}"))
    }
}

/// A reason, as an OrdRejReason, as a CxlRejReason and as Text.
#[derive(Debug, Clone)]
pub(crate) struct FixReason(pub u32, pub u32, pub String);

impl From<RejectCause> for FixReason {
    fn from(cause: RejectCause) -> Self {
        let (order, change, text) = match cause {
            RejectCause::Duplicate => (6, 6, "this ClOrdID has been used"),
            RejectCause::UnknownOrder => (5, 1, "no order has this OrigClOrdID"),
            RejectCause::UnknownSymbol => (1, OTHER, "unknown instrument"),
            RejectCause::Contradiction(tag) => {
                let name = IDENTIFYING_TAGS.iter().find(|it| it.0 == tag).map_or("", |it| it.1);
                let text = format!(
                    "{name} ({tag}) is not known to be true of the instrument that Symbol names; \
                     leave it out, or state it in that instrument's fix_tags"
                );
                return Self(1, OTHER, text);
            }
            RejectCause::UnknownAccount => {
                (15, OTHER, "Account (1) takes 1 to 12 printable characters")
            }
            RejectCause::Unsupported(text) => (11, OTHER, text),
            RejectCause::TooMany => (3, OTHER, "today's ClOrdIDs have used up their table"),
        };
        Self(order, change, text.into())
    }
}

impl From<&Reason> for FixReason {
    fn from(reason: &Reason) -> Self {
        let (order, change) = match reason.cause {
            Cause::UnknownInstrument => (1, OTHER),
            Cause::OrderSize
            | Cause::OrderValue
            | Cause::PriceDistance
            | Cause::OpenOrders
            | Cause::LongPosition
            | Cause::ShortPosition
            | Cause::GrossExposure => (3, OTHER),
            Cause::Stale => (8, OTHER),
            Cause::VenueTimeInForce
            | Cause::VenueOrderType
            | Cause::VenueDisplay
            | Cause::VenueMinQty
            | Cause::BadTerms => (11, OTHER),
            Cause::VenueAccount => (15, OTHER),
            Cause::TooSmall | Cause::VenueQuantity => (13, OTHER),
            Cause::OrderFinished => (OTHER, 0),
            Cause::UnknownOrder => (OTHER, 1),
            Cause::ChangeInFlight => (OTHER, 3),
            _ => (OTHER, OTHER),
        };
        Self(order, change, reason.to_string())
    }
}

/// A trade, or a change to one, as its report shows it.
#[derive(Debug, Clone)]
pub(crate) struct LastFill {
    /// The venue's id for it.
    pub trade: u64,
    pub qty: Option<u64>,
    pub price: Price,
    /// ExecRefID, or nothing.
    pub amends: String,
}

/// An ExecutionReport about an order.
#[derive(Debug, Clone)]
pub(crate) struct Execution<'a> {
    pub id: ExecId,
    /// ExecType.
    pub kind: u8,
    pub history: &'a OrderHistory,
    /// An empty one is left out.
    pub ids: &'a ClOrdIds,
    pub last: Option<LastFill>,
    pub reason: Option<FixReason>,
    pub time: u64,
}

impl Execution<'_> {
    pub fn encode(self, writer: &mut Writer) -> Vec<u8> {
        let order = &self.history.order;
        let unknown = order.state == OrderState::Unknown;
        let status = if matches!(self.kind, b'6' | b'E') { self.kind } else { status(order) };
        // The OMS must go on counting what may still trade.
        let leaves =
            if unknown { order.terms.qty.saturating_sub(order.filled) } else { order.leaves };
        writer.begin(b"8").number(tag::ORDER_ID, order.id.0);
        (order.venue_id != 0).then(|| writer.number(SECONDARY_ORDER_ID, order.venue_id));
        writer.text(tag::CL_ORD_ID, &self.ids.own).text(tag::ORIG_CL_ORD_ID, &self.ids.orig);
        writer.text(tag::EXEC_ID, self.id.to_string());
        writer.text(tag::EXEC_TYPE, [self.kind]).text(tag::ORD_STATUS, [status]);
        write_terms(writer, &order.terms);
        if let Some(LastFill { trade, qty, price, amends }) = self.last {
            (trade != 0).then(|| writer.number(SECONDARY_EXEC_ID, trade));
            qty.map(|qty| writer.number(tag::LAST_QTY, qty));
            writer.price(tag::LAST_PX, price).text(tag::EXEC_REF_ID, amends);
        }
        writer.number(tag::LEAVES_QTY, leaves).number(tag::CUM_QTY, order.filled);
        writer.price(tag::AVG_PX, self.history.average_price());
        if let (b'8', Some(FixReason(code, ..))) = (self.kind, &self.reason) {
            writer.number(tag::ORD_REJ_REASON, *code);
        }
        finish(writer, unknown, self.reason, self.time)
    }
}

/// The rejection of a new order that was never given an id.
pub(crate) fn order_reject(
    writer: &mut Writer,
    instruction: &Instruction,
    id: ExecId,
    reason: FixReason,
    time: u64,
) -> Vec<u8> {
    writer.begin(b"8").text(tag::ORDER_ID, NONE).text(tag::CL_ORD_ID, &instruction.ids.own);
    writer.text(tag::EXEC_ID, id.to_string()).text(tag::EXEC_TYPE, "8").text(tag::ORD_STATUS, "8");
    writer.text(tag::SYMBOL, instruction.symbol).text(tag::SIDE, instruction.side);
    writer.text(tag::LEAVES_QTY, "0").text(tag::CUM_QTY, "0").text(tag::AVG_PX, "0");
    finish(writer.number(tag::ORD_REJ_REASON, reason.0), false, Some(reason), time)
}

/// The refusal of a cancel or replace with this ClOrdID and OrigClOrdID.
pub(crate) fn change_reject(
    writer: &mut Writer,
    kind: RequestKind,
    ids: &ClOrdIds,
    order: Option<&Order>,
    reason: FixReason,
    time: u64,
) -> Vec<u8> {
    writer.begin(b"9").text(tag::ORDER_ID, order.map_or(NONE.into(), |order| order.id.to_string()));
    writer.text(tag::CL_ORD_ID, &ids.own).text(tag::ORIG_CL_ORD_ID, &ids.orig);
    writer.text(tag::ORD_STATUS, [order.map_or(b'8', status)]);
    writer.text(tag::CXL_REJ_RESPONSE_TO, if kind == RequestKind::Cancel { "1" } else { "2" });
    let unknown = order.is_some_and(|order| order.state == OrderState::Unknown);
    finish(writer.number(tag::CXL_REJ_REASON, reason.1), unknown, Some(reason), time)
}

fn finish(writer: &mut Writer, unknown: bool, reason: Option<FixReason>, time: u64) -> Vec<u8> {
    let words =
        unknown.then(|| UNKNOWN.to_owned()).into_iter().chain(reason.map(|reason| reason.2));
    writer.time(tag::TRANSACT_TIME, time).text(tag::TEXT, words.collect::<Vec<_>>().join(": "));
    writer.finish(Version::Fix44).to_vec()
}

/// OrdStatus.
fn status(order: &Order) -> u8 {
    match order.state {
        OrderState::Pending => b'A',
        OrderState::Open if order.filled == 0 => b'0',
        OrderState::Open => b'1',
        OrderState::Filled if order.filled >= order.terms.qty => b'2',
        // Done for the day: what a bust takes off does not rest again.
        OrderState::Filled => b'3',
        OrderState::Cancelled => b'4',
        OrderState::Rejected => b'8',
        OrderState::Expired => b'C',
        // Suspended: FIX has no "unknown", and this one is not final.
        _ => b'9',
    }
}
