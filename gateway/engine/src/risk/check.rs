//! Whether an order or a replace is within every limit. Prices may be negative.
//!
//! A limit on a sum refuses only what would add to it. So when a bust, a new reference price or a
//! lower limit has left a sum too high, whatever brings it down still passes.

use arrayvec::ArrayVec;
use postern_api::session::{ClientId, MILLISECOND, Now};
use postern_api::{Cause, Name, OrderType, Price, Reason, Side, Terms};

use super::sums::{whole, worth};
use super::{Cell, GATEWAY, Risk, Row, half};
use crate::state::Exposure;
use crate::{Limits, StaleReference};

/// An order's terms, and what sending them would add.
struct Proposal<'a> {
    terms: &'a Terms,
    /// In billionths of billionths.
    value: u128,
    opens: bool,
    increase: Increase,
}

/// How much more of one instrument may trade, and what a contract of it is worth if that is known.
struct Increase {
    side: Side,
    more: u64,
    unit: Option<u64>,
}

const SCALE: u128 = Price::SCALE as u128;

#[inline]
fn require<N: TryInto<i64> + PartialOrd>(cause: Cause, limit: N, value: N) -> Result<(), Reason> {
    if value > limit { Err(Reason::limit(cause, limit, value)) } else { Ok(()) }
}

impl Risk {
    /// Refuses `terms`, which would take an order's exposure from `before` to `after`.
    #[inline]
    pub fn check(
        &self,
        index: usize,
        client: ClientId,
        terms: &Terms,
        before: Exposure,
        after: Exposure,
        now: Now,
    ) -> Result<(), Reason> {
        let row = &self.rows[index];
        self.check_entitlement(client, row, terms)?;
        require(Cause::OrderSize, row.instrument.limits.max_qty, terms.qty)?;
        let price = self.check_prices(row, terms, now)?;
        let value = worth(terms.qty, price.nanos().unsigned_abs())
            .saturating_mul(row.instrument.multiplier.nanos().unsigned_abs().into());
        let (more, unit) = (after.qty - before.qty, row.reference.map(|_| row.unit));
        let increase = Increase { side: terms.side, more, unit };
        let proposal = Proposal { terms, value, opens: !before.open, increase };
        let whole = self.cell(index, GATEWAY);
        proposal.fits(&row.instrument.limits, whole, row.open, worth(whole.size(), row.unit))?;
        for column in self.columns(Some(index), client, terms.account) {
            let (party, cell) = (&self.parties[column], self.cell(index, column));
            let checked = match cell.restricted {
                true => Err(Cause::Restricted.into()),
                false => proposal.fits(&party.limits, cell, party.open, party.gross),
            };
            checked.map_err(|reason| reason.saying(party.label.bytes()))?;
        }
        if !row.legs.is_empty() {
            self.check_legs(index, client, &proposal)?;
        }
        if proposal.opens {
            self.check_repeats(index, client, terms, now)?;
        }
        self.price_levels.map_or(Ok(()), |levels| row.check_book(terms, after.level, levels))
    }

    /// Holds each leg of a spread against the limits on positions, as if it were traded outright.
    #[inline(never)]
    fn check_legs(&self, spread: usize, client: ClientId, order: &Proposal) -> Result<(), Reason> {
        let (Terms { side, account, .. }, own) = (*order.terms, &order.increase);
        for column in self.columns(Some(spread), client, account) {
            let party = &self.parties[column];
            let mut gross =
                party.gross + own.fits(&party.limits, self.cell(spread, column), party.gross)?;
            for &(index, ratio) in &self.rows[spread].legs {
                let (row, cell) = (&self.rows[index], self.cell(index, column));
                let leg = Increase {
                    side: if (ratio > 0) == (side == Side::Buy) { Side::Buy } else { Side::Sell },
                    more: own.more * ratio.unsigned_abs(),
                    unit: row.reference.map(|_| row.unit),
                };
                let of_leg = |reason: Reason, whose: &[u8]| {
                    let whose: &[&[u8]] = if whose.is_empty() { &[] } else { &[b" of ", whose] };
                    let parts = [b"leg ", row.instrument.name.bytes()];
                    let words = parts.iter().chain(whose).flat_map(|part| part.iter().copied());
                    reason.saying(&words.collect::<ArrayVec<u8, 128>>())
                };
                if column == GATEWAY {
                    let own_gross = worth(cell.size(), row.unit);
                    leg.fits(&row.instrument.limits, cell, own_gross)
                        .map_err(|it| of_leg(it, b""))?;
                }
                let checked = match cell.restricted {
                    true => Err(Cause::Restricted.into()),
                    false => leg.fits(&party.limits, cell, gross),
                };
                gross += checked.map_err(|reason| of_leg(reason, party.label.bytes()))?;
            }
        }
        Ok(())
    }

    #[inline]
    fn check_entitlement(&self, client: ClientId, row: &Row, terms: &Terms) -> Result<(), Reason> {
        let rules = self.rules_of(client);
        let trouble: &[u8] = match rules {
            _ if !self.clients.is_empty() && rules.is_none_or(|it| it.limits.is_none()) => {
                return Err(Cause::NoLimits.into());
            }
            Some(rules) if rules.barred_sessions >> row.instrument.session & 1 != 0 => {
                b"the instrument's session is not among its sessions"
            }
            _ if terms.account.is_empty() => return Ok(()),
            Some(rules) if rules.accounts.contains(&terms.account) => return Ok(()),
            _ => b"the account is not among its accounts",
        };
        Err(Reason::from(Cause::NotEntitled).saying(trouble))
    }

    /// Checks ticks and the collar, and returns the price to value the order at.
    #[inline]
    fn check_prices(&self, row: &Row, terms: &Terms, now: Now) -> Result<Price, Reason> {
        let kind = terms.order_type;
        let prices =
            [kind.has_price().then_some(terms.price), kind.has_stop().then_some(terms.stop)];
        let centre = self.centre(row, now)?;
        for price in prices.into_iter().flatten().map(Price::nanos) {
            let tick = row.instrument.tick_at(Price::from_nanos(price)).nanos();
            if price % tick != 0 {
                return Err(Reason::limit(Cause::OffTick, tick, price));
            }
            let distance = centre.map_or(0, |centre| price.abs_diff(centre.nanos()));
            require(Cause::PriceDistance, row.instrument.max_distance.nanos() as u64, distance)?;
        }
        // Nothing bounds where such an order trades, so zero says nothing of its value.
        let estimate = prices[1].or(row.reference).filter(|price| price.nanos() != 0);
        prices[0].or(estimate).ok_or_else(|| match row.reference {
            Some(_) => Reason::from(Cause::NoReference)
                .saying(b"such an order, since zero cannot value it"),
            None => Cause::NoReference.into(),
        })
    }

    /// The middle of the collar, unless there is to be none.
    #[inline]
    fn centre(&self, row: &Row, now: Now) -> Result<Option<Price>, Reason> {
        let age = now.wall.saturating_sub(row.quoted_at);
        match (row.reference, self.stale_reference) {
            (Some(price), _) if age <= self.max_reference_age => Ok(Some(price)),
            (Some(price), StaleReference::UseLast) => Ok(Some(price)),
            (_, StaleReference::SkipCollar) => Ok(None),
            (Some(_), _) if row.quoted_at != 0 => {
                let [limit, age] = [self.max_reference_age, age].map(|it| it.div_ceil(MILLISECOND));
                Err(Reason::limit(Cause::StaleReference, limit, age))
            }
            _ => Err(Cause::NoReference.into()),
        }
    }

    /// The configuration's reference price for an instrument, if `client` may set this one.
    pub fn check_reference(
        &self,
        client: ClientId,
        name: Name,
        price: Price,
    ) -> Result<Option<Price>, Reason> {
        if !self.rules_of(client).is_some_and(|rules| rules.sets_references) {
            return Err(Reason::from(Cause::NotEntitled).saying(b"it lacks sets_references"));
        }
        let Row { instrument, reference, .. } =
            &self.rows[self.find(name).ok_or(Cause::UnknownInstrument)?];
        if let Some((most, old)) = instrument.max_reference_move.zip(*reference) {
            let distance = price.nanos().abs_diff(old.nanos());
            require(Cause::ReferenceMove, most.nanos().unsigned_abs(), distance)?;
        }
        let absurd = || Reason::from(Cause::BadTerms).saying(b"one contract is worth too much");
        instrument.worth(price).map(|_| instrument.reference_price).ok_or_else(absurd)
    }

    /// Refuses an order unless it can only bring a position towards zero: its account's if that has
    /// limits, and otherwise the gateway's.
    pub fn check_flattens(&self, row: usize, terms: &Terms) -> Result<(), Reason> {
        if !terms.tif.is_immediate() {
            return Err(Reason::from(Cause::BadTerms).saying(b"an order that flattens cannot rest"));
        }
        let account = self.accounts.get(&self.booked_account(Some(row), terms.account));
        let cell = self.cell(row, account.copied().unwrap_or(GATEWAY));
        let worst = cell.worst(terms.side, terms.qty.min(Limits::NONE.max_qty));
        let cause =
            if terms.side == Side::Buy { Cause::LongPosition } else { Cause::ShortPosition };
        require(cause, 0, worst).map_err(|reason| reason.saying(b"an order that flattens"))
    }

    /// The index of the only session whose orders can move an instrument's position, if one is.
    pub fn only_session(&self, name: Name) -> Option<usize> {
        let row = &self.rows[self.find(name)?];
        (!row.is_shared).then_some(row.instrument.session)
    }

    /// Whether any limit on such an order counts the orders of other sessions too.
    pub fn spans_sessions(&self, client: ClientId, terms: &Terms) -> bool {
        let row = self.find(terms.instrument);
        if row.is_some_and(|row| self.rows[row].is_shared) {
            return true;
        }
        let account =
            if terms.account.is_empty() { self.usual_account(client) } else { terms.account };
        self.columns(row, client, account).map(|column| &self.parties[column].limits).any(|it| {
            (it.max_open_orders, it.max_gross)
                != (Limits::NONE.max_open_orders, Limits::NONE.max_gross)
        })
    }
}

impl Proposal<'_> {
    /// Refuses it if it does not fit the `limits` of one whose sums are `cell`, `open` and `gross`.
    #[inline]
    fn fits(&self, limits: &Limits, cell: &Cell, open: u64, gross: u128) -> Result<(), Reason> {
        require(Cause::OrderSize, limits.max_qty, self.terms.qty)?;
        let max_value = limits.max_value.nanos().unsigned_abs();
        if self.value > worth(max_value, Price::SCALE as u64) {
            let value = self.value.div_ceil(SCALE);
            return Err(Reason::limit(Cause::OrderValue, max_value.into(), value));
        }
        if self.opens {
            require(Cause::OpenOrders, limits.max_open_orders, open + 1)?;
        }
        self.increase.fits(limits, cell, gross).map(drop)
    }
}

impl Increase {
    /// Refuses it if it does not fit the `limits` of one whose sums are `cell` and `gross`. Otherwise
    /// returns what it adds to the gross exposure, if that has a limit.
    #[inline]
    fn fits(&self, limits: &Limits, cell: &Cell, gross: u128) -> Result<u128, Reason> {
        if self.more == 0 {
            return Ok(0);
        }
        let worst = cell.worst(self.side, self.more).max(0) as u64;
        match self.side {
            Side::Buy => require(Cause::LongPosition, limits.max_long, worst)?,
            Side::Sell => require(Cause::ShortPosition, limits.max_short, worst)?,
        }
        let growth = worst.saturating_sub(cell.size());
        if growth == 0 || limits.max_gross == Limits::NONE.max_gross {
            return Ok(0);
        }
        let added = worth(growth, self.unit.ok_or(Cause::NoReference)?);
        let total = gross + added;
        if added != 0 && total > worth(limits.max_gross, Price::SCALE as u64) {
            return Err(Reason::limit(Cause::GrossExposure, limits.max_gross, whole(total)));
        }
        Ok(added)
    }
}

impl Row {
    /// Refuses an order that could meet one of ours, or whose `level` the ladder has no room for.
    #[inline]
    fn check_book(&self, terms: &Terms, level: Option<Price>, levels: usize) -> Result<(), Reason> {
        let (side, other) =
            (terms.side, if terms.side == Side::Buy { Side::Sell } else { Side::Buy });
        let meets = |&best: &Price| match terms.order_type {
            OrderType::Limit if side == Side::Buy => terms.price >= best,
            OrderType::Limit => terms.price <= best,
            kind => kind == OrderType::Market,
        };
        if let Some(best) = self.ladders[half(other)].best(other).filter(meets) {
            return Err(Reason::limit(Cause::SelfMatch, best.nanos(), terms.price.nanos()));
        }
        let ladder = &self.ladders[half(side)];
        if ladder.len() >= levels && level.is_some_and(|price| !ladder.has(side, price)) {
            return Err(Reason::limit(Cause::PriceLevels, levels, ladder.len() + 1));
        }
        Ok(())
    }
}
