//! What each frame from the peer comes to.

use std::cmp::Ordering;
use std::io::Write;

use postern_api::session::SECOND;

use super::{Ending, Phase, Port, Refusal, Role, Session, Step, broken};
use crate::{Message, tag, value};

const WRONG_COMP_ID: Refusal = Refusal(9, None, "CompID problem");
const WRONG_TIME: Refusal = Refusal(10, None, "SendingTime accuracy problem");

impl Session {
    /// Takes one frame. An acceptor's owner first checks the credentials of a Logon.
    #[inline]
    pub fn handle<'a>(&mut self, frame: &'a [u8], port: &mut impl Port) -> Step<'a> {
        let released = std::mem::take(&mut self.fetch.released);
        let message = match Message::parse(frame) {
            Ok(message) => message,
            Err(garbled) if self.phase == Phase::LoggingOn => return broken(garbled.0),
            Err(garbled) => return Step::Garbled(garbled),
        };
        if !released {
            (self.heard_at, self.warned) = (port.now().mono, false);
        }
        if self.phase == Phase::LoggingOn {
            return self.on_first(message, port);
        }
        let Some(number) = message.number else { return self.expel("MsgSeqNum is missing", port) };
        if message.version != self.config.version.as_bytes() {
            return self.expel("Incorrect BeginString", port);
        }
        // One that was held has aged since its time was checked.
        if let Some(refusal) =
            self.judge(&message, port).filter(|_| !released && message.empty.is_none())
        {
            self.reject(&message, refusal, port);
            Self::pass(number, port);
            return self.expel(refusal.2, port);
        }
        match (message.kind, number.cmp(port.next_in())) {
            (b"5", _) => self.on_logout(message, number, port),
            (b"4", _) if !message.flag(tag::GAP_FILL_FLAG) => self.on_reset(&message, port),
            (b"A", _) if message.flag(tag::RESET_SEQ_NUM_FLAG) => {
                self.on_logon(message, number, port)
            }
            // It is served whatever its number, or two sides with gaps would wait for each other.
            (b"2", order) if !(released || message.duplicate && order.is_lt()) => {
                self.hold(&message, number, port);
                Self::pass(number, port);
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

    /// A fault in the header that ends the logon.
    #[inline]
    fn judge(&self, message: &Message, port: &impl Port) -> Option<Refusal> {
        let (config, now) = (&self.config, port.now().wall);
        let is_off = |tolerance| {
            value::timestamp(message.time).is_none_or(|time| time.abs_diff(now) > tolerance)
        };
        let original = || message.get(tag::ORIG_SENDING_TIME).and_then(value::timestamp);
        if (message.sender, message.target) != (config.target.as_bytes(), config.sender.as_bytes())
        {
            Some(WRONG_COMP_ID)
        } else if config.tolerance.is_some_and(is_off)
            || message.duplicate && original() > value::timestamp(message.time)
        {
            Some(WRONG_TIME)
        } else {
            None
        }
    }

    /// A fault that only draws a Reject.
    #[inline]
    fn flaw(message: &Message) -> Option<Refusal> {
        let undated = message.duplicate && message.kind != b"4";
        if let Some(tag) = message.empty {
            Some(Refusal(4, Some(tag), "Tag specified without a value"))
        } else if undated && message.get(tag::ORIG_SENDING_TIME).is_none() {
            Some(Refusal::missing(tag::ORIG_SENDING_TIME))
        } else {
            None
        }
    }

    /// Uses up `number`, if it is the next.
    #[inline]
    fn pass(number: u32, port: &mut impl Port) {
        if *port.next_in() == number {
            *port.next_in() = number.saturating_add(1);
        }
    }

    fn hold(&mut self, message: &Message, number: u32, port: &mut impl Port) {
        if number > *port.next_in() {
            self.held.push(number, message.bytes);
            self.fetch.expect_below(number.saturating_add(1));
        }
    }

    fn expel(&mut self, rule: &'static str, port: &mut impl Port) -> Step<'static> {
        self.log_out(rule, port);
        broken(rule)
    }

    fn on_first<'a>(&mut self, message: Message<'a>, port: &mut impl Port) -> Step<'a> {
        match (message.kind, message.number, self.judge(&message, port)) {
            (b"5", Some(_), _) => Step::Ended(Ending::Dismissed(message)),
            _ if message.version != self.config.version.as_bytes() => {
                broken("Incorrect BeginString")
            }
            (_, _, Some(refusal)) => broken(refusal.2),
            (b"A", Some(number), None) => self.on_logon(message, number, port),
            _ => broken("the first message is not a Logon"),
        }
    }

    fn on_logon<'a>(
        &mut self,
        message: Message<'a>,
        number: u32,
        port: &mut impl Port,
    ) -> Step<'a> {
        let Some(seconds) = message.count(tag::HEART_BT_INT) else {
            return self.expel("HeartBtInt is missing", port);
        };
        let reset = message.flag(tag::RESET_SEQ_NUM_FLAG);
        let answers = self.config.role == Role::Acceptor || self.phase != Phase::LoggingOn;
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
        // An initiator keeps to the interval that it asked for.
        self.interval = if answers { u64::from(seconds) * SECOND } else { self.interval };
        self.phase = Phase::Up;
        if number > *port.next_in() {
            // Its place is kept, in case the peer's gap fill stops short of it, but not its secrets.
            self.held.push(number, b"");
            self.fetch.expect_below(number.saturating_add(1));
        }
        Self::pass(number, port);
        Step::LoggedOn(reset)
    }

    /// One that is numbered too high leaves the gap before it to be found by the next logon.
    fn on_logout<'a>(
        &mut self,
        message: Message<'a>,
        number: u32,
        port: &mut impl Port,
    ) -> Step<'a> {
        Self::pass(number, port);
        let asked = !self.is_up();
        self.log_out("", port);
        Step::Ended(if asked { Ending::Parted } else { Ending::Dismissed(message) })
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
        } else if let Some(refusal) = Self::flaw(message) {
            self.reject(message, refusal, port);
            return Step::Nothing;
        }
        self.on_repeat(message, number, port)
    }

    #[inline]
    fn on_next<'a>(&mut self, message: Message<'a>, number: u32, port: &mut impl Port) -> Step<'a> {
        self.fetch.note_progress(port.now().mono);
        if let Some(refusal) = Self::flaw(&message) {
            return self.refuse(&message, refusal, port);
        } else if message.kind == b"4" {
            return self.on_gap_fill(&message, number, port);
        }
        Self::pass(number, port);
        match message.kind {
            b"0" => Step::Heartbeat(message),
            b"1" if !message.duplicate => {
                let id = message.get(tag::TEST_REQ_ID).unwrap_or_default();
                self.administer(b"0", port, |writer| _ = writer.text(tag::TEST_REQ_ID, id));
                Step::Nothing
            }
            b"1" | b"2" | b"A" => Step::Nothing,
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
        Self::pass(message.number.unwrap_or(0), port);
        Step::Refused(refusal)
    }
}
