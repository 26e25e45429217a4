use std::fmt;
use std::num::NonZeroU16;
use std::str::FromStr;

/// A day of the calendar, from 1970-01-02 to 2149-06-06.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Date(NonZeroU16);

/// Years are counted from 1 March 1968, so that a leap day ends its year. This many days later is
/// 1 January 1970.
const EPOCH: u32 = 671;

/// The days from then to 1 March of `year`. In these years, only 2100 breaks the rule of four.
fn year_start(year: u32) -> u32 {
    (year - 1968) * 1461 / 4 - u32::from(year >= 2100)
}

/// The days from 1 March to the first of the month that is so many months later.
fn month_start(months: u32) -> u32 {
    (153 * months + 2) / 5
}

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
        let year = Some(year).filter(|&year| year >= 1970)? - u32::from(month < 3);
        let days =
            (year_start(year) + month_start((month + 9) % 12) + day).checked_sub(EPOCH + 1)?;
        Self::from_days(days.try_into().ok()?).filter(|date| date.digits() == digits)
    }

    /// The day as the number YYYYMMDD.
    pub fn digits(self) -> u32 {
        let days = u32::from(self.days()) + EPOCH;
        let year = 1968 + days / 365;
        let year = year - u32::from(year_start(year) > days);
        let days = days - year_start(year);
        let months = (5 * days + 2) / 153;
        let (month, day) = ((months + 2) % 12 + 1, days - month_start(months) + 1);
        (year + u32::from(month < 3)) * 10_000 + month * 100 + day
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
    fn every_day_is_spelt_as_jiff_spells_it() {
        let theirs = jiff::civil::date(1970, 1, 2).series(jiff::Span::new().days(1));
        for (days, theirs) in (1..=u16::MAX).zip(theirs) {
            let date = Date::from_days(days).unwrap();
            assert_eq!(date.to_string(), theirs.to_string());
            assert_eq!(theirs.to_string().parse(), Ok(date));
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
