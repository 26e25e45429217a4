//! How long an OMS's message has been on its way, though the two clocks need not agree.
//!
//! The difference between our clock and a message's SendingTime is its time in transit plus a constant.
//! The least difference seen stands for that constant. If the OMS's clock is set back, that would be
//! too small, so each answer to a TestRequest, which cannot have taken longer than the round trip,
//! may raise it again.

use postern_api::session::SECOND;
use postern_fix::{Message, value};

/// The two clocks may drift apart by one part in so many.
const DRIFT: u64 = 1000;
/// The length of a SendingTime that has no fraction of a second.
const WHOLE_SECONDS: usize = 17;

#[derive(Debug, Default)]
pub(crate) struct Transit {
    /// The least difference, and our time when it was last revised.
    least: Option<(i64, u64)>,
    /// The id of our last TestRequest, and our time when it was made.
    probe: Option<(u32, u64)>,
}

impl Transit {
    /// Takes a message that is read at our time `now`, and returns how late it is at the least.
    pub fn observe(&mut self, message: &Message, now: u64) -> u64 {
        let Some(difference) = difference(message, now) else { return 0 };
        let aged = |(least, at): (i64, u64)| {
            least.saturating_add_unsigned(now.saturating_sub(at) / DRIFT).min(difference)
        };
        let least = self.least.map_or(difference, aged);
        self.least = Some((least, now));
        let rounding = if message.time.len() == WHOLE_SECONDS { SECOND } else { 0 };
        difference.abs_diff(least).saturating_sub(rounding)
    }

    pub fn probed(&mut self, id: u32, now: u64) {
        self.probe = Some((id, now));
    }

    /// Takes a heartbeat that answers the TestRequest with this `id`.
    pub fn answered(&mut self, id: u32, heartbeat: &Message, now: u64) {
        if let Some((_, sent_at)) = self.probe.take_if(|probe| probe.0 == id)
            && let Some((bound, (least, _))) =
                difference(heartbeat, sent_at).zip(self.least.as_mut())
        {
            *least = bound.max(*least);
        }
        self.observe(heartbeat, now);
    }
}

fn difference(message: &Message, now: u64) -> Option<i64> {
    Some(now.wrapping_sub(value::timestamp(message.time)?).cast_signed())
}
