//! Which trading day it is.

use jiff::civil::{Date, Time, Weekday, date};
use jiff::tz::TimeZone;
use jiff::{Timestamp, Unit};
use serde::de::Error;
use serde::{Deserialize, Deserializer};

/// When trading days and weeks begin, by the clocks of one time zone.
#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Schedule {
    #[serde(deserialize_with = "time_zone")]
    time_zone: TimeZone,
    #[serde(deserialize_with = "time_of_day")]
    day_starts: Time,
    #[serde(deserialize_with = "weekday")]
    week_starts: Weekday,
}

impl Default for Schedule {
    fn default() -> Self {
        Self {
            time_zone: TimeZone::UTC,
            day_starts: Time::midnight(),
            week_starts: Weekday::Sunday,
        }
    }
}

fn time_zone<'de, D: Deserializer<'de>>(deserializer: D) -> Result<TimeZone, D::Error> {
    TimeZone::get(&String::deserialize(deserializer)?).map_err(Error::custom)
}

/// Takes TOML's own form of a time as well as a string. An offset or a date would be ignored, so
/// neither passes.
fn time_of_day<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Time, D::Error> {
    let text = match toml::Value::deserialize(deserializer)? {
        toml::Value::String(text) => text,
        toml::Value::Datetime(time) => time.to_string(),
        other => other.to_string(),
    };
    let time = Time::strptime("%H:%M", &text).or_else(|_| Time::strptime("%H:%M:%S", &text));
    let advice = "write it as \"16:30\", by the clocks of time_zone";
    time.map_err(|_| Error::custom(format!("{text:?} is not a time of day: {advice}")))
}

fn weekday<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Weekday, D::Error> {
    let name = String::deserialize(deserializer)?;
    let mut days = Weekday::Monday.cycle_forward().take(7);
    let day = days.find(|day| format!("{day:?}").eq_ignore_ascii_case(&name));
    day.ok_or_else(|| Error::custom(format!("{name:?} is not a day of the week")))
}

impl Schedule {
    /// The dates on which the trading day and week at `wall` began, in days since 1970.
    pub fn day(&self, wall: u64) -> (u32, u32) {
        const EPOCH: Date = date(1970, 1, 1);
        let instant = Timestamp::from_nanosecond(wall.into()).expect("any u64 is in range");
        let local = self.time_zone.to_datetime(instant);
        let today = local.date().since((Unit::Day, EPOCH)).expect("both are dates").get_days();
        let early = local.time() < self.day_starts;
        let weekday = if early { local.weekday().previous() } else { local.weekday() };
        let day = today - i32::from(early);
        (day.max(0) as u32, (day - i32::from(weekday.since(self.week_starts))).max(0) as u32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn days_and_weeks_follow_the_local_clock_through_summer_time() {
        let time_zone = TimeZone::posix("CST6CDT,M3.2.0,M11.1.0").unwrap();
        let chicago =
            Schedule { time_zone, day_starts: Time::constant(16, 30, 0, 0), ..Schedule::default() };
        let day =
            |text: &str| chicago.day(text.parse::<Timestamp>().unwrap().as_nanosecond() as u64);
        // Day 20520 is Sunday 8 March 2026, when the clocks go forward.
        assert_eq!(day("2026-03-07T22:29:59Z"), (20518, 20513));
        assert_eq!(day("2026-03-07T22:30:00Z"), (20519, 20513));
        assert_eq!(day("2026-03-08T21:29:59Z"), (20519, 20513));
        assert_eq!(day("2026-03-08T21:30:00Z"), (20520, 20520));
    }
}
