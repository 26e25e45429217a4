//! An ExecutionReport, OrderCancelReject or reject, in the engine's terms. FIX 4.2 and 4.4 differ in
//! how they say what happened, and either is taken from either venue.

use std::marker::PhantomData;

use postern_api::{
    Date, Kind, Name, Order, OrderState, OrderType, Price, Reason, Report, Side, Terms,
    TimeInForce, Trade,
};
use postern_fix::{Message, tag, value};

use super::FixVenue;
use crate::listing::hash;
use crate::reported::cl_ord_id;
use crate::{ExecType, Field, Listing, MessageId, ReportFields, reported};

/// The ExecRestatementReason for an order that the venue has given a new price.
const REPRICED: &[u8] = b"3";

/// The fields that matter, as text. An absent one is empty.
pub struct Reading<'a, F> {
    pub message: &'a Message<'a>,
    fields: [&'a [u8]; TAGS.len()],
    symbol: &'a [u8],
    /// It has a protection price.
    protected: bool,
    venue: PhantomData<F>,
}

/// Declares the fields that are picked out in the one pass over a message.
macro_rules! picked {
    ($($name:ident = $first:ident $(| $more:ident)*,)*) => {
        #[derive(Clone, Copy)]
        pub enum Pick { $($name,)* }

        const TAGS: &[Pick] = &[$(Pick::$name,)*];

        #[inline]
        fn pick(tag: u32) -> Option<Pick> {
            match tag {
                $(tag::$first $(| tag::$more)* => Some(Pick::$name),)*
                _ => None,
            }
        }
    };
}

picked! {
    Request = CL_ORD_ID | BUSINESS_REJECT_REF_ID,
    Previous = ORIG_CL_ORD_ID,
    OrderId = ORDER_ID,
    ExecId = EXEC_ID,
    ExecRefId = EXEC_REF_ID,
    TransType = EXEC_TRANS_TYPE,
    ExecType = EXEC_TYPE,
    Status = ORD_STATUS,
    Direction = SIDE,
    Qty = ORDER_QTY,
    Limit = PRICE,
    Type = ORD_TYPE,
    Stop = STOP_PX,
    Display = MAX_FLOOR,
    Minimum = MIN_QTY,
    Lifetime = TIME_IN_FORCE,
    Expiry = EXPIRE_DATE,
    Account = ACCOUNT,
    CumQty = CUM_QTY,
    Leaves = LEAVES_QTY,
    LastQty = LAST_QTY,
    LastPx = LAST_PX,
    Time = TRANSACT_TIME,
    Words = TEXT,
    Code = ORD_REJ_REASON | CXL_REJ_REASON | BUSINESS_REJECT_REASON | SESSION_REJECT_REASON,
    Restatement = EXEC_RESTATEMENT_REASON,
    Leg = MULTI_LEG_REPORTING_TYPE,
}

/// A venue's id as a number: itself if it is one, and otherwise a hash.
#[inline]
fn id(text: &[u8]) -> u64 {
    match text {
        b"" | b"NONE" => 0,
        _ => value::number(text).unwrap_or_else(|| hash(&[text]) >> 1),
    }
}

impl<'a, F: FixVenue> Reading<'a, F> {
    #[inline]
    pub fn of(message: &'a Message<'a>) -> Self {
        let (mut fields, mut symbol, mut protected) = ([&[][..]; TAGS.len()], &[][..], false);
        for (tag, value) in message.fields() {
            match pick(tag) {
                Some(pick) => fields[pick as usize] = value,
                None if tag == F::SYMBOL => symbol = value,
                None => protected |= Some(tag) == F::PROTECTION_PRICE,
            }
        }
        Self { message, fields, symbol, protected, venue: PhantomData }
    }

    #[inline]
    fn get(&self, pick: Pick) -> &'a [u8] {
        self.fields[pick as usize]
    }

    #[inline]
    fn quantity(&self, pick: Pick) -> u64 {
        value::quantity(self.get(pick)).unwrap_or(0)
    }

    /// Whether it answers a status request.
    #[inline]
    pub fn is_status(&self) -> bool {
        self.get(Pick::TransType) == b"3" || self.get(Pick::ExecType) == b"I"
    }

    pub fn reason(&self) -> Reason {
        Reason::venue(value::number(self.get(Pick::Code)).unwrap_or(0), self.get(Pick::Words))
    }

    /// Whether it answers a cancel or a replace, and so names two requests.
    #[inline]
    fn is_answer(&self) -> bool {
        ![b"", self.get(Pick::Request)].contains(&self.get(Pick::Previous))
    }

    #[inline]
    fn terms(&self) -> Terms {
        let side = if self.get(Pick::Direction) == b"1" { Side::Buy } else { Side::Sell };
        let price = value::price(self.get(Pick::Limit)).unwrap_or_default();
        let stop = value::price(self.get(Pick::Stop));
        let mut terms = Terms::limit(Name::default(), side, self.quantity(Pick::Qty), price);
        terms.order_type = match self.get(Pick::Type) {
            // Only an order without a limit of its own is protected, whatever it has become since.
            _ if self.protected && stop.is_some() => OrderType::Stop,
            b"3" => OrderType::Stop,
            _ if self.protected => OrderType::Market,
            b"1" | b"K" => OrderType::Market,
            b"4" => OrderType::StopLimit,
            _ => OrderType::Limit,
        };
        terms.tif = match self.get(Pick::Lifetime) {
            b"1" => TimeInForce::Gtc,
            b"3" => TimeInForce::Ioc,
            b"4" => TimeInForce::Fok,
            b"6" => TimeInForce::Gtd,
            _ => TimeInForce::Day,
        };
        terms.stop = stop.unwrap_or_default();
        terms.display = self.quantity(Pick::Display).try_into().unwrap_or(0);
        terms.min_qty = self.quantity(Pick::Minimum).try_into().unwrap_or(0);
        terms.expiry = value::number(self.get(Pick::Expiry)).and_then(Date::from_digits);
        terms.account = reported::account(self.get(Pick::Account));
        reported::as_requested(terms)
    }

    #[inline]
    pub fn fields(&self, origin: MessageId) -> ReportFields {
        let listing = Listing { symbol: Field::of(self.symbol), ..Listing::default() };
        let is_fill = matches!(self.get(Pick::ExecType), b"1" | b"2" | b"F");
        let last = if is_fill && !self.is_status() { self.quantity(Pick::LastQty) } else { 0 };
        let order = if self.is_answer() { Pick::Previous } else { Pick::Request };
        ReportFields {
            order: cl_ord_id(self.get(order)),
            request: cl_ord_id(self.get(Pick::Request)),
            venue_id: id(self.get(Pick::OrderId)),
            security_id: (!self.symbol.is_empty()).then(|| listing.id()),
            terms: self.terms(),
            removed: None,
            traded: self.quantity(Pick::CumQty).saturating_sub(last),
            origin,
            time: value::timestamp(self.get(Pick::Time)).unwrap_or(0),
            repeated: self.message.resent || self.message.duplicate,
            renumbered: self.message.resent,
        }
    }

    /// What an ExecutionReport does to its order, if anything; or why it cannot be read.
    #[inline]
    pub fn exec_type(&self, terms: &Terms) -> Result<Option<ExecType>, &'static str> {
        let (trade, original) = (id(self.get(Pick::ExecId)), id(self.get(Pick::ExecRefId)));
        let (leaves, last) =
            (self.quantity(Pick::Leaves), value::quantity(self.get(Pick::LastQty)));
        let price = value::price(self.get(Pick::LastPx)).unwrap_or_default();
        let qty = last.ok_or("a trade's quantity cannot be read, so it is not booked");
        Ok(Some(match (self.get(Pick::TransType), self.get(Pick::ExecType)) {
            // A spread's legs repeat its fill.
            _ if self.get(Pick::Leg) == b"2" => return Ok(None),
            (b"1", _) | (_, b"H") => {
                // One that names no trade goes by its own id, so that the next is not taken for a repeat.
                let trade = if original == 0 { trade } else { original };
                ExecType::Busted { trade, qty: qty.unwrap_or(0), price }
            }
            (b"2", _) | (_, b"G") => ExecType::Corrected { trade, original, qty: qty?, price },
            (_, b"1" | b"2" | b"F") => ExecType::Filled { trade, qty: qty?, price, leaves },
            (_, b"0") => ExecType::Accepted,
            (_, b"4") => self.cancellation(terms.tif),
            (_, b"5") => ExecType::Replaced { leaves },
            (_, b"D") if leaves != 0 && !self.is_routine(terms) => ExecType::Replaced { leaves },
            (_, b"6") => ExecType::CancelPending,
            (_, b"E") => ExecType::ReplacePending,
            (_, b"8") => ExecType::Rejected(self.reason()),
            (_, b"C") => ExecType::Expired,
            (_, b"3") if !terms.tif.outlasts_day() => ExecType::Expired,
            // L is a stop that has triggered, and was open before.
            (_, b"3" | b"7" | b"9" | b"A" | b"B" | b"D" | b"L") => return Ok(None),
            _ => return Err("a report of an unknown ExecType is not booked"),
        }))
    }

    /// Whether a restatement tells only of what such an order does by itself: an iceberg shows its
    /// next part, a stop triggers, or the rest of a market order is given a limit.
    fn is_routine(&self, terms: &Terms) -> bool {
        match self.get(Pick::Restatement) {
            b"" => terms.display != 0 || terms.order_type != OrderType::Limit,
            REPRICED => !terms.order_type.has_price(),
            _ => false,
        }
    }

    fn cancellation(&self, tif: TimeInForce) -> ExecType {
        let code = value::number(self.get(Pick::Restatement));
        let words = Some(self.get(Pick::Words)).filter(|words| !words.is_empty());
        let unasked = || Reason::venue(code.unwrap_or(0), words.unwrap_or(b"cancelled unasked"));
        match code.and_then(F::restatement) {
            None if self.is_answer() => ExecType::Cancelled(None),
            None if tif.is_immediate() => ExecType::Expired,
            reason => ExecType::Cancelled(Some(reason.unwrap_or_else(unasked))),
        }
    }

    /// Where the order is in its life, and whether a change of it is pending.
    pub fn state(&self) -> (OrderState, bool) {
        let state = match self.get(Pick::Status) {
            b"2" => OrderState::Filled,
            b"4" => OrderState::Cancelled,
            b"8" => OrderState::Rejected,
            b"3" | b"C" => OrderState::Expired,
            b"" | b"Z" => OrderState::Unknown,
            _ => OrderState::Open,
        };
        (state, matches!(self.get(Pick::Status), b"6" | b"E"))
    }

    /// The message as a drop copy: what tells it from all others, and its report. An ExecID is
    /// unique only within its instrument.
    pub fn copy(&self, fields: &ReportFields, exec_type: ExecType) -> (u64, Report) {
        let mut order = Order::pending(Default::default(), fields.terms);
        order.filled = self.quantity(Pick::CumQty);
        order.leaves = self.quantity(Pick::Leaves);
        order.state = self.state().0;
        order.venue_id = fields.venue_id;
        let trade = |id, qty: i64, price: Price| Some(Trade::new(id, qty, price));
        let (kind, trade, reason) = match exec_type {
            ExecType::Filled { trade: id, qty, price, .. } => {
                (Kind::Fill, trade(id, qty as i64, price), None)
            }
            ExecType::Busted { trade: id, qty, price } => {
                (Kind::Bust, trade(id, -(qty as i64), price), None)
            }
            ExecType::Corrected { trade: id, qty, price, .. } => {
                (Kind::Correction, trade(id, qty as i64, price), None)
            }
            ExecType::Accepted => (Kind::Accepted, None, None),
            ExecType::Rejected(reason) => (Kind::Rejected, None, Some(reason)),
            ExecType::Cancelled(reason) => (Kind::Cancelled, None, reason),
            ExecType::Expired => (Kind::Expired, None, None),
            ExecType::Replaced { .. } => (Kind::Replaced, None, None),
            ExecType::CancelPending | ExecType::ReplacePending => (Kind::ChangePending, None, None),
            ExecType::ChangeRejected(reason) => (Kind::ChangeRejected, None, Some(reason)),
        };
        let mut report = Report::new(kind, order);
        report.trade = trade;
        report.reason = reason;
        let [execution, request] = [Pick::ExecId, Pick::Request].map(|pick| self.get(pick));
        (hash(&[self.symbol, execution, request, &[kind as u8]]), report)
    }
}
