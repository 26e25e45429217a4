use std::fmt;
use std::num::NonZeroU16;
use std::str::FromStr;

use jiff::{SignedDuration, civil};

/// A day of the calendar, from 1970-01-02 to 2149-06-06.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Date(NonZeroU16);

const EPOCH: civil::Date = civil::date(1970, 1, 1);

impl Date {
    /// The day so many days after 1 January 1970.
    #[inline]
    pub fn from_days(days: u16) -> Option<Self> {
        NonZeroU16::new(days).map(Self)
    }

    /// How many days it is after 1 January 1970.
    #[inline]
    pub fn days(self) -> u16 {
        self.0.get()
    }

    /// The day that is written as the number YYYYMMDD, if there is one.
    pub fn from_digits(digits: u32) -> Option<Self> {
        let (year, month, day) = (digits / 10_000, digits / 100 % 100, digits % 100);
        // The ranges are checked here because jiff's errors allocate.
        let exists = (1970..=2149).contains(&year) && (1..=12).contains(&month);
        let first = exists.then(|| civil::date(year as i16, month as i8, 1))?;
        let day = Some(day as i8).filter(|day| (1..=first.days_in_month()).contains(day))?;
        let days = first.duration_since(EPOCH).as_hours() / 24 + i64::from(day - 1);
        Self::from_days(days.try_into().ok()?)
    }

    /// The day as the number YYYYMMDD.
    pub fn digits(self) -> u32 {
        let date = EPOCH + SignedDuration::from_hours(24 * i64::from(self.days()));
        date.year() as u32 * 10_000 + date.month() as u32 * 100 + date.day() as u32
    }
}

/// Why a text is not a [`Date`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is not a date: write it as in 2027-03-19")]
pub struct DateError(String);

impl FromStr for Date {
    type Err = DateError;

    fn from_str(text: &str) -> Result<Self, DateError> {
        let date = text.replace('-', "").parse().ok().and_then(Self::from_digits);
        date.filter(|date| date.to_string() == text).ok_or_else(|| DateError(text.to_owned()))
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = self.digits();
        write!(f, "{}-{:02}-{:02}", digits / 10_000, digits / 100 % 100, digits % 100)
    }
}

impl fmt::Debug for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl serde::Serialize for Date {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_days_have_their_dates_and_every_day_reads_back() {
        let date = |days| Date::from_days(days).unwrap();
        let known = ["1970-01-02", "2000-02-29", "2100-02-28", "2100-03-01", "2149-06-06"];
        assert_eq!([1, 11_016, 47_540, 47_541, u16::MAX].map(|it| date(it).to_string()), known);
        for date in (1..=u16::MAX).map(date) {
            assert_eq!(date.to_string().parse(), Ok(date));
        }
    }

    #[test]
    fn a_day_that_the_calendar_lacks_is_refused() {
        for text in
            ["2027-02-29", "2100-02-29", "2027-13-01", "2027-1-101", "20270319", "2150-01-01"]
        {
            assert!(text.parse::<Date>().is_err(), "{text}");
        }
        assert_eq!([0, 19_700_101, u32::MAX].map(Date::from_digits), [None; 3]);
    }
}
