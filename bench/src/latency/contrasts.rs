//! One gateway against another that differs in one thing, and `throughput`.

use anyhow::{Context, Result};
use postern_api::session::SECOND;

use super::Trial;
use super::load::{Pace, interleave};
use crate::figure::{Figure, Goal, Times};
use crate::stage::{Recipe, Stage, Subject};

/// How many orders a closed loop is given at a time.
pub const FLOOD: u64 = 100_000;

/// Holds the second subject's median order-to-wire to `limit` times the first's.
fn contrast(
    stage: &Stage,
    name: &str,
    subjects: &mut [(Subject, Pace)],
    rounds: u64,
    (limit, unit): (f64, &str),
) -> Result<Vec<Figure>> {
    let laps = interleave(stage.cores, subjects, rounds)?;
    let goal = Goal::at_most(limit, unit, laps[1].order_to_wire.over(&laps[0].order_to_wire, 0.5));
    let figures = subjects
        .iter()
        .zip(&laps)
        .map(|((it, _), laps)| laps.figure(name, it, &laps.order_to_wire));
    let mut goal = Some(goal);
    Ok(figures.enumerate().map(|(index, it)| it.with_goals(goal.take_if(|_| index == 1))).collect())
}

impl Trial {
    /// The floor runs at both rates too, to show how much of the difference is the machine's.
    pub(super) fn sparse(&self, stage: &mut Stage) -> Result<Vec<Figure>> {
        let (paces, rounds, mut subjects) =
            ([100_000, 100].map(Pace::new), self.scaled(20), Vec::new());
        for pace in paces {
            subjects.push((
                stage.gateway(&Recipe::new(self.transport, pace.turn * (rounds + 1)))?,
                pace,
            ));
        }
        for pace in paces {
            subjects.push((Subject { fills: false, ..stage.floor(self.transport, true)? }, pace));
        }
        contrast(stage, "sparse", &mut subjects, rounds, (1.5, "times the p50 at 100,000 a second"))
    }

    /// The other threads run at their usual priority here, or nothing would be replicated.
    pub(super) fn standby(&self, stage: &mut Stage) -> Result<Vec<Figure>> {
        let (pace, rounds) = (Pace::new(self.rate), self.scaled(30));
        let alone =
            Recipe { deferential: false, ..Recipe::new(self.transport, pace.turn * (rounds + 1)) };
        let paired = stage.gateway(&Recipe { standby: true, ..alone.clone() })?;
        let mut subjects = [(stage.gateway(&alone)?, pace), (paired, pace)];
        contrast(stage, "standby", &mut subjects, rounds, (1.1, "times the p50 without one"))
    }

    pub(super) fn scale(&self, stage: &mut Stage) -> Result<Vec<Figure>> {
        let (pace, rounds, mut subjects, mut resident) =
            (Pace::new(self.rate), self.scaled(30), Vec::new(), Vec::new());
        let sizes = [100_000, 1_000_000].map(|open| self.scaled(open));
        for open in sizes {
            let recipe = Recipe::new(self.transport, open + pace.turn * (rounds + 1));
            let mut subject = stage.gateway(&Recipe {
                instruments: open / 100,
                peak_rate: 2_000_000,
                ..recipe
            })?;
            for _ in 0..open / 10_000 {
                subject.awake(|it| it.flood(10_000))?;
            }
            resident.push(resident_bytes(&mut subject)?);
            subjects.push((subject.with("open_orders", open), pace));
        }
        let mut figures = contrast(
            stage,
            "scale",
            &mut subjects,
            rounds,
            (1.2, "times the p50 with a tenth of each"),
        )?;
        let each = (resident[1] - resident[0]) as f64 / (sizes[1] - sizes[0]) as f64;
        let large = figures.remove(1).with_goals([Goal::at_most(256.0, "bytes an order", each)]);
        figures.push(large);
        Ok(figures)
    }

    /// A sample is the time that one turn took for each of its orders.
    pub(super) fn throughput(&self, stage: &mut Stage) -> Result<Vec<Figure>> {
        let (count, rounds) = (self.scaled(4 * FLOOD), 5);
        let recipe = Recipe {
            deferential: false,
            peak_rate: 5_000_000,
            ..Recipe::new(self.transport, count * (rounds + 1))
        };
        let mut subjects = vec![(stage.gateway(&recipe)?, count, Times::default())];
        if let Some(program) = &self.quickfix {
            subjects.push((stage.quickfix(program)?, count / 20, Times::default()));
        }
        postern_hw::cpu::pin(stage.cores.harness)?;
        for round in 0..=rounds {
            for (subject, count, times) in &mut subjects {
                let took = subject.awake(|it| it.flood(*count))?;
                times.extend((round != 0).then_some(took / *count));
            }
        }
        let lead = subjects.get(1).map(|theirs| theirs.2.over(&subjects[0].2, 0.5));
        let mut goal = lead.map(|lead| Goal::at_least(40.0, "times QuickFIX's", lead));
        let figure = |(subject, _, times): &mut (Subject, u64, Times)| {
            subject.audit()?;
            let figure = subject
                .figure("throughput", times)
                .with("orders_per_second", SECOND / times.median());
            Ok(figure.with_goals(goal.take()))
        };
        subjects.iter_mut().map(figure).collect()
    }
}

/// The private memory of a gateway's process.
pub fn resident_bytes(subject: &mut Subject) -> Result<i64> {
    let node =
        subject.caller.rig().and_then(|rig| rig.nodes[0].as_ref()).context("no node runs")?;
    let status = std::fs::read_to_string(format!("/proc/{}/status", node.id()))?;
    let line =
        status.lines().find_map(|line| line.strip_prefix("RssAnon:")).context("no RssAnon")?;
    Ok(line.trim().trim_end_matches(" kB").parse::<i64>()? << 10)
}
