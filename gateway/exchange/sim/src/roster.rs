//! A session's orders, where every request has a fresh number and a replace renames its order.
//!
//! The ledger keeps an order's first ClOrdID. What it goes by on the wire is kept here.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use postern_api::{Price, Side, TimeInForce};

use crate::acceptor::Desk;
use crate::market::{Amendment, ClientId, Entry, Operator, Order, OrderId};
use crate::market::{Refusal, Replacement, Style};

/// What a new order asks for.
#[derive(Clone, Copy)]
pub(crate) struct Terms {
    pub instrument: usize,
    pub side: Side,
    pub qty: u64,
    pub price: Price,
    pub tif: TimeInForce,
    pub style: Style,
    /// False if it asks for something that the simulator lacks.
    pub supported: bool,
}

impl Terms {
    pub fn entry(self, desk: &Desk, client_id: ClientId, request: u64) -> Entry {
        let (Self { instrument, side, qty, price, tif, style, .. }, member) = (self, desk.member());
        let operator = Operator::default();
        Entry { member, client_id, request, instrument, side, qty, price, tif, style, operator }
    }
}

/// `N` is what the protocol knows of an order, and the market does not.
pub(crate) struct Roster<N> {
    /// Today's ClOrdIDs, of every kind of request.
    used: BTreeSet<u64>,
    /// The ClOrdIDs that orders go by.
    current: BTreeMap<u64, OrderId>,
    orders: BTreeMap<OrderId, (u64, N)>,
}

impl<N> Roster<N> {
    pub fn new() -> Self {
        Self { used: BTreeSet::new(), current: BTreeMap::new(), orders: BTreeMap::new() }
    }

    /// Frees every ClOrdID. The notes stay, since a trade can be changed on a later day.
    pub fn begin_day(&mut self) {
        self.used.clear();
        self.current.clear();
    }

    /// Uses up a ClOrdID.
    pub fn claim(&mut self, request: u64) -> Result<(), Refusal> {
        self.used.insert(request).then_some(()).ok_or(Refusal::Duplicate)
    }

    /// The session's order with this id.
    pub fn by_id(&self, desk: &Desk, id: OrderId) -> Option<Order> {
        self.orders.contains_key(&id).then(|| desk.market.ledger()[id])
    }

    /// The order that goes by this ClOrdID now.
    pub fn by_name(&self, desk: &Desk, name: u64) -> Option<Order> {
        self.by_id(desk, *self.current.get(&name)?)
    }

    /// The ClOrdID that an order goes by now.
    pub fn name(&self, id: OrderId) -> u64 {
        self.orders[&id].0
    }

    pub fn notes(&self, id: OrderId) -> &N {
        &self.orders[&id].1
    }

    pub fn notes_mut(&mut self, id: OrderId) -> &mut N {
        &mut self.record(id).1
    }

    /// Enters an order. One that is refused is in the ledger as rejected.
    pub fn enter(
        &mut self,
        desk: &mut Desk,
        request: u64,
        terms: Terms,
        notes: N,
    ) -> Result<(), Refusal> {
        let entry = terms.entry(desk, decimal(request), request);
        let entered =
            if terms.supported { desk.market.enter(&entry) } else { Err(Refusal::Unsupported) };
        let id = entered.inspect_err(|_| {
            desk.market.reject(&entry);
        })?;
        self.current.insert(request, id);
        self.orders.insert(id, (request, notes));
        Ok(())
    }

    pub fn cancel(&self, desk: &mut Desk, order: &Order, request: u64) -> Result<(), Refusal> {
        desk.market.cancel(&amendment(order, request))
    }

    /// Replaces an order, which goes by `request` from then on.
    pub fn replace(
        &mut self,
        desk: &mut Desk,
        order: &Order,
        request: u64,
        terms: Replacement,
    ) -> Result<(), Refusal> {
        desk.market.replace(&amendment(order, request), terms)?;
        desk.market.alias(order.id, decimal(request));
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
