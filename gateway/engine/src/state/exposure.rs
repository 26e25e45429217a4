//! What an order counts for, towards the limits.

use postern_api::{OrderType, Price, Side, Terms};

use super::Entry;
use crate::Limits;

/// The worst that one order may yet do.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Exposure {
    /// It is pending or open.
    pub open: bool,
    /// The most that may still trade.
    pub qty: u64,
    /// The most aggressive price at which it may be resting.
    pub level: Option<Price>,
}

impl Exposure {
    /// That of an order just sent.
    #[inline]
    pub fn new(terms: &Terms) -> Self {
        let rests = terms.order_type == OrderType::Limit && !terms.tif.is_immediate();
        let qty = terms.qty.min(Limits::NONE.max_qty);
        Self { open: true, qty, level: rests.then_some(terms.price) }
    }

    /// An order whose end is only presumed, or is unknown, may have traded all that it had left.
    #[inline]
    pub fn of(entry: &Entry) -> Self {
        let order = &entry.order;
        let exposure = if order.state.is_live() {
            Self { qty: order.leaves.min(Limits::NONE.max_qty), ..Self::new(&order.terms) }
        } else if entry.is_unresolved() {
            let qty = order.terms.qty.saturating_sub(entry.traded).min(Limits::NONE.max_qty);
            Self { qty, ..Self::default() }
        } else {
            Self::default()
        };
        let (qty, price) = (entry.wanted_qty, entry.wanted_price);
        if order.replacing { exposure.or_replaced(entry, qty, price) } else { exposure }
    }

    /// The worse of `entry` as it is, and as it will be if the venue gives it these terms.
    #[inline]
    pub fn or_replaced(self, entry: &Entry, qty: u64, price: Price) -> Self {
        let bolder = if entry.order.terms.side == Side::Buy { Price::max } else { Price::min };
        Self {
            qty: self.qty.max(qty.saturating_sub(entry.traded).min(Limits::NONE.max_qty)),
            level: self.level.map(|level| bolder(level, price)),
            ..self
        }
    }
}
