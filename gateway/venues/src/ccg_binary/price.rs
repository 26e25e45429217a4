//! A price as 32 bits and a digit that says how many of them are decimals.

use postern_api::Price;

/// The mantissa of an absent price.
const ABSENT: i32 = i32::MIN;

/// `price` with the fewest decimals that hold it exactly, if it then fits.
#[inline]
pub fn scaled(price: Price) -> Option<(i32, u8)> {
    let (mut mantissa, mut scale) = (price.nanos(), b'9');
    for (unit, digits) in [(100_000_000, 8), (10_000, 4), (100, 2), (10, 1)] {
        if scale - b'0' >= digits && mantissa % unit == 0 {
            mantissa /= unit;
            scale -= digits;
        }
    }
    Some((mantissa.try_into().ok().filter(|&mantissa| mantissa != ABSENT)?, scale))
}

/// The price in a message, if there is one and its scale is a digit, in ASCII or in binary.
#[inline]
pub fn unscaled(mantissa: i32, scale: u8) -> Option<Price> {
    let decimals = Some(scale.checked_sub(b'0').unwrap_or(scale)).filter(|&digit| digit <= 9)?;
    let nanos = i64::from(mantissa) * 10_i64.pow(9 - u32::from(decimals));
    (mantissa != ABSENT).then(|| Price::from_nanos(nanos))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_price_takes_the_fewest_decimals_or_is_refused() {
        for (price, expected) in [
            ("12.345", Some((12_345, b'3'))),
            ("2000", Some((2000, b'0'))),
            ("0", Some((0, b'0'))),
            ("-0.000000001", Some((-1, b'9'))),
            ("2147.483647", Some((i32::MAX, b'6'))),
            ("2147.483648", None),
            ("-2147.483648", None),
            ("3000.50", Some((30_005, b'1'))),
        ] {
            assert_eq!(scaled(price.parse().unwrap()), expected, "{price}");
        }
    }

    #[test]
    fn every_price_that_fits_some_scale_goes_out_exactly() {
        let mut rng = fastrand::Rng::with_seed(5);
        for _ in 0..10_000 {
            let (mantissa, scale) = (rng.i32(-i32::MAX..) >> rng.u32(..31), rng.u8(b'0'..=b'9'));
            let price = unscaled(mantissa, scale).unwrap();
            let (mantissa, fewest) = scaled(price).unwrap();
            assert!(fewest <= scale && unscaled(mantissa, fewest) == Some(price), "{price}");
        }
    }
}
