//! A ceiling on the wait before a first retransmission.
//!
//! smoltcp's timeout follows the average round trip, which a peer that delays its
//! acknowledgements of heartbeats, or stalls once, drives to its maximum. The next lost order
//! would pay for that. The timeout cannot be set, so the connection's clock is put forward to it.

use smoltcp::time::{Duration, Instant};

/// Four times smoltcp's shortest timeout.
const CEILING: Duration = Duration::from_secs(4);

/// The clock of one connection's retransmission timeout (RTO), ahead of the stack's scaled clock.
/// Arguments named `now` and all results but [`local`](Self::local)'s are on the stack's.
#[derive(Debug, Default)]
pub(super) struct RtoClock {
    lead: Duration,
    /// The quickest acknowledgement yet, which tells a long path from a slow peer.
    fastest: Option<Duration>,
    /// When the oldest unacknowledged data was sent, if that is known.
    sent_at: Option<Instant>,
    deadline: Option<Instant>,
}

impl RtoClock {
    #[inline]
    pub fn local(&self, now: Instant) -> Instant {
        now + self.lead
    }

    /// Data was sent while none was unacknowledged.
    #[inline]
    pub fn handle_send(&mut self, now: Instant) {
        self.sent_at = Some(now);
        self.deadline = self.deadline_from(now);
    }

    /// Some data was acknowledged.
    #[inline]
    pub fn handle_ack(&mut self, now: Instant, more_is_unacked: bool) {
        let took = self.sent_at.take().map(|sent_at| now - sent_at);
        self.fastest = self.fastest.into_iter().chain(took).min();
        self.deadline = self.deadline_from(now).filter(|_| more_is_unacked);
    }

    /// When to wake for the socket's `timer`. An overdue acknowledgement makes that now.
    #[inline]
    pub fn wake_for(&mut self, timer: Instant, now: Instant) -> Instant {
        if self.deadline.take_if(|deadline| *deadline <= now).is_some() && timer > self.local(now) {
            self.lead = timer - now;
        }
        let timer = timer - self.lead;
        self.deadline.map_or(timer, |deadline| deadline.min(timer))
    }

    fn deadline_from(&self, now: Instant) -> Option<Instant> {
        self.fastest.map(|fastest| now + CEILING.max(fastest * 2))
    }
}
