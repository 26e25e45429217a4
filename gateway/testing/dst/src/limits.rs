//! Checks the risk controls against the exchange's orders and positions.

use anyhow::{Context, Result, ensure};
use postern_api::Side;
use postern_engine::{Engine, State};
use postern_journal::survey;
use postern_sim::{OrderRecord, Query};

use crate::kills::cl_ord_id_of;
use crate::scenario::{FIRST_DAY, INSTRUMENTS};
use crate::{ConfigVariant, Scenario, World};

impl World {
    /// How much of instrument `name` each lot of an order trades, on the order's side.
    pub(crate) fn ratio(&self, record: &OrderRecord, name: &str) -> i32 {
        let leg = self.scenario.legs(&record.instrument).iter().find(|leg| leg.0 == name);
        leg.map_or((record.instrument == name).into(), |leg| leg.1)
    }

    /// P5, at any moment. Only a trade that the exchange has taken back can excuse a position.
    pub(crate) fn check_limits(&mut self) -> Result<()> {
        // Orders and fills that the venue has forgotten cannot be counted.
        let may_forget = self.scenario.loses_history || self.date != FIRST_DAY;
        if may_forget || self.scenario.rules.accounts.is_empty() {
            return Ok(());
        }
        let open = self.exchange(Query::OpenOrders).orders()?;
        let positions = self.exchange(Query::Positions).positions()?;
        for rules in &self.scenario.rules.clients {
            let count =
                open.iter().filter(|it| cl_ord_id_of(it).client() == rules.id).count() as u64;
            let most = rules.limits.unwrap_or_default().max_open_orders;
            ensure!(count <= most, "P5: client {} has {count} open orders, not {most}", rules.id);
        }
        for rules in &self.scenario.rules.accounts {
            let (name, most) = (rules.name.to_string(), rules.limits.max_open_orders);
            let count = open.iter().filter(|record| record.account == name).count() as u64;
            ensure!(count <= most, "P5: account {name} has {count} open orders, not {most}");
        }
        let limits = self.scenario.limits;
        for (name, _) in INSTRUMENTS {
            let held = positions.iter().find(|it| it.instrument == name && Scenario::is_traded(it));
            for (side, sign, most) in
                [(Side::Buy, 1, limits.max_long), (Side::Sell, -1, limits.max_short)]
            {
                let adds = |record: &OrderRecord| {
                    let ratio = self.ratio(record, name) * if record.side == side { 1 } else { -1 };
                    record.leaves * ratio.max(0) as u64
                };
                let working: u64 = open.iter().map(adds).sum();
                let worst = sign * held.map_or(0, |it| it.position + it.as_leg) + working as i64;
                let allowed = (most + self.undone) as i64;
                ensure!(worst <= allowed, "P5: {name} may {side} {worst}, not {most}");
            }
        }
        Ok(())
    }

    /// The sums that each node has kept up fact by fact are those of a fresh count.
    pub(crate) fn check_sums(&self) -> Result<()> {
        let sums = |engine: &Engine| format!("{:?}", engine.usage(0).collect::<Vec<_>>());
        let mut state = State::new(self.scenario.max_orders);
        survey(&self.nodes[0].disk, u64::MAX, &mut state)?;
        let counted = sums(&Engine::new(self.scenario.engine(ConfigVariant::Whole), state));
        self.nodes.iter().try_for_each(|node| {
            let kept = sums(node.core().context("a node is down")?.trading.engine());
            ensure!(kept == counted, "P5: a node has the sums {kept}, and a fresh count {counted}");
            Ok(())
        })
    }
}
