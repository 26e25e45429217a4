//! Connecting, Establish and ChangePassword.

use super::codes::logon as code;
use super::frame::{self, padded, stamped, trimmed};
use super::settings::MAX_KEEP_ALIVE_MS;
use super::{Gateway, wire};
use crate::acceptor::{Context, LinkId, MILLISECOND, SECOND};
use crate::control::Rule;
use crate::rejection::{Outcome, Rejection};

const ESTABLISH_TIME: u64 = 10 * SECOND;
const MIN_NEW_PASSWORD: usize = 6;

impl Gateway {
    pub fn admit(&mut self, cx: &mut Context, link: LinkId) {
        let (now, gap) = (cx.now.mono, self.settings.reconnect_gap_ms);
        let soonest =
            self.last_connected.replace(now).map(|last| last + u64::from(gap) * MILLISECOND);
        if soonest.is_some_and(|soonest| now < soonest) {
            cx.violation(Rule::Throttle, format!("two connections came within {gap} ms"));
        }
        if cx.is_primary(link) {
            cx.start_logon_timer(link, ESTABLISH_TIME);
        } else {
            cx.close(link);
        }
    }

    pub fn establish(&mut self, cx: &mut Context, link: LinkId, m: &wire::Establish) {
        let (now, next, interval) = (cx.now.wall, self.outbound.next(), m.keep_alive_interval());
        if let Err(rejection) = self.check_establish(m) {
            rejection.record(cx);
            let reject = frame::write(&self.settings, |body: &mut [u8]| {
                let m = stamped!(EstablishmentRejectEncoder, body, now);
                Ok(m.establishment_reject_code(rejection.code).finish())
            });
            cx.send(link, &reject);
            return cx.close(link);
        }
        self.outbound.log_on(cx, link);
        self.keep_alive_every(interval);
        self.send(cx, |body: &mut [u8]| {
            let m = stamped!(EstablishmentAckEncoder, body, now);
            Ok(m.next_seq_no(next).keep_alive_interval(interval).finish())
        });
    }

    fn check_establish(&mut self, m: &wire::Establish) -> Outcome {
        self.faults.check_logon()?;
        let known = trimmed(m.username_raw()) == self.settings.username.as_bytes();
        Rule::Authentication.require(known, code::USER, "the user is unknown")?;
        self.check_password(m.password_raw(), code::PASSWORD)?;
        let interval = m.keep_alive_interval();
        if !(self.settings.min_keep_alive_ms..=MAX_KEEP_ALIVE_MS).contains(&interval) {
            let text = format!("KeepAliveInterval {interval} is out of range");
            return Err(Rejection::new(code::KEEP_ALIVE, Rule::Field, text));
        }
        let text = "the user is already connected";
        Rule::OneLogon.require(self.outbound.link().is_none(), code::ALREADY_CONNECTED, text)
    }

    fn check_password(&self, field: &[u8], code: u16) -> Outcome {
        let given = trimmed(field);
        if given == self.password {
            Ok(())
        } else if self.former_passwords.last().is_some_and(|last| last == given) {
            // The member may never have heard that its change took effect.
            Err(Rejection::blameless(code, "the password has been changed"))
        } else {
            Err(Rejection::new(code, Rule::Authentication, "the password is wrong"))
        }
    }

    pub fn change_password(&mut self, cx: &mut Context, m: &wire::ChangePassword) {
        let (now, new) = (cx.now.wall, trimmed(m.new_password_raw()));
        let allowed = self.check_password(m.password_raw(), code::OLD_PASSWORD);
        if let Err(rejection) = allowed.and_then(|()| self.check_new_password(new)) {
            rejection.record(cx);
            return self.send(cx, |body: &mut [u8]| {
                Ok(stamped!(ChangePasswordRejectEncoder, body, now)
                    .rej_reason(rejection.code)
                    .finish())
            });
        }
        self.former_passwords.push(std::mem::replace(&mut self.password, new.into()));
        self.send(cx, |body: &mut [u8]| {
            Ok(stamped!(ChangePasswordAckEncoder, body, now).password_raw(&padded(new)).finish())
        });
    }

    fn check_new_password(&self, new: &[u8]) -> Outcome {
        if new == self.password || self.former_passwords.iter().any(|former| former == new) {
            Err(Rejection::blameless(code::USED_BEFORE, "the new password was used before"))
        } else if new.len() < MIN_NEW_PASSWORD {
            Err(Rejection::blameless(code::TOO_SHORT, "the new password is too short"))
        } else {
            Ok(())
        }
    }
}
