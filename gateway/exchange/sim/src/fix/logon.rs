//! Logon, and the ways in which one is refused.

use std::num::NonZeroU32;

use super::liveness::{Pulse, logout};
use super::{CancelPolicy, Checked, Draft, Gateway, Message, Venue, tag};
use crate::acceptor::{Desk, Ending, LinkId, MILLISECOND};
use crate::control::Rule;
use crate::offence::{Offence, Outcome};

/// What a sound Logon asks for.
struct Wishes {
    heartbeat_s: u32,
    reset: bool,
    policy: CancelPolicy,
}

impl<V: Venue> Gateway<V> {
    pub(super) fn log_on(&mut self, desk: &mut Desk, link: LinkId, number: u64, m: &Message) {
        let checked = match self.faults.check_logon() {
            Ok(()) => self.check_logon(desk, link, number, m),
            Err(Offence { code: 0, .. }) => return self.close(desk, link, Ending::Broken),
            Err(Offence { code, .. }) => {
                Err(Offence::blameless(code, format!("Logon rejected with code {code}")))
            }
        };
        let Wishes { heartbeat_s, reset, policy } = match checked {
            Ok(wishes) => wishes,
            Err(offence) => return self.refuse_logon(desk, link, &offence),
        };
        if let Some(password) = m.get(tag::NEW_PASSWORD) {
            self.password = password.into();
        }
        if reset {
            self.restart_numbering();
        }
        self.lobby.leave(link);
        self.stream.attach(link);
        self.pulse = Pulse::new(heartbeat_s, desk.now.mono);
        (self.policy, self.cancel_at, self.new_day, self.gap_end) = (policy, None, false, 0);
        let reply = Draft::new("A").with(tag::ENCRYPT_METHOD, 0);
        let reply = reply.with(tag::HEART_BT_INT, heartbeat_s);
        self.publish(desk, reply.maybe(tag::RESET_SEQ_NUM_FLAG, reset.then_some('Y')));
        match number == self.expected {
            true => self.expected += 1,
            false => self.ask_for_gap(desk, number),
        }
        if reset {
            for copy in &self.copies_in {
                self.stream.publish(desk, copy.clone().repeated());
            }
            self.restate_availability(desk);
        }
    }

    fn check_logon(
        &mut self,
        desk: &Desk,
        link: LinkId,
        number: u64,
        m: &Message,
    ) -> Result<Wishes, Offence> {
        self.check_password(desk.now.mono, m)?;
        if let Some(holder) = self.stream.link() {
            let rule = if holder == link { Rule::Handshake } else { Rule::OneLogon };
            return Err(Offence::new(0, rule, "The session is already logged on"));
        }
        let wishes = self.read_logon(m).map_err(|defect| defect.offence)?;
        let text = if number != 1 && (wishes.reset || self.new_day && self.is_drop_copy()) {
            format!("MsgSeqNum must be 1, but received {number}")
        } else if number < self.expected && !wishes.reset {
            self.too_low(number)
        } else {
            return Ok(wishes);
        };
        // Nothing on the wire tells a member that a new day has begun, so it has to try.
        let probing = number == 1 || self.new_day && !wishes.reset;
        Err(Offence { code: 0, rule: (!probing).then_some(Rule::Sequence), text })
    }

    fn check_password(&mut self, now: u64, m: &Message) -> Outcome {
        if m.get(tag::RAW_DATA) != Some(self.password.text()) {
            self.locked_until = now + u64::from(self.venue.setup().lock_ms) * MILLISECOND;
            return Err(Offence::new(0, Rule::Authentication, "Invalid password"));
        } else if now < self.locked_until {
            return Err(Offence::blameless(0, "Invalid password earlier: the session is locked"));
        }
        Ok(())
    }

    fn read_logon(&self, m: &Message) -> Checked<Wishes> {
        m.check_form(V::GROUPED)?;
        m.one_of(tag::ENCRYPT_METHOD, &["0"])?;
        let reset = m.optional(tag::RESET_SEQ_NUM_FLAG, |tag| m.one_of(tag, &["N", "Y"]))?;
        Ok(Wishes {
            heartbeat_s: m.number::<NonZeroU32>(tag::HEART_BT_INT)?.get(),
            reset: reset == Some(1),
            policy: self.venue.read_logon(m)?,
        })
    }

    fn refuse_logon(&mut self, desk: &mut Desk, link: LinkId, offence: &Offence) {
        offence.record(desk);
        let logout = logout(&offence.text);
        self.stream.send_aside(desk, link, &logout);
        // While a logon stands, the numbers are its own.
        if self.stream.link().is_none() {
            self.publish(desk, logout);
        }
        desk.close(link);
        self.log_off(desk, link, Ending::Broken);
    }
}
