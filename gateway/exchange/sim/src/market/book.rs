//! The resting orders of one instrument, in price-time order, and the stops that wait beside them.

use std::collections::{BTreeMap, VecDeque};

use postern_api::{Price, Side};

use super::{Order, OrderId};

/// Sorts the best price first, and within a price the earliest arrival.
type Rank = (i128, u64);

#[derive(Default)]
pub(super) struct Book {
    bids: BTreeMap<Rank, OrderId>,
    offers: BTreeMap<Rank, OrderId>,
    /// Those to buy and those to sell, the first that a moving price would reach first.
    stops: [BTreeMap<Rank, OrderId>; 2],
    last_trade: Option<Price>,
}

impl Book {
    pub fn insert(&mut self, order: &Order) {
        self.queue(order).insert(rank(order), order.id);
    }

    pub fn remove(&mut self, order: &Order) {
        self.queue(order).remove(&rank(order));
    }

    /// Whether the last trade was at this stop, or beyond it.
    pub fn has_reached(&self, side: Side, stop: Price) -> bool {
        self.last_trade.is_some_and(|last| distance(side, last) <= distance(side, stop))
    }

    /// Notes a trade, and moves the stops that it reaches to `triggered`.
    pub fn trade(&mut self, price: Price, triggered: &mut VecDeque<OrderId>) {
        self.last_trade = Some(price);
        for (stops, side) in self.stops.iter_mut().zip([Side::Buy, Side::Sell]) {
            while let Some(first) = stops.first_entry()
                && first.key().0 <= -distance(side, price)
            {
                triggered.push_back(first.remove());
            }
        }
    }

    /// The orders that one on `side` with this limit can trade with, best first.
    pub fn crossing(&self, side: Side, limit: Price) -> impl Iterator<Item = OrderId> {
        let (opposite, worst) = match side {
            Side::Buy => (&self.offers, distance(Side::Sell, limit)),
            Side::Sell => (&self.bids, distance(Side::Buy, limit)),
        };
        opposite.range(..=(worst, u64::MAX)).map(|(_, &id)| id)
    }

    fn queue(&mut self, order: &Order) -> &mut BTreeMap<Rank, OrderId> {
        match order.side {
            side if order.is_waiting() => &mut self.stops[usize::from(side == Side::Sell)],
            Side::Buy => &mut self.bids,
            Side::Sell => &mut self.offers,
        }
    }
}

fn rank(order: &Order) -> Rank {
    match order.is_waiting() {
        true => (-distance(order.side, order.attrs.stop), order.id),
        false => (distance(order.side, order.price), order.priority),
    }
}

/// Grows as a price on `side` moves away from the other side.
fn distance(side: Side, price: Price) -> i128 {
    -i128::from(super::sign(side)) * i128::from(price.nanos())
}
