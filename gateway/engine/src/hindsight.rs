//! Whole reports about the past: those that may have come before, and those of orders that a new
//! day has forgotten.

use postern_api::session::Key;
use postern_venues::{Echo, Outcome};

use crate::desk::Desk;
use crate::{Entry, Sink};

impl<S: Sink> Desk<'_, S> {
    /// Whether a request is of an earlier day, and forgotten.
    pub fn is_bygone(&self, key: Key) -> bool {
        let ids = self.books.state.ids_of(key);
        let old = if key.id().is_order() { ids.old_order } else { ids.old_change };
        key.id().0 <= old && !self.books.state.orders.has_seen(key)
    }

    /// A forgotten replace no longer leads to its order, but the order's trades do.
    #[inline]
    pub fn attribute(&self, echo: &mut Echo, outcome: &Outcome) {
        if let Some(name) = echo.order.filter(|name| name.id().is_change() && self.is_bygone(*name))
            && let Outcome::Filled { trade, .. }
            | Outcome::Busted { trade, .. }
            | Outcome::Corrected { original: trade, .. } = *outcome
        {
            let mut trades = self.books.state.orders.trades();
            let booked = trades.rfind(|it| it.id == trade && it.order.client() == name.client());
            echo.order = booked.map(|booked| booked.order).or(echo.order);
        }
    }

    /// Whether a report that may have come before has. An order's state shows that of most kinds.
    pub fn is_repeat(&self, echo: &Echo, outcome: &Outcome) -> bool {
        let (key, orders) = (self.key_of(echo), &self.books.state.orders);
        let (entry, booked) = (orders.get(key), |trade| orders.trade(key, trade));
        let bygone =
            [echo.order, echo.request].into_iter().flatten().all(|key| self.is_bygone(key))
                && echo.order.is_some();
        let seen =
            echo.request.filter(|&request| orders.has_seen(request) || self.is_bygone(request));
        match *outcome {
            // One that builds on all that we have of a working order is new, which spares the search.
            Outcome::Filled { trade, .. } => {
                let builds = |it: &Entry| it.order.state.is_live() && echo.traded >= it.traded;
                !entry.is_some_and(builds) && booked(trade).is_some()
            }
            Outcome::Corrected { trade, .. } => booked(trade).is_some(),
            Outcome::Busted { trade, .. } => booked(trade).is_some_and(|booked| booked.qty == 0),
            _ if bygone => true,
            Outcome::CancelPending | Outcome::ReplacePending => {
                seen.is_some_and(|seen| !self.books.state.session(self.drawer.id).awaits(seen))
            }
            Outcome::Replaced { .. } => {
                seen.zip(entry).is_some_and(|(seen, it)| seen.id() != it.replace)
            }
            _ => echo.request.is_some_and(|request| self.is_bygone(request)),
        }
    }
}
