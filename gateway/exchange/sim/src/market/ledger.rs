//! Every order and trade that the exchange has seen: the truth that a gateway is checked against.

use std::collections::{BTreeMap, BTreeSet};

use postern_api::{OrderState, Price};

use super::{ClientId, Entry, Fill, NewOrder, Order, OrderId, Refusal, Terms, TradeId, sign};
use crate::control::{Summary, TradeRecord, TradeState};

pub(crate) struct Ledger {
    /// Indexed by id, less one.
    orders: Vec<(Order, Vec<TradeId>)>,
    /// Indexed by id, less one.
    trades: Vec<Trade>,
    by_member: Vec<MemberState>,
    counts: Summary,
}

struct Trade {
    order: OrderId,
    fill: Fill,
    state: TradeState,
}

#[derive(Default)]
struct MemberState {
    /// The client ids that are in use today.
    names: BTreeMap<ClientId, OrderId>,
    open: BTreeSet<OrderId>,
    /// By instrument.
    positions: BTreeMap<usize, i64>,
}

fn index(id: u64) -> usize {
    id.wrapping_sub(1) as usize
}

impl Ledger {
    pub(super) fn new(members: usize) -> Self {
        let by_member = (0..members).map(|_| MemberState::default()).collect();
        Self { orders: Vec::new(), trades: Vec::new(), by_member, counts: Summary::default() }
    }

    pub fn order(&self, id: OrderId) -> Option<&Order> {
        self.orders.get(index(id)).map(|(order, _)| order)
    }

    /// Every order, oldest first.
    pub fn orders(&self) -> impl Iterator<Item = &Order> {
        self.orders.iter().map(|(order, _)| order)
    }

    /// The member's resting orders, oldest first.
    pub fn open(&self, member: usize) -> impl Iterator<Item = &Order> {
        self.by_member[member].open.iter().map(|&id| &self[id])
    }

    /// Everybody's resting orders.
    pub fn all_open(&self) -> impl Iterator<Item = &Order> {
        (0..self.by_member.len()).flat_map(|member| self.open(member))
    }

    /// The order that has this ClOrdID today.
    pub fn named(&self, member: usize, name: &str) -> Option<&Order> {
        self.by_member[member].names.get(name).map(|&id| &self[id])
    }

    pub fn trades(&self, order: OrderId) -> impl Iterator<Item = TradeRecord> {
        self.orders[index(order)].1.iter().map(|&id| {
            let Trade { fill, state, .. } = self.trades[index(id)];
            TradeRecord { id, qty: fill.qty, price: fill.price, state }
        })
    }

    /// The net of the member's orders in this instrument.
    pub fn position(&self, member: usize, instrument: usize) -> i64 {
        self.by_member[member].positions.get(&instrument).copied().unwrap_or(0)
    }

    /// The counts of orders and trades.
    pub fn counts(&self) -> Summary {
        self.counts
    }

    /// Records an order, as open or as rejected.
    pub(super) fn enter(&mut self, entry: &Entry, price: Price, accepted: bool) -> OrderId {
        let Entry { member, client_id, request, operator, new } = *entry;
        let NewOrder { instrument, side, terms: Terms { qty, tif, attrs, .. } } = new;
        let id = self.orders.len() as u64 + 1;
        let (state, leaves) =
            if accepted { (OrderState::Open, qty) } else { (OrderState::Rejected, 0) };
        #[rustfmt::skip]
        let order = Order {
            id, member, client_id, request, instrument, side, qty, price, tif, attrs, state, leaves,
            operator,
            triggered: false,
            executed: 0,
            priority: 0,
        };
        self.orders.push((order, Vec::new()));
        self.counts.orders += 1;
        *self.count(state) += 1;
        if accepted {
            self.by_member[member].names.insert(client_id, id);
            self.by_member[member].open.insert(id);
        }
        id
    }

    pub(super) fn order_mut(&mut self, id: OrderId) -> &mut Order {
        &mut self.orders[index(id)].0
    }

    /// Gives an order a new name. Its earlier names stay taken.
    pub(super) fn rename(&mut self, id: OrderId, name: ClientId) {
        let order = &mut self.orders[index(id)].0;
        if order.client_id != name {
            order.client_id = name;
            self.alias(id, name);
        }
    }

    /// Lets an order be found by one more name.
    pub(super) fn alias(&mut self, id: OrderId, name: ClientId) {
        let member = self[id].member;
        self.by_member[member].names.insert(name, id);
    }

    pub(super) fn close(&mut self, id: OrderId, state: OrderState) {
        let order = &mut self.orders[index(id)].0;
        order.state = state;
        order.leaves = 0;
        self.by_member[order.member].open.remove(&id);
        self.counts.open -= 1;
        *self.count(state) += 1;
    }

    /// Books a fill under the next trade id.
    pub(super) fn book(&mut self, order: OrderId, fill: Fill) -> Fill {
        let fill = Fill { id: self.trades.len() as u64 + 1, ..fill };
        self.trades.push(Trade { order, fill, state: TradeState::Standing });
        self.orders[index(order)].1.push(fill.id);
        self.counts.trades += 1;
        self.move_position(order, fill.qty as i64);
        fill
    }

    pub fn standing(&self, id: TradeId) -> Result<(OrderId, Fill), Refusal> {
        let trade = self.trades.get(index(id)).filter(|t| t.state == TradeState::Standing);
        trade.map(|trade| (trade.order, trade.fill)).ok_or(Refusal::UnknownTrade)
    }

    /// Takes a standing trade out of the position.
    pub(super) fn reverse(&mut self, id: TradeId, state: TradeState) {
        let trade = &mut self.trades[index(id)];
        trade.state = state;
        let (order, qty) = (trade.order, trade.fill.qty);
        self.counts.trades -= 1;
        self.move_position(order, -(qty as i64));
    }

    /// Frees the names of finished orders for use on the next day.
    pub(super) fn release_names(&mut self) {
        for MemberState { names, open, .. } in &mut self.by_member {
            names.retain(|_, id| open.contains(id));
        }
    }

    fn move_position(&mut self, order: OrderId, qty: i64) {
        let Order { member, instrument, side, .. } = self[order];
        *self.by_member[member].positions.entry(instrument).or_default() += sign(side) * qty;
    }

    fn count(&mut self, state: OrderState) -> &mut u64 {
        match state {
            OrderState::Filled => &mut self.counts.filled,
            OrderState::Cancelled => &mut self.counts.cancelled,
            OrderState::Rejected => &mut self.counts.rejected,
            OrderState::Expired => &mut self.counts.expired,
            _ => &mut self.counts.open,
        }
    }
}

impl std::ops::Index<OrderId> for Ledger {
    type Output = Order;

    fn index(&self, id: OrderId) -> &Order {
        &self.orders[index(id)].0
    }
}
