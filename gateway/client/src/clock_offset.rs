//! The gateway's clock, as a client on another host can know it.

/// How far the gateway's clock is ahead of ours, at the least.
///
/// A reading is old by the time that it arrives, so each gives a lower bound, and the highest is the
/// best. A request that is stamped by it can only seem older than it is.
#[derive(Debug, Default)]
pub(crate) struct ClockOffset {
    /// The bound, and our time when it was last revised.
    known: Option<(i64, u64)>,
}

/// The two clocks may drift apart by one part in so many.
const DRIFT: u64 = 1000;

impl ClockOffset {
    /// Takes a reading of the gateway's clock that has arrived at our time `now`.
    pub fn observe(&mut self, theirs: u64, now: u64) {
        let fresh = theirs.wrapping_sub(now).cast_signed();
        let aged = |(bound, at): (i64, u64)| {
            bound.saturating_sub_unsigned(now.saturating_sub(at) / DRIFT).max(fresh)
        };
        self.known = Some((self.known.map_or(fresh, aged), now));
    }

    /// The gateway's time at our time `ours`, once it has told any.
    pub fn translate(&self, ours: u64) -> Option<u64> {
        self.known.map(|(bound, _)| ours.saturating_add_signed(bound))
    }
}

#[cfg(test)]
mod tests {
    use postern_api::session::{MILLISECOND, SECOND};

    use super::*;

    #[test]
    fn a_reading_that_was_held_up_hardly_moves_it_and_a_slower_clock_is_followed() {
        let mut offset = ClockOffset::default();
        assert_eq!(offset.translate(1), None);
        offset.observe(5 * SECOND, 100 * SECOND);
        offset.observe(5 * SECOND + 10 * MILLISECOND, 108 * SECOND);
        assert_eq!(offset.translate(108 * SECOND), Some(13 * SECOND - 8 * MILLISECOND));
        // The gateway's clock loses 500 microseconds in every second.
        for second in 1..=3600 {
            offset.observe(13 * SECOND + second * (SECOND - 500_000), (108 + second) * SECOND);
        }
        assert_eq!(offset.translate(3708 * SECOND), Some(3613 * SECOND - 1800 * MILLISECOND));
    }
}
