//! Logon, and the ways in which one is refused.

use std::num::NonZeroU32;

use super::liveness::{HeartbeatTimer, logout};
use super::{CancelPolicy, Checked, Draft, Gateway, Message, Venue, tag};
use crate::acceptor::{Context, Ending, LinkId, MILLISECOND};
use crate::control::Rule;
use crate::rejection::{Outcome, Rejection};

/// What a valid Logon asks for.
struct LogonRequest {
    heartbeat_s: u32,
    reset: bool,
    policy: CancelPolicy,
}

impl<V: Venue> Gateway<V> {
    pub(super) fn log_on(&mut self, cx: &mut Context, link: LinkId, number: u64, m: &Message) {
        let checked = match self.faults.check_logon() {
            Ok(()) => self.check_password(cx.now.mono, m),
            Err(Rejection { code: 0, .. }) => return self.close(cx, link, Ending::Broken),
            Err(Rejection { code, .. }) => {
                Err(Rejection::blameless(code, format!("Logon rejected with code {code}")))
            }
        };
        let checked = checked.and_then(|()| self.check_logon(link, number, m));
        let LogonRequest { heartbeat_s, reset, policy } = match checked {
            Ok(logon) => logon,
            Err(rejection) => return self.refuse_logon(cx, link, &rejection),
        };
        if let Some(password) = m.get(tag::NEW_PASSWORD) {
            self.password = password.into();
        }
        if reset {
            self.restart_numbering();
        }
        cx.stop_logon_timer(link);
        self.stream.attach(link);
        self.timer = HeartbeatTimer::new(heartbeat_s, cx.now.mono);
        self.policy = policy;
        self.cancel_at = None;
        self.new_day = false;
        self.gap_end = 0;
        let reply = Draft::new("A").with(tag::ENCRYPT_METHOD, 0);
        let reply = reply.with(tag::HEART_BT_INT, heartbeat_s);
        self.publish(cx, reply.maybe(tag::RESET_SEQ_NUM_FLAG, reset.then_some('Y')));
        match number == self.expected {
            true => self.expected += 1,
            false => self.ask_for_gap(cx, number),
        }
        if reset {
            for copy in &self.copies_in {
                self.stream.publish(cx, copy.clone().repeated());
            }
            self.restate_availability(cx);
        }
    }

    fn check_logon(&self, link: LinkId, number: u64, m: &Message) -> Outcome<LogonRequest> {
        if let Some(holder) = self.stream.link() {
            let rule = if holder == link { Rule::Handshake } else { Rule::OneLogon };
            return Err(Rejection::new(0, rule, "The session is already logged on"));
        }
        let logon = self.read_logon(m).map_err(|defect| defect.rejection)?;
        let text = if number != 1 && (logon.reset || self.new_day && self.is_drop_copy()) {
            format!("MsgSeqNum must be 1, but received {number}")
        } else if number < self.expected && !logon.reset {
            self.too_low(number)
        } else {
            return Ok(logon);
        };
        // Nothing on the wire tells a member that a new day has begun, so it has to try.
        let probing = number == 1 || self.new_day && !logon.reset;
        Err(Rejection { code: 0, rule: (!probing).then_some(Rule::Sequence), text })
    }

    fn check_password(&mut self, now: u64, m: &Message) -> Outcome {
        if m.get(tag::RAW_DATA) != Some(self.password.text()) {
            self.locked_until = now + u64::from(self.venue.settings().lock_ms) * MILLISECOND;
            return Err(Rejection::new(0, Rule::Authentication, "Invalid password"));
        } else if now < self.locked_until {
            return Err(Rejection::blameless(0, "Invalid password earlier: the session is locked"));
        }
        Ok(())
    }

    fn read_logon(&self, m: &Message) -> Checked<LogonRequest> {
        m.check_form(V::GROUPED)?;
        m.one_of(tag::ENCRYPT_METHOD, &["0"])?;
        let reset = m.optional(tag::RESET_SEQ_NUM_FLAG, |tag| m.one_of(tag, &["N", "Y"]))?;
        Ok(LogonRequest {
            heartbeat_s: m.number::<NonZeroU32>(tag::HEART_BT_INT)?.get(),
            reset: reset == Some(1),
            policy: self.venue.read_logon(m)?,
        })
    }

    fn refuse_logon(&mut self, cx: &mut Context, link: LinkId, rejection: &Rejection) {
        rejection.record(cx);
        let logout = logout(&rejection.text);
        self.stream.send_unstored(cx, link, &logout);
        // While a logon stands, the numbers are its own.
        if self.stream.link().is_none() {
            self.publish(cx, logout);
        }
        cx.close(link);
        self.log_off(cx, link, Ending::Broken);
    }
}
