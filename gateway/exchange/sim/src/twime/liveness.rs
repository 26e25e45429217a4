//! Heartbeats, timers and Terminate.

use super::codes::terminate;
use super::{Gateway, frame, wire};
use crate::acceptor::{Desk, Ending, LinkId, MILLISECOND};
use crate::control::Rule;
use crate::offence::{Offence, Outcome};
use crate::throttle::{Meter, Rate, Throttle};

const HEARTBEATS_PER_SECOND: u32 = 3;

impl Gateway {
    pub(super) fn keep_alive_every(&mut self, interval_ms: u16) {
        self.keep_alive = u64::from(interval_ms) * MILLISECOND;
        // An interval below the exchange's own minimum shrinks the ceiling's second with it.
        let (window_ms, most) = (interval_ms.min(1000).into(), HEARTBEATS_PER_SECOND);
        self.heartbeat_meter =
            Meter::new(Some(Throttle { window_ms, reject: most, terminate: most }));
    }

    pub(super) fn heartbeat(&mut self, desk: &Desk, m: &wire::Sequence) -> Outcome {
        if m.next_seq_no().is_some() {
            let text = "a member's NextSeqNo must be null";
            return Err(Offence::new(terminate::SEQUENCE_NUMBER, Rule::Field, text));
        }
        match self.heartbeat_meter.count(desk.now.mono) {
            Rate::Within => Ok(()),
            _ => Err(Offence::new(terminate::TOO_FAST, Rule::Throttle, "too many heartbeats")),
        }
    }

    pub(super) fn send_heartbeat(&mut self, desk: &mut Desk) {
        let (now, next) = (desk.now.wall, self.feed.next());
        self.send(desk, |body: &mut [u8]| {
            Ok(wire::SequenceEncoder::new(body)?.sending_time(now).next_seq_no(next).finish())
        });
    }

    pub(super) fn poll_timers(&mut self, desk: &mut Desk) -> usize {
        let now = desk.now.mono;
        let silent = self.feed.silence(now).is_some_and(|silence| silence >= 2 * self.keep_alive);
        let expelled = |code, text| Offence::new(code, Rule::KeepAlive, text);
        if let Some(link) = self.lobby.overdue(now) {
            let offence = expelled(terminate::UNSPECIFIED, "no Establish came within 10 s");
            self.terminate(desk, link, &offence);
        } else if let Some(link) = self.feed.link().filter(|_| silent) {
            let offence =
                expelled(terminate::MISSED_HEARTBEAT, "silent for two keep-alive intervals");
            self.terminate(desk, link, &offence);
        } else if self.feed.is_idle(now, self.keep_alive / 10 * 9) {
            // A little early, so that it arrives within the interval.
            self.send_heartbeat(desk);
        } else {
            return 0;
        }
        1
    }

    /// Sends Terminate, ahead of any replay, and closes the connection.
    pub(super) fn terminate(&mut self, desk: &mut Desk, link: LinkId, offence: &Offence) {
        offence.record(desk);
        let (now, code) = (desk.now.wall, wire::TerminationCodeEnum(offence.code as u8));
        let goodbye = frame::write(&self.settings, |body: &mut [u8]| {
            Ok(wire::TerminateEncoder::new(body)?.sending_time(now).termination_code(code).finish())
        });
        desk.send(link, &goodbye);
        desk.close(link);
        // Cancel on disconnect does not spare an orderly logout here.
        self.log_off(desk, link, Ending::Broken);
    }

    /// Ends the logon, if this connection holds it.
    pub(super) fn log_off(&mut self, desk: &mut Desk, link: LinkId, ending: Ending) {
        self.lobby.leave(link);
        if self.feed.detach(link) {
            desk.logged_off(ending);
        }
    }
}
