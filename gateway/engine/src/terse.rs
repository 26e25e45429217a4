//! News from a venue that names only a request, and may repeat itself under a new number.
//!
//! What such a message means depends on its order. A repeat is recognised by its content: either
//! the order already reflects it, or its trade is already in the books.

use postern_api::session::ClOrdId;
use postern_api::{OrderState, Price, Reason, TimeInForce};
use postern_venues::{ExecType, Fault, Host, Notice, ReportFields};

use crate::Sink;
use crate::desk::Desk;
use crate::state::{Entry, Orders};

impl<S: Sink> Desk<'_, S> {
    /// Fills in what the message leaves out, and follows it unless it is a repeat.
    #[inline]
    pub fn complete(&mut self, mut echo: ReportFields, outcome: ExecType) {
        echo.order = echo.request;
        let (key, orders) = (self.key_of(&echo), &self.books.state.orders);
        let Some(entry) = orders.get(key) else { return self.stray(key, echo, outcome) };
        let named = echo.request.unwrap_or(key);
        let (cancel, replace) = (entry.key_of(entry.cancel), entry.key_of(entry.replace));
        let awaits = |key| self.books.state.session(entry.session).awaits(key);
        let outcome = match outcome {
            ExecType::Filled { trade, .. } if has_fill(orders, entry, trade) => return,
            ExecType::Filled { trade, qty, price, .. } => {
                let leaves = entry.order.terms.qty.saturating_sub(entry.traded.saturating_add(qty));
                ExecType::Filled { trade, qty, price, leaves }
            }
            // The answers to a cancel may name the order instead.
            ExecType::CancelPending
                if [cancel, entry.name()].contains(&named) && awaits(cancel) =>
            {
                echo.request = Some(cancel);
                outcome
            }
            ExecType::ReplacePending if named == replace && awaits(replace) => outcome,
            ExecType::Replaced { .. } if named == replace => {
                (echo.terms.qty, echo.terms.price) = entry.wanted;
                ExecType::Replaced { leaves: echo.terms.qty.saturating_sub(entry.traded) }
            }
            ExecType::Cancelled(_) if named == cancel || named == replace => outcome,
            ExecType::Cancelled(_) if entry.order.cancelling && !awaits(cancel) => {
                echo.request = Some(cancel);
                outcome
            }
            ExecType::Cancelled(_) => removal(entry, Reason::venue(0, b"cancelled unasked")),
            ExecType::Rejected(why) if named == cancel || named == replace => {
                ExecType::ChangeRejected(why)
            }
            ExecType::Rejected(_) if named != entry.name() => return,
            ExecType::Rejected(why) if entry.order.state == OrderState::Open => removal(entry, why),
            ExecType::Busted { trade, .. } | ExecType::Corrected { trade, .. }
                if orders.trade(key, trade).is_some_and(|booked| booked.qty == 0) =>
            {
                return;
            }
            ExecType::Corrected { trade, qty, price, .. }
                if has_correction(orders, key, (trade, qty, price)) =>
            {
                return;
            }
            ExecType::CancelPending | ExecType::ReplacePending | ExecType::Replaced { .. } => {
                return;
            }
            _ => outcome,
        };
        self.follow(&echo, outcome, false);
    }

    /// News of an order that the journal does not have, and whose instrument nobody can tell.
    #[cold]
    fn stray(&mut self, key: ClOrdId, mut echo: ReportFields, outcome: ExecType) {
        let side = |booked: ClOrdId| booked.client() == echo.request.unwrap_or(key).client();
        let mut trades = self.books.state.orders.trades();
        match outcome {
            ExecType::Filled { trade, .. }
                if !trades.any(|it| it.id == trade && side(it.order)) =>
            {
                drop(trades);
                echo.security_id = Some(0);
                self.follow(&echo, outcome, false);
            }
            ExecType::Busted { .. } | ExecType::Corrected { .. } => {
                drop(trades);
                let what = "the venue changed a trade of an unknown order; book it by hand";
                self.notice(Notice::Trouble(Fault::new(what)));
            }
            _ => {}
        }
    }
}

/// A trade id above all of the order's is new, which spares the search.
#[inline]
fn has_fill(orders: &Orders, entry: &Entry, trade: u64) -> bool {
    trade <= entry.top_trade && orders.trade(entry.key, trade).is_some()
}

fn has_correction(orders: &Orders, order: ClOrdId, terms: (u64, u64, Price)) -> bool {
    // The first entry of a trade is its fill, to whose terms a correction may well return.
    let history = orders.trades().filter(|booked| (booked.order, booked.id) == (order, terms.0));
    history.skip(1).any(|booked| (booked.id, booked.qty, booked.price) == terms)
}

/// The venue has taken what was left of an order, unasked.
fn removal(entry: &Entry, why: Reason) -> ExecType {
    match entry.order.terms.tif {
        TimeInForce::Ioc | TimeInForce::Fok => ExecType::Expired,
        _ => ExecType::Cancelled(Some(why)),
    }
}
