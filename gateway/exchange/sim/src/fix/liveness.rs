//! Timers, the ways in which a logon ends, and cancel on disconnect.

use super::{Draft, Gateway, Venue, tag};
use crate::acceptor::{Desk, Ending, LinkId, MILLISECOND, SECOND};
use crate::control::Rule;
use crate::market::{Canceller, Order};
use crate::offence::Offence;

pub(super) const LOGON_WITHIN: u64 = 10 * SECOND;

/// How alive the logged-on member is.
#[derive(Default)]
pub(super) struct Pulse {
    interval: u64,
    last_heard: u64,
    /// Whether its silence has drawn a TestRequest.
    tested: bool,
}

impl Pulse {
    pub fn new(heartbeat_s: u32, now: u64) -> Self {
        Self { interval: u64::from(heartbeat_s) * SECOND, last_heard: now, tested: false }
    }

    pub fn hear(&mut self, now: u64) {
        (self.last_heard, self.tested) = (now, false);
    }

    /// Counts the heartbeats missed, allowing each a fifth of an interval to arrive.
    fn missed(&self, now: u64) -> u64 {
        now.saturating_sub(self.last_heard) / (self.interval + self.interval / 5)
    }
}

pub(super) fn logout(text: &str) -> Draft {
    Draft::new("5").with(tag::TEXT, text)
}

impl<V: Venue> Gateway<V> {
    pub(super) fn poll_timers(&mut self, desk: &mut Desk) -> usize {
        let now = desk.now.mono;
        if let Some(link) = self.lobby.overdue(now) {
            self.expel(desk, link, &Offence::new(0, Rule::KeepAlive, "no Logon came in time"));
            return 1;
        }
        let Some(link) = self.stream.link() else { return self.poll_grace(desk) };
        match self.pulse.missed(now) {
            2.. => {
                let offence = Offence::new(0, Rule::KeepAlive, "a TestRequest went unanswered");
                self.expel(desk, link, &offence);
            }
            1 if !self.pulse.tested => {
                self.pulse.tested = true;
                self.send_test_request(desk);
            }
            _ if self.stream.is_idle(now, self.pulse.interval) => {
                self.publish(desk, Draft::new("0"));
            }
            _ => return 0,
        }
        1
    }

    fn poll_grace(&mut self, desk: &mut Desk) -> usize {
        let due = self.cancel_at.take_if(|at| desk.now.mono >= *at);
        due.map(|_| Self::cancel_day_orders(desk, |_| true)).into_iter().count()
    }

    /// Applies cancel on disconnect to the orders in the instruments that are `chosen`.
    pub fn cancel_day_orders(desk: &mut Desk, chosen: impl Fn(usize) -> bool) {
        let chosen = |order: &Order| !order.tif.outlasts_day() && chosen(order.instrument);
        desk.market.withdraw_all(desk.member(), Canceller::Disconnect, chosen);
    }

    pub(super) fn send_test_request(&mut self, desk: &mut Desk) {
        self.publish(desk, Draft::new("1").with(tag::TEST_REQ_ID, self.stream.next()));
    }

    /// Ends a connection, and says why if it holds the logon.
    pub(super) fn expel(&mut self, desk: &mut Desk, link: LinkId, offence: &Offence) {
        offence.record(desk);
        self.log_out(desk, link, &offence.text, Ending::Broken);
    }

    pub(super) fn log_out(&mut self, desk: &mut Desk, link: LinkId, text: &str, ending: Ending) {
        if self.stream.link() == Some(link) {
            self.publish(desk, logout(text));
        }
        self.close(desk, link, ending);
    }

    pub(super) fn close(&mut self, desk: &mut Desk, link: LinkId, ending: Ending) {
        if self.stream.link() == Some(link) {
            self.stream.flush(desk);
        }
        desk.close(link);
        self.log_off(desk, link, ending);
    }

    /// Ends the logon, if this connection holds it.
    pub(super) fn log_off(&mut self, desk: &mut Desk, link: LinkId, ending: Ending) {
        self.lobby.leave(link);
        let policy = self.policy;
        let cancels =
            if ending == Ending::Orderly { policy.on_logout } else { policy.on_disconnect };
        if self.stream.detach(link) && cancels {
            let grace_ms = if ending == Ending::FailedOver { 0 } else { policy.grace_ms };
            self.cancel_at = Some(desk.now.mono + u64::from(grace_ms) * MILLISECOND);
            self.poll_grace(desk);
        }
    }
}
