//! Establish and Terminate, and the password.

use postern_api::session::MILLISECOND;

use super::wire::{self, EncodeError, Message, TerminationCodeEnum as Code};
use super::{Twime, frame};
use crate::session::link::{Context, Phase, RetryPolicy};
use crate::{Fault, Gate, Host, Notice, Password};

const ALREADY_CONNECTED: u16 = 204;

/// The trading system's words for the codes that it is known to use.
fn meaning(code: u16) -> &'static [u8] {
    match code {
        101 => b"unknown user",
        202 => b"no access",
        203 => b"wrong source address",
        ALREADY_CONNECTED => b"the user is connected already",
        207 | 208 => b"wrong password",
        1103 => b"too short",
        1104 => b"too few kinds of character",
        1105 => b"repeated characters",
        1106 => b"used before",
        1110 => b"the password has expired",
        1113 => b"the user is blocked for a while",
        _ => b"",
    }
}

impl Twime {
    /// Sends a message that holds `passwords` once its record is safe, and journals it without.
    pub(super) fn send_secret<const N: usize>(
        &mut self,
        passwords: [Password; N],
        cx: &mut Context<impl Host>,
        encode: impl Fn(&mut [u8], [&[u8]; N]) -> Result<usize, EncodeError>,
    ) {
        let (settings, mut blank) = (&self.settings, [0; _]);
        let clear = passwords.each_ref().map(Password::reveal);
        let clear = frame::write(&mut self.buffer, settings, |body| encode(body, clear));
        let blank = frame::write(&mut blank, settings, |body| encode(body, [b""; N]));
        cx.link.sent_at = cx.now.mono;
        cx.host.write(clear, blank, Gate::Safe);
    }

    pub(super) fn establish(&mut self, cx: &mut Context<impl Host>) {
        let (time, keep_alive) = (cx.now.wall, cx.link.connector.settings.keep_alive_ms);
        let (user, password) =
            (self.settings.username, self.passwords.password(&self.settings.keyring));
        self.send_secret([password], cx, |body, [password]| {
            Ok(wire::EstablishEncoder::new(body)?
                .sending_time(time)
                .keep_alive_interval(keep_alive)
                .username_raw(&user.padded)
                .password(password)
                .finish())
        });
    }

    pub(super) fn on_handshake(&mut self, message: Message, cx: &mut Context<impl Host>) {
        let (fault, policy) = match message {
            Message::EstablishmentAck(m) => return self.on_established(m, cx),
            Message::EstablishmentReject(m) => {
                let code = m.establishment_reject_code();
                // The codes are inferred, so any refusal but this one may be of the password.
                let policy = match code {
                    ALREADY_CONNECTED => RetryPolicy::AlreadyLoggedOn,
                    _ if self.passwords.move_on(&self.settings.keyring) => RetryPolicy::AtOnce,
                    _ => RetryPolicy::Halt,
                };
                (Fault::coded("the venue refused the logon", code, meaning(code)), policy)
            }
            _ => (Fault::new("the venue's answer does not match the logon"), RetryPolicy::BackOff),
        };
        cx.fail(fault, policy);
    }

    fn on_established(&mut self, m: wire::EstablishmentAck, cx: &mut Context<impl Host>) {
        let Ok(next) = u32::try_from(m.next_seq_no()) else {
            let fault = Fault::new("the venue's NextSeqNo is beyond what MsgSeqNum can hold");
            return cx.fail(fault, RetryPolicy::Halt);
        };
        cx.link.their_interval = u64::from(m.keep_alive_interval()) * MILLISECOND;
        cx.logged_on();
        self.passwords.logged_on(&self.settings.keyring, cx.host);
        let (sequence, new_day) = (cx.link.sequence, cx.link.sequence.day < cx.link.day);
        // A day on which we had no message leaves no mark, so only our calendar can show its end.
        let unmarked = new_day && next == sequence.next_in && next == sequence.first_in;
        // After a reject, its number may be the next, or have gone to a report that we lack.
        let last = sequence.next_in - u32::from(self.ended_on_reject);
        if self.ended_on_reject && (next > last || next == last && !new_day) {
            cx.link.replay.step_back(&mut cx.link.sequence.next_in);
            self.after_reject = false;
            self.ended_on_reject = false;
        } else if sequence.stream == 0 || next < sequence.next_in || unmarked {
            self.after_reject = false;
            self.ended_on_reject = false;
            cx.begin_day(next);
            // No order may leave until that is safe, which is what this Sequence waits for.
            self.sequence(Gate::Safe, cx);
        }
        cx.link.replay.expect_below(next);
    }

    pub(super) fn terminate(&mut self, code: Code, cx: &mut Context<impl Host>) {
        let frame = frame::write(&mut self.buffer, &self.settings, |body| {
            let terminate = wire::TerminateEncoder::new(body)?;
            Ok(terminate.sending_time(cx.now.wall).termination_code(code).finish())
        });
        cx.send(frame, Gate::Released);
    }

    pub(super) fn on_terminate(&mut self, code: Code, cx: &mut Context<impl Host>) {
        let fault = |what| Fault::coded(what, code.0, code.name().unwrap_or("").as_bytes());
        let link = &mut *cx.link;
        match code {
            Code::FINISHED if link.phase == Phase::LoggingOut => return cx.logged_out(),
            Code::FINISHED if link.phase == Phase::Up => self.terminate(Code::FINISHED, cx),
            Code::RE_REQUEST_OUT_OF_BOUNDS
                if link.replay.is_asking() && !link.replay.shrink(link.sequence.next_in) =>
            {
                cx.give_up(fault("the venue refuses to repeat missed messages"));
            }
            _ => {}
        }
        let policy = if code == Code::MUST_CHANGE_PASSWORD {
            RetryPolicy::Halt
        } else {
            RetryPolicy::BackOff
        };
        cx.fail(fault("the venue ended the logon"), policy);
    }

    /// The venue has granted the change, or refused it with this code.
    pub(super) fn on_password(&mut self, refusal: Option<u16>, cx: &mut Context<impl Host>) {
        let Some(sealed) = self.passwords.end(&self.settings.keyring, refusal.is_none()) else {
            return;
        };
        cx.host.keep(sealed);
        cx.link.fault =
            refusal.map(|code| Fault::coded("the venue refused the password", code, meaning(code)));
        cx.host.notice(cx.link.fault.clone().map_or(Notice::Password(true), Notice::Trouble));
    }
}
