//! Timers, and the ways in which a connection ends.

use super::Gateway;
use super::frame::Draft;
use crate::acceptor::{Context, Ending, LinkId};
use crate::control::Rule;
use crate::rejection::Rejection;

impl Gateway {
    pub fn poll_timers(&mut self, cx: &mut Context) -> usize {
        let (now, timeout) = (cx.now.mono, self.settings.silence());
        let silence = self.outbound.silence(now).unwrap_or(0);
        let late = |text| Rejection::new(0, Rule::KeepAlive, text);
        if let Some(link) = cx.overdue_logon() {
            self.disconnect(cx, link, &late("no Logon came in time"));
        } else if let Some(link) = self.outbound.link().filter(|_| silence / 2 >= timeout) {
            self.disconnect(cx, link, &late("a TestRequest went unanswered"));
        } else if silence >= timeout && !self.tested {
            self.tested = true;
            self.send(cx, &Draft::new(b'1'));
        } else if self.outbound.is_idle(now, self.settings.heartbeat()) {
            self.send(cx, &Draft::new(b'0'));
        } else {
            return 0;
        }
        1
    }

    pub fn disconnect(&mut self, cx: &mut Context, link: LinkId, rejection: &Rejection) {
        rejection.record(cx);
        self.close(cx, link, Ending::Broken);
    }

    pub fn close(&mut self, cx: &mut Context, link: LinkId, ending: Ending) {
        cx.close(link);
        self.outbound.log_off(cx, link, ending);
    }
}
