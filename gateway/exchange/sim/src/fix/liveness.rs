//! Timers, the ways in which a logon ends, and cancel on disconnect.

use super::{Draft, Gateway, Venue, tag};
use crate::acceptor::{Context, Ending, LinkId, MILLISECOND, SECOND};
use crate::control::Rule;
use crate::market::{Canceller, Order};
use crate::rejection::Rejection;

pub(super) const LOGON_WITHIN: u64 = 10 * SECOND;

/// Times the logged-on member's silence.
#[derive(Default)]
pub(super) struct HeartbeatTimer {
    interval: u64,
    last_heard: u64,
    /// Whether its silence has drawn a TestRequest.
    tested: bool,
}

impl HeartbeatTimer {
    pub fn new(heartbeat_s: u32, now: u64) -> Self {
        Self { interval: u64::from(heartbeat_s) * SECOND, last_heard: now, tested: false }
    }

    pub fn hear(&mut self, now: u64) {
        self.last_heard = now;
        self.tested = false;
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
    pub(super) fn poll_timers(&mut self, cx: &mut Context) -> usize {
        let now = cx.now.mono;
        if let Some(link) = cx.overdue_logon() {
            self.disconnect(cx, link, &Rejection::new(0, Rule::KeepAlive, "no Logon came in time"));
            return 1;
        }
        let Some(link) = self.stream.link() else { return self.poll_grace(cx) };
        match self.timer.missed(now) {
            2.. => {
                let rejection = Rejection::new(0, Rule::KeepAlive, "a TestRequest went unanswered");
                self.disconnect(cx, link, &rejection);
            }
            1 if !self.timer.tested => {
                self.timer.tested = true;
                self.send_test_request(cx);
            }
            _ if self.stream.is_idle(now, self.timer.interval) => {
                self.publish(cx, Draft::new("0"));
            }
            _ => return 0,
        }
        1
    }

    fn poll_grace(&mut self, cx: &mut Context) -> usize {
        let due = self.cancel_at.take_if(|at| cx.now.mono >= *at);
        due.map(|_| Self::cancel_day_orders(cx, |_| true)).into_iter().count()
    }

    /// Applies cancel on disconnect to the orders in the instruments that are `chosen`.
    pub fn cancel_day_orders(cx: &mut Context, chosen: impl Fn(usize) -> bool) {
        let chosen = |order: &Order| !order.tif.outlasts_day() && chosen(order.instrument);
        cx.market.withdraw_all(cx.member(), Canceller::Disconnect, chosen);
    }

    pub(super) fn send_test_request(&mut self, cx: &mut Context) {
        self.publish(cx, Draft::new("1").with(tag::TEST_REQ_ID, self.stream.next()));
    }

    /// Ends a connection, and says why if it holds the logon.
    pub(super) fn disconnect(&mut self, cx: &mut Context, link: LinkId, rejection: &Rejection) {
        rejection.record(cx);
        self.log_out(cx, link, &rejection.text, Ending::Broken);
    }

    pub(super) fn log_out(&mut self, cx: &mut Context, link: LinkId, text: &str, ending: Ending) {
        if self.stream.link() == Some(link) {
            self.publish(cx, logout(text));
        }
        self.close(cx, link, ending);
    }

    pub(super) fn close(&mut self, cx: &mut Context, link: LinkId, ending: Ending) {
        if self.stream.link() == Some(link) {
            self.stream.flush(cx);
        }
        cx.close(link);
        self.log_off(cx, link, ending);
    }

    /// Ends the logon, if this connection holds it.
    pub(super) fn log_off(&mut self, cx: &mut Context, link: LinkId, ending: Ending) {
        let policy = self.policy;
        let cancels =
            if ending == Ending::Orderly { policy.on_logout } else { policy.on_disconnect };
        if self.stream.detach(link) && cancels {
            let grace_ms = if ending == Ending::FailedOver { 0 } else { policy.grace_ms };
            self.cancel_at = Some(cx.now.mono + u64::from(grace_ms) * MILLISECOND);
            self.poll_grace(cx);
        }
    }
}
