//! What a FIX session knows of its orders, and the market does not.
//!
//! The ledger keeps an order's first ClOrdID. What it goes by on the wire is kept here.

use std::collections::{BTreeMap, BTreeSet};

use super::Labels;
use crate::market::{ClientId, Ledger, OrderId, Refusal};

pub(crate) struct Ticket {
    /// The ClOrdID that the order goes by.
    pub name: ClientId,
    /// The ClOrdID and the OrigClOrdID of the last cancel or replace that took effect.
    pub change: Option<(ClientId, ClientId)>,
    pub labels: Labels,
}

#[derive(Default)]
pub(crate) struct Blotter {
    /// Today's ClOrdIDs, of every kind of request.
    used: BTreeSet<ClientId>,
    /// Every ClOrdID that an order has had.
    names: BTreeMap<ClientId, OrderId>,
    tickets: BTreeMap<OrderId, Ticket>,
}

impl Blotter {
    /// Frees the ClOrdIDs of all but the orders that still rest. The tickets stay, since a trade
    /// can be changed on a later day.
    pub(super) fn begin_day(&mut self, ledger: &Ledger) {
        self.names.retain(|_, &mut id| ledger[id].state.is_live());
        self.used = self.names.keys().copied().collect();
    }

    /// Uses up a ClOrdID.
    pub fn claim(&mut self, name: ClientId) -> Result<(), Refusal> {
        self.used.insert(name).then_some(()).ok_or(Refusal::Duplicate)
    }

    /// The order that has, or has had, this ClOrdID.
    pub fn find(&self, name: &str) -> Option<OrderId> {
        self.names.get(name).copied()
    }

    pub fn ticket(&self, id: OrderId) -> &Ticket {
        &self.tickets[&id]
    }

    pub(super) fn open(&mut self, id: OrderId, name: ClientId, labels: Labels) {
        self.used.insert(name);
        self.names.insert(name, id);
        self.tickets.insert(id, Ticket { name, change: None, labels });
    }

    /// Notes a cancel or a replace. Only a replace renames the order.
    pub(super) fn change(&mut self, id: OrderId, request: ClientId, renames: bool) {
        self.names.insert(request, id);
        let ticket = self.tickets.get_mut(&id).expect("made when the order was entered");
        ticket.change = Some((request, ticket.name));
        if renames {
            ticket.name = request;
        }
    }
}
