//! What a FIX session knows of its orders, and the market does not.
//!
//! The ledger keeps an order's first ClOrdID. Its current ClOrdID is kept here.

use std::collections::{BTreeMap, BTreeSet};

use super::Labels;
use crate::market::{ClientId, Ledger, OrderId, Refusal};

pub(crate) struct TrackedOrder {
    /// The order's current ClOrdID.
    pub cl_ord_id: ClientId,
    /// The ClOrdID and the OrigClOrdID of the last cancel or replace that took effect.
    pub change: Option<(ClientId, ClientId)>,
    pub labels: Labels,
}

#[derive(Default)]
pub(crate) struct FixOrderTable {
    /// Today's ClOrdIDs, of every kind of request.
    used: BTreeSet<ClientId>,
    /// Every ClOrdID that an order has had.
    by_cl_ord_id: BTreeMap<ClientId, OrderId>,
    orders: BTreeMap<OrderId, TrackedOrder>,
}

impl FixOrderTable {
    /// Frees the ClOrdIDs of all but the orders that still rest. The entries stay, since a trade
    /// can be changed on a later day.
    pub(super) fn begin_day(&mut self, ledger: &Ledger) {
        self.by_cl_ord_id.retain(|_, &mut id| ledger[id].state.is_live());
        self.used = self.by_cl_ord_id.keys().copied().collect();
    }

    /// Uses up a ClOrdID.
    pub fn claim(&mut self, cl_ord_id: ClientId) -> Result<(), Refusal> {
        self.used.insert(cl_ord_id).then_some(()).ok_or(Refusal::Duplicate)
    }

    /// The order that has, or has had, this ClOrdID.
    pub fn find(&self, cl_ord_id: &str) -> Option<OrderId> {
        self.by_cl_ord_id.get(cl_ord_id).copied()
    }

    pub fn tracked(&self, id: OrderId) -> &TrackedOrder {
        &self.orders[&id]
    }

    pub(super) fn open(&mut self, id: OrderId, cl_ord_id: ClientId, labels: Labels) {
        self.used.insert(cl_ord_id);
        self.by_cl_ord_id.insert(cl_ord_id, id);
        self.orders.insert(id, TrackedOrder { cl_ord_id, change: None, labels });
    }

    /// Notes a cancel or a replace. Only a replace renames the order.
    pub(super) fn change(&mut self, id: OrderId, request: ClientId, renames: bool) {
        self.by_cl_ord_id.insert(request, id);
        let tracked = self.orders.get_mut(&id).expect("made when the order was entered");
        tracked.change = Some((request, tracked.cl_ord_id));
        if renames {
            tracked.cl_ord_id = request;
        }
    }
}
