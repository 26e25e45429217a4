//! The limits on one order. Prices may be negative, and no sum can overflow.

use postern_api::{Cause, Reason, Terms};

use crate::Instrument;

impl Instrument {
    /// Refuses `terms` for an order that has already traded `traded`, naming the limit.
    #[inline]
    pub(crate) fn check(&self, terms: &Terms, traded: u64) -> Result<(), Reason> {
        let (price, tick) = (terms.price.nanos(), self.tick.nanos());
        let distance = price.abs_diff(self.reference_price.nanos());
        let value = u128::from(price.unsigned_abs()) * u128::from(terms.qty);
        let max_distance = self.max_distance.nanos().unsigned_abs();
        let max_value = u128::from(self.max_value.nanos().unsigned_abs());
        Err(if terms.qty <= traded {
            Reason::limit(Cause::TooSmall, traded, terms.qty)
        } else if price % tick != 0 {
            Reason::limit(Cause::OffTick, tick, price)
        } else if terms.qty > self.max_qty {
            Reason::limit(Cause::OrderSize, self.max_qty, terms.qty)
        } else if distance > max_distance {
            Reason::limit(Cause::PriceDistance, max_distance, distance)
        } else if value > max_value {
            Reason::limit(Cause::OrderValue, max_value, value)
        } else {
            return Ok(());
        })
    }
}

#[cfg(test)]
mod tests {
    use postern_api::{Name, Price, Side};

    use super::*;

    fn verdict(reference: &str, qty: u64, price: Price) -> String {
        let p = |text: &str| text.parse().unwrap();
        let instrument = Instrument {
            name: Name::default(),
            session: 0,
            security_id: 1,
            tick: p("0.25"),
            reference_price: p(reference),
            max_qty: 100,
            max_value: p("1000"),
            max_distance: p("2"),
        };
        let checked = instrument.check(&Terms::limit(instrument.name, Side::Buy, qty, price), 0);
        checked.map_or_else(|reason| reason.to_string(), |()| "ok".into())
    }

    #[test]
    fn each_limit_admits_its_bound_and_names_itself_beyond() {
        for (reference, qty, price, expected) in [
            ("10", 100, "10", "ok"),
            ("10", 101, "9", "quantity 101 is above max_qty 100"),
            ("10", 100, "10.25", "value 1025.00 is above max_value 1000.00"),
            ("10", 1, "8", "ok"),
            ("10", 1, "7.75", "price is 2.25 from the reference; max_distance is 2.00"),
            ("10", 1, "10.10", "price 10.10 is not a multiple of the tick 0.25"),
            ("10", 0, "10", "quantity 0 must be more than 0"),
            ("-10", 100, "-10", "ok"),
            ("-10", 100, "-10.25", "value 1025.00 is above max_value 1000.00"),
        ] {
            assert_eq!(verdict(reference, qty, price.parse().unwrap()), expected);
        }
    }

    #[test]
    fn extreme_figures_are_refused_without_overflow() {
        let lowest = Price::from_nanos(i64::MIN / 250_000_000 * 250_000_000);
        assert!(verdict("9000000000", 1, lowest).contains("max_distance"));
        assert!(verdict("10", u64::MAX, lowest).contains("max_qty"));
    }
}
