//! Whole reports about the past: those that may have come before, and those of orders that a new
//! day has forgotten.

use postern_api::session::ClOrdId;
use postern_venues::{ExecType, ReportFields};

use crate::desk::Desk;
use crate::outcome::INFERRED;
use crate::{Entry, Sink};

impl<S: Sink> Desk<'_, S> {
    /// Whether a request is of an earlier day, and forgotten.
    pub fn is_bygone(&self, key: ClOrdId) -> bool {
        let ids = self.books.state.ids_of(key);
        let old = if key.id().is_order() { ids.old_order } else { ids.old_change };
        key.id().0 <= old && !self.books.state.orders.has_seen(key)
    }

    /// A forgotten replace no longer leads to its order, but the order's trades do.
    #[inline]
    pub fn attribute(&self, echo: &mut ReportFields, outcome: &ExecType) {
        if let Some(name) = echo.order.filter(|name| name.id().is_change() && self.is_bygone(*name))
            && let ExecType::Filled { trade, .. }
            | ExecType::Busted { trade, .. }
            | ExecType::Corrected { original: trade, .. } = *outcome
        {
            let mut trades = self.books.state.orders.trades();
            let booked = trades.rfind(|it| it.id == trade && it.order.client() == name.client());
            echo.order = booked.map(|booked| booked.order).or(echo.order);
        }
    }

    /// The replace that the venue knows an order by, if the journal lacks it.
    pub fn unknown_name(&self, echo: &ReportFields) -> Option<ClOrdId> {
        echo.order.filter(|&name| name.id().is_change() && !self.books.state.orders.has_seen(name))
    }

    /// The order that goes by such a `name`, as the venue's own id for it shows.
    #[cold]
    pub fn find(&self, name: ClOrdId, echo: &ReportFields) -> Option<ClOrdId> {
        let is_it = |entry: &&Entry| {
            (entry.key.client(), entry.session) == (name.client(), self.drawer.id)
                && (entry.order.venue_id, Some(entry.security_id))
                    == (echo.venue_id, echo.security_id)
        };
        let found = (echo.venue_id != 0).then(|| self.books.state.orders().iter().rfind(is_it));
        found?.map(|entry| entry.key)
    }

    /// Whether a report has come before. A trade is known by its id, whatever the venue says of it.
    #[inline]
    pub fn is_repeat(&self, echo: &ReportFields, outcome: &ExecType) -> bool {
        let orders = &self.books.state.orders;
        let booked = |trade| orders.trade(self.key_of(echo), trade);
        match *outcome {
            ExecType::Filled { trade: INFERRED, .. } if !echo.repeated => false,
            ExecType::Filled { trade, .. } => {
                // Either sign that it is new spares the search.
                let is_new = |it: &Entry| {
                    trade > it.top_trade && it.top_trade != 0
                        || it.order.state.is_live() && echo.traded >= it.traded
                };
                !orders.get(self.key_of(echo)).is_some_and(is_new) && booked(trade).is_some()
            }
            ExecType::Corrected { trade, original, qty, price } => {
                booked(trade).is_some_and(|it| {
                    echo.repeated || trade != original || (it.qty, it.price) == (qty, price)
                })
            }
            ExecType::Busted { trade, .. } => booked(trade).is_some_and(|booked| booked.qty == 0),
            _ => echo.repeated && self.is_reflected(echo, outcome),
        }
    }

    /// The same of other news, which the venue says it may have sent before. An order's state shows
    /// that of most kinds.
    fn is_reflected(&self, echo: &ReportFields, outcome: &ExecType) -> bool {
        let orders = &self.books.state.orders;
        let entry = orders.get(self.key_of(echo));
        let bygone =
            [echo.order, echo.request].into_iter().flatten().all(|key| self.is_bygone(key))
                && echo.order.is_some();
        let is_named = |it: &Entry| it.order.state.is_live() && it.order.venue_id == echo.venue_id;
        let is_renamed = |it: &Entry| {
            it.order.state.is_live() && echo.order == Some(it.name()) && echo.request != echo.order
        };
        let seen =
            echo.request.filter(|&request| orders.has_seen(request) || self.is_bygone(request));
        let is_lost =
            !echo.renumbered && self.books.state.session(self.drawer.id).numbers.is_rebuilding();
        match *outcome {
            // It replaces the order as we know it, so its id is old only because a tail was lost.
            ExecType::Replaced { .. } if entry.is_some_and(is_renamed) => false,
            // The same of a new order: a later id may have been recorded on another session.
            ExecType::Accepted | ExecType::Rejected(_) if entry.is_none() && is_lost => false,
            _ if bygone && !entry.is_some_and(is_named) => true,
            ExecType::CancelPending | ExecType::ReplacePending => {
                seen.is_some_and(|seen| !self.books.state.session(self.drawer.id).awaits(seen))
            }
            ExecType::Replaced { .. } => {
                seen.zip(entry).is_some_and(|(seen, it)| seen.id() != it.replace)
            }
            ExecType::Cancelled(_) | ExecType::Expired if entry.is_some_and(is_named) => false,
            _ => echo.request.is_some_and(|request| self.is_bygone(request)),
        }
    }
}
