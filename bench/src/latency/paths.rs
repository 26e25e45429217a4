//! `order-to-wire`, `round-trip` and `wire-to-client`, against the floor and QuickFIX; and `matrix`.

use std::collections::HashMap;

use anyhow::Result;
use postern_hw::net::Kind;
use postern_venues::Protocol;

use super::Trial;
use super::load::{Pace, Timings, interleave};
use crate::figure::{Figure, Goal};
use crate::testbed::{GatewaySpec, Testbed};

impl Trial {
    pub(super) fn paths(&self, testbed: &mut Testbed) -> Result<Vec<Figure>> {
        let (pace, rounds, transport) = (Pace::new(self.rate), self.scaled(30), self.transport);
        let usual = self.spec(pace, rounds);
        let spec = GatewaySpec { fills: true, ..usual.clone() };
        let mut subjects = vec![testbed.gateway(&spec)?, testbed.floor(transport, true)?];
        match transport {
            Kind::Dpdk => subjects.push(testbed.floor(transport, false)?),
            Kind::Kernel => {
                let fix = GatewaySpec { name: "postern-fix", protocol: Protocol::B3Fix, ..usual };
                subjects.push(testbed.gateway(&fix)?);
            }
            Kind::AfPacket => {}
        }
        if let Some(program) = self.quickfix.as_ref().filter(|_| transport != Kind::AfPacket) {
            subjects.push(testbed.quickfix(program)?.with("beside", transport.name()));
        }
        let mut subjects: Vec<_> = subjects.into_iter().map(|subject| (subject, pace)).collect();
        let timings = interleave(testbed.cores, &mut subjects, rounds)?;
        let by_name = subjects.iter().map(|(subject, _)| subject.name).zip(&timings).collect();
        let mut figures = Vec::new();
        for ((subject, _), timings) in subjects.iter().zip(&timings) {
            let [out, back] = goals(transport, subject.name, &by_name);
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
fn goals(transport: Kind, name: &str, by_name: &HashMap<&str, &Timings>) -> [Vec<Goal>; 2] {
    let ours = by_name[name];
    let (mut out, mut back, times) = (Vec::new(), Vec::new(), &ours.order_to_wire);
    if (transport, name) == (Kind::Dpdk, "postern") {
        let floor = by_name["floor"];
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
    if let Some((lead, quickfix)) = lead.zip(by_name.get("quickfix")) {
        for (quantile, percentile) in [(0.5, "p50"), (0.99, "p99")] {
            let unit = format!("times as fast as QuickFIX at {percentile}");
            out.push(Goal::at_least(lead, &unit, quickfix.order_to_wire.over(times, quantile)));
        }
    }
    [out, back]
}
