//! UTCTimestamp.

use crate::acceptor::{MILLISECOND, SECOND};

fn days_in(year: u64, month: u64) -> u64 {
    let leap = year.is_multiple_of(4) && (!year.is_multiple_of(100) || year.is_multiple_of(400));
    match month {
        2 => 28 + u64::from(leap),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

/// Writes nanoseconds since 1970, to the millisecond.
pub(crate) fn timestamp(wall: u64) -> String {
    let (seconds, milli) = (wall / SECOND, wall % SECOND / MILLISECOND);
    let (mut year, mut month, mut days) = (1970, 1, seconds / 86_400);
    while let Some(rest) = days.checked_sub(337 + days_in(year, 2)) {
        (year, days) = (year + 1, rest);
    }
    while let Some(rest) = days.checked_sub(days_in(year, month)) {
        (month, days) = (month + 1, rest);
    }
    let (hour, minute, second) = (seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
    format!("{year}{month:02}{:02}-{hour:02}:{minute:02}:{second:02}.{milli:03}", days + 1)
}

/// Whether a text is a real time, to the second or the millisecond.
pub(super) fn is_timestamp(text: &str) -> bool {
    let shape: String = text.chars().map(|c| if c.is_ascii_digit() { '0' } else { c }).collect();
    if shape != "00000000-00:00:00" && shape != "00000000-00:00:00.000" {
        return false;
    }
    let [century, year, month, day, hour, minute, second] =
        [0, 2, 4, 6, 9, 12, 15].map(|at| text[at..at + 2].parse::<u64>().expect("two digits"));
    (1..=12).contains(&month)
        && (1..=days_in(century * 100 + year, month)).contains(&day)
        && hour < 24
        && minute < 60
        && second <= 60
}
