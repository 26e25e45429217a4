//! An instrument's price steps: one tick, or one of CME's variable tick tables (tag 6350).

use postern_api::{Price, Side};

use super::InstrumentConfig;

/// A whole unit of a price on the wire.
const UNIT: i64 = 1_000_000_000;

/// The tick depends on the magnitude of the price.
struct TickTable {
    code: u8,
    /// The greatest magnitude of each band, in units, and the band's tick.
    bands: &'static [(i64, i64)],
    /// The tick beyond the last band.
    beyond: i64,
}

const TABLES: [TickTable; 9] = [
    TickTable { code: 1, bands: &[(500, 5 * UNIT)], beyond: 10 * UNIT },
    TickTable { code: 2, bands: &[(5, UNIT / 2)], beyond: UNIT },
    TickTable { code: 3, bands: &[(10, UNIT)], beyond: 2 * UNIT },
    TickTable { code: 4, bands: &[(500, 5 * UNIT)], beyond: 25 * UNIT },
    TickTable { code: 10, bands: &[(300, 5 * UNIT)], beyond: 25 * UNIT },
    TickTable { code: 11, bands: &[(300, 5 * UNIT)], beyond: 10 * UNIT },
    TickTable { code: 12, bands: &[(5, UNIT / 4)], beyond: UNIT / 2 },
    TickTable { code: 13, bands: &[(25, UNIT)], beyond: 5 * UNIT },
    TickTable {
        code: 17,
        bands: &[(500, 5 * UNIT), (2000, 10 * UNIT), (10_000, 25 * UNIT)],
        beyond: 50 * UNIT,
    },
];

impl InstrumentConfig {
    fn table(&self) -> Option<&'static TickTable> {
        TABLES.iter().find(|table| Some(table.code) == self.tick_table)
    }

    /// Whether `tick_table` is absent, zero, or a code that the simulator knows.
    pub(super) fn has_known_ticks(&self) -> bool {
        matches!(self.tick_table, None | Some(0)) || self.table().is_some()
    }

    /// The tick at a price. Both are in billionths.
    pub(super) fn tick_at(&self, price: i64) -> i64 {
        let Some(table) = self.table() else { return self.tick.nanos() };
        let band = table.bands.iter().find(|&&(top, _)| price.saturating_abs() <= top * UNIT);
        band.map_or(table.beyond, |&(_, tick)| tick)
    }

    /// Whether an order may have this price.
    pub(crate) fn is_on_tick(&self, price: Price) -> bool {
        price.nanos() % self.tick_at(price.nanos()) == 0
    }

    /// The price so many ticks above `from` for a buyer, or below it for a seller.
    pub(crate) fn ticks_through(&self, from: Price, side: Side, ticks: u32) -> Price {
        let direction = super::sign(side);
        let step = |price: i64, _| {
            price.saturating_add(direction * self.tick_at(price.saturating_add(direction)))
        };
        Price::from_nanos((0..ticks).fold(from.nanos(), step))
    }
}
