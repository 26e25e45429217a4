//! CME's variable tick tables, which TickRule (6350) names.

use postern_api::Price;

use super::decimal::Decimal;
use super::definition::Definition;
use super::omission::Omission;

/// A table's code, its finest tick, and then each coarser tick with the price above which it
/// applies. All are in hundredths of the wire's price.
type Table = (i32, i128, &'static [(i128, i128)]);

const TABLES: [Table; 9] = [
    (1, 500, &[(1000, 50_000)]),
    (2, 50, &[(100, 500)]),
    (3, 100, &[(200, 1000)]),
    (4, 500, &[(2500, 50_000)]),
    (10, 500, &[(2500, 30_000)]),
    (11, 500, &[(1000, 30_000)]),
    (12, 25, &[(50, 500)]),
    (13, 100, &[(500, 2500)]),
    (17, 500, &[(1000, 50_000), (2500, 200_000), (5000, 1_000_000)]),
];

/// An instrument's ticks, in quoted prices.
pub struct Ticks {
    pub finest: Price,
    pub table: Vec<Band>,
}

/// The tick of prices whose magnitude is above a bound.
pub struct Band {
    pub tick: Price,
    pub above: Price,
}

impl Ticks {
    pub fn new(definition: &Definition, factor: Decimal) -> Result<Self, Omission> {
        let Some(code) = definition.tick_rule.filter(|&code| code != 0) else {
            let tick = definition.min_price_increment.filter(Decimal::is_positive);
            let finest = tick.ok_or(Omission::NoTick)?.times(factor).ok_or(Omission::Inexact)?;
            return Ok(Self { finest, table: Vec::new() });
        };
        let known = TABLES.iter().find(|table| table.0 == code);
        let &(_, finest, bands) = known.ok_or(Omission::UnknownTickTable)?;
        let quoted =
            |hundredths| Decimal::new(hundredths, 2).times(factor).ok_or(Omission::Inexact);
        let band = |&(tick, above)| Ok(Band { tick: quoted(tick)?, above: quoted(above)? });
        let finest = quoted(finest)?;
        Ok(Self { finest, table: bands.iter().map(band).collect::<Result<_, _>>()? })
    }
}
