//! `takeover`: from a fault to the first new order that is acknowledged through the other node.

mod site;
mod strategy;
mod trial;

use anyhow::{Result, ensure};
use postern_venues::Protocol;

use self::site::{Lan, Site};
use self::strategy::Strategy;
use self::trial::{Fault, Phases, TakeoverTrial};
use crate::figure::{Figure, Goal, Times};
use crate::report::Report;
use crate::{market, stop};

/// Room for the load, beyond the book.
const LOAD_ORDERS: u64 = 150_000;

pub fn run(quick: bool, report: &mut Report) -> Result<()> {
    let (runs, large) = if quick { (2, 10_000) } else { (20, 100_000) };
    for book in [0, large] {
        let scenario = Scenario { book, runs };
        let what = |fault| format!("takeover after {fault}, with {book} orders");
        report.attempt(&what("kill -9 on one host"), || scenario.run(Site::Host, Fault::Kill))?;
        report.attempt(&what("kill -9 across hosts"), || {
            Lan::with(|lan| scenario.run(Site::Lan(lan), Fault::Kill))
        })?;
        report.attempt(&what("a partition"), || {
            Lan::with(|lan| scenario.run(Site::Lan(lan), Fault::Partition(lan)))
        })?;
    }
    Ok(())
}

struct Scenario {
    /// How many orders rest throughout. With none, the exchange cancels on disconnect.
    book: u64,
    runs: usize,
}

impl Scenario {
    fn run(&self, site: Site, fault: Fault) -> Result<Vec<Figure>> {
        let mut setup = market::setup(Protocol::Ilink3, true, self.book + LOAD_ORDERS, "")?;
        setup.venue.sim_session_toml = format!("cancel_on_disconnect = {}", self.book == 0);
        let (rig, client) = site.start(setup)?;
        let mut trial = TakeoverTrial { site, fault, rig, strategy: Strategy::new(client) };
        trial.strategy.rest(self.book)?;
        let (mut runs, mut spoiled) = (Vec::new(), 0);
        while runs.len() < self.runs {
            stop::check()?;
            match trial.run()? {
                Some(phases) => runs.push(phases),
                None => spoiled += 1,
            }
            ensure!(spoiled <= self.runs, "the nodes keep suspecting each other without cause");
            // Comparing a large book takes far longer than a takeover.
            if self.book == 0 || runs.len() == self.runs {
                trial.settle(self.book)?;
            }
        }
        Ok(vec![self.figure(site, fault, &runs).with("spoiled_runs", spoiled)])
    }

    fn figure(&self, site: Site, fault: Fault, runs: &[Phases]) -> Figure {
        let times = |phase: fn(&Phases) -> u64| runs.iter().map(phase).collect::<Times>();
        let total = times(|run| run.total);
        let (fault, limit) = match fault {
            Fault::Kill => ("kill", 50.0),
            Fault::Partition(_) => ("partition", 250.0),
        };
        Figure::new("takeover", "postern", &total)
            .with("fault", fault)
            .with("open_orders", self.book)
            .with("cancel_on_disconnect", self.book == 0)
            .with("detection_ns", times(|run| run.detection).median())
            .with("epoch_ns", times(|run| run.epoch).median())
            .with("logon_ns", times(|run| run.logon).median())
            .with("reconciliation_ns", times(|run| run.reconciliation).median())
            .with("first_order_ns", times(|run| run.first_order).median())
            .with("injection_ns", times(|run| run.injection).median())
            .with("orders_per_second", strategy::RATE)
            .with("witness", site.witness())
            .on(site.transport())
            .with_goals([Goal::at_most(limit, "ms at the median", total.median() as f64 / 1e6)])
    }
}
