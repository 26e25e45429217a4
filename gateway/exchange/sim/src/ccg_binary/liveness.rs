//! Timers, and the ways in which a connection ends.

use super::frame::Draft;
use super::{Breach, Gateway};
use crate::acceptor::{Desk, Ending, LinkId};
use crate::control::Rule;

impl Gateway {
    pub(super) fn poll_timers(&mut self, desk: &mut Desk) -> usize {
        let (now, patience) = (desk.now.mono, self.settings.silence());
        let silence = self.feed.silence(now).unwrap_or(0);
        if let Some(link) = self.lobby.overdue(now) {
            self.expel(desk, link, (Rule::KeepAlive, "no Logon came in time".into()));
        } else if let Some(link) = self.feed.link().filter(|_| silence / 2 >= patience) {
            self.expel(desk, link, (Rule::KeepAlive, "a TestRequest went unanswered".into()));
        } else if silence >= patience && !self.tested {
            self.tested = true;
            self.send(desk, &Draft::new(b'1'));
        } else if self.feed.is_idle(now, self.settings.heartbeat()) {
            self.send(desk, &Draft::new(b'0'));
        } else {
            return 0;
        }
        1
    }

    pub(super) fn expel(&mut self, desk: &mut Desk, link: LinkId, (rule, text): Breach) {
        desk.violation(rule, text);
        self.close(desk, link, Ending::Broken);
    }

    pub(super) fn close(&mut self, desk: &mut Desk, link: LinkId, ending: Ending) {
        desk.close(link);
        self.log_off(desk, link, ending);
    }

    /// Ends the logon, if this connection holds it.
    pub(super) fn log_off(&mut self, desk: &mut Desk, link: LinkId, ending: Ending) {
        self.lobby.leave(link);
        if self.feed.detach(link) {
            desk.logged_off(ending);
        }
    }
}
