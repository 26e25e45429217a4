//! Fields' values, exactly or not at all.

use postern_api::Price;
use postern_api::session::{MILLISECOND, SECOND};

const DAY: u64 = 86_400 * SECOND;

/// A run of digits that fits `T`.
#[inline]
pub fn number<T: TryFrom<u64>>(text: &[u8]) -> Option<T> {
    let digit = |number: u64, &byte: &u8| {
        number.checked_mul(10)?.checked_add(char::from(byte).to_digit(10)?.into())
    };
    text.first()?;
    text.iter().try_fold(0, digit)?.try_into().ok()
}

/// The digits before and after a decimal point, less the zeros that end the second.
#[inline]
fn split(text: &[u8]) -> (&[u8], &[u8]) {
    let point = text.iter().position(|&byte| byte == b'.').unwrap_or(text.len());
    let decimals = text.get(point + 1..).unwrap_or_default();
    let end = decimals.iter().rposition(|&byte| byte != b'0').map_or(0, |last| last + 1);
    (&text[..point], &decimals[..end])
}

/// A whole quantity, which may be written with decimals. It fits a signed position.
#[inline]
pub fn quantity(text: &[u8]) -> Option<u64> {
    let (whole, decimals) = split(text);
    number::<i64>(whole).filter(|_| decimals.is_empty()).map(i64::unsigned_abs)
}

/// A price of up to nine decimals.
#[inline]
pub fn price(text: &[u8]) -> Option<Price> {
    let digits = text.strip_prefix(b"-").unwrap_or(text);
    digits.iter().find(|byte| byte.is_ascii_digit())?;
    let (whole, decimals) = split(digits);
    let part = |digits: &[u8]| if digits.is_empty() { Some(0) } else { number::<i64>(digits) };
    let unit = 10_i64.pow(9_usize.checked_sub(decimals.len())? as u32);
    let sign = if digits.len() < text.len() { -1 } else { 1 };
    let nanos = part(whole)?.checked_mul(sign * Price::SCALE)?;
    nanos.checked_add(sign * part(decimals)? * unit).map(Price::from_nanos)
}

/// A LocalMktDate, `YYYYMMDD`, as days since 1970.
pub fn date(text: &[u8]) -> Option<u32> {
    let text: &[u8; 8] = text.try_into().ok()?;
    let (year, month, day) =
        (number::<u32>(&text[..4])?, number::<u32>(&text[4..6])?, number::<u32>(&text[6..])?);
    if year < 1970 || !(1..=12).contains(&month) || day == 0 {
        return None;
    }
    // Years that begin in March have their leap day last.
    let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
    let days = 365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day - 1;
    Some(days - EPOCH).filter(|&days| spell_date(days) == *text)
}

/// Days from the 1st of March of the year 0 to 1970.
const EPOCH: u32 = 719_468;

/// Days since 1970, as `YYYYMMDD`.
pub fn spell_date(days: u32) -> [u8; 8] {
    let quarters = 4 * (u64::from(days) + u64::from(EPOCH)) + 3;
    let (century, of_century) = (quarters / 146_097, (quarters % 146_097) | 3);
    let (year, of_year) = (100 * century + of_century / 1461, of_century % 1461 / 4);
    let month = (5 * of_year + 2) / 153;
    let day = of_year - (153 * month + 2) / 5 + 1;
    let (year, month) = if month < 10 { (year, month + 3) } else { (year + 1, month - 9) };
    digits(year * 10_000 + month * 100 + day)
}

#[inline]
pub(crate) fn digits<const N: usize>(mut number: u64) -> [u8; N] {
    let mut text = [0; N];
    for digit in text.iter_mut().rev() {
        (*digit, number) = (b'0' + (number % 10) as u8, number / 10);
    }
    text
}

/// A UTCTimestamp, with up to nine decimals, as nanoseconds since 1970.
pub fn timestamp(text: &[u8]) -> Option<u64> {
    let (whole, decimals) = split(text);
    let (day, &[b'-', h1, h2, b':', m1, m2, b':', s1, s2]) = whole.split_at_checked(8)? else {
        return None;
    };
    let part = |digits: [u8; 2], most| number::<u64>(&digits).filter(|&part| part <= most);
    let seconds = part([h1, h2], 23)? * 3600 + part([m1, m2], 59)? * 60 + part([s1, s2], 60)?;
    let unit = 10_u64.pow(9_usize.checked_sub(decimals.len())? as u32);
    let fraction = if decimals.is_empty() { 0 } else { number::<u64>(decimals)? * unit };
    u64::from(date(day)?).checked_mul(DAY)?.checked_add(seconds * SECOND + fraction)
}

/// Spells times to the millisecond, working the date out only when the second changes.
#[derive(Debug, Clone, Default)]
pub(crate) struct Stamp {
    second: Option<u64>,
    text: [u8; 21],
}

impl Stamp {
    #[inline]
    pub fn spell(&mut self, wall: u64) -> [u8; 21] {
        if self.second.replace(wall / SECOND) != Some(wall / SECOND) {
            let second = wall % DAY / SECOND;
            let [[h1, h2], [m1, m2], [s1, s2]] =
                [second / 3600, second / 60 % 60, second % 60].map(digits);
            self.text[..8].copy_from_slice(&spell_date((wall / DAY) as u32));
            self.text[8..18].copy_from_slice(&[b'-', h1, h2, b':', m1, m2, b':', s1, s2, b'.']);
        }
        self.text[18..].copy_from_slice(&digits::<3>(wall % SECOND / MILLISECOND));
        self.text
    }
}
