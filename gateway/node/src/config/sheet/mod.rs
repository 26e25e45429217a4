//! Instruments from a CSV file, whose columns are the keys of `[[instrument]]`.

mod number;
mod table;

use std::fmt::Display;
use std::str::FromStr;

use postern_api::{NotText, Price};
use toml::Spanned;

use self::number::{Mark, Size};
use self::table::{Row, Table};
use super::file::{Instrument, Whole};
use super::invalid::{InvalidValue, Result};
use super::ticks::Tick;

/// A place in this file is its line plus this, which no offset in the TOML file reaches.
pub const LINES: usize = usize::MAX / 2;

/// These are for people, and are ignored. Any other unknown column may be a misspelt limit.
const NOTES: [&str; 6] = ["note", "notes", "remark", "remarks", "comment", "description"];
const TEXTS: [&str; 9] =
    ["name", "session", "symbol", "market", "currency", "member", "tick_table", "legs", "fix_tags"];
const NUMBERS: [&str; 14] = [
    "security_id",
    "market_segment",
    "display_factor",
    "tick",
    "multiplier",
    "reference_price",
    "max_distance",
    "max_reference_move",
    "max_qty",
    "max_value",
    "max_open_orders",
    "max_long",
    "max_short",
    "max_gross",
];

fn at(line: usize, cause: impl Display) -> InvalidValue {
    InvalidValue(LINES + line, cause.to_string())
}

pub fn instruments(bytes: &[u8]) -> Result<Vec<Instrument>> {
    let text = match postern_api::saved_text(bytes) {
        // Every cell that counts must be ASCII, so a code page can spoil only titles and notes.
        Err(NotText::CodePage(_)) => String::from_utf8_lossy(bytes).into_owned(),
        text => text.map_err(|cause| at(0, cause))?,
    };
    let table = Table::read(&text, &[&TEXTS[..], &NUMBERS, &NOTES].concat())?;
    let mark = decimal_mark(&table)?;
    table.rows.iter().map(|row| Cells { table: &table, row, mark }.instrument()).collect()
}

/// The decimal mark of all the file's numbers, if any of them shows it.
fn decimal_mark(table: &Table) -> Result<Option<Mark>> {
    let mut first = None;
    for (row, column) in table.rows.iter().flat_map(|row| NUMBERS.map(|column| (row, column))) {
        let Some(cell) = table.cell(row, column) else { continue };
        let Some(mark) = Mark::shown_by(cell) else { continue };
        let (usual, example, line) = *first.get_or_insert((mark, cell, row.line));
        if mark != usual {
            let other = format!("{example:?} on line {line}");
            let cause = format!("{column}: {cell:?} has another decimal mark than {other}");
            return Err(at(row.line, cause));
        }
    }
    Ok(first.map(|(mark, ..)| mark))
}

struct Cells<'a> {
    table: &'a Table,
    row: &'a Row,
    mark: Option<Mark>,
}

impl Cells<'_> {
    fn instrument(&self) -> Result<Instrument> {
        let count = |column| self.whole(column).map(|cell| cell.map(Spanned::into_inner));
        Ok(Instrument {
            name: self.required("name", Self::text)?,
            session: self.required("session", Self::text)?,
            security_id: self.whole("security_id")?,
            symbol: self.text("symbol")?,
            market: self.text("market")?,
            currency: self.text("currency")?,
            member: self.text("member")?,
            market_segment: self.whole("market_segment")?,
            display_factor: self.price("display_factor")?,
            tick: self.required("tick", Self::tick)?,
            tick_table: self.text("tick_table")?.map(Spanned::into_inner),
            legs: self.text("legs")?,
            multiplier: self.price("multiplier")?,
            reference_price: self.price("reference_price")?,
            max_distance: self.required("max_distance", Self::price)?,
            max_reference_move: self.price("max_reference_move")?,
            fix_tags: self.text("fix_tags")?.map(Spanned::into_inner),
            max_qty: self.required("max_qty", Self::whole)?.into_inner(),
            max_value: self.required("max_value", Self::amount)?,
            max_open_orders: count("max_open_orders")?,
            max_long: count("max_long")?,
            max_short: count("max_short")?,
            max_gross: count("max_gross")?.map(Whole),
        })
    }

    fn required<T>(
        &self,
        column: &str,
        read: impl FnOnce(&Self, &str) -> Result<Option<T>>,
    ) -> Result<T> {
        read(self, column)?.ok_or_else(|| at(self.row.line, format_args!("it has no `{column}`")))
    }

    fn parse<T>(
        &self,
        column: &str,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Result<Option<Spanned<T>>> {
        let (line, cell) = (self.row.line, self.table.cell(self.row, column));
        let value = cell.map(parse).transpose();
        let value = value.map_err(|cause| at(line, format_args!("{column}: {cause}")))?;
        Ok(value.map(|value| Spanned::new(LINES + line..LINES + line, value)))
    }

    fn text<T: FromStr<Err: Display>>(&self, column: &str) -> Result<Option<Spanned<T>>> {
        self.parse(column, parsed)
    }

    fn amount(&self, column: &str) -> Result<Option<Spanned<Price>>> {
        self.parse(column, |cell| parsed(&number::plain(cell, self.mark, Size::Amount)?))
    }

    fn price(&self, column: &str) -> Result<Option<Spanned<Price>>> {
        self.parse(column, |cell| parsed(&number::plain(cell, self.mark, Size::Price)?))
    }

    fn tick(&self, column: &str) -> Result<Option<Spanned<Tick>>> {
        self.parse(column, |cell| match cell.contains('/') {
            true => parsed(cell),
            false => parsed(&number::plain(cell, self.mark, Size::Price)?),
        })
    }

    fn whole<T: FromStr>(&self, column: &str) -> Result<Option<Spanned<T>>> {
        self.parse(column, |cell| {
            if column == "security_id" && cell.contains(['e', 'E']) {
                return Err(format!("{cell:?} may have lost digits: write the id in full"));
            }
            let plain = number::plain(cell, self.mark, Size::Count)?;
            plain.parse().map_err(|_| format!("{cell:?} is not a whole number that fits here"))
        })
    }
}

fn parsed<T: FromStr<Err: Display>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|cause: T::Err| cause.to_string())
}
