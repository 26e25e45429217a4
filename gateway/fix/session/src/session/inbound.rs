//! Handles each frame from the peer: checks its header and number, and acts on its type.

use std::cmp::Ordering;
use std::io::Write;

use super::{Ending, Phase, Port, Refusal, Role, Session, Step, broken, check};
use crate::{Message, tag};

impl Session {
    /// Takes one frame. An acceptor's owner first checks the credentials of a Logon.
    #[inline]
    pub fn handle<'a>(&mut self, frame: &'a [u8], port: &mut impl Port) -> Step<'a> {
        let released = std::mem::take(&mut self.fetch.released);
        let message = match check::read(frame) {
            Ok(message) => message,
            Err(garbled) if self.phase == Phase::LoggingOn => return broken(garbled.0),
            Err(garbled) => return Step::Garbled(garbled),
        };
        if !released {
            self.received_at = port.now().mono;
            self.testing = false;
        }
        if !self.admitted {
            return self.on_first(message, port);
        }
        // The highest number could never be used up.
        let Some(number) = message.number.filter(|&number| number < u32::MAX) else {
            return self.terminate("MsgSeqNum is missing or out of range", port);
        };
        if message.version != self.config.version.as_bytes() {
            return self.terminate("Incorrect BeginString", port);
        }
        // One that was held has aged since its time was checked.
        if !released
            && let Some(refusal) = check::fatal_fault(&message, &self.config, port.now().wall)
        {
            self.reject(&message, refusal, port);
            // A wrong clock must not cost a venue's report: the next logon fetches it.
            if refusal != check::WRONG_CLOCK || self.config.role == Role::Acceptor {
                Self::consume(number, port);
            }
            return self.terminate(refusal.2, port);
        }
        // A Logout or Logon that is sent again only takes up its number.
        let fresh = !message.duplicate;
        match (message.kind, number.cmp(port.next_in())) {
            (b"5", _) if fresh => self.on_logout(message, number, port),
            (b"4", _) if !message.flag(tag::GAP_FILL_FLAG) => self.on_reset(&message, port),
            (b"A", _) if fresh && self.is_up() && message.flag(tag::RESET_SEQ_NUM_FLAG) => {
                self.on_logon(&message, number, port)
            }
            // It is served whatever its number, or two sides with gaps would wait for each other.
            (b"2", order) if !(released || message.duplicate && order.is_lt()) => {
                self.hold(&message, number, port);
                Self::consume(number, port);
                self.on_resend_request(&message, port)
            }
            (_, Ordering::Greater) => {
                self.hold(&message, number, port);
                Step::Nothing
            }
            (_, Ordering::Less) => self.on_old(&message, number, port),
            (_, Ordering::Equal) => self.on_next(message, number, port),
        }
    }

    /// Uses up `number`, if it is the next.
    #[inline]
    pub(super) fn consume(number: u32, port: &mut impl Port) {
        if *port.next_in() == number {
            *port.next_in() = number.saturating_add(1);
        }
    }

    fn terminate(&mut self, rule: &'static str, port: &mut impl Port) -> Step<'static> {
        self.log_out(rule, port);
        broken(rule)
    }

    fn on_first<'a>(&mut self, message: Message<'a>, port: &mut impl Port) -> Step<'a> {
        let fault = check::fatal_fault(&message, &self.config, port.now().wall);
        let fault = fault.or(check::absent(&message).map(Refusal::missing));
        match (message.kind, message.number, fault) {
            (b"5", Some(_), _) if self.phase != Phase::LoggingOn => Step::Ended(Ending::LoggedOut),
            (b"5", Some(_), _) => Step::Ended(Ending::PeerLogout(message)),
            // We have turned this peer away, so nothing that it sends counts.
            _ if self.phase != Phase::LoggingOn => Step::Nothing,
            _ if message.version != self.config.version.as_bytes() => {
                broken("Incorrect BeginString")
            }
            (_, _, Some(refusal)) => broken(refusal.2),
            (b"A", Some(number), None) => self.on_logon(&message, number, port),
            _ => broken("the first message is not a Logon"),
        }
    }

    fn on_logon(&mut self, message: &Message, number: u32, port: &mut impl Port) -> Step<'static> {
        let Some(seconds) = message.count(tag::HEART_BT_INT) else {
            return self.terminate("HeartBtInt is missing", port);
        };
        let reset = message.flag(tag::RESET_SEQ_NUM_FLAG);
        if message.malformed {
            return self.terminate("A field is malformed", port);
        } else if reset && number != 1 {
            return self.terminate("ResetSeqNumFlag needs MsgSeqNum 1", port);
        }
        let answers =
            if self.is_up() { !self.logon_sent } else { self.config.role == Role::Acceptor };
        if reset {
            self.open(port);
            *port.next_in() = 1;
            if answers {
                *port.next_out() = 1;
            }
        }
        if number < *port.next_in() {
            return self.too_low(number, port);
        } else if answers {
            self.log_on(seconds, port, |writer| {
                reset.then(|| writer.text(tag::RESET_SEQ_NUM_FLAG, "Y"));
            });
        }
        self.phase = Phase::Up;
        self.admitted = true;
        self.logon_sent = false;
        if number > *port.next_in() {
            // Its place is kept, in case the peer's gap fill stops short of it, but not its secrets.
            self.held.push(number, b"");
            self.fetch.expect_below(number.saturating_add(1));
        }
        Self::consume(number, port);
        Step::LoggedOn(reset)
    }

    /// One that is numbered too high leaves the gap before it to be found by the next logon.
    fn on_logout<'a>(
        &mut self,
        message: Message<'a>,
        number: u32,
        port: &mut impl Port,
    ) -> Step<'a> {
        Self::consume(number, port);
        let is_answer = !self.is_up();
        self.log_out("", port);
        Step::Ended(if is_answer { Ending::LoggedOut } else { Ending::PeerLogout(message) })
    }

    fn too_low(&mut self, number: u32, port: &mut impl Port) -> Step<'static> {
        let (mut text, expected) = ([0; 64], *port.next_in());
        let mut rest = &mut text[..];
        let _ = write!(rest, "MsgSeqNum too low, expecting {expected} but received {number}");
        let length = 64 - rest.len();
        self.log_out(str::from_utf8(&text[..length]).unwrap_or_default(), port);
        Step::Ended(Ending::TooLow(number))
    }

    fn on_old(&mut self, message: &Message, number: u32, port: &mut impl Port) -> Step<'static> {
        if !message.duplicate {
            return self.too_low(number, port);
        } else if let Some(refusal) = check::rejectable_fault(message) {
            self.reject(message, refusal, port);
            return Step::Nothing;
        }
        self.on_repeat(message, number, port)
    }

    #[inline]
    fn on_next<'a>(&mut self, message: Message<'a>, number: u32, port: &mut impl Port) -> Step<'a> {
        if let Some(refusal) = check::rejectable_fault(&message) {
            return self.refuse(&message, refusal, port);
        } else if message.kind == b"4" {
            return self.on_gap_fill(&message, number, port);
        }
        self.fetch.note_progress(number, port.now().mono);
        Self::consume(number, port);
        match message.kind {
            b"0" => Step::Heartbeat(message),
            b"1" if !message.duplicate => {
                let id = message.get(tag::TEST_REQ_ID).unwrap_or_default();
                self.send_admin(b"0", port, |writer| _ = writer.text(tag::TEST_REQ_ID, id));
                Step::Nothing
            }
            b"1" | b"2" | b"5" | b"A" => Step::Nothing,
            _ => Step::Application(message),
        }
    }

    pub(super) fn refuse(
        &mut self,
        message: &Message,
        refusal: Refusal,
        port: &mut impl Port,
    ) -> Step<'static> {
        self.reject(message, refusal, port);
        Self::consume(message.number.unwrap_or(0), port);
        Step::Refused(refusal)
    }
}
