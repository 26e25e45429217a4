//! MOEX's answers to requests, as events.

use postern_api::session::ClOrdId;
use postern_api::{Cause, Name, OrderType, Price, Reason, Side, Terms, TimeInForce};

use super::wire::{
    self, BusinessMessageReject, BuySellEnum, ExecTypeEnum, IMMCancelEnum, SessionRejectReasonEnum,
};
use crate::{
    Event, ExecType, Fault, Field, Host, Listing, MessageId, Notice, ReportFields, reported,
};

/// The values of OrdCancelReason that mean that an order's time ran out: the rest of a market
/// order, the scheduled removal, a fill-or-kill that could not fill, and the rest of an
/// immediate-or-cancel.
const EXPIRIES: [u8; 4] = [3, 22, 45, 46];

#[derive(Default)]
pub struct Reports {
    /// The ClOrdID of the barrier that awaits its answer. Answers to older ones are stale.
    pub question: Option<u64>,
}

/// The origin of message `number`, which can be 0. A reject may share its number with the message
/// after it, and so comes first.
pub fn origin(rank: u64, number: u32, reject: bool) -> MessageId {
    MessageId { stream: rank, number: (u64::from(number) + 1) << 8 | u64::from(!reject) }
}

impl Reports {
    pub fn reject(&mut self, m: BusinessMessageReject, origin: MessageId, host: &mut impl Host) {
        self.refused(m.cl_ord_id(), origin, Reason::venue(m.ord_rej_reason(), b""), host);
    }

    pub fn session_reject(&mut self, m: wire::SessionReject, host: &mut impl Host) {
        let reason = m.session_reject_reason();
        // A barrier that was turned away for a passing cause proves nothing, and will be repeated.
        if self.question == Some(m.cl_ord_id())
            && reason != SessionRejectReasonEnum::VALUE_IS_INCORRECT
        {
            return;
        }
        let text = reason.name().unwrap_or("SessionReject").as_bytes();
        let reason = Reason::venue(reason.0.into(), text);
        self.refused(m.cl_ord_id(), MessageId::default(), reason, host);
    }

    fn refused(&mut self, id: u64, origin: MessageId, reason: Reason, host: &mut impl Host) {
        if self.question.take_if(|question| *question == id).is_some() {
            host.event(Event::Answered);
        } else if let request @ Some(_) = ClOrdId::echoed(id) {
            let fields = ReportFields { request, origin, ..ReportFields::default() };
            host.event(Event::Refused(fields, None, reason));
        } else if id % 2 == 1 {
            // An even id is a barrier that nobody waits for.
            let fault =
                Fault::coded("mass cancel refused", reason.value as u32, reason.text.bytes());
            host.notice(Notice::Trouble(fault));
            host.event(Event::MassCancelRefused);
        }
    }
}

#[inline]
pub fn execution(m: wire::ExecutionReport, origin: MessageId, host: &mut impl Host) {
    let (request, leaves) = (ClOrdId::echoed(m.cl_ord_id()), quantity(m.leaves_qty()));
    let terms = terms(&m);
    let exec_type = match m.exec_type() {
        ExecTypeEnum::NEW => ExecType::Accepted,
        ExecTypeEnum::TRADE => ExecType::Filled {
            trade: m.trd_match_id().unwrap_or(0),
            qty: quantity(m.last_qty()),
            price: Price::from_nanos(m.last_px().unwrap_or(0)),
            leaves,
        },
        ExecTypeEnum::CANCEL => match m.ord_cancel_reason() {
            Some(code) if EXPIRIES.contains(&code) => ExecType::Expired,
            _ if request.is_none() && m.orig_cl_ord_id().is_some() => {
                ExecType::Cancelled(Some(Cause::MassCancel.into()))
            }
            Some(code) => {
                ExecType::Cancelled(Some(Reason::venue(code.into(), b"cancelled unasked")))
            }
            None => ExecType::Cancelled(None),
        },
        ExecTypeEnum::REPLACE => ExecType::Replaced { leaves },
        ExecTypeEnum::P_CANCEL => ExecType::CancelPending,
        // A pre-matched trade (L) is booked when it becomes a trade, so undoing one (H) is nothing.
        ExecTypeEnum::PM_TRADE | ExecTypeEnum::PM_TRADE_C => return,
        other => {
            let fault = Fault::coded("a report of an unknown ExecType is not booked", other.0, b"");
            return host.notice(Notice::Trouble(fault));
        }
    };
    let traded = match exec_type {
        ExecType::Filled { qty, .. } => terms.qty.saturating_sub(leaves + qty),
        ExecType::Cancelled(_) | ExecType::Expired => {
            m.cxl_qty().map_or(0, |removed| terms.qty.saturating_sub(removed))
        }
        _ => 0,
    };
    let (symbol, market) = (Field::of(m.symbol_raw()), Field::trimmed(*m.board_raw()));
    let fields = ReportFields {
        order: m.orig_cl_ord_id().map_or(request, ClOrdId::echoed),
        request,
        venue_id: m.order_id().unwrap_or(0),
        security_id: Some(Listing { symbol, market, ..Listing::default() }.id()),
        terms,
        traded,
        origin,
        time: m.time_stamp().unwrap_or(0),
        ..ReportFields::default()
    };
    host.event(Event::Order(fields, exec_type));
}

/// Positions are signed, and no venue trades anywhere near this much.
#[inline]
fn quantity(field: Option<u64>) -> u64 {
    field.unwrap_or(0).min(i64::MAX as u64)
}

#[inline]
fn terms(m: &wire::ExecutionReport) -> Terms {
    let side = if m.side() == BuySellEnum::SELL { Side::Sell } else { Side::Buy };
    let price = Price::from_nanos(m.price().unwrap_or(0));
    let mut terms = Terms::limit(Name::default(), side, quantity(m.order_qty()), price);
    terms.tif = match m.time_in_force() {
        IMMCancelEnum::IO_C => TimeInForce::Ioc,
        IMMCancelEnum::FO_K => TimeInForce::Fok,
        _ => TimeInForce::Day,
    };
    if m.ord_type() == wire::OrdTypeEnum::MARKET {
        terms.order_type = OrderType::Market;
    }
    terms.display = m.max_floor().and_then(|floor| floor.try_into().ok()).unwrap_or(0);
    terms.account = reported::account(m.account_raw());
    reported::as_requested(terms)
}
