//! News from a venue that may repeat itself under a new number, and may name only a request.
//!
//! What such a message means depends on its order. A repeat is recognised by its content: either
//! the order already reflects it, or its trade is already in the books.

use postern_api::session::Key;
use postern_api::{OrderState, Price, Reason, TimeInForce};
use postern_venues::{Echo, Fault, Host, Notice, Outcome};

use crate::Sink;
use crate::desk::Desk;
use crate::state::{Entry, Orders};

impl<S: Sink> Desk<'_, S> {
    /// Fills in what the message leaves out, and follows it unless it is a repeat.
    #[inline]
    pub fn complete(&mut self, mut echo: Echo, outcome: Outcome) {
        echo.order = echo.request;
        let (key, orders) = (self.key_of(&echo), &self.books.state.orders);
        let Some(entry) = orders.get(key) else { return self.stray(key, echo, outcome) };
        let named = echo.request.unwrap_or(key);
        let (cancel, replace) = (entry.key_of(entry.cancel), entry.key_of(entry.replace));
        let awaits = |key| self.books.state.session(entry.session).awaits(key);
        let outcome = match outcome {
            Outcome::Filled { trade, .. } if has_fill(orders, entry, trade) => return,
            Outcome::Filled { trade, qty, price, .. } => {
                let leaves = entry.order.terms.qty.saturating_sub(entry.traded.saturating_add(qty));
                Outcome::Filled { trade, qty, price, leaves }
            }
            // The answers to a cancel may name the order instead.
            Outcome::CancelPending if [cancel, entry.name()].contains(&named) && awaits(cancel) => {
                echo.request = Some(cancel);
                outcome
            }
            Outcome::ReplacePending if named == replace && awaits(replace) => outcome,
            Outcome::Replaced { .. } if named == replace => {
                (echo.terms.qty, echo.terms.price) = entry.wanted;
                Outcome::Replaced { leaves: echo.terms.qty.saturating_sub(entry.traded) }
            }
            Outcome::Cancelled(_) if named == cancel || named == replace => outcome,
            Outcome::Cancelled(_) if entry.order.cancelling && !awaits(cancel) => {
                echo.request = Some(cancel);
                outcome
            }
            Outcome::Cancelled(_) => removal(entry, Reason::venue(0, b"cancelled unasked")),
            Outcome::Rejected(why) if named == cancel || named == replace => {
                Outcome::ChangeRejected(why)
            }
            Outcome::Rejected(_) if named != entry.name() => return,
            Outcome::Rejected(why) if entry.order.state == OrderState::Open => removal(entry, why),
            Outcome::Busted { trade, .. } | Outcome::Corrected { trade, .. }
                if orders.trade(key, trade).is_some_and(|booked| booked.qty == 0) =>
            {
                return;
            }
            Outcome::Corrected { trade, qty, price, .. }
                if has_correction(orders, key, (trade, qty, price)) =>
            {
                return;
            }
            Outcome::CancelPending | Outcome::ReplacePending | Outcome::Replaced { .. } => return,
            _ => outcome,
        };
        self.follow(&echo, outcome, false);
    }

    /// Whether a whole report, which may have come before under another number, has.
    #[cold]
    pub fn is_repeat(&self, echo: &Echo, outcome: &Outcome) -> bool {
        let (key, orders) = (self.key_of(echo), &self.books.state.orders);
        let booked = |trade| orders.trade(key, trade);
        let seen = echo.request.filter(|&request| orders.has_seen(request));
        let awaits = |request| self.books.state.session(self.drawer.id).awaits(request);
        match *outcome {
            Outcome::Filled { trade, .. } | Outcome::Corrected { trade, .. } => {
                booked(trade).is_some()
            }
            Outcome::Busted { trade, .. } => booked(trade).is_some_and(|booked| booked.qty == 0),
            Outcome::CancelPending | Outcome::ReplacePending => {
                seen.is_some_and(|seen| !awaits(seen))
            }
            Outcome::Replaced { .. } => {
                seen.zip(orders.get(key)).is_some_and(|(seen, entry)| seen.id() != entry.replace)
            }
            // A known order's state shows whether it has had the others.
            _ => {
                orders.get(key).is_none()
                    && key.id().0 <= self.books.state.ids(key.client()).old_order
            }
        }
    }

    /// News of an order that the journal does not have, and whose instrument nobody can tell.
    #[cold]
    fn stray(&mut self, key: Key, mut echo: Echo, outcome: Outcome) {
        let side = |booked: Key| booked.client() == echo.request.unwrap_or(key).client();
        let mut trades = self.books.state.orders.trades();
        match outcome {
            Outcome::Filled { trade, .. } if !trades.any(|it| it.id == trade && side(it.order)) => {
                drop(trades);
                echo.security_id = Some(0);
                self.follow(&echo, outcome, false);
            }
            Outcome::Busted { .. } | Outcome::Corrected { .. } => {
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

fn has_correction(orders: &Orders, order: Key, terms: (u64, u64, Price)) -> bool {
    // The first entry of a trade is its fill, to whose terms a correction may well return.
    let history = orders.trades().filter(|booked| (booked.order, booked.id) == (order, terms.0));
    history.skip(1).any(|booked| (booked.id, booked.qty, booked.price) == terms)
}

/// The venue has taken what was left of an order, unasked.
fn removal(entry: &Entry, why: Reason) -> Outcome {
    match entry.order.terms.tif {
        TimeInForce::Ioc | TimeInForce::Fok => Outcome::Expired,
        _ => Outcome::Cancelled(Some(why)),
    }
}
