//! The trading loop's measurements. None of them reads the clock.

use std::sync::atomic::Ordering::Acquire;

use postern_api::session::{MILLISECOND, SECOND};
use postern_engine::Engine;
use postern_hw::net::Transport;
use postern_venues::Status;

use super::context::Context;
use crate::meters::{Meters, state_index};

const INTERVAL: u64 = 100 * MILLISECOND;
const MINUTE: u64 = 60 * SECOND;

#[derive(Default)]
pub(super) struct Metrics {
    /// When the last pass began.
    pass: Option<u64>,
    /// How many requests it took, and when the oldest was made.
    requests: u64,
    oldest: u64,
    minute: u64,
    published: u64,
    /// When every session had first logged on, and when every one was first ready; 0 until then.
    pub milestones: [u64; 2],
}

impl Metrics {
    #[inline]
    pub fn count_request(&mut self, made: u64) {
        self.oldest = if self.requests == 0 { made } else { self.oldest.min(made) };
        self.requests += 1;
    }

    /// The start of a pass also serves as the end of the last one.
    #[inline]
    pub fn begin_pass(&mut self, now: u64, meters: &Meters) {
        let took = now.saturating_sub(self.pass.replace(now).unwrap_or(now));
        if took > meters.slowest[0].get() {
            meters.slowest[0].set(took);
        }
        if self.requests != 0 {
            meters.latency.add(now.saturating_sub(self.oldest), std::mem::take(&mut self.requests));
        }
    }

    pub fn update_milestones(&mut self, engine: &Engine, now: u64) {
        let reached: [&[Status]; 2] = [&[Status::Recovering, Status::Ready], &[Status::Ready]];
        for (at, reached) in self.milestones.iter_mut().zip(reached).filter(|(at, _)| **at == 0) {
            let mut sessions = 0..engine.config().sessions.len();
            if sessions.all(|index| reached.contains(&engine.session(index).0)) {
                *at = now;
            }
        }
    }

    /// Brings the figures that are not counted as they happen up to date, ten times a second.
    pub fn publish(&mut self, context: &Context, net: &impl Transport, now: u64) {
        let (meters, engine) = (&context.queues.meters, &context.engine);
        if now < self.published + INTERVAL {
            return;
        }
        self.published = now;
        if now >= self.minute + MINUTE {
            self.minute = now;
            meters.slowest[1].set(meters.slowest[0].get());
            meters.slowest[0].set(0);
        }
        for (index, meter) in meters.states.0[..engine.config().sessions.len()].iter().enumerate() {
            meter.set(state_index(engine.session(index).0) as u64);
            meters.key_expiries.0[index].set(engine.key_expires(index).unwrap_or(0).into());
        }
        let (state, stats) = (engine.state(), net.stats());
        meters.orders.set(state.orders().len() as u64);
        meters.open_orders.set(engine.usage(0).next().map_or(0, |gateway| gateway.open_orders));
        meters.halts.set(engine.switches().halts().count() as u64);
        meters.unmatched.set(state.unmatched().len() as u64);
        meters.clients.set(context.output.clients.attached.len() as u64);
        let written = context.shared.written.load(Acquire);
        meters.ring_depth.set(state.place().position.saturating_sub(written));
        meters.link_up.set(stats.link_up.into());
        let lost =
            [stats.bad_checksums, stats.oversized_frames, stats.receive_drops, stats.send_drops];
        meters.lost_frames.set(lost.iter().sum());
    }
}
