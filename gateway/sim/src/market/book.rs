//! The resting orders of one instrument, in price-time order.

use std::collections::BTreeMap;

use postern_api::{Price, Side};

use super::{Order, OrderId};

/// Sorts the best price first, and within a price the earliest arrival.
type Rank = (i128, u64);

#[derive(Default)]
pub(super) struct Book {
    bids: BTreeMap<Rank, OrderId>,
    offers: BTreeMap<Rank, OrderId>,
}

impl Book {
    pub fn insert(&mut self, order: &Order) {
        self.side_mut(order.side).insert(rank(order), order.id);
    }

    pub fn remove(&mut self, order: &Order) {
        self.side_mut(order.side).remove(&rank(order));
    }

    /// The orders that one on `side` with this limit can trade with, best first.
    pub fn crossing(&self, side: Side, limit: Price) -> impl Iterator<Item = OrderId> {
        let (opposite, worst) = match side {
            Side::Buy => (&self.offers, distance(Side::Sell, limit)),
            Side::Sell => (&self.bids, distance(Side::Buy, limit)),
        };
        opposite.range(..=(worst, u64::MAX)).map(|(_, &id)| id)
    }

    fn side_mut(&mut self, side: Side) -> &mut BTreeMap<Rank, OrderId> {
        match side {
            Side::Buy => &mut self.bids,
            Side::Sell => &mut self.offers,
        }
    }
}

fn rank(order: &Order) -> Rank {
    (distance(order.side, order.price), order.priority)
}

/// Grows as a price on `side` moves away from the other side.
fn distance(side: Side, price: Price) -> i128 {
    -i128::from(super::sign(side)) * i128::from(price.nanos())
}
