//! Between the prices that people quote and those on a venue's wire.

use std::fmt;

use postern_api::Price;

/// What a wire price is multiplied by to give the quoted price, as a fraction in its lowest terms.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct DisplayFactor {
    numerator: i64,
    denominator: i64,
}

impl Default for DisplayFactor {
    fn default() -> Self {
        Self::ONE
    }
}

impl DisplayFactor {
    /// The wire carries quoted prices.
    pub const ONE: Self = Self { numerator: 1, denominator: 1 };

    /// The factor with this value, if that is above zero.
    pub fn new(factor: Price) -> Option<Self> {
        let nanos = Some(factor.nanos()).filter(|&nanos| nanos > 0)?;
        let (mut divisor, mut rest) = (nanos, Price::SCALE);
        while rest != 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        Some(Self { numerator: nanos / divisor, denominator: Price::SCALE / divisor })
    }

    /// The wire's price in billionths, if that is exact and fits.
    #[inline]
    pub fn to_wire(self, quoted: Price) -> Option<i64> {
        let units = match self.numerator {
            1 => quoted.nanos(),
            numerator if quoted.nanos() % numerator == 0 => quoted.nanos() / numerator,
            _ => return None,
        };
        units.checked_mul(self.denominator)
    }

    /// The quoted price. Digits beyond the ninth decimal, which no tick has, are dropped.
    #[inline]
    pub fn to_quoted(self, wire: i64) -> Price {
        if self == Self::ONE {
            return Price::from_nanos(wire);
        }
        let whole = (wire / self.denominator).saturating_mul(self.numerator);
        let part = (wire % self.denominator).saturating_mul(self.numerator) / self.denominator;
        Price::from_nanos(whole.saturating_add(part))
    }
}

impl fmt::Display for DisplayFactor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_quoted(Price::SCALE).fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn price(text: &str) -> Price {
        text.parse().unwrap()
    }

    #[test]
    fn a_quoted_price_goes_to_the_wire_and_back_exactly() {
        for (factor, quoted, wire) in [
            ("0.01", "71.00", "7100"),
            ("0.01", "-0.05", "-5"),
            ("0.0000001", "0.0067125", "67125"),
            ("0.0001", "1.08345", "10834.5"),
            ("1", "110.015625", "110.015625"),
            ("100", "250", "2.5"),
            ("0.03", "0.09", "3"),
        ] {
            let (quoted, wire) = (price(quoted), price(wire).nanos());
            let parsed = DisplayFactor::new(price(factor)).unwrap();
            assert_eq!((parsed.to_wire(quoted), parsed.to_quoted(wire)), (Some(wire), quoted));
            assert_eq!(parsed.to_string(), price(factor).to_string());
        }
    }

    #[test]
    fn a_price_that_the_wire_cannot_hold_is_refused() {
        let factor = |text| DisplayFactor::new(price(text));
        assert_eq!(factor("0.03").unwrap().to_wire(price("0.01")), None);
        assert_eq!(factor("0.0000001").unwrap().to_wire(price("1000")), None);
        assert_eq!([factor("0"), factor("-1")], [None; 2]);
    }
}
