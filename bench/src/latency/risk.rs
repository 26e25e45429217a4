//! `risk`: what all the controls together cost.

use std::hint::black_box;
use std::time::Instant;

use anyhow::{Result, anyhow};
use postern_api::Terms;
use postern_api::session::Now;
use postern_engine::Probe;
use postern_node::Config;

use super::Trial;
use super::load::{Pace, interleave};
use crate::figure::{Figure, Goal, Times};
use crate::market;
use crate::testbed::{GatewaySpec, Subject, Testbed};

/// How many orders make a sample. Each is timed by itself, so that none overlaps the next.
const BATCH: usize = 100;
/// How many stay open for each instrument.
const OPEN: u64 = 4;
const CLIENT: u16 = 2;

struct Bench {
    probe: Probe,
    /// How many instruments it has, and how many of them are traded.
    instruments: u64,
    traded: u64,
    sent: u64,
    times: Times,
}

impl Bench {
    fn new(spec: &GatewaySpec, instruments: u64, traded: u64) -> Result<Self> {
        let spec = GatewaySpec { instruments, ..spec.clone() };
        let rig = spec.write(spec.setup(0)?)?;
        let probe = Probe::new(&Config::load(&rig.config(0))?.engine);
        let mut bench = Self { probe, instruments, traded, sent: 0, times: Times::default() };
        (0..OPEN * traded).try_for_each(|_| bench.admit().map(drop))?;
        Ok(bench)
    }

    fn order(&self, n: u64) -> Terms {
        market::spread(n, self.traded).with_account("A".parse().expect("it is a name"))
    }

    /// Admits the next order, and returns how long that took beyond reading the clock.
    fn admit(&mut self) -> Result<i64> {
        let terms = black_box(self.order(self.sent));
        self.sent += 1;
        let now = Now { wall: 0, mono: 10_000 * self.sent };
        let (start, middle) = (Instant::now(), Instant::now());
        let admitted = black_box(self.probe.admit(CLIENT, black_box(&terms), now));
        let end = Instant::now();
        admitted.map_err(|reason| anyhow!("{reason}"))?;
        Ok((end - middle).as_nanos() as i64 - (middle - start).as_nanos() as i64)
    }

    fn sample(&mut self) -> Result<()> {
        let took = (0..BATCH).map(|_| self.admit()).sum::<Result<i64>>()?;
        self.times.extend([took.max(0) as u64]);
        let oldest = self.sent - OPEN * self.traded;
        (oldest - BATCH as u64..oldest).for_each(|n| self.probe.release(CLIENT, &self.order(n)));
        Ok(())
    }
}

impl Trial {
    pub(super) fn risk(&self, testbed: &mut Testbed) -> Result<Vec<Figure>> {
        let (pace, rounds) = (Pace::new(self.rate), self.scaled(20));
        let spec = self.spec(pace, rounds);
        let unchecked = GatewaySpec { name: "postern-unchecked", controls: false, ..spec.clone() };
        let floor = Subject { fills: false, ..testbed.floor(self.transport, true)? };
        let mut subjects =
            [floor, testbed.gateway(&spec)?, testbed.gateway(&unchecked)?].map(|it| (it, pace));
        let timings = interleave(testbed.cores, &mut subjects, rounds)?;
        let [floor, checked, unchecked] =
            [0, 1, 2].map(|index| timings[index].order_to_wire.median() as i64);

        let benches = [(10, 10), (10_000, 10), (10_000, 10_000)]
            .map(|(all, traded)| Bench::new(&spec, all, traded));
        let mut benches = benches.into_iter().collect::<Result<Vec<_>>>()?;
        // As a node that spins does.
        postern_hw::memory::make_resident();
        for _ in 0..rounds {
            benches.iter_mut().try_for_each(|bench| (0..500).try_for_each(|_| bench.sample()))?;
        }
        let figure = |&Bench { instruments, traded, ref times, .. }: &Bench| {
            let share = 100.0 * times.median() as f64 / BATCH as f64 / floor as f64;
            let growth =
                Goal::at_most(1.2, "times the cost with 10", times.over(&benches[0].times, 0.5));
            (Figure::new("risk", "postern", times).per(BATCH).on(self.transport))
                .with("instruments", instruments)
                .with("traded", traded)
                .with("floor_ns", floor)
                .with("added_to_order_to_wire_ns", checked - unchecked)
                .with_goals([Goal::at_most(15.0, "percent of the floor's order-to-wire", share)])
                .with_goals((instruments > 10).then_some(growth))
        };
        Ok(benches.iter().map(figure).collect())
    }
}
