//! Orders by ClOrdID, where ClOrdIDs are numbers and a replace gives its order a new one.
//!
//! The ledger keeps an order's first ClOrdID. Its current ClOrdID is kept here.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use crate::acceptor::Context;
use crate::market::{Amendment, ClientId, NewOrder, Order, OrderId, Refusal, Replacement};

/// `N` is what the protocol knows of an order, and the market does not.
#[derive(Default)]
pub(crate) struct OrderTable<N> {
    /// Today's ClOrdIDs, of every kind of request.
    used: BTreeSet<u64>,
    /// Each order, by its current ClOrdID.
    current: BTreeMap<u64, OrderId>,
    orders: BTreeMap<OrderId, (u64, N)>,
}

impl<N> OrderTable<N> {
    /// Frees every ClOrdID. The extras stay, since a trade can be changed on a later day.
    pub fn begin_day(&mut self) {
        self.used.clear();
        self.current.clear();
    }

    /// Uses up a ClOrdID.
    pub fn claim(&mut self, request: u64) -> Result<(), Refusal> {
        self.used.insert(request).then_some(()).ok_or(Refusal::Duplicate)
    }

    /// The session's order with this id.
    pub fn by_id(&self, cx: &Context, id: OrderId) -> Option<Order> {
        self.orders.contains_key(&id).then(|| cx.market.ledger()[id])
    }

    /// The order whose current ClOrdID this is.
    pub fn by_cl_ord_id(&self, cx: &Context, cl_ord_id: u64) -> Option<Order> {
        self.by_id(cx, *self.current.get(&cl_ord_id)?)
    }

    /// An order's current ClOrdID.
    pub fn cl_ord_id(&self, id: OrderId) -> u64 {
        self.orders[&id].0
    }

    pub fn extras(&self, id: OrderId) -> &N {
        &self.orders[&id].1
    }

    pub fn extras_mut(&mut self, id: OrderId) -> &mut N {
        &mut self.record(id).1
    }

    /// Enters an order. One that is refused is in the ledger as rejected.
    pub fn enter(
        &mut self,
        cx: &mut Context,
        request: u64,
        new: NewOrder,
        extras: N,
    ) -> Result<(), Refusal> {
        let entry = new.entry(cx.member(), decimal(request), request);
        let id = cx.market.enter(&entry).inspect_err(|_| {
            cx.market.reject(&entry);
        })?;
        self.current.insert(request, id);
        self.orders.insert(id, (request, extras));
        Ok(())
    }

    pub fn cancel(&self, cx: &mut Context, order: &Order, request: u64) -> Result<(), Refusal> {
        cx.market.cancel(&amendment(order, request))
    }

    /// Replaces an order, whose ClOrdID is `request` from then on.
    pub fn replace(
        &mut self,
        cx: &mut Context,
        order: &Order,
        request: u64,
        terms: Replacement,
    ) -> Result<(), Refusal> {
        cx.market.replace(&amendment(order, request), terms)?;
        cx.market.alias(order.id, decimal(request));
        let former = std::mem::replace(&mut self.record(order.id).0, request);
        self.current.remove(&former);
        self.current.insert(request, order.id);
        Ok(())
    }

    fn record(&mut self, id: OrderId) -> &mut (u64, N) {
        self.orders.get_mut(&id).expect("made when the order was entered")
    }
}

fn amendment(order: &Order, request: u64) -> Amendment {
    Amendment { order: order.id, client_id: order.client_id, request }
}

fn decimal(number: u64) -> ClientId {
    let mut text = ClientId::new();
    write!(text, "{number}").expect("20 digits fit");
    text
}
