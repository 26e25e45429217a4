//! What the clients ask for, drawn from a seed.

use anyhow::Result;
use postern_api::{Action, Date, Price, Side, Terms, TimeInForce};
use postern_venues::Protocol;

use crate::World;
use crate::scenario::{ACCOUNTS, INSTRUMENTS, MAX_DISTANCE_TICKS, MAX_QTY, ticks};

impl World {
    /// Any instrument that can be traded, by its place in [`INSTRUMENTS`].
    pub(crate) fn draw_instrument(&mut self) -> usize {
        match self.rng.usize(..INSTRUMENTS.len()) {
            2 if self.scenario.protocol != Protocol::Ilink3 => 0,
            3 if self.scenario.neighbour.is_none() => 1,
            index => index,
        }
    }

    /// An order of any kind, whether or not its venue offers that.
    fn draw_terms(&mut self) -> Terms {
        let (instrument, rng) = (self.draw_instrument(), &mut self.rng);
        let qty = rng.u64(1..=MAX_QTY + 2);
        let distance = MAX_DISTANCE_TICKS + i64::from(rng.u8(..20) == 0);
        let side = if rng.bool() { Side::Buy } else { Side::Sell };
        let limit = World::terms(instrument, side, qty, rng.i64(-distance..=1));
        let market = Terms::market(limit.instrument, side, qty);
        let stop = World::terms(instrument, side, qty, 1);
        let terms = match rng.u8(..16) {
            0 => market,
            1 => market.with_stop(stop.price),
            2 => stop.with_stop(stop.price),
            3 => limit.with_display(qty as u32 / 3),
            _ => limit,
        };
        match rng.u8(..10) {
            0 => terms.with_tif(TimeInForce::Gtc),
            1 => terms.with_tif(TimeInForce::Ioc).with_min_qty(rng.u32(..2) * qty as u32 / 2),
            2 => terms.with_tif(TimeInForce::Fok),
            3 => terms
                .with_expiry(Date::from_days(self.date.day as u16 + 200).expect("it is a date")),
            _ => terms,
        }
    }

    /// A new order, a change of a recent one, or an old one again. A few break the limits.
    pub(crate) fn request(&mut self) -> Result<()> {
        let (client, terms) = (self.rng.usize(..2), self.draw_terms());
        let account = ACCOUNTS[..2].get(self.rng.usize(..[2, 40][client])).copied();
        let terms = terms.with_account(account.and_then(|it| it.parse().ok()).unwrap_or_default());
        if self.scenario.oms && self.rng.u8(..5) == 0 {
            let is_possible = self.oms.is_up() && self.oms.next_qty() <= MAX_QTY;
            let is_priced = terms.order_type.has_price();
            (is_possible && is_priced).then(|| self.oms.submit(terms));
            return Ok(());
        }
        let (rng, now, qty) = (&mut self.rng, self.now.mono, terms.qty);
        let strategy = &mut self.strategies[client];
        if !strategy.tracker.is_caught_up() && (strategy.reports.is_empty() || rng.u8(..4) != 0) {
            return Ok(());
        }
        let recent =
            rng.choice(&strategy.accepted[strategy.accepted.len().saturating_sub(12)..]).copied();
        match (rng.u8(..20), recent) {
            // Nobody can recognise an order that the gateway and the exchange have both lost.
            (0, Some((id, terms))) if !strategy.unchecked => {
                strategy.submit(Some(id), Action::New(terms), now)
            }
            (1..4, Some((order, _))) => strategy.submit(None, Action::Cancel(order), now),
            (4..8, Some((order, old))) => {
                let price = Price::from_nanos(old.price.nanos() + ticks(rng.i64(-2..=2)).nanos());
                let qty = Some(qty).filter(|_| rng.bool());
                let price = Some(price).filter(|_| rng.bool());
                strategy.submit(None, Action::Replace { order, qty, price }, now)
            }
            (kind, _) => {
                let order = strategy.submit(None, Action::New(terms), now)?;
                // Some orders are changed before they are answered.
                let change = match kind {
                    8 => Action::Cancel(order),
                    9 => Action::Replace { order, qty: Some(qty / 2 + 1), price: None },
                    _ => return Ok(()),
                };
                strategy.submit(None, change, now)
            }
        }
        .map(drop)
    }
}
