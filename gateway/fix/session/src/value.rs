//! Parses and formats field values. A value that cannot be read exactly gives `None`.

use std::cell::Cell;

use jiff::{SignedDuration, civil};
use postern_api::Price;
use postern_api::session::{MILLISECOND, SECOND};

const DAY: u64 = 86_400 * SECOND;
const EPOCH: civil::Date = civil::date(1970, 1, 1);

thread_local! {
    /// The date of the last timestamp that was read, as text and as days. It seldom changes.
    static LAST_DATE: Cell<([u8; 8], u32)> = const { Cell::new((*b"19700101", 0)) };
}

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
    let (year, month, day) = (number(&text[..4])?, number(&text[4..6])?, number::<i8>(&text[6..])?);
    // The ranges are checked here because jiff's errors allocate.
    let first = (year >= 1970 && (1..=12).contains(&month)).then(|| civil::date(year, month, 1))?;
    let days = first.duration_since(EPOCH).as_hours() / 24 + i64::from(day) - 1;
    (1..=first.days_in_month()).contains(&day).then_some(days as u32)
}

/// Days since 1970, as `YYYYMMDD`. The calendar ends with the year 9999.
pub fn spell_date(days: u32) -> [u8; 8] {
    let date = EPOCH.saturating_add(SignedDuration::from_hours(24 * i64::from(days)));
    digits(date.year() as u64 * 10_000 + date.month() as u64 * 100 + date.day() as u64)
}

#[inline]
pub(crate) fn digits<const N: usize>(mut number: u64) -> [u8; N] {
    let mut text = [0; N];
    for digit in text.iter_mut().rev() {
        *digit = b'0' + (number % 10) as u8;
        number /= 10;
    }
    text
}

/// A UTCTimestamp, with up to nine decimals, as nanoseconds since 1970.
pub fn timestamp(text: &[u8]) -> Option<u64> {
    let (whole, decimals) = split(text);
    let (day, &[b'-', h1, h2, b':', m1, m2, b':', s1, s2]) = whole.split_first_chunk()? else {
        return None;
    };
    let part = |digits: [u8; 2], most| number::<u64>(&digits).filter(|&part| part <= most);
    let seconds = part([h1, h2], 23)? * 3600 + part([m1, m2], 59)? * 60 + part([s1, s2], 60)?;
    let unit = 10_u64.pow(9_usize.checked_sub(decimals.len())? as u32);
    let fraction = if decimals.is_empty() { 0 } else { number::<u64>(decimals)? * unit };
    if LAST_DATE.get().0 != *day {
        LAST_DATE.set((*day, date(day)?));
    }
    u64::from(LAST_DATE.get().1).checked_mul(DAY)?.checked_add(seconds * SECOND + fraction)
}

/// Formats times to the millisecond, working the date out only when the second changes.
#[derive(Debug, Clone, Default)]
pub(crate) struct TimestampCache {
    second: Option<u64>,
    text: [u8; 21],
}

impl TimestampCache {
    #[inline]
    pub fn format(&mut self, wall: u64) -> [u8; 21] {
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
