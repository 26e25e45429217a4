//! The order state machine: from an order and the venue's news to the report that follows.

use postern_api::{Cause, Kind, Order, OrderState, Reason, Report, RequestId, Terms, Trade};
use postern_journal::TradeRecord;
use postern_venues::{ExecType, ReportFields};

use super::INFERRED;
use crate::state::{Entry, Orders};

/// What news does to an order.
pub(crate) struct Step {
    pub report: Report,
    pub traded: u64,
    pub booked: Option<TradeRecord>,
}

/// The step that `exec_type` causes, or `None` if the order already reflects it.
///
/// `change` is the cancel or replace that the news answers, if it can answer one.
#[inline]
pub(crate) fn follow(
    orders: &Orders,
    entry: &Entry,
    fields: &ReportFields,
    change: Option<RequestId>,
    exec_type: ExecType,
) -> Option<Step> {
    let mut step =
        Step { report: Report::new(Kind::Status, entry.order), traded: entry.traded, booked: None };
    let Report { order, request, reason, .. } = &mut step.report;
    if fields.venue_id != 0 {
        order.venue_id = fields.venue_id;
    }
    let pending = order.state == OrderState::Pending;
    // The venue's word outranks a conclusion that the gateway drew from silence.
    let live = order.state.is_live() || entry.is_presumed_dead();
    *request = pending.then_some(order.id);
    step.report.kind = match exec_type {
        ExecType::Accepted if pending || entry.is_presumed_dead() => {
            rest(order, order.terms.qty.saturating_sub(entry.traded));
            Kind::Accepted
        }
        ExecType::Rejected(why) if pending => {
            *reason = Some(why);
            end(order, knowing(reason.as_ref(), OrderState::Rejected), Kind::Rejected)
        }
        ExecType::Filled { trade, qty, price, leaves } => {
            let qty = if trade == INFERRED { qty } else { uncounted(orders, entry, fields, qty)? };
            order.filled = order.filled.saturating_add(qty);
            step.traded = entry.traded.saturating_add(qty);
            if live {
                rest(order, leaves);
            }
            step.report.trade = Some(Trade::new(trade, qty as i64, price));
            step.booked =
                Some(TradeRecord { order: entry.cl_ord_id, id: trade, first: trade, qty, price });
            Kind::Fill
        }
        ExecType::Cancelled(why) if live || why.is_none() && change.is_some() => {
            if why.is_none() {
                *request = answer(order, entry, change).or(*request);
            }
            *reason = why.or_else(|| change?.motive().map(Reason::from));
            end(order, knowing(reason.as_ref(), OrderState::Cancelled), Kind::Cancelled)
        }
        ExecType::Expired if live => end(order, OrderState::Expired, Kind::Expired),
        // A venue may restate an order that has not changed, as when its stop is triggered.
        ExecType::Replaced { leaves }
            if change.is_none()
                && (echoed(order.terms, fields), leaves) == (order.terms, order.leaves)
                && orders.get(entry.cl_ord_id) == Some(entry)
                && order.venue_id == entry.order.venue_id
                && !pending =>
        {
            return None;
        }
        ExecType::Replaced { leaves } => {
            order.terms = echoed(order.terms, fields);
            rest(order, leaves);
            *request = answer(order, entry, change).or(*request);
            Kind::Replaced
        }
        ExecType::CancelPending | ExecType::ReplacePending => {
            *request = Some(change?);
            Kind::ChangePending
        }
        ExecType::ChangeRejected(why) => {
            *request = Some(answer(order, entry, change)?);
            *reason = Some(why);
            Kind::ChangeRejected
        }
        ExecType::Busted { .. } | ExecType::Corrected { .. } => {
            amend(orders, entry, &exec_type, &mut step)?
        }
        ExecType::Accepted | ExecType::Rejected(_) | ExecType::Cancelled(_) | ExecType::Expired => {
            return None;
        }
    };
    Some(step)
}

/// An order's terms, with the quantity and price that the venue repeats. A market order that rests has
/// been given a price there, and is none the less a market order.
pub(crate) fn echoed(mut ours: Terms, fields: &ReportFields) -> Terms {
    ours.qty = fields.terms.qty;
    ours.price = if ours.order_type.has_price() { fields.terms.price } else { ours.price };
    ours
}

/// How much of a fill is news. A status may have overtaken it, and been booked in its place.
#[inline]
fn uncounted(orders: &Orders, entry: &Entry, fields: &ReportFields, qty: u64) -> Option<u64> {
    if fields.traded >= entry.traded || orders.trade(entry.cl_ord_id, INFERRED).is_none() {
        return Some(qty);
    }
    (fields.traded + qty).checked_sub(entry.traded).filter(|&rest| rest > 0)
}

fn rest(order: &mut Order, leaves: u64) {
    order.leaves = leaves;
    order.state = if leaves == 0 { OrderState::Filled } else { OrderState::Open };
}

fn end(order: &mut Order, state: OrderState, kind: Kind) -> Kind {
    order.state = state;
    order.leaves = 0;
    kind
}

/// `state`, unless the reason is that nobody knows.
fn knowing(reason: Option<&Reason>, state: OrderState) -> OrderState {
    let is_forgotten = reason.is_some_and(|reason| reason.cause == Cause::Forgotten);
    if is_forgotten { OrderState::Unknown } else { state }
}

/// Marks `change` as no longer in flight.
fn answer(order: &mut Order, entry: &Entry, change: Option<RequestId>) -> Option<RequestId> {
    order.cancelling &= change != Some(entry.cancel);
    order.replacing &= change != Some(entry.replace);
    change
}

/// A bust or a correction moves the filled quantity. What is taken off does not rest again.
fn amend(orders: &Orders, entry: &Entry, exec_type: &ExecType, step: &mut Step) -> Option<Kind> {
    let (kind, id, known, before, after, price) = match *exec_type {
        ExecType::Busted { trade, qty, price } => {
            let known = orders.trade(entry.cl_ord_id, trade);
            (Kind::Bust, trade, known, known.map_or(qty, |known| known.qty), 0, price)
        }
        ExecType::Corrected { trade, original, qty, price } => {
            let known = orders.trade(entry.cl_ord_id, original);
            if known.is_none() {
                // Without the trade's old quantity there is no difference to book.
                step.report.reason = Some(Cause::Forgotten.into());
            }
            (Kind::Correction, trade, known, known.map_or(qty, |known| known.qty), qty, price)
        }
        _ => return None,
    };
    let (first, qty) = (known.map_or(id, |known| known.first), after as i64 - before as i64);
    let report = &mut step.report;
    report.order.filled = report.order.filled.saturating_add_signed(qty);
    if report.order.state == OrderState::Pending {
        rest(&mut report.order, 0);
    }
    report.request = None;
    report.trade = Some(Trade::new(first, qty, price));
    step.booked = Some(TradeRecord { order: entry.cl_ord_id, id, first, qty: after, price });
    Some(kind)
}

#[cfg(test)]
mod tests {
    use ExecType::{Accepted, Cancelled, ChangeRejected, Expired, Filled, Rejected};
    use OrderState::{Open, Pending};
    use postern_api::{Price, Side};

    use super::*;

    #[test]
    fn each_report_takes_an_order_to_its_next_state_or_is_a_repeat() {
        let price = Price::default();
        let fill = |qty, leaves| Filled { trade: 1, qty, price, leaves };
        let (refused, forgotten) = (Reason::venue(1, b""), Cause::Forgotten.into());
        for (before, exec_type, expected) in [
            (Pending, Accepted, Some((Kind::Accepted, Open))),
            (Pending, Rejected(refused.clone()), Some((Kind::Rejected, OrderState::Rejected))),
            (Pending, fill(4, 6), Some((Kind::Fill, Open))),
            (Open, fill(10, 0), Some((Kind::Fill, OrderState::Filled))),
            (Open, Expired, Some((Kind::Expired, OrderState::Expired))),
            (Open, Cancelled(Some(forgotten)), Some((Kind::Cancelled, OrderState::Unknown))),
            (OrderState::Cancelled, fill(4, 6), Some((Kind::Fill, OrderState::Cancelled))),
            (Open, Accepted, None),
            (Open, Rejected(refused.clone()), None),
            (Open, ChangeRejected(refused), None),
            (OrderState::Filled, Cancelled(None), None),
        ] {
            let terms = Terms::limit(Default::default(), Side::Buy, 10, price);
            let mut entry =
                Entry::new(Default::default(), 0, 0, Order::pending(RequestId(1), terms));
            entry.order.state = before;
            let (orders, fields) = (Orders::new(1), ReportFields::default());
            let step = follow(&orders, &entry, &fields, None, exec_type.clone());
            let found = step.map(|step| (step.report.kind, step.report.order.state));
            assert_eq!(found, expected, "{before:?} and {exec_type:?}");
        }
    }
}
