//! `soak`: one gateway under steady load for a long time, with its segment changes and snapshots.

use anyhow::{Context, Result};

use super::Trial;
use super::contrasts::resident_bytes;
use super::load::{Pace, Timings};
use crate::figure::{Figure, Goal};
use crate::stop;
use crate::testbed::{GatewaySpec, Subject, Testbed};

const INTERVALS: u64 = 10;

/// A tenth of the run, with the least memory and descriptors that the gateway held in it. A snapshot
/// borrows more of both, and a leak shows as what is never given back.
struct Interval {
    timings: Timings,
    resident: i64,
    descriptors: usize,
}

impl Subject {
    fn interval(&mut self, pace: Pace, turns: u64) -> Result<Interval> {
        let timings = Timings::at(pace);
        let mut interval = Interval { timings, resident: i64::MAX, descriptors: usize::MAX };
        for _ in 0..turns {
            stop::check()?;
            self.take_turn(pace, &mut interval.timings)?;
            let node =
                self.client.rig().and_then(|rig| rig.nodes[0].as_ref()).context("no node runs")?;
            let descriptors = std::fs::read_dir(format!("/proc/{}/fd", node.id()))?.count();
            interval.descriptors = interval.descriptors.min(descriptors);
            interval.resident = interval.resident.min(resident_bytes(self)?);
        }
        Ok(interval)
    }
}

impl Trial {
    pub(super) fn soak(&self, testbed: &mut Testbed) -> Result<Vec<Figure>> {
        let (pace, seconds) = (Pace::new(self.rate), if self.quick { 3 } else { 20 * 60 });
        let turns = (seconds * pace.rate).div_ceil(pace.turn * INTERVALS);
        let orders = turns * pace.turn * INTERVALS;
        // An order and its acknowledgement are a record each, so this makes three snapshots.
        let snapshot_every = (orders * 2 * 3 / 10).max(100);
        let usual = GatewaySpec::new(self.transport, orders);
        let spec = GatewaySpec { idle_priority: false, snapshot_every, ..usual };
        let mut subject = testbed.gateway(&spec)?;
        postern_hw::cpu::pin(testbed.cores.harness)?;
        let intervals: Vec<_> = subject
            .while_running(|it| (0..INTERVALS).map(|_| it.interval(pace, turns)).collect())?;
        subject.verify()?;
        let figure = |(Interval { timings, resident, descriptors }, tenth): (&Interval, u64)| {
            let figure =
                timings.figure("soak", &subject, &timings.order_to_wire).with("tenth", tenth);
            figure.with("resident_bytes", *resident).with("descriptors", *descriptors)
        };
        let mut figures: Vec<_> = intervals.iter().zip(1..).map(figure).collect();
        let (first, last) = (&intervals[0], &intervals[intervals.len() - 1]);
        let memory = last.resident as f64 / first.resident as f64;
        let descriptors = last.descriptors as f64 - first.descriptors as f64;
        let latency = last.timings.order_to_wire.over(&first.timings.order_to_wire, 0.5);
        figures.last_mut().expect("there are ten").goals = vec![
            Goal::at_most(1.05, "times the first tenth's memory", memory),
            Goal::at_most(0.0, "more descriptors", descriptors),
            Goal::at_most(1.2, "times the first tenth's p50", latency),
        ];
        Ok(figures)
    }
}
