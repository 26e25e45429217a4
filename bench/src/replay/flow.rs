//! A day's trading through a real gateway, for the journal that it leaves.
//!
//! Of every 20 orders, 4 fill in up to three parts, 3 are replaced and then cancelled, 12 are cancelled, and 1
//! stays open.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use postern_api::{Kind, Report, Side};
use postern_client::Client;
use postern_engine::State;
use postern_rig::Rig;
use postern_sim::Fault;

use crate::{market, stop};

/// How many orders are sent between two looks at the journal, and how many await an answer at once.
const BURST: u64 = 10_000;
const WINDOW: usize = 500;
/// The most records by which the journal passes the length that was asked for.
pub const OVERSHOOT: u64 = 6 * BURST;

/// What the trading comes to.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Totals {
    orders: u64,
    open: u64,
    position: i64,
}

impl Totals {
    pub fn of(state: &State) -> Self {
        let open = state.orders().iter().filter(|entry| entry.order.state.is_live()).count();
        let position = state.positions().map(|(_, position)| position).sum();
        Self { orders: state.orders().len() as u64, open: open as u64, position }
    }
}

/// Trades until the journal has this many records, and returns what the client was told.
pub fn trade(rig: &mut Rig, records: u64) -> Result<Totals> {
    let mut flow = Flow { client: rig.client("strategy")?, totals: Totals::default(), unfilled: 0 };
    let position = |rig: &Rig| rig.status(0)?["journal"]["position"].as_u64();
    while position(rig).context("the gateway gives no status")? < records {
        stop::check()?;
        flow.burst()?;
        // The simulator would otherwise keep every message, to retransmit it.
        rig.inject(Fault::ForgetHistory)?;
    }
    Ok(flow.totals)
}

struct Flow {
    client: Client,
    totals: Totals,
    /// Marketable orders whose fills have yet to come.
    unfilled: u64,
}

impl Flow {
    fn burst(&mut self) -> Result<()> {
        for n in self.totals.orders..self.totals.orders + BURST {
            let fills = n % 20 < 4;
            self.client.send(if fills { market::marketable(n) } else { market::resting(n) })?;
            self.unfilled += u64::from(fills);
            while self.client.unanswered() >= WINDOW {
                self.take_report()?;
            }
        }
        while self.client.unanswered() != 0 || self.unfilled != 0 {
            self.take_report()?;
        }
        Ok(())
    }

    fn take_report(&mut self) -> Result<()> {
        let report = self.client.wait(Duration::from_secs(30))?.context("the gateway is silent")?;
        let Report { kind, order, trade, .. } = report;
        match (kind, trade) {
            (Kind::Accepted, _) => {
                match self.totals.orders % 20 {
                    0..=4 => {}
                    5..=7 => _ = self.client.replace(order.id, Some(order.terms.qty + 1), None)?,
                    _ => _ = self.client.cancel(order.id)?,
                }
                self.totals.orders += 1;
                self.totals.open += 1;
            }
            (Kind::Replaced, _) => _ = self.client.cancel(order.id)?,
            (Kind::Cancelled, _) => self.totals.open -= 1,
            (Kind::Fill, Some(trade)) => {
                let sign = if order.terms.side == Side::Buy { 1 } else { -1 };
                self.totals.position += sign * trade.qty;
                self.totals.open -= u64::from(order.leaves == 0);
                self.unfilled -= u64::from(order.leaves == 0);
            }
            _ => bail!("the flow did not expect {report:?}"),
        }
        Ok(())
    }
}
