//! `soak`: one gateway under steady load for a long time, with its segment changes and snapshots.

use anyhow::{Context, Result};

use super::Trial;
use super::contrasts::resident_bytes;
use super::load::{Laps, Pace};
use crate::figure::{Figure, Goal};
use crate::stage::{Recipe, Stage, Subject};
use crate::stop;

const SPELLS: u64 = 10;

/// A tenth of the run, with the least memory and descriptors that the gateway held in it. A snapshot
/// borrows more of both, and a leak shows as what is never given back.
struct Spell {
    laps: Laps,
    resident: i64,
    descriptors: usize,
}

impl Subject {
    fn spell(&mut self, pace: Pace, turns: u64) -> Result<Spell> {
        let laps = Laps { rate: pace.rate, ..Laps::default() };
        let mut spell = Spell { laps, resident: i64::MAX, descriptors: usize::MAX };
        for _ in 0..turns {
            stop::check()?;
            self.take_turn(pace, &mut spell.laps)?;
            let node =
                self.caller.rig().and_then(|rig| rig.nodes[0].as_ref()).context("no node runs")?;
            let descriptors = std::fs::read_dir(format!("/proc/{}/fd", node.id()))?.count();
            spell.descriptors = spell.descriptors.min(descriptors);
            spell.resident = spell.resident.min(resident_bytes(self)?);
        }
        Ok(spell)
    }
}

impl Trial {
    pub(super) fn soak(&self, stage: &mut Stage) -> Result<Vec<Figure>> {
        let (pace, seconds) = (Pace::new(self.rate), if self.quick { 3 } else { 20 * 60 });
        let turns = (seconds * pace.rate).div_ceil(pace.turn * SPELLS);
        let orders = turns * pace.turn * SPELLS;
        // An order and its acknowledgement are a record each, so this makes three snapshots.
        let snapshot_every = (orders * 2 * 3 / 10).max(100);
        let recipe =
            Recipe { deferential: false, snapshot_every, ..Recipe::new(self.transport, orders) };
        let mut subject = stage.gateway(&recipe)?;
        postern_hw::cpu::pin(stage.cores.harness)?;
        let spells: Vec<_> =
            subject.awake(|it| (0..SPELLS).map(|_| it.spell(pace, turns)).collect())?;
        subject.audit()?;
        let figure = |(Spell { laps, resident, descriptors }, tenth): (&Spell, u64)| {
            let figure = laps.figure("soak", &subject, &laps.order_to_wire).with("tenth", tenth);
            figure.with("resident_bytes", *resident).with("descriptors", *descriptors)
        };
        let mut figures: Vec<_> = spells.iter().zip(1..).map(figure).collect();
        let (first, last) = (&spells[0], &spells[spells.len() - 1]);
        figures.last_mut().expect("there are ten").goals = vec![
            Goal::at_most(
                1.05,
                "times the first tenth's memory",
                last.resident as f64 / first.resident as f64,
            ),
            Goal::at_most(
                0.0,
                "more descriptors",
                last.descriptors as f64 - first.descriptors as f64,
            ),
            Goal::at_most(
                1.2,
                "times the first tenth's p50",
                last.laps.order_to_wire.over(&first.laps.order_to_wire, 0.5),
            ),
        ];
        Ok(figures)
    }
}
