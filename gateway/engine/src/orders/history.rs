//! Matching a venue's report with what the journal already has: which order it is about, and whether
//! it has come before.

use postern_api::RequestId;
use postern_api::session::{ClOrdId, SessionId};
use postern_venues::{ExecType, ReportFields};

use super::INFERRED;
use crate::{Entry, State};

/// The state, as one session's reports are looked up in it.
#[derive(Clone, Copy)]
pub(crate) struct History<'a> {
    pub state: &'a State,
    pub session: SessionId,
}

impl<'a> History<'a> {
    /// The ClOrdID of a report's order. One that someone else entered, or of which the journal has no
    /// trace, belongs to no client, and counts towards the positions all the same.
    #[inline]
    pub fn cl_ord_id_of(&self, fields: &ReportFields) -> ClOrdId {
        let renamed = |name| self.state.orders.get(name).map(|entry| entry.cl_ord_id);
        let ours = match fields.order {
            Some(name) if name.id().is_change() => renamed(name)
                .or_else(|| renamed(fields.request?))
                .or_else(|| self.find(name, fields)),
            order => order,
        };
        ours.unwrap_or(ClOrdId::new(0, RequestId(fields.venue_id % (RequestId::CHANGES - 1) + 1)))
    }

    /// A report's order, if the journal has it.
    #[inline]
    pub fn entry(&self, fields: &ReportFields) -> Option<&'a Entry> {
        self.state.orders.get(self.cl_ord_id_of(fields))
    }

    /// A forgotten replace no longer leads to its order, but the order's trades do.
    #[inline]
    pub fn attribute(&self, fields: &mut ReportFields, exec_type: &ExecType) {
        if let Some(name) =
            fields.order.filter(|name| name.id().is_change() && self.state.is_forgotten(*name))
            && let ExecType::Filled { trade, .. }
            | ExecType::Busted { trade, .. }
            | ExecType::Corrected { original: trade, .. } = *exec_type
        {
            let mut trades = self.state.orders.trades();
            let booked = trades.rfind(|it| it.id == trade && it.order.client() == name.client());
            fields.order = booked.map(|booked| booked.order).or(fields.order);
        }
    }

    /// The replace that the venue knows an order by, if the journal lacks it.
    pub fn unknown_name(&self, fields: &ReportFields) -> Option<ClOrdId> {
        fields.order.filter(|&name| name.id().is_change() && !self.state.orders.has_seen(name))
    }

    /// The order that goes by such a `name`, as the venue's own id for it shows.
    #[cold]
    pub fn find(&self, name: ClOrdId, fields: &ReportFields) -> Option<ClOrdId> {
        let is_it = |entry: &&Entry| {
            (entry.cl_ord_id.client(), entry.session) == (name.client(), self.session)
                && (entry.order.venue_id, Some(entry.security_id))
                    == (fields.venue_id, fields.security_id)
        };
        let found = (fields.venue_id != 0).then(|| self.state.orders().iter().rfind(is_it));
        found?.map(|entry| entry.cl_ord_id)
    }

    /// Whether a report has come before. A trade is known by its id, whatever the venue says of it.
    #[inline]
    pub fn is_repeat(&self, fields: &ReportFields, exec_type: &ExecType) -> bool {
        let booked = |trade| self.state.orders.trade(self.cl_ord_id_of(fields), trade);
        match *exec_type {
            ExecType::Filled { trade: INFERRED, .. } if !fields.repeated => false,
            ExecType::Filled { trade, .. } => {
                // Either sign that it is new spares the search.
                let is_new = |it: &Entry| {
                    trade > it.top_trade && it.top_trade != 0
                        || it.order.state.is_live() && fields.traded >= it.traded
                };
                !self.entry(fields).is_some_and(is_new) && booked(trade).is_some()
            }
            ExecType::Corrected { trade, original, qty, price } => {
                booked(trade).is_some_and(|it| {
                    fields.repeated || trade != original || (it.qty, it.price) == (qty, price)
                })
            }
            ExecType::Busted { trade, .. } => booked(trade).is_some_and(|booked| booked.qty == 0),
            _ => fields.repeated && self.is_reflected(fields, exec_type),
        }
    }

    /// The same of other news, which the venue says it may have sent before. An order's state shows
    /// that of most kinds.
    fn is_reflected(&self, fields: &ReportFields, exec_type: &ExecType) -> bool {
        let (entry, session) = (self.entry(fields), || self.state.session(self.session));
        let is_forgotten = |cl_ord_id| self.state.is_forgotten(cl_ord_id);
        let forgotten =
            fields.order.is_some_and(is_forgotten) && fields.request.is_none_or(is_forgotten);
        let is_named =
            |it: &Entry| it.order.state.is_live() && it.order.venue_id == fields.venue_id;
        let is_renamed = |it: &Entry| {
            it.order.state.is_live()
                && fields.order == Some(it.name())
                && fields.request != fields.order
        };
        let seen = fields.request.filter(|&it| self.state.orders.has_seen(it) || is_forgotten(it));
        let is_lost = !fields.renumbered && session().recovery().is_rebuilding();
        match *exec_type {
            // It replaces the order as we know it, so its id is old only because a tail was lost.
            ExecType::Replaced { .. } if entry.is_some_and(is_renamed) => false,
            // The same of a new order: a later id may have been recorded on another session.
            ExecType::Accepted | ExecType::Rejected(_) if entry.is_none() && is_lost => false,
            _ if forgotten && !entry.is_some_and(is_named) => true,
            ExecType::CancelPending | ExecType::ReplacePending => {
                seen.is_some_and(|seen| !session().awaits(seen))
            }
            ExecType::Replaced { .. } => {
                seen.zip(entry).is_some_and(|(seen, it)| seen.id() != it.replace)
            }
            ExecType::Cancelled(_) | ExecType::Expired if entry.is_some_and(is_named) => false,
            _ => fields.request.is_some_and(is_forgotten),
        }
    }
}
