//! UTCTimestamp.

use jiff::Timestamp;
use jiff::civil::Date;

/// Writes nanoseconds since 1970, to the millisecond.
pub(crate) fn timestamp(wall: u64) -> String {
    let time = Timestamp::from_nanosecond(wall.into()).expect("a u64 ends in the year 2554");
    format!("{}.{:03}", time.strftime("%Y%m%d-%H:%M:%S"), time.subsec_millisecond())
}

/// Whether a text is a real time, to the second or the millisecond.
pub(super) fn is_timestamp(text: &str) -> bool {
    let shape: String = text.chars().map(|c| if c.is_ascii_digit() { '0' } else { c }).collect();
    if shape != "00000000-00:00:00" && shape != "00000000-00:00:00.000" {
        return false;
    }
    let year = text[..4].parse().expect("four digits");
    let [month, day, hour, minute, second] =
        [4, 6, 9, 12, 15].map(|at| text[at..at + 2].parse().expect("two digits"));
    // FIX allows a leap second.
    Date::new(year, month, day).is_ok() && hour < 24 && minute < 60 && second <= 60
}
