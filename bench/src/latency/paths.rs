//! `order-to-wire`, `round-trip` and `wire-to-client`, against the floor and QuickFIX; and `matrix`.

use anyhow::Result;
use postern_hw::net::Kind;
use postern_venues::Protocol;

use super::Trial;
use super::load::{Laps, Pace, interleave};
use crate::figure::{Figure, Goal};
use crate::stage::{Recipe, Stage, Subject};

impl Trial {
    pub(super) fn paths(&self, stage: &mut Stage) -> Result<Vec<Figure>> {
        let (pace, rounds, transport) = (Pace::new(self.rate), self.scaled(30), self.transport);
        let recipe = Recipe { fills: true, ..Recipe::new(transport, pace.turn * (rounds + 1)) };
        let mut subjects = vec![stage.gateway(&recipe)?, stage.floor(transport, true)?];
        match transport {
            Kind::Dpdk => subjects.push(stage.floor(transport, false)?),
            Kind::Kernel => {
                let fix = Recipe {
                    name: "postern-fix",
                    protocol: Protocol::B3Fix,
                    fills: false,
                    ..recipe
                };
                subjects.push(stage.gateway(&fix)?);
            }
            Kind::AfPacket => {}
        }
        if let Some(program) = self.quickfix.as_ref().filter(|_| transport != Kind::AfPacket) {
            subjects.push(stage.quickfix(program)?.with("beside", transport.name()));
        }
        let mut subjects: Vec<_> = subjects.into_iter().map(|subject| (subject, pace)).collect();
        let laps = interleave(stage.cores, &mut subjects, rounds)?;
        let all: Vec<_> = subjects.iter().map(|(subject, _)| subject).zip(&laps).collect();
        let mut figures = Vec::new();
        for &(subject, laps) in &all {
            let (out, back) = goals(transport, subject.name, laps, &all);
            figures
                .push(laps.figure("order-to-wire", subject, &laps.order_to_wire).with_goals(out));
            figures.push(laps.figure("round-trip", subject, &laps.round_trip));
            if subject.fills {
                figures.push(
                    laps.figure("wire-to-client", subject, &laps.wire_to_client).with_goals(back),
                );
            }
        }
        Ok(figures)
    }

    /// Every protocol; and on iLink 3, every durability with and without a standby.
    pub(super) fn matrix(&self, stage: &mut Stage) -> Result<Vec<Figure>> {
        let (pace, rounds) = (Pace::new(self.rate), self.scaled(10));
        let usual = Recipe::new(self.transport, pace.turn * (rounds + 1));
        let usual = Recipe { simulated: true, deferential: false, ..usual };
        let protocols = Protocol::ALL.map(|protocol| Recipe { protocol, ..usual.clone() });
        let modes = [("disk", false), ("process", true), ("disk", true), ("standby", true)]
            .map(|(durability, standby)| Recipe { durability, standby, ..usual.clone() });
        let measure = |recipe| {
            let mut subjects = [(stage.gateway(&recipe)?, pace)];
            let laps = interleave(stage.cores, &mut subjects, rounds)?.remove(0);
            let figure = laps.figure("matrix", &subjects[0].0, &laps.order_to_wire);
            Ok(figure.with("round_trip_p50_ns", laps.round_trip.median()))
        };
        protocols.into_iter().chain(modes).map(measure).collect()
    }
}

/// A subject's goals on the way out, and on the way back.
fn goals(
    transport: Kind,
    name: &str,
    ours: &Laps,
    all: &[(&Subject, &Laps)],
) -> (Vec<Goal>, Vec<Goal>) {
    let find = |name| all.iter().find(|(subject, _)| subject.name == name).map(|&(_, laps)| laps);
    let (mut out, mut back, times) = (Vec::new(), Vec::new(), &ours.order_to_wire);
    if let Some(floor) = find("floor").filter(|_| (transport, name) == (Kind::Dpdk, "postern")) {
        out.push(Goal::at_most(
            1.3,
            "times the floor's p50",
            times.over(&floor.order_to_wire, 0.5),
        ));
        out.push(Goal::at_most(
            1.5,
            "times the floor's p99",
            times.over(&floor.order_to_wire, 0.99),
        ));
        let ratio = ours.wire_to_client.over(&floor.wire_to_client, 0.5);
        back.push(Goal::at_most(1.3, "times the floor's p50", ratio));
    }
    let lead = match (transport, name) {
        (Kind::Dpdk, "postern") => Some(20.0),
        (Kind::Kernel, "postern-fix") => Some(3.0),
        _ => None,
    };
    if let Some((lead, quickfix)) = lead.zip(find("quickfix")) {
        for (quantile, unit) in
            [(0.5, "times as fast as QuickFIX at p50"), (0.99, "times as fast as QuickFIX at p99")]
        {
            out.push(Goal::at_least(lead, unit, quickfix.order_to_wire.over(times, quantile)));
        }
    }
    (out, back)
}
