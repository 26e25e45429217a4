//! The file's numbers, held exactly however many decimals they have.

use postern_api::Price;

const PRICE_DECIMALS: u32 = Price::SCALE.ilog10();

/// `digits` divided by ten to the power of `decimals`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Decimal {
    digits: i128,
    decimals: u32,
}

impl Decimal {
    pub const fn new(digits: i128, decimals: u32) -> Self {
        Self { digits, decimals }
    }

    /// Reads FIX's form of a number: digits, with an optional sign and decimal point.
    pub fn parse(text: &[u8]) -> Option<Self> {
        let (sign, text) = text.strip_prefix(b"-").map_or((1, text), |rest| (-1, rest));
        let mut parts = text.splitn(2, |&byte| byte == b'.');
        let whole = parts.next()?;
        let mut fraction = parts.next().unwrap_or_default();
        if whole.is_empty() && fraction.is_empty() {
            return None;
        }
        while let [rest @ .., b'0'] = fraction {
            fraction = rest;
        }
        let digits = whole.iter().chain(fraction).try_fold(0_i128, |sum, &byte| {
            sum.checked_mul(10)?.checked_add(char::from(byte).to_digit(10)?.into())
        })?;
        Some(Self::new(sign * digits, fraction.len() as u32))
    }

    pub fn is_zero(&self) -> bool {
        self.digits == 0
    }

    pub fn is_positive(&self) -> bool {
        self.digits > 0
    }

    /// The number, if it is a whole one that fits.
    pub fn whole<T: TryFrom<i128>>(self) -> Option<T> {
        self.digits.try_into().ok().filter(|_| self.decimals == 0)
    }

    /// The same number as a price, if that can hold it exactly.
    pub fn price(self) -> Option<Price> {
        let nanos = match self.decimals.checked_sub(PRICE_DECIMALS) {
            Some(extra) => {
                let divisor = 10_i128.checked_pow(extra)?;
                (self.digits % divisor == 0).then_some(self.digits / divisor)?
            }
            None => self.digits.checked_mul(10_i128.pow(PRICE_DECIMALS - self.decimals))?,
        };
        nanos.try_into().ok().map(Price::from_nanos)
    }

    /// The product as a price, if that can hold it exactly.
    pub fn times(self, factor: Self) -> Option<Price> {
        Self::new(self.digits.checked_mul(factor.digits)?, self.decimals + factor.decimals).price()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_product_is_exact_or_there_is_none() {
        for (wire, factor, quoted) in [
            ("263175.0000000", "0.0100000", Some("2631.75")),
            ("-.5", "1.", Some("-0.50")),
            ("0.00390625", "1", Some("0.00390625")),
            ("0.5", "0.000000002", Some("0.000000001")),
            ("0.5", "0.000000001", None),
            ("9223372037", "1", None),
            ("99999999999999999999999", "99999999999999999999999", None),
        ] {
            let [wire, factor] = [wire, factor].map(|it| Decimal::parse(it.as_bytes()).unwrap());
            assert_eq!(wire.times(factor).map(|price| price.to_string()).as_deref(), quoted);
        }
    }

    #[test]
    fn only_digits_with_a_sign_and_a_point_are_a_number() {
        for text in ["", "-", ".", "1,5", "1.2.0", "1e3", "+1", "--1", " 1", &"9".repeat(40)] {
            assert_eq!(Decimal::parse(text.as_bytes()), None, "{text}");
        }
    }
}
