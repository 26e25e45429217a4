//! Euronext CCG binary, for European cash markets.
//!
//! Each side numbers its business messages from 1, anew each day. The two logons say how far each
//! has got, and that is all the recovery there is: a gap is closed by logging on again.

pub mod layout;
mod price;
mod reports;
mod requests;
mod settings;
pub mod wire;

use postern_api::Reason;
use postern_api::session::{MILLISECOND, SessionRecord};
pub use settings::{Capacity, Settings, Unsent, sle_id};

use self::requests::Request;
use crate::dialect::Dialect;
use crate::link::{Context, Link, Phase, RetryPolicy};
use crate::{
    Capabilities, ConnectionCommand, Event, Fault, Gate, Host, Inquiry, Outbound, ResendProgress,
};

const HEARTBEAT: u8 = b'0';
const TEST_REQUEST: u8 = b'1';

pub(crate) struct CcgBinary {
    settings: Settings,
    /// The LastMsgSeqNum that an operator wants in the next logon.
    wanted: Option<u32>,
    logon: Logon,
}

/// What is known of the current connection.
#[derive(Default)]
struct Logon {
    /// The LastMsgSeqNum that it began with, and then the last number that came on it.
    seen: u32,
    /// When that came.
    seen_at: u64,
    /// The last of our numbers that the venue had when it began.
    received: u32,
    /// A heartbeat has come. The replay, which has no end of its own, was queued before it.
    replayed: bool,
    /// The engine waits for a heartbeat.
    question: bool,
}

impl CcgBinary {
    pub(crate) fn new(settings: Settings) -> Self {
        Self { settings, wanted: None, logon: Logon::default() }
    }

    fn pulse(kind: u8, cx: &mut Context<impl Host>) {
        cx.send(&wire::Pulse {}.encode(kind), Gate::Released);
    }

    /// The venue has granted the logon, and has had our messages up to `received`.
    fn on_logon(&mut self, received: u32, cx: &mut Context<impl Host>) {
        let (numbers, asked) = (cx.link.numbers, self.logon.seen);
        cx.logged_on();
        if numbers.stream == 0 || received == 0 && (numbers.traded || numbers.day < cx.link.day) {
            cx.begin_day(1);
        } else {
            if received == 0 && asked == 0 {
                // It may have begun anew. If not, what it repeats is about no order.
                cx.link.numbers.next_in = 1;
            }
            cx.host.event(Event::NotApplied(received + 1..u32::MAX));
        }
        (self.logon.received, cx.link.numbers.next_out) = (received, received + 1);
        if asked >= cx.link.numbers.next_in {
            // Its replay will skip messages that we lack.
            return self.log_out(None, cx);
        }
        Self::pulse(TEST_REQUEST, cx);
    }

    fn on_reject(&mut self, m: &wire::LogonReject, cx: &mut Context<impl Host>) {
        let claimed_truly = (1..cx.link.numbers.next_in).contains(&self.logon.seen);
        let (what, policy) = match m.code {
            // It has had nothing from us, and lacks what it once sent. Only 0 is sure to pass.
            b'2' if claimed_truly && m.last_received == 0 => {
                self.wanted = Some(0);
                ("the venue has begun a new day", RetryPolicy::Again)
            }
            b'1' => ("the venue is not available", RetryPolicy::Retry),
            b'2' => {
                ("the venue has not sent as many messages as the logon claims", RetryPolicy::Halt)
            }
            b'3' => ("the SLE is logged on already", RetryPolicy::Contest),
            b'4' => ("the SLE is unknown or disabled", RetryPolicy::Halt),
            b'5' => ("the port is not this SLE's", RetryPolicy::Halt),
            _ => ("the venue refused the logon", RetryPolicy::Halt),
        };
        let code = m.code.checked_sub(b'0').unwrap_or(m.code);
        cx.fail(
            Fault::coded(what, code, layout::unpadded(&m.text)),
            policy,
            ConnectionCommand::Close,
        );
    }

    #[inline]
    fn on_numbered(&mut self, frame: &[u8], cx: &mut Context<impl Host>) -> Result<(), Fault> {
        let number = wire::Numbered::decode(frame)?.number.cast_unsigned();
        let numbers = &mut cx.link.numbers;
        if number > numbers.next_in {
            return Err(Fault::coded("the venue's numbers have a gap", numbers.next_in, b""));
        } else if number == numbers.next_in {
            let origin = (numbers.stream, u64::from(number) << 8);
            numbers.traded |= reports::translate(frame, origin, cx.now.wall, cx.host)?;
            numbers.next_in = number.saturating_add(1);
        }
        (self.logon.seen, self.logon.seen_at) = (self.logon.seen.max(number), cx.now.mono);
        cx.link.replay.witness(number);
        Ok(())
    }

    /// A heartbeat may be the venue's own idea, and so proves nothing of our messages. Only a new
    /// logon says whether they arrived.
    fn inquire(&mut self, cx: &mut Context<impl Host>) {
        if cx.link.numbers.next_out > self.logon.received + 1 {
            return cx.fail(
                Fault::new("an answer is overdue"),
                RetryPolicy::Retry,
                ConnectionCommand::Abort,
            );
        }
        self.logon.question = true;
        Self::pulse(TEST_REQUEST, cx);
    }

    fn on_heartbeat(&mut self, cx: &mut Context<impl Host>) {
        self.logon.replayed = true;
        cx.link.replay.end_resend(ResendProgress::Done);
        if std::mem::take(&mut self.logon.question) {
            cx.host.event(Event::Answered);
        }
    }
}

impl Dialect for CcgBinary {
    fn capabilities(&self) -> Capabilities {
        let within = u64::from(self.settings.resend_within_ms) * MILLISECOND;
        let resends_within = (self.settings.unsent == Unsent::Resend).then_some(within);
        Capabilities {
            resends_within,
            confirms_logout: false,
            ..Capabilities::of(Inquiry::Nothing)
        }
    }

    #[inline]
    fn frame_len(&self, bytes: &[u8]) -> Result<Option<usize>, Fault> {
        layout::length(bytes)
    }

    /// The venue's logon repeats the SLE id.
    #[inline]
    fn blank(&self, frame: &mut [u8]) {
        if let ([b'A', ..], Some(_)) = (&*frame, frame.get(18)) {
            frame[8..19].fill(0);
        }
    }

    #[inline]
    fn check(&self, message: Outbound) -> Result<(), Reason> {
        requests::check(&self.settings, message)
    }

    /// Every request is safe before it leaves, so a lost tail holds none that the venue has.
    fn skip_lost_tail(&self, _: &mut SessionRecord, _: u32) {}

    fn listings(&self) -> &crate::Listings {
        &self.settings.listings
    }

    fn listings_mut(&mut self) -> &mut crate::Listings {
        &mut self.settings.listings
    }

    fn renew(&mut self, newer: &mut Self) {
        std::mem::swap(&mut self.settings, &mut newer.settings);
    }

    /// Once our day has turned, the venue's numbers may have restarted, and only 0 is sure to pass,
    /// whatever an operator has asked for.
    fn log_on(&mut self, cx: &mut Context<impl Host>) {
        let numbers = &cx.link.numbers;
        let seen = self.wanted.take().unwrap_or(numbers.next_in.saturating_sub(1));
        let seen = if numbers.stream != 0 && numbers.day < cx.link.day { 0 } else { seen };
        self.logon = Logon { seen, seen_at: cx.now.mono, ..Logon::default() };
        let blank = wire::Logon { last_number: seen.cast_signed(), ..Default::default() };
        let login = self.settings.sle_id.0.narrow();
        cx.host.send(&wire::Logon { login, ..blank }.encode(b'A'), &blank.encode(b'A'), Gate::Safe);
    }

    /// There is no message for it. The venue may see our next logon before this close.
    fn log_out(&mut self, fault: Option<&Fault>, cx: &mut Context<impl Host>) {
        if fault.is_none() {
            cx.logged_out();
            cx.link.contest();
        }
    }

    fn heartbeat(&mut self, late: bool, cx: &mut Context<impl Host>) {
        Self::pulse(if late { TEST_REQUEST } else { HEARTBEAT }, cx);
    }

    #[inline]
    fn handle_frame(&mut self, frame: &[u8], cx: &mut Context<impl Host>) -> Result<(), Fault> {
        layout::length(frame)?;
        match (cx.link.phase == Phase::LoggingOn, frame[0]) {
            (true, b'A') => match wire::Logon::decode(frame)?.last_number.try_into() {
                Ok(received) => self.on_logon(received, cx),
                Err(_) => return Err(Fault::new("the venue's LastMsgSeqNum is negative")),
            },
            (true, b'j' | b'l') => self.on_reject(&wire::LogonReject::decode(frame)?, cx),
            (true, HEARTBEAT | TEST_REQUEST) => {}
            (true, _) | (false, b'A') => {
                return Err(Fault::new("the venue's answer does not match the logon"));
            }
            (false, HEARTBEAT) => self.on_heartbeat(cx),
            (false, TEST_REQUEST) => Self::pulse(HEARTBEAT, cx),
            (false, _) => return self.on_numbered(frame, cx),
        }
        Ok(())
    }

    /// A replay that ends short of what we have seen is of a new day, which someone else began.
    #[inline]
    fn poll(&mut self, cx: &mut Context<impl Host>) -> bool {
        let short = self.logon.replayed && !self.is_in_step(cx.link);
        let over = short && cx.now.mono >= self.logon.seen_at + cx.link.timeout();
        if over {
            cx.begin_day(1);
            cx.fail(
                Fault::new("the venue's sequence number went backwards"),
                RetryPolicy::Retry,
                ConnectionCommand::Close,
            );
        }
        over
    }

    #[inline]
    fn is_in_step(&self, link: &Link) -> bool {
        self.logon.replayed && self.logon.seen >= link.numbers.next_in - 1
    }

    /// The answers do not name the instrument or repeat the terms. A request whose record was lost
    /// could not be rebuilt from them, so each waits until its record is safe.
    #[inline]
    fn send(&mut self, message: Outbound, cx: &mut Context<impl Host>) -> u32 {
        let number = cx.link.numbers.next_out;
        let request = |ticket| Request::new(&self.settings, ticket, number);
        match message {
            Outbound::New(ticket) => cx.send(&request(ticket).order().encode(b'D'), Gate::Safe),
            Outbound::Cancel(ticket) => cx.send(&request(ticket).cancel().encode(b'F'), Gate::Safe),
            Outbound::Replace(ticket) => {
                cx.send(&request(ticket).replace().encode(b'G'), Gate::Safe)
            }
            Outbound::MassCancel(_) | Outbound::ListOrders(_) | Outbound::Query(_) => {
                self.inquire(cx);
                return number - 1;
            }
        }
        cx.link.numbers.next_out += 1;
        number
    }

    /// Only a logon can ask for a replay, so this ends the current one.
    fn review(
        &mut self,
        from: Option<u32>,
        count: Option<u32>,
        cx: &mut Context<impl Host>,
    ) -> Result<(), &'static str> {
        let from = from.unwrap_or(1);
        if count.is_some() {
            return Err("its protocol repeats everything from a number on, and takes no count");
        } else if !(1..=i32::MAX.cast_unsigned()).contains(&from) {
            return Err("its protocol numbers from 1, in 31 bits");
        }
        match cx.link.phase {
            Phase::Up => self.log_out(None, cx),
            Phase::Down => {}
            _ => return Err("it is logging on"),
        }
        self.wanted = Some(from - 1);
        cx.link.release();
        cx.link.replay.begin_resend(from..u32::MAX);
        Ok(())
    }
}
