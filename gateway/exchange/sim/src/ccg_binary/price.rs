//! Prices: a 32-bit integer, and an ASCII digit that says how many of its places are decimals.

use postern_api::Price;

const PLACES: u32 = 9;
/// Stands for no price.
const ABSENT: i64 = i32::MIN as i64;

/// The price that a member means, if it means one.
pub(super) fn read(units: i64, scale: &[u8]) -> Option<Price> {
    let &[digit @ b'0'..=b'9'] = scale else { return None };
    let unit = 10_i64.pow(PLACES - u32::from(digit - b'0'));
    (units != ABSENT).then(|| Price::from_nanos(units * unit))
}

/// The integer and the digit: the coarsest scale that is exact, or else the finest that fits.
pub(super) fn write(price: Price) -> (i64, u8) {
    let most = i64::from(i32::MAX);
    let mut written = ((price.nanos() / 10_i64.pow(PLACES)).clamp(-most, most), b'0');
    for places in 0..=PLACES {
        let unit = 10_i64.pow(PLACES - places);
        let units = price.nanos() / unit;
        if !(-most..=most).contains(&units) {
            break;
        }
        written = (units, b'0' + places as u8);
        if units * unit == price.nanos() {
            break;
        }
    }
    written
}

/// Whether some scale holds this price exactly.
pub(super) fn fits(price: Price) -> bool {
    let (units, digit) = write(price);
    read(units, &[digit]) == Some(price)
}
