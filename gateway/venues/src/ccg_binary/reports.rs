//! Euronext's business messages, as events. They name a request and little else.

use postern_api::session::{ClOrdId, SECOND};
use postern_api::{Price, Reason, Side, Terms};

use super::layout::unpadded;
use super::{price, wire};
use crate::{Event, ExecType, Fault, Host, MessageId, Notice, ReportFields};

/// Hands the event in `frame` to the host, and says whether it was about an order.
#[inline]
pub fn translate(
    frame: &[u8],
    origin: MessageId,
    now: u64,
    host: &mut impl Host,
) -> Result<bool, Fault> {
    let (mut terms, mut time) = (Terms::default(), 0);
    let (request, order, exec_type) = match frame[0] {
        kind @ (b'a' | b'6' | b'E' | b'4' | b'5') => {
            let m = wire::Ack::decode(frame)?;
            let exec_type = match kind {
                b'a' => ExecType::Accepted,
                b'6' => ExecType::CancelPending,
                b'E' => ExecType::ReplacePending,
                b'4' => ExecType::Cancelled(None),
                _ => ExecType::Replaced { leaves: 0 },
            };
            (m.request, m.order, exec_type)
        }
        b'2' => {
            let m = wire::Fill::decode(frame)?;
            let (trade, qty, price) = trade(m.trade, m.qty, m.price, m.scale, host);
            terms.side = if m.side == b'2' { Side::Sell } else { Side::Buy };
            // Only the second is given. For a fill that comes within it, now is the closer time.
            time = now.min((u64::from(m.time.cast_unsigned()) + 1) * SECOND);
            (m.request, m.order, ExecType::Filled { trade, qty, price, leaves: 0 })
        }
        b'C' => {
            let m = wire::BustCorrect::decode(frame)?;
            let (trade, qty, price) = trade(m.trade, m.qty, m.price, m.scale, host);
            let exec_type = match m.change {
                1 | b'1' => ExecType::Busted { trade, qty, price },
                2 | b'2' => ExecType::Corrected { trade, original: trade, qty, price },
                other => {
                    let what = "a trade was changed in an unknown way, which is not booked";
                    host.notice(Notice::Trouble(Fault::coded(what, other, b"")));
                    return Ok(true);
                }
            };
            (m.request, 0, exec_type)
        }
        b'8' => {
            let m = wire::Reject::decode(frame)?;
            let reason = Reason::venue(m.code.cast_unsigned(), unpadded(&m.text));
            (m.request, 0, ExecType::Rejected(reason))
        }
        _ => return Ok(false),
    };
    let (request, venue_id) = (ClOrdId::echoed(request.cast_unsigned()), order.cast_unsigned());
    let fields = ReportFields { request, venue_id, terms, origin, time, ..ReportFields::default() };
    host.event(Event::Partial(fields, exec_type));
    Ok(true)
}

/// A trade whose price cannot be read is booked all the same, since its quantity is the position.
#[inline]
fn trade(id: i64, qty: i32, mantissa: i32, scale: u8, host: &mut impl Host) -> (u64, u64, Price) {
    let price = price::unscaled(mantissa, scale).unwrap_or_else(|| {
        let what = "a trade has no readable price, and is booked at 0";
        host.notice(Notice::Trouble(Fault::coded(what, scale, b"")));
        Price::default()
    });
    (id.cast_unsigned(), qty.max(0).cast_unsigned().into(), price)
}
