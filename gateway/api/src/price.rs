use std::fmt;
use std::str::FromStr;

/// A price with nine decimal places, held exactly. Spreads make it negative.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Price(i64);

const DECIMALS: usize = 9;

impl Price {
    /// How many of a price's smallest units make 1.
    pub const SCALE: i64 = 10_i64.pow(DECIMALS as u32);

    /// The price of so many billionths.
    pub const fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    /// The price in billionths.
    pub const fn nanos(self) -> i64 {
        self.0
    }
}

/// Why a text is not a [`Price`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{text:?} is not a price: {cause}")]
pub struct PriceError {
    text: String,
    cause: &'static str,
}

impl FromStr for Price {
    type Err = PriceError;

    fn from_str(text: &str) -> Result<Self, PriceError> {
        let error = |cause| PriceError { text: text.to_owned(), cause };
        let (sign, digits) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, "0"));
        let is_number = |part: &str| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit());
        if !is_number(whole) || !is_number(fraction) {
            return Err(error("write digits and a decimal point, as in 20.05"));
        }
        let fraction = fraction.trim_end_matches('0');
        if fraction.len() > DECIMALS {
            return Err(error("it has more than 9 decimal places"));
        }
        let nanos = format!("{whole}{fraction:0<DECIMALS$}").parse::<i64>();
        nanos.map(|nanos| Self(sign * nanos)).map_err(|_| error("it is beyond 9223372036"))
    }
}

/// Shows every significant decimal, and at least two.
impl fmt::Display for Price {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.0 < 0 { "-" } else { "" };
        let whole = (self.0 / Self::SCALE).unsigned_abs();
        let (mut fraction, mut places) = ((self.0 % Self::SCALE).unsigned_abs(), DECIMALS);
        while places > 2 && fraction % 10 == 0 {
            fraction /= 10;
            places -= 1;
        }
        write!(f, "{sign}{whole}.{fraction:0places$}")
    }
}

impl fmt::Debug for Price {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl serde::Serialize for Price {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// Takes strings only: a floating-point number has already lost the exact value.
impl<'de> serde::Deserialize<'de> for Price {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Text;
        impl serde::de::Visitor<'_> for Text {
            type Value = Price;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a decimal in quotes, such as \"20.05\"")
            }

            fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<Price, E> {
                text.parse().map_err(E::custom)
            }
        }
        deserializer.deserialize_str(Text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_and_value_convert_exactly() {
        for (text, nanos, shown) in [
            ("20", 20_000_000_000, "20.00"),
            ("4500.25", 4_500_250_000_000, "4500.25"),
            ("-0.005", -5_000_000, "-0.005"),
            ("0.0000000010", 1, "0.000000001"),
            ("9223372036.854775807", i64::MAX, "9223372036.854775807"),
        ] {
            let price: Price = text.parse().unwrap();
            assert_eq!((price.nanos(), price.to_string().as_str()), (nanos, shown));
        }
    }

    #[test]
    fn what_cannot_be_held_exactly_is_refused_with_its_cause() {
        for (text, cause) in [
            ("", "digits"),
            ("20,5", "decimal point"),
            ("1e3", "digits"),
            ("--1", "digits"),
            ("0.0000000001", "9 decimal places"),
            ("9223372037", "beyond"),
        ] {
            let error = text.parse::<Price>().unwrap_err().to_string();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }
}
