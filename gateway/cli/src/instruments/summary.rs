//! What an import wrote, what it left out and why, and what remains for the user to do.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::definition::{Definition, shown};
use super::filter::Filter;
use super::omission::Omission;
use super::row::Row;

/// How many examples are given of each omission.
const EXAMPLES: usize = 3;

#[derive(Default)]
struct Omitted {
    count: u64,
    examples: Vec<String>,
}

#[derive(Default)]
pub struct Summary {
    /// The values of the filters that no definition has had.
    unmatched: Filter,
    read: u64,
    pub written: u64,
    pub unselected: u64,
    /// Rows that are there only as legs.
    added_legs: u64,
    without_reference: u64,
    segments: BTreeSet<u8>,
    omitted: BTreeMap<Omission, Omitted>,
}

impl Summary {
    pub fn new(filter: &Filter) -> Self {
        Self { unmatched: filter.clone(), ..Self::default() }
    }

    pub fn note_definition(&mut self, definition: &Definition) {
        self.read += 1;
        self.unmatched.remove_matches(definition);
    }

    pub fn note_row(&mut self, row: &Row, is_selected: bool) {
        self.written += 1;
        self.added_legs += u64::from(!is_selected);
        self.without_reference += u64::from(row.limits.reference_price.is_none());
        self.segments.extend(row.contract.market_segment);
    }

    pub fn note_omission(&mut self, omission: Omission, line: u32, definition: &Definition) {
        let omitted = self.omitted.entry(omission).or_default();
        omitted.count += 1;
        if omitted.examples.len() < EXAMPLES {
            omitted.examples.push(format!("{} on line {line}", shown(definition.name())));
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Imported {} of {} definitions.", self.written, self.read)?;
        if self.added_legs != 0 {
            writeln!(f, "Included {} outside the filters, as legs of spreads.", self.added_legs)?;
        }
        if self.unselected != 0 {
            writeln!(f, "Left out {}: the filters do not select it.", self.unselected)?;
        }
        for (omission, Omitted { count, examples }) in &self.omitted {
            let more = if *count > EXAMPLES as u64 { ", ..." } else { "" };
            writeln!(f, "Left out {count}: {omission}.")?;
            writeln!(f, "    {}{more}", examples.join(", "))?;
        }
        for argument in self.unmatched.arguments() {
            writeln!(f, "Nothing in the file matches {argument}.")?;
        }
        if self.segments.len() > 1 {
            let segments: Vec<_> = self.segments.iter().map(u8::to_string).collect();
            writeln!(
                f,
                "The instruments are in market segments {}. A session on a market segment gateway \
                 trades only one: import each with its own --segment and --session.",
                segments.join(", ")
            )?;
        }
        if self.without_reference != 0 {
            writeln!(
                f,
                "The file has no settlement price for {} of the instruments, so their orders will \
                 be rejected as no-reference. Before you trade one, fill in its reference_price, \
                 have a client call set_reference, or import again with --default-reference.",
                self.without_reference
            )?;
        }
        Ok(())
    }
}
