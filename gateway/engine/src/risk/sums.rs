//! Keeping the sums, and showing them.

use postern_api::{Cause, Name, Price, Side, Text};
use postern_journal::{PositionKey, ReferencePrice, Scope};

use super::{Cell, GATEWAY, Risk, half};
use crate::state::{Exposure, Observer};
use crate::{Entry, Limits};

impl Cell {
    /// How far the position could go on `side`, with `more` working there. It may be negative.
    #[inline]
    pub(super) fn worst(&self, side: Side, more: u64) -> i64 {
        let held = if side == Side::Buy { self.position } else { self.position.saturating_neg() };
        held.saturating_add_unsigned(self.working[half(side)] + more)
    }

    /// The larger of the two worst cases, in contracts.
    #[inline]
    pub(super) fn size(&self) -> u64 {
        let size = self.worst(Side::Buy, 0).max(self.worst(Side::Sell, 0));
        size.unsigned_abs().min(Limits::NONE.max_long)
    }
}

#[inline]
pub(super) fn worth(contracts: u64, unit: u64) -> u128 {
    u128::from(contracts) * u128::from(unit)
}

/// Billionths as whole units of currency, rounded up.
pub(super) fn whole(billionths: u128) -> u64 {
    billionths.div_ceil(Price::SCALE as u128).try_into().unwrap_or(u64::MAX)
}

impl Risk {
    /// Adds to a cell's position and to what is working on each side.
    #[inline]
    pub(super) fn shift(&mut self, row: usize, column: usize, bought: i64, working: [i64; 2]) {
        let (unit, cell) = (self.rows[row].unit, self.cell_mut(row, column));
        let before = worth(cell.size(), unit);
        cell.position = cell.position.saturating_add(bought);
        cell.working = [0, 1].map(|half| cell.working[half].wrapping_add_signed(working[half]));
        let after = worth(cell.size(), unit);
        let gross = &mut self.parties[column].gross;
        *gross = *gross + after - before;
    }

    /// Adds to a leg its share of what is `working` in a spread.
    #[inline]
    fn shift_leg(&mut self, row: usize, ratio: i64, column: usize, working: [i64; 2]) {
        let [buys, sells] = working.map(|qty| qty * ratio.abs());
        self.shift(row, column, 0, if ratio > 0 { [buys, sells] } else { [sells, buys] });
    }

    /// The same for every leg of an order whose instrument has no row.
    #[cold]
    fn shift_dropped_legs(&mut self, entry: &Entry, working: [i64; 2]) {
        let terms = &entry.order.terms;
        for index in 0..self.legs(terms.instrument).len() {
            let leg = self.legs(terms.instrument)[index];
            let Some(row) = self.find(leg.instrument) else { continue };
            for column in self.columns(None, entry.cl_ord_id.client(), self.account_of(None, terms))
            {
                self.shift_leg(row, leg.ratio.into(), column, working);
            }
        }
    }
}

impl Observer for Risk {
    #[inline]
    fn moved(&mut self, entry: &Entry, before: Exposure, after: Exposure, bought: i64) {
        if before == after && bought == 0 {
            return;
        }
        let terms = &entry.order.terms;
        let (side, row) = (terms.side, self.find(terms.instrument));
        let opened = i64::from(after.open) - i64::from(before.open);
        let mut working = [0; 2];
        working[half(side)] = after.qty as i64 - before.qty as i64;
        for column in self.columns(row, entry.cl_ord_id.client(), self.account_of(row, terms)) {
            let open = &mut self.parties[column].open;
            *open = open.wrapping_add_signed(opened);
            let Some(row) = row else { continue };
            self.shift(row, column, bought, working);
            // A leg's position moves with a fact of its own.
            for index in 0..self.rows[row].legs.len() {
                let (leg, ratio) = self.rows[row].legs[index];
                self.shift_leg(leg, ratio, column, working);
            }
        }
        let Some(row) = row else { return self.shift_dropped_legs(entry, working) };
        let row = &mut self.rows[row];
        row.open = row.open.wrapping_add_signed(opened);
        if self.price_levels.is_some() && before.level != after.level {
            let ladder = &mut row.ladders[half(side)];
            before.level.into_iter().for_each(|price| ladder.remove(side, price));
            after.level.into_iter().for_each(|price| ladder.add(side, price));
        }
    }

    fn leg_filled(&mut self, holder: &PositionKey, bought: i64) {
        let Some(row) = self.find(holder.instrument) else { return };
        for column in self.columns(Some(row), holder.client, holder.account) {
            self.shift(row, column, bought, [0; 2]);
        }
    }

    fn revived(&mut self) {
        self.may_need_cancels = true;
    }

    fn halted(&mut self, scope: Scope, cause: Option<Cause>) {
        self.may_need_cancels = true;
        if let (Scope::Client(client), None) = (scope, cause) {
            self.client_state_mut(client).into_iter().for_each(|it| it.executions.clear());
        }
    }

    /// This alone takes time in proportion to the number of parties.
    fn reference_set(&mut self, instrument: Name, reference: &ReferencePrice) {
        let stands = |&row: &usize| self.instrument(row).reference_price == reference.base;
        let Some(index) = self.find(instrument).filter(stands) else { return };
        let row = &mut self.rows[index];
        let new = row.instrument.unit(reference.price);
        let old = std::mem::replace(&mut row.unit, new);
        row.reference = Some(reference.price);
        row.quoted_at = reference.made;
        let cells = &self.cells[index * self.parties.len()..];
        for (party, cell) in self.parties.iter_mut().zip(cells) {
            party.gross = party.gross + worth(cell.size(), new) - worth(cell.size(), old);
        }
    }
}

/// How much of its limits a party, or an instrument, is using.
#[derive(Debug, Clone)]
pub struct Usage {
    /// Such as `client alice`, or an instrument's name.
    pub label: Text,
    /// Its limits.
    pub limits: Limits,
    /// How many of its orders are pending or open.
    pub open_orders: u64,
    /// Its gross exposure, in whole units of currency.
    pub gross: u64,
    /// An instrument's worst cases, long and short, and its reference price.
    pub instrument: Option<([i64; 2], Option<Price>)>,
}

impl Risk {
    /// That of each party, and then of each instrument, from the one with this index.
    pub fn usage(&self, from: usize) -> impl Iterator<Item = Usage> {
        (from..self.parties.len() + self.rows.len()).map(|index| {
            let Some(index) = index.checked_sub(self.parties.len()) else {
                let party = &self.parties[index];
                let (label, gross) = (party.label.clone(), whole(party.gross));
                let (limits, open_orders) = (party.limits, party.open);
                return Usage { label, limits, open_orders, gross, instrument: None };
            };
            let (row, cell) = (&self.rows[index], self.cell(index, GATEWAY));
            let worst = [Side::Buy, Side::Sell].map(|side| cell.worst(side, 0).max(0));
            Usage {
                label: Text::new(row.instrument.name.bytes()),
                limits: row.instrument.limits,
                open_orders: row.open,
                gross: whole(worth(cell.size(), row.unit)),
                instrument: Some((worst, row.reference)),
            }
        })
    }
}
