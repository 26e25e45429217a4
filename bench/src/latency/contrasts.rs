//! One gateway against another that differs in one thing, and `throughput`.

use anyhow::{Context, Result};
use postern_api::session::SECOND;

use super::Trial;
use super::load::{Pace, Paced, Timings, interleave};
use crate::figure::{Figure, Goal, Times};
use crate::testbed::{GatewaySpec, Subject, Testbed};

/// How many orders a closed loop is given at a time.
pub const CLOSED_LOOP_ORDERS: u64 = 100_000;

/// Sets a goal that the second subject's median order-to-wire is at most `limit` times the first's.
fn contrast(
    testbed: &Testbed,
    name: &str,
    subjects: &mut [Paced],
    rounds: u64,
    limit: f64,
    unit: &str,
) -> Result<Vec<Figure>> {
    let timings = interleave(testbed.cores, subjects, rounds)?;
    let goal =
        Goal::at_most(limit, unit, timings[1].order_to_wire.over(&timings[0].order_to_wire, 0.5));
    let figure =
        |((it, _), timings): (&Paced, &Timings)| timings.figure(name, it, &timings.order_to_wire);
    let mut figures: Vec<_> = subjects.iter().zip(&timings).map(figure).collect();
    figures[1].goals.push(goal);
    Ok(figures)
}

impl Trial {
    /// The floor runs at both rates too, to show how much of the difference is the machine's.
    pub(super) fn sparse(&self, testbed: &mut Testbed) -> Result<Vec<Figure>> {
        let (paces, rounds) = ([100_000, 100].map(Pace::new), self.scaled(20));
        let mut subjects = Vec::new();
        for pace in paces {
            subjects.push((testbed.gateway(&self.spec(pace, rounds))?, pace));
        }
        for pace in paces {
            subjects.push((Subject { fills: false, ..testbed.floor(self.transport, true)? }, pace));
        }
        contrast(testbed, "sparse", &mut subjects, rounds, 1.5, "times the p50 at 100,000 a second")
    }

    /// The other threads run at their usual priority here, or nothing would be replicated.
    pub(super) fn standby(&self, testbed: &mut Testbed) -> Result<Vec<Figure>> {
        let (pace, rounds) = (Pace::new(self.rate), self.scaled(30));
        let alone = GatewaySpec { idle_priority: false, ..self.spec(pace, rounds) };
        let paired = testbed.gateway(&GatewaySpec { standby: true, ..alone.clone() })?;
        let mut subjects = [(testbed.gateway(&alone)?, pace), (paired, pace)];
        contrast(testbed, "standby", &mut subjects, rounds, 1.1, "times the p50 without one")
    }

    pub(super) fn scale(&self, testbed: &mut Testbed) -> Result<Vec<Figure>> {
        let (pace, rounds) = (Pace::new(self.rate), self.scaled(30));
        let (mut subjects, mut resident) = (Vec::new(), Vec::new());
        let sizes = [100_000, 1_000_000].map(|open| self.scaled(open));
        for open in sizes {
            let spec = GatewaySpec::new(self.transport, open + pace.turn * (rounds + 1));
            let spec = GatewaySpec { instruments: open / 100, peak_rate: 2_000_000, ..spec };
            let mut subject = testbed.gateway(&spec)?;
            for _ in 0..open / 10_000 {
                subject.while_running(|it| it.closed_loop(10_000))?;
            }
            resident.push(resident_bytes(&mut subject)?);
            subjects.push((subject.with("open_orders", open), pace));
        }
        let unit = "times the p50 with a tenth of each";
        let mut figures = contrast(testbed, "scale", &mut subjects, rounds, 1.2, unit)?;
        let each = (resident[1] - resident[0]) as f64 / (sizes[1] - sizes[0]) as f64;
        figures[1].goals.push(Goal::at_most(256.0, "bytes an order", each));
        Ok(figures)
    }

    /// A sample is the time that one turn took for each of its orders.
    pub(super) fn throughput(&self, testbed: &mut Testbed) -> Result<Vec<Figure>> {
        let (count, rounds) = (self.scaled(4 * CLOSED_LOOP_ORDERS), 5);
        let spec = GatewaySpec::new(self.transport, count * (rounds + 1)).unthrottled();
        let mut subjects = vec![(testbed.gateway(&spec)?, count, Times::default())];
        if let Some(program) = &self.quickfix {
            subjects.push((testbed.quickfix(program)?, count / 20, Times::default()));
        }
        postern_hw::cpu::pin(testbed.cores.harness)?;
        for round in 0..=rounds {
            for (subject, count, times) in &mut subjects {
                let took = subject.while_running(|it| it.closed_loop(*count))?;
                times.extend((round != 0).then_some(took / *count));
            }
        }
        let lead = subjects.get(1).map(|theirs| theirs.2.over(&subjects[0].2, 0.5));
        let mut goal = lead.map(|lead| Goal::at_least(40.0, "times QuickFIX's", lead));
        let figure = |(subject, _, times): &mut (Subject, u64, Times)| {
            subject.verify()?;
            let figure = subject.figure("throughput", times);
            Ok(figure.with("orders_per_second", SECOND / times.median()).with_goals(goal.take()))
        };
        subjects.iter_mut().map(figure).collect()
    }
}

/// The private memory of a gateway's process.
pub fn resident_bytes(subject: &mut Subject) -> Result<i64> {
    let node =
        subject.client.rig().and_then(|rig| rig.nodes[0].as_ref()).context("no node runs")?;
    let status = std::fs::read_to_string(format!("/proc/{}/status", node.id()))?;
    let line =
        status.lines().find_map(|line| line.strip_prefix("RssAnon:")).context("no RssAnon")?;
    Ok(line.trim().trim_end_matches(" kB").parse::<i64>()? << 10)
}
