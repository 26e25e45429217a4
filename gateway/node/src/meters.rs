//! The trading thread's metrics. It alone writes them, so each costs it a plain load and store,
//! and a reader need not wait for it.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use postern_api::{Kind, Report};
use postern_venues::Status;

/// Every state of a session, with its name.
pub(crate) const STATES: [(Status, &str); 7] = [
    (Status::Down, "down"),
    (Status::Connecting, "connecting"),
    (Status::Recovering, "recovering"),
    (Status::Ready, "ready"),
    (Status::LoggingOut, "logging-out"),
    (Status::LoggedOut, "logged-out"),
    (Status::Halted, "halted"),
];

/// The index of a session's state in [`STATES`].
pub(crate) fn state_index(status: Status) -> usize {
    STATES.iter().position(|&(state, _)| state == status).expect("every state has a name")
}

/// A counter or a gauge with one writer.
#[derive(Debug, Default)]
pub(crate) struct Meter(AtomicU64);

impl Meter {
    #[inline]
    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }

    #[inline]
    pub fn set(&self, value: u64) {
        self.0.store(value, Relaxed);
    }

    #[inline]
    pub fn add(&self, more: u64) {
        self.set(self.get().wrapping_add(more));
    }
}

/// A meter for each value of a byte.
#[derive(Debug)]
pub(crate) struct MeterArray(pub [Meter; 256]);

impl Default for MeterArray {
    fn default() -> Self {
        Self(std::array::from_fn(|_| Meter::default()))
    }
}

/// Durations, in buckets that double.
#[derive(Debug, Default)]
pub(crate) struct Histogram {
    /// The last has no bound.
    pub buckets: [Meter; 21],
    pub sum: Meter,
}

impl Histogram {
    const FIRST: u64 = 250;

    /// The longest time in the bucket with this index, in nanoseconds.
    pub fn bound(&self, index: usize) -> Option<u64> {
        (index + 1 < self.buckets.len()).then(|| Self::FIRST << index)
    }

    #[inline]
    pub fn add(&self, time: u64, count: u64) {
        let index = u64::BITS - (time.saturating_sub(1) / Self::FIRST).leading_zeros();
        self.buckets[(index as usize).min(self.buckets.len() - 1)].add(count);
        self.sum.add(time.wrapping_mul(count));
    }
}

#[derive(Debug, Default)]
#[repr(align(128))]
pub(crate) struct Meters {
    /// From a client's call to the end of the pass that took its request.
    pub latency: Histogram,
    /// The longest time between two passes, in this minute and in the last.
    pub slowest: [Meter; 2],
    /// By the code of their kind, and of their cause.
    pub reports: MeterArray,
    pub refusals: MeterArray,
    /// By a session's index: its state's index in [`STATES`].
    pub states: MeterArray,
    /// By session, the day on which its key expires, or 0.
    pub key_expiries: MeterArray,
    pub orders: Meter,
    pub open_orders: Meter,
    pub halts: Meter,
    pub unmatched: Meter,
    pub clients: Meter,
    pub ring_depth: Meter,
    pub link_up: Meter,
    pub lost_frames: Meter,
}

impl Meters {
    #[inline]
    pub fn count(&self, report: &Report) {
        if report.copy_of.is_some() {
            return;
        }
        self.reports.0[report.kind as usize].add(1);
        if let (Kind::Rejected | Kind::ChangeRejected, Some(reason)) = (report.kind, &report.reason)
        {
            self.refusals.0[reason.cause as usize].add(1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_that_equals_a_bound_is_within_it() {
        for (time, index) in [(0, 0), (250, 0), (251, 1), (1000, 2), (1001, 3), (u64::MAX, 20)] {
            let times = Histogram::default();
            times.add(time, 1);
            assert_eq!(times.buckets[index].get(), 1, "{time}");
            assert!(times.bound(index).is_none_or(|bound| time <= bound));
        }
    }
}
