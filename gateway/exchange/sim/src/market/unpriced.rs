//! Market orders and stops: their protection price, and when they begin to work.

use postern_api::{OrderType, Price, Side};

use super::{Change, Market, NewOrder, Refusal, Terms, sign};

/// How far a protected order may trade beyond the best price, or beyond its stop.
const PROTECTION_TICKS: u32 = 10;

/// The limit that every price is within.
fn any_price(side: Side) -> Price {
    Price::from_nanos(sign(side) * i64::MAX)
}

impl Market {
    /// The worst price at which a new order may trade.
    pub(super) fn limit_of(&self, new: &NewOrder) -> Result<Price, Refusal> {
        let NewOrder { instrument, side, terms: Terms { price, attrs, .. } } = *new;
        let (book, listed) = (&self.books[instrument], &self.instruments[instrument]);
        if attrs.stop_price().is_some_and(|stop| book.has_reached(side, stop)) {
            return Err(Refusal::Untimely("the last trade has already reached the stop"));
        }
        let from = match attrs.order_type {
            OrderType::Market if attrs.unprotected => return Ok(any_price(side)),
            OrderType::Market => {
                let house = self.house_quote(instrument, side);
                let best = book.crossing(side, house.unwrap_or(any_price(side))).next();
                let best = best.map(|maker| self.ledger[maker].price).or(house);
                best.ok_or(Refusal::Untimely("there is nothing to trade with"))?
            }
            OrderType::Stop => attrs.stop,
            _ => return Ok(price),
        };
        let limit = listed.config.ticks_through(from, side, PROTECTION_TICKS);
        let through_zero = listed.is_cash_price(from) && !listed.is_cash_price(limit);
        let lowest = listed.config.ticks_through(Price::default(), Side::Buy, 1);
        Ok(if through_zero { lowest } else { limit })
    }

    /// Sets to work the stops that trades have reached, and those that their own trades reach.
    pub(super) fn release_stops(&mut self) {
        while let Some(id) = self.triggered.pop_front() {
            self.ledger.order_mut(id).triggered = true;
            self.announce(id, Change::Triggered);
            self.work(id);
        }
    }
}
