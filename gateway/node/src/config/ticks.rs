//! Ticks as a file writes them: a decimal or a fraction, and a table of coarser ones.

use std::fmt;
use std::str::FromStr;

use postern_api::Price;
use postern_engine::TickBand;
use serde::Deserialize;

const BANDS_MAX: usize = 16;

/// A tick, written as `0.25` or as `1/64`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Tick(pub Price);

impl FromStr for Tick {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let Some((numerator, denominator)) = text.split_once('/') else {
            return text.parse().map(Self).map_err(|cause| cause.to_string());
        };
        let numerator = numerator.trim().parse::<Price>().ok();
        let denominator = denominator.trim().parse::<i64>().ok().filter(|&it| it > 0);
        match numerator.map(Price::nanos).zip(denominator) {
            Some((nanos, parts)) if nanos % parts == 0 => {
                Ok(Self(Price::from_nanos(nanos / parts)))
            }
            Some(_) => Err(format!("{text:?} is not exact in 9 decimal places")),
            None => Err(format!("{text:?} is not a tick: write it as 0.25 or as 1/64")),
        }
    }
}

impl<'de> Deserialize<'de> for Tick {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        use serde::de::Error;
        match toml::Value::deserialize(deserializer)? {
            toml::Value::String(text) => text.parse().map_err(Error::custom),
            // A price says what it expects instead.
            other => other.try_into().map(Self).map_err(|cause| Error::custom(cause.message())),
        }
    }
}

/// The ticks further from zero, written as `0.25 above 5.00 | 0.50 above 100.00`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct TickTable(pub Box<[TickBand]>);

impl FromStr for TickTable {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let band = |part: &str| {
            let (tick, above) = part.split_once(" above ").ok_or_else(|| {
                format!("{:?} is not a band: write it as 0.25 above 5.00", part.trim())
            })?;
            let (Tick(tick), Tick(above)) = (tick.trim().parse()?, above.trim().parse()?);
            Ok(TickBand { above, tick })
        };
        let bands: Box<[TickBand]> = text.split('|').map(band).collect::<Result<_, String>>()?;
        if bands.iter().any(|band| band.tick.nanos() <= 0 || band.above.nanos() < 0) {
            Err("a band's tick must be above zero, and its bound cannot be negative".into())
        } else if !bands.is_sorted_by(|lower, higher| lower.above < higher.above) {
            Err("the bands' bounds must rise".into())
        } else if bands.len() > BANDS_MAX {
            Err(format!("a tick table has at most {BANDS_MAX} bands"))
        } else {
            Ok(Self(bands))
        }
    }
}

impl fmt::Display for TickTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bands = self.0.iter().map(|band| format!("{} above {}", band.tick, band.above));
        f.write_str(&bands.collect::<Vec<_>>().join(" | "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tick_may_be_an_exact_fraction() {
        for (text, tick) in [("1/64", "0.015625"), ("0.5 / 32", "0.015625"), ("0.25", "0.25")] {
            assert_eq!(text.parse(), Ok(Tick(tick.parse().unwrap())));
        }
        for (text, cause) in [("1/3", "not exact"), ("1/0", "not a tick"), ("1/1024", "not exact")]
        {
            assert!(text.parse::<Tick>().unwrap_err().contains(cause), "{text}");
        }
    }

    #[test]
    fn a_tick_table_has_rising_bounds() {
        let table: TickTable = "1/4 above 5|0.5 above 100".parse().unwrap();
        assert_eq!(table.to_string(), "0.25 above 5.00 | 0.50 above 100.00");
        for text in ["0.25", "1 above 9 | 2 above 9", "0 above 5", "1 above -5"] {
            assert!(text.parse::<TickTable>().is_err(), "{text}");
        }
    }
}
