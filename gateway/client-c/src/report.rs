//! A report, as C gets it.

use std::ffi::c_char;

use postern_client::{Cause, Date, Reason, RequestId};

use crate::error::guard;
use crate::growing::{self, Growing};
use crate::terms::coded;
use crate::text;

/// Room for any text of `postern_reason_text`, with its NUL.
pub const POSTERN_REASON_MAX: usize = 1024;

/// Something that happened to an order, which is shown as it is afterwards. It holds no pointer,
/// so it can be copied and kept.
#[derive(Debug, Clone, Copy)]
#[repr(C)]
pub struct Report {
    /// The size of this structure.
    pub size: u32,
    /// A `POSTERN_KIND_*`.
    pub kind: u32,
    /// The request that this answers, or 0.
    pub request: u64,
    /// When the gateway recorded it, in nanoseconds since 1970.
    pub time: u64,
    /// The id that the order was first sent with, or 0 if this is about no one order.
    pub order: u64,
    /// The order's total quantity, fills included.
    pub qty: u64,
    /// Its price. Zero on a market or stop order.
    pub price: i64,
    /// Its trigger, or zero.
    pub stop: i64,
    /// How much has traded, net of busts and corrections.
    pub filled: u64,
    /// How much can still trade.
    pub leaves: u64,
    /// The venue's id for the order, or 0 before the venue has given one.
    pub venue_id: u64,
    /// The venue's id for the trade.
    pub trade_id: u64,
    /// What the trade adds to `filled`: negative for a bust, and the difference for a correction.
    pub trade_qty: i64,
    /// The trade's price.
    pub trade_price: i64,
    /// For `postern_reason_text`.
    pub reason_limit: i64,
    /// For `postern_reason_text`.
    pub reason_value: i64,
    /// A `POSTERN_STATE_*`. The order may still trade while it is pending or open.
    pub state: u32,
    /// A `POSTERN_SIDE_*`.
    pub side: u32,
    /// A `POSTERN_TYPE_*`.
    pub order_type: u32,
    /// A `POSTERN_TIF_*`.
    pub tif: u32,
    /// How much the book shows at a time, or 0 for all.
    pub display: u32,
    /// The order's last day as the number YYYYMMDD, or 0.
    pub expiry: u32,
    /// A `POSTERN_CAUSE_*`: why a request was refused, or the order changed unasked.
    pub cause: u32,
    /// If `request` is a cancel that the gateway made itself, the `POSTERN_CAUSE_*` of that.
    pub motive: u32,
    /// -1, except on a drop copy: the id of the client whose order it is, or 0 for one that was
    /// entered elsewhere. A copy's trade is as the venue states it.
    pub copy_of: i32,
    /// For `postern_reason_text`.
    pub reason_length: u32,
    /// 1 on fills, busts and corrections, which set the three `trade_` fields.
    pub has_trade: u8,
    /// 1 while a cancel is on its way.
    pub cancelling: u8,
    /// 1 while a replace is on its way.
    pub replacing: u8,
    /// The order's account, or "".
    pub account: [c_char; 13],
    /// The order's instrument, or "" if the gateway does not know the order.
    pub instrument: [c_char; 32],
    /// For `postern_reason_text`.
    pub reason_bytes: [c_char; 128],
    /// The least that the order may trade, or 0 for no minimum.
    pub min_qty: u64,
}

// SAFETY: it is all integers, and a test shows that it has no padding.
unsafe impl Growing for Report {
    const NAME: &str = "postern_report";
    const FIRST_SIZE: usize = 336;
}

impl From<&postern_client::Report> for Report {
    #[inline]
    fn from(report: &postern_client::Report) -> Self {
        let (order, terms) = (&report.order, &report.order.terms);
        let (trade, reason) = (report.trade, report.reason.as_ref());
        let words = reason.map_or(&[][..], |reason| reason.text.bytes());
        Self {
            size: size_of::<Self>() as u32,
            kind: report.kind as u32,
            request: report.request.unwrap_or_default().0,
            time: report.time,
            order: order.id.0,
            qty: terms.qty,
            price: terms.price.nanos(),
            stop: terms.stop.nanos(),
            filled: order.filled,
            leaves: order.leaves,
            venue_id: order.venue_id,
            trade_id: trade.map_or(0, |trade| trade.id),
            trade_qty: trade.map_or(0, |trade| trade.qty),
            trade_price: trade.map_or(0, |trade| trade.price.nanos()),
            reason_limit: reason.map_or(0, |reason| reason.limit),
            reason_value: reason.map_or(0, |reason| reason.value),
            state: order.state as u32,
            side: terms.side as u32,
            order_type: terms.order_type as u32,
            tif: terms.tif as u32,
            display: terms.display,
            expiry: terms.expiry.map_or(0, Date::digits),
            cause: reason.map_or(0, |reason| reason.cause as u32),
            motive: report.request.and_then(RequestId::motive).map_or(0, |cause| cause as u32),
            copy_of: report.copy_of.map_or(-1, i32::from),
            reason_length: words.len() as u32,
            has_trade: trade.is_some().into(),
            cancelling: order.cancelling.into(),
            replacing: order.replacing.into(),
            account: text::field(terms.account.field()),
            instrument: text::field(terms.instrument.field()),
            reason_bytes: text::field(words),
            min_qty: terms.min_qty.into(),
        }
    }
}

/// Writes a report's reason as a sentence, with the limit and the offending figure, or "" if it has
/// none. Returns the length.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn postern_reason_text(
    report: *const Report,
    buffer: *mut c_char,
    capacity: usize,
) -> i32 {
    guard(|| {
        // SAFETY: the caller vouches for the structure.
        let report = unsafe { growing::read(report) }?;
        let mut sentence = String::new();
        if report.cause != 0 {
            let cause = coded("cause", report.cause, Cause::from_code)?;
            let words = report.reason_bytes.map(|byte| byte.to_ne_bytes()[0]);
            let words = &words[..words.len().min(report.reason_length as usize)];
            let reason = Reason::limit(cause, report.reason_limit, report.reason_value);
            sentence = reason.saying(words).to_string();
        }
        // SAFETY: the caller vouches for the buffer's capacity.
        unsafe { text::give(&sentence, buffer, capacity) }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_sentence_of_every_cause_fits_the_stated_room() {
        for cause in (0..=u8::MAX).filter_map(Cause::from_code) {
            let reason = Reason::limit(cause, i64::MIN, i64::MIN).saying(&[0x1b; 256]);
            assert!(reason.text.bytes().len() <= 128, "reason_bytes would cut it");
            assert!(reason.to_string().len() < POSTERN_REASON_MAX, "{cause}");
        }
    }
}
