//! Reports that name only a request, and that the venue may repeat under a new sequence number.
//!
//! What such a report means depends on its order. A repeat is recognised by its content: either the
//! order already reflects it, or its trade is already booked.

use postern_api::session::ClOrdId;
use postern_api::{OrderState, Price, Reason, TimeInForce};
use postern_venues::{ExecType, ReportFields};

use crate::state::{Entry, Orders, State};

/// Fills in what a report of `entry` leaves out, and returns what it means, unless it is a repeat.
#[inline]
pub(super) fn complete(
    state: &State,
    entry: &Entry,
    cl_ord_id: ClOrdId,
    fields: &mut ReportFields,
    exec_type: ExecType,
) -> Option<ExecType> {
    let orders = &state.orders;
    let named = fields.request.unwrap_or(cl_ord_id);
    let (cancel, replace) = (entry.cl_ord_id_of(entry.cancel), entry.cl_ord_id_of(entry.replace));
    let awaits = |cl_ord_id| state.session(entry.session).awaits(cl_ord_id);
    Some(match exec_type {
        ExecType::Filled { trade, .. } if has_fill(orders, entry, trade) => return None,
        ExecType::Filled { trade, qty, price, .. } => {
            let leaves = entry.order.terms.qty.saturating_sub(entry.traded.saturating_add(qty));
            ExecType::Filled { trade, qty, price, leaves }
        }
        // The answers to a cancel may name the order instead.
        ExecType::CancelPending if [cancel, entry.name()].contains(&named) && awaits(cancel) => {
            fields.request = Some(cancel);
            exec_type
        }
        ExecType::ReplacePending if named == replace && awaits(replace) => exec_type,
        ExecType::Replaced { .. } if named == replace => {
            fields.terms.qty = entry.wanted_qty;
            fields.terms.price = entry.wanted_price;
            ExecType::Replaced { leaves: fields.terms.qty.saturating_sub(entry.traded) }
        }
        ExecType::Cancelled(_) if named == cancel || named == replace => exec_type,
        ExecType::Cancelled(_) if entry.order.cancelling && !awaits(cancel) => {
            fields.request = Some(cancel);
            exec_type
        }
        ExecType::Cancelled(_) => removal(entry, Reason::venue(0, b"cancelled unasked")),
        ExecType::Rejected(why) if named == cancel || named == replace => {
            ExecType::ChangeRejected(why)
        }
        ExecType::Rejected(_) if named != entry.name() => return None,
        ExecType::Rejected(why) if entry.order.state == OrderState::Open => removal(entry, why),
        ExecType::Busted { trade, .. } | ExecType::Corrected { trade, .. }
            if orders.trade(cl_ord_id, trade).is_some_and(|booked| booked.qty == 0) =>
        {
            return None;
        }
        ExecType::Corrected { trade, qty, price, .. }
            if has_correction(orders, cl_ord_id, trade, qty, price) =>
        {
            return None;
        }
        ExecType::CancelPending | ExecType::ReplacePending | ExecType::Replaced { .. } => {
            return None;
        }
        _ => exec_type,
    })
}

/// A trade id above all of the order's is new, which spares the search.
#[inline]
fn has_fill(orders: &Orders, entry: &Entry, trade: u64) -> bool {
    trade <= entry.top_trade && orders.trade(entry.cl_ord_id, trade).is_some()
}

fn has_correction(orders: &Orders, order: ClOrdId, id: u64, qty: u64, price: Price) -> bool {
    // The first entry of a trade is its fill, to whose terms a correction may well return.
    let history = orders.trades().filter(|booked| (booked.order, booked.id) == (order, id));
    history.skip(1).any(|booked| (booked.qty, booked.price) == (qty, price))
}

/// The venue has taken what was left of an order, unasked.
fn removal(entry: &Entry, why: Reason) -> ExecType {
    match entry.order.terms.tif {
        TimeInForce::Ioc | TimeInForce::Fok => ExecType::Expired,
        _ => ExecType::Cancelled(Some(why)),
    }
}
