//! The trading loop's readings for the meters. None of them reads the clock.

use std::sync::atomic::Ordering::Acquire;

use postern_api::session::{MILLISECOND, SECOND};
use postern_hw::net::Transport;

use super::TradingLoop;
use crate::meters::{Meters, STATES};

const INTERVAL: u64 = 100 * MILLISECOND;
const MINUTE: u64 = 60 * SECOND;

#[derive(Default)]
pub(super) struct Stopwatch {
    /// When the last pass began.
    pass: Option<u64>,
    /// How many requests it took, and when the oldest was made.
    requests: u64,
    oldest: u64,
    minute: u64,
    published: u64,
}

impl Stopwatch {
    #[inline]
    pub fn take_request(&mut self, made: u64) {
        self.oldest = if self.requests == 0 { made } else { self.oldest.min(made) };
        self.requests += 1;
    }

    /// A pass begins, which is as good as the end of the last.
    #[inline]
    pub fn lap(&mut self, now: u64, meters: &Meters) {
        let took = now.saturating_sub(self.pass.replace(now).unwrap_or(now));
        if took > meters.slowest[0].get() {
            meters.slowest[0].set(took);
        }
        if self.requests != 0 {
            meters.latency.add(now.saturating_sub(self.oldest), std::mem::take(&mut self.requests));
        }
    }
}

impl TradingLoop {
    /// Brings the figures that are not counted as they happen up to date, ten times a second.
    pub(super) fn publish(&mut self, net: &impl Transport, now: u64) {
        let (watch, meters, engine) = (&mut self.stopwatch, &self.queues.meters, &self.engine);
        if now < watch.published + INTERVAL {
            return;
        }
        watch.published = now;
        if now >= watch.minute + MINUTE {
            watch.minute = now;
            meters.slowest[1].set(meters.slowest[0].get());
            meters.slowest[0].set(0);
        }
        for (index, meter) in meters.states.0[..engine.config().sessions.len()].iter().enumerate() {
            let place = STATES.iter().position(|&(state, _)| state == engine.session(index).0);
            meter.set(place.expect("every state has a name") as u64);
            meters.key_expiries.0[index].set(engine.key_expires(index).unwrap_or(0).into());
        }
        let (state, stats) = (engine.state(), net.stats());
        meters.orders.set(state.orders().len() as u64);
        meters.open_orders.set(engine.usage(0).next().map_or(0, |gateway| gateway.open_orders));
        meters.halts.set(engine.halts().count() as u64);
        meters.unmatched.set(state.unmatched().len() as u64);
        meters.clients.set(self.ports.guests.len() as u64);
        meters
            .ring_depth
            .set(state.place().position.saturating_sub(self.shared.written.load(Acquire)));
        meters.link_up.set(stats.link_up.into());
        let lost =
            [stats.bad_checksums, stats.oversized_frames, stats.receive_drops, stats.send_drops];
        meters.lost_frames.set(lost.iter().sum());
    }
}
