//! `order-to-wire`, `round-trip` and `wire-to-client`, against the floor and QuickFIX; and `matrix`.

use anyhow::Result;
use postern_hw::net::Kind;
use postern_venues::Protocol;

use super::Trial;
use super::load::{Pace, Timings, interleave};
use crate::figure::{Figure, Goal};
use crate::testbed::{GatewaySpec, Subject, Testbed};

impl Trial {
    pub(super) fn paths(&self, testbed: &mut Testbed) -> Result<Vec<Figure>> {
        let (pace, rounds, transport) = (Pace::new(self.rate), self.scaled(30), self.transport);
        let spec = GatewaySpec { fills: true, ..self.spec(pace, rounds) };
        let mut subjects = vec![testbed.gateway(&spec)?, testbed.floor(transport, true)?];
        match transport {
            Kind::Dpdk => subjects.push(testbed.floor(transport, false)?),
            Kind::Kernel => {
                let fix = GatewaySpec {
                    name: "postern-fix",
                    protocol: Protocol::B3Fix,
                    fills: false,
                    ..spec
                };
                subjects.push(testbed.gateway(&fix)?);
            }
            Kind::AfPacket => {}
        }
        if let Some(program) = self.quickfix.as_ref().filter(|_| transport != Kind::AfPacket) {
            subjects.push(testbed.quickfix(program)?.with("beside", transport.name()));
        }
        let mut subjects: Vec<_> = subjects.into_iter().map(|subject| (subject, pace)).collect();
        let timings = interleave(testbed.cores, &mut subjects, rounds)?;
        let all: Vec<_> = subjects.iter().map(|(subject, _)| subject).zip(&timings).collect();
        let mut figures = Vec::new();
        for &(subject, timings) in &all {
            let (out, back) = goals(transport, subject.name, timings, &all);
            let figure = |name, times| timings.figure(name, subject, times);
            figures.push(figure("order-to-wire", &timings.order_to_wire).with_goals(out));
            figures.push(figure("round-trip", &timings.round_trip));
            if subject.fills {
                figures.push(figure("wire-to-client", &timings.wire_to_client).with_goals(back));
            }
        }
        Ok(figures)
    }

    /// Every protocol; and on iLink 3, every durability with and without a standby.
    pub(super) fn matrix(&self, testbed: &mut Testbed) -> Result<Vec<Figure>> {
        let (pace, rounds) = (Pace::new(self.rate), self.scaled(10));
        let usual = self.spec(pace, rounds);
        let usual = GatewaySpec { simulated: true, idle_priority: false, ..usual };
        let protocols = Protocol::ALL.map(|protocol| GatewaySpec { protocol, ..usual.clone() });
        let modes = [("disk", false), ("process", true), ("disk", true), ("standby", true)]
            .map(|(durability, standby)| GatewaySpec { durability, standby, ..usual.clone() });
        let measure = |spec| {
            let mut subjects = [(testbed.gateway(&spec)?, pace)];
            let timings = interleave(testbed.cores, &mut subjects, rounds)?.remove(0);
            let figure = timings.figure("matrix", &subjects[0].0, &timings.order_to_wire);
            Ok(figure.with("round_trip_p50_ns", timings.round_trip.median()))
        };
        protocols.into_iter().chain(modes).map(measure).collect()
    }
}

/// A subject's goals on the way out, and on the way back.
fn goals(
    transport: Kind,
    name: &str,
    ours: &Timings,
    all: &[(&Subject, &Timings)],
) -> (Vec<Goal>, Vec<Goal>) {
    let find =
        |name| all.iter().find(|(subject, _)| subject.name == name).map(|&(_, timings)| timings);
    let (mut out, mut back, times) = (Vec::new(), Vec::new(), &ours.order_to_wire);
    if let Some(floor) = find("floor").filter(|_| (transport, name) == (Kind::Dpdk, "postern")) {
        let over_floor = |quantile| times.over(&floor.order_to_wire, quantile);
        out.push(Goal::at_most(1.3, "times the floor's p50", over_floor(0.5)));
        out.push(Goal::at_most(1.5, "times the floor's p99", over_floor(0.99)));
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
