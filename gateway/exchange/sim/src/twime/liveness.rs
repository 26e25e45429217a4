//! Heartbeats, timers and Terminate.

use super::codes::terminate;
use super::{Gateway, frame, wire};
use crate::acceptor::{Context, Ending, LinkId, MILLISECOND};
use crate::control::Rule;
use crate::rejection::{Outcome, Rejection};
use crate::throttle::{Meter, Rate, Throttle};

const HEARTBEATS_PER_SECOND: u32 = 3;

impl Gateway {
    pub fn keep_alive_every(&mut self, interval_ms: u16) {
        self.keep_alive = u64::from(interval_ms) * MILLISECOND;
        // An interval below the exchange's own minimum shrinks the ceiling's second with it.
        let (window_ms, most) = (interval_ms.min(1000).into(), HEARTBEATS_PER_SECOND);
        self.heartbeat_meter =
            Meter::new(Some(Throttle { window_ms, reject: most, terminate: most }));
    }

    pub fn heartbeat(&mut self, cx: &Context, m: &wire::Sequence) -> Outcome {
        let text = "a member's NextSeqNo must be null";
        Rule::Field.require(m.next_seq_no().is_none(), terminate::SEQUENCE_NUMBER, text)?;
        let within_rate = self.heartbeat_meter.count(cx.now.mono) == Rate::Within;
        Rule::Throttle.require(within_rate, terminate::TOO_FAST, "too many heartbeats")
    }

    pub fn send_heartbeat(&mut self, cx: &mut Context) {
        let (now, next) = (cx.now.wall, self.outbound.next());
        self.send(cx, |body: &mut [u8]| {
            Ok(wire::SequenceEncoder::new(body)?.sending_time(now).next_seq_no(next).finish())
        });
    }

    pub fn poll_timers(&mut self, cx: &mut Context) -> usize {
        let now = cx.now.mono;
        let silent =
            self.outbound.silence(now).is_some_and(|silence| silence >= 2 * self.keep_alive);
        let late = |code, text| Rejection::new(code, Rule::KeepAlive, text);
        if let Some(link) = cx.overdue_logon() {
            let rejection = late(terminate::UNSPECIFIED, "no Establish came within 10 s");
            self.terminate(cx, link, &rejection);
        } else if let Some(link) = self.outbound.link().filter(|_| silent) {
            let rejection =
                late(terminate::MISSED_HEARTBEAT, "silent for two keep-alive intervals");
            self.terminate(cx, link, &rejection);
        } else if self.outbound.is_idle(now, self.keep_alive / 10 * 9) {
            // A little early, so that it arrives within the interval.
            self.send_heartbeat(cx);
        } else {
            return 0;
        }
        1
    }

    /// Sends Terminate, ahead of any replay, and closes the connection.
    pub fn terminate(&mut self, cx: &mut Context, link: LinkId, rejection: &Rejection) {
        rejection.record(cx);
        let (now, code) = (cx.now.wall, wire::TerminationCodeEnum(rejection.code as u8));
        let frame = frame::write(&self.settings, |body: &mut [u8]| {
            Ok(wire::TerminateEncoder::new(body)?.sending_time(now).termination_code(code).finish())
        });
        cx.send(link, &frame);
        cx.close(link);
        // Cancel on disconnect does not spare an orderly logout here.
        self.outbound.log_off(cx, link, Ending::Broken);
    }
}
