//! Logging on: under which numbers, with which password, and what a refusal means.
//!
//! A venue restarts its numbers overnight, and says nothing of it. Our calendar says which numbers
//! to try first, and a refusal that speaks of them brings on the other. Only 1 is ever tried as a
//! new day's: any other number might suit the old day too, and prove nothing.

use postern_fix::{Ending, Message, tag};

use super::{Fix, FixPort, FixVenue, Logon};
use crate::session::link::{Context, Phase, RetryPolicy};
use crate::{Fault, Host, Notice, Password};

/// Under which number a Logon goes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Start {
    /// The stream's next.
    #[default]
    Continue,
    /// 1.
    Anew,
}

/// What is carried from one attempt to the next.
#[derive(Debug, Default)]
pub struct Attempts {
    /// By [`Start`], whether the venue has refused it since the last logon.
    refused: [bool; 2],
    /// Number 1 has been given its second try.
    rechecked: bool,
    /// The venue's number went backwards. The operator who logs on again accepts that.
    lowered: bool,
    /// The next Logon is to carry the new password.
    pub changing: bool,
}

fn mentions(text: &[u8], word: &[u8]) -> bool {
    text.windows(word.len()).any(|part| part.eq_ignore_ascii_case(word))
}

impl<F: FixVenue> Fix<F> {
    /// The first start that has not been refused.
    fn start(&self, cx: &Context<impl Host>) -> Option<Start> {
        let sequence = &cx.link.sequence;
        let starts = match sequence.stream != 0 && sequence.day < cx.link.day {
            true => [Start::Anew, Start::Continue],
            false => [Start::Continue, Start::Anew],
        };
        starts.into_iter().find(|&start| !self.attempts.refused[start as usize])
    }

    pub(super) fn send_logon(&mut self, cx: &mut Context<impl Host>) {
        if self.logon.start == Start::Anew && !self.attempts.refused[Start::Anew as usize] {
            // The venue may have accepted the last Logon, and then it takes a higher number again.
            self.attempts.refused[Start::Continue as usize] = false;
        }
        let start = self.start(cx).unwrap_or(Start::Anew);
        let (common, old) = (self.venue.common(), cx.link.sequence.next_out);
        // It is asked for once. If no answer comes, the passwords are tried in turn.
        let changes = std::mem::take(&mut self.attempts.changing);
        let new = self.passwords.wanted().filter(|_| changes);
        let password = self.passwords.password(common.keyring);
        let resets = common.reset_seq_num && (start == Start::Anew || cx.link.sequence.stream == 0);
        self.logon = Logon { start, changes, ..Logon::default() };
        cx.link.sequence.next_out = if start == Start::Anew || resets { 1 } else { old.max(1) };
        let seconds = cx.link.connector.settings.keep_alive_ms.div_ceil(1000);
        let port = &mut FixPort(cx);
        self.session.open(port);
        self.session.log_on(seconds.into(), port, |writer| {
            writer.data(tag::RAW_DATA_LENGTH, password.reveal());
            writer.text(tag::RESET_SEQ_NUM_FLAG, if resets { "Y" } else { "" });
            writer.text(tag::NEW_PASSWORD, new.as_ref().map_or(&[][..], Password::reveal));
            self.venue.logon(writer);
        });
        if start == Start::Anew {
            // The old stream stands until the venue has accepted the new.
            cx.link.sequence.next_out = old;
            self.reset_requested = true;
        }
    }

    /// Moves to a new stream if the venue's answer, which is about to be handled, calls for that.
    pub(super) fn before_answer(&mut self, frame: &[u8], cx: &mut Context<impl Host>) {
        let Some(answer) = Message::parse(frame).ok().filter(|answer| answer.kind == b"A") else {
            return;
        };
        let (sequence, number) = (cx.link.sequence, answer.number.unwrap_or(u32::MAX));
        let likely = number == 1 || sequence.day < cx.link.day || self.reset_requested;
        let restarted = number < sequence.next_in && (likely || self.attempts.lowered);
        let anew = self.logon.start == Start::Anew;
        if anew || restarted || sequence.stream == 0 || answer.flag(tag::RESET_SEQ_NUM_FLAG) {
            cx.begin_day(1);
            cx.link.sequence.next_out = if anew { 2 } else { sequence.next_out };
        }
        self.reset_requested = false;
    }

    pub(super) fn on_logged_on(&mut self, cx: &mut Context<impl Host>) {
        // The standard allows a fifth more, for the time on the way.
        cx.link.their_interval = cx.link.keep_alive() * 6 / 5;
        cx.logged_on();
        let ring = self.venue.common().keyring;
        self.attempts = Attempts::default();
        if self.logon.changes {
            self.passwords.end(ring, true).into_iter().for_each(|sealed| cx.host.keep(sealed));
            cx.host.notice(Notice::Password(true));
        }
        self.passwords.logged_on(ring, cx.host);
    }

    pub(super) fn on_ended(&mut self, ending: Ending, cx: &mut Context<impl Host>) {
        let (fault, policy) = match ending {
            Ending::LoggedOut => return cx.logged_out(),
            Ending::PeerLogout(logout) if cx.link.phase == Phase::LoggingOn => {
                let text = logout.get(tag::TEXT).unwrap_or_default();
                (Fault::quoted("the venue refused the logon", text), self.policy(text, cx))
            }
            Ending::PeerLogout(logout) => {
                let text = logout.get(tag::TEXT).unwrap_or_default();
                (Fault::quoted("the venue ended the logon", text), RetryPolicy::BackOff)
            }
            Ending::TooLow(number) => {
                let fault = Fault::coded("the venue's sequence number went backwards", number, b"");
                self.attempts.lowered = cx.link.phase == Phase::LoggingOn;
                (
                    fault,
                    if self.attempts.lowered { RetryPolicy::Halt } else { RetryPolicy::BackOff },
                )
            }
            Ending::Broken(rule) => (
                Fault::quoted("the venue broke a rule of FIX", rule.as_bytes()),
                RetryPolicy::BackOff,
            ),
        };
        cx.fail(fault, policy);
    }

    /// A Logout has no code, only words. Any that are not understood may be about the password,
    /// which must never be tried again unasked: B3 locks the session for it.
    fn policy(&mut self, text: &[u8], cx: &mut Context<impl Host>) -> RetryPolicy {
        let other = !(mentions(text, b"password") || mentions(text, b"credential"));
        if other && mentions(text, b"already") {
            self.attempts.changing = self.logon.changes;
            return RetryPolicy::AlreadyLoggedOn;
        } else if other && [&b"seqn"[..], b"sequence"].iter().any(|word| mentions(text, word)) {
            self.attempts.refused[self.logon.start as usize] = true;
            // The venue may have restarted its numbers since it refused number 1.
            if self.logon.start == Start::Continue && !self.attempts.rechecked {
                self.attempts.rechecked =
                    std::mem::take(&mut self.attempts.refused[Start::Anew as usize]);
            }
            // A Logon that was numbered 1 anyway is not worth repeating.
            self.attempts.refused[Start::Anew as usize] |= cx.link.sequence.next_out == 2;
            if self.start(cx).is_some() {
                return RetryPolicy::AtOnce;
            }
        } else {
            let ring = self.venue.common().keyring;
            match self.logon.changes.then(|| self.passwords.end(ring, false)).flatten() {
                Some(sealed) => cx.host.keep(sealed),
                None => _ = self.passwords.move_on(ring),
            }
        }
        self.attempts = Attempts::default();
        RetryPolicy::Halt
    }
}
