//! Connecting, Establish and ChangePassword.

use super::codes::logon as code;
use super::frame::{self, padded, stamped, trimmed};
use super::settings::MAX_KEEP_ALIVE_MS;
use super::{Gateway, wire};
use crate::acceptor::{Desk, LinkId, MILLISECOND, SECOND};
use crate::control::Rule;
use crate::offence::{Offence, Outcome};

const ESTABLISH_TIME: u64 = 10 * SECOND;
const MIN_NEW_PASSWORD: usize = 6;

impl Gateway {
    pub(super) fn admit(&mut self, desk: &mut Desk, link: LinkId) {
        let (now, gap) = (desk.now.mono, self.settings.reconnect_gap_ms);
        let soonest =
            self.last_connected.replace(now).map(|last| last + u64::from(gap) * MILLISECOND);
        if soonest.is_some_and(|soonest| now < soonest) {
            desk.violation(Rule::Throttle, format!("two connections came within {gap} ms"));
        }
        if desk.is_primary(link) {
            self.lobby.enter(link, now + ESTABLISH_TIME);
        } else {
            desk.close(link);
        }
    }

    pub(super) fn establish(&mut self, desk: &mut Desk, link: LinkId, m: &wire::Establish) {
        let (now, next, interval) = (desk.now.wall, self.feed.next(), m.keep_alive_interval());
        self.lobby.leave(link);
        if let Err(offence) = self.check_establish(m) {
            offence.record(desk);
            let reject = frame::write(&self.settings, |body: &mut [u8]| {
                let m = stamped!(EstablishmentRejectEncoder, body, now);
                Ok(m.establishment_reject_code(offence.code).finish())
            });
            desk.send(link, &reject);
            return desk.close(link);
        }
        self.feed.attach(link, desk.now.mono);
        self.keep_alive_every(interval);
        self.send(desk, |body: &mut [u8]| {
            let m = stamped!(EstablishmentAckEncoder, body, now);
            Ok(m.next_seq_no(next).keep_alive_interval(interval).finish())
        });
    }

    fn check_establish(&mut self, m: &wire::Establish) -> Outcome {
        self.faults.check_logon()?;
        if trimmed(m.username_raw()) != self.settings.username.as_bytes() {
            return Err(Offence::new(code::USER, Rule::Authentication, "the user is unknown"));
        }
        self.check_password(m.password_raw(), code::PASSWORD)?;
        let interval = m.keep_alive_interval();
        if !(self.settings.min_keep_alive_ms..=MAX_KEEP_ALIVE_MS).contains(&interval) {
            let text = format!("KeepAliveInterval {interval} is out of range");
            return Err(Offence::new(code::KEEP_ALIVE, Rule::Field, text));
        }
        match self.feed.link() {
            Some(_) => Err(Offence::new(
                code::ALREADY_CONNECTED,
                Rule::OneLogon,
                "the user is already connected",
            )),
            None => Ok(()),
        }
    }

    fn check_password(&self, field: &[u8], code: u16) -> Outcome {
        let given = trimmed(field);
        if given == self.password {
            Ok(())
        } else if self.former_passwords.last().is_some_and(|last| last == given) {
            // The member may never have heard that its change took effect.
            Err(Offence::blameless(code, "the password has been changed"))
        } else {
            Err(Offence::new(code, Rule::Authentication, "the password is wrong"))
        }
    }

    pub(super) fn change_password(&mut self, desk: &mut Desk, m: &wire::ChangePassword) {
        let (now, new) = (desk.now.wall, trimmed(m.new_password_raw()));
        let allowed = self.check_password(m.password_raw(), code::OLD_PASSWORD);
        if let Err(offence) = allowed.and_then(|()| self.check_new_password(new)) {
            offence.record(desk);
            return self.send(desk, |body: &mut [u8]| {
                Ok(stamped!(ChangePasswordRejectEncoder, body, now)
                    .rej_reason(offence.code)
                    .finish())
            });
        }
        self.former_passwords.push(std::mem::replace(&mut self.password, new.into()));
        self.send(desk, |body: &mut [u8]| {
            Ok(stamped!(ChangePasswordAckEncoder, body, now).password_raw(&padded(new)).finish())
        });
    }

    fn check_new_password(&self, new: &[u8]) -> Outcome {
        if new == self.password || self.former_passwords.iter().any(|former| former == new) {
            Err(Offence::blameless(code::USED_BEFORE, "the new password was used before"))
        } else if new.len() < MIN_NEW_PASSWORD {
            Err(Offence::blameless(code::TOO_SHORT, "the new password is too short"))
        } else {
            Ok(())
        }
    }
}
