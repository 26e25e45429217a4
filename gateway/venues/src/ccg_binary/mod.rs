//! Euronext CCG binary, for European cash markets.
//!
//! Each side numbers its business messages from 1, anew each day. The two logons say how far each
//! has got, and that is all the recovery there is: a gap is closed by logging on again.

pub mod layout;
mod log;
mod price;
mod reports;
mod requests;
mod settings;
pub mod wire;

use arrayvec::ArrayVec;
use postern_api::Reason;
use postern_api::session::{MILLISECOND, Now, SessionRecord};
pub use settings::{Capacity, Settings, Unsent};

use self::requests::Request;
use crate::session::dialect::{CommandResult, Dialect};
use crate::session::link::{Context, Link, Phase, RetryPolicy, SequenceState};
use crate::{
    Capabilities, Encoded, Event, Fault, Gate, Host, Inquiry, MessageId, Outbound, RecoveryEvent,
    ResendProgress,
};

const HEARTBEAT: u8 = b'0';
const TEST_REQUEST: u8 = b'1';

pub(crate) struct CcgBinary {
    settings: Settings,
    /// The LastMsgSeqNum that an operator wants in the next logon.
    wanted: Option<u32>,
    logon: Logon,
    /// The venue has reported on an order in this stream, so it has had messages of ours.
    traded: bool,
    buffer: ArrayVec<u8, 256>,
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
    fn pulse(kind: u8, cx: &mut Context<impl Host>) {
        cx.send(&wire::Pulse {}.encode(kind), Gate::Released);
    }

    /// The venue has granted the logon, and has had our messages up to `received`.
    fn on_logon(&mut self, received: u32, cx: &mut Context<impl Host>) {
        let (sequence, in_flight) = (cx.link.sequence, self.logon.seen);
        cx.logged_on();
        if sequence.stream == 0 || received == 0 && (self.traded || sequence.day < cx.link.day) {
            self.traded = false;
            cx.begin_day(1);
        } else {
            if received == 0 && in_flight == 0 {
                // It may have begun anew. If not, what it repeats is about no order.
                cx.link.sequence.next_in = 1;
            }
            cx.host.event(Event::NotApplied(received + 1..u32::MAX));
        }
        self.logon.received = received;
        cx.link.sequence.next_out = received + 1;
        if in_flight >= cx.link.sequence.next_in {
            // Its replay will skip messages that we lack.
            return self.log_out(None, cx);
        }
        Self::pulse(TEST_REQUEST, cx);
    }

    fn on_reject(&mut self, m: &wire::LogonReject, cx: &mut Context<impl Host>) {
        let claimed_truly = (1..cx.link.sequence.next_in).contains(&self.logon.seen);
        let (what, policy) = match m.code {
            // It has had nothing from us, and lacks what it once sent. Only 0 is sure to pass.
            b'2' if claimed_truly && m.last_received == 0 => {
                self.wanted = Some(0);
                ("the venue has begun a new day", RetryPolicy::AtOnce)
            }
            b'1' => ("the venue is not available", RetryPolicy::BackOff),
            b'2' => {
                ("the venue has not sent as many messages as the logon claims", RetryPolicy::Halt)
            }
            b'3' => ("the SLE is logged on already", RetryPolicy::AlreadyLoggedOn),
            b'4' => ("the SLE is unknown or disabled", RetryPolicy::Halt),
            b'5' => ("the port is not this SLE's", RetryPolicy::Halt),
            _ => ("the venue refused the logon", RetryPolicy::Halt),
        };
        let code = m.code.checked_sub(b'0').unwrap_or(m.code);
        cx.fail(Fault::coded(what, code, layout::unpadded(&m.text)), policy);
    }

    #[inline]
    fn on_numbered(&mut self, frame: &[u8], cx: &mut Context<impl Host>) -> Result<(), Fault> {
        let number = wire::Numbered::decode(frame)?.number.cast_unsigned();
        let sequence = &mut cx.link.sequence;
        if number > sequence.next_in {
            return Err(Fault::coded("the venue's numbers have a gap", sequence.next_in, b""));
        } else if number == sequence.next_in {
            let origin = MessageId::new(sequence.stream, number);
            self.traded |= reports::translate(frame, origin, cx.now.wall, cx.host)?;
            sequence.next_in = number.saturating_add(1);
        }
        self.logon.seen = self.logon.seen.max(number);
        self.logon.seen_at = cx.now.mono;
        cx.link.replay.count_resent(number);
        Ok(())
    }

    /// A heartbeat may be the venue's own idea, and so proves nothing of our messages. Only a new
    /// logon says whether they arrived.
    fn inquire(&mut self, cx: &mut Context<impl Host>) {
        if cx.link.sequence.next_out > self.logon.received + 1 {
            return cx.abort(Fault::new("an answer is overdue"));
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
    type Settings = Settings;

    fn new(settings: Settings, _: u64) -> Self {
        let buffer = ArrayVec::new();
        Self { settings, wanted: None, logon: Logon::default(), traded: false, buffer }
    }

    fn settings(&self) -> &Self::Settings {
        &self.settings
    }

    fn settings_mut(&mut self) -> &mut Self::Settings {
        &mut self.settings
    }

    #[inline]
    fn save(&self, _: &Link, record: &mut SessionRecord) {
        record.traded = self.traded;
    }

    fn restore(&mut self, record: &SessionRecord, _: &mut Link) {
        self.traded = record.traded;
    }

    fn capabilities(&self) -> Capabilities {
        let within = u64::from(self.settings.resend_within_ms) * MILLISECOND;
        let resends_within = (self.settings.unsent == Unsent::Resend).then_some(within);
        let least = Capabilities::of(Inquiry::Nothing);
        Capabilities { resends_within, confirms_logout: false, ..least }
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
    fn skip_lost_tail(&self, _: &mut SequenceState, _: u32) -> Option<RecoveryEvent> {
        None
    }

    /// Once our day has turned, the venue's numbers may have restarted, and only 0 is sure to pass,
    /// whatever an operator has asked for.
    fn log_on(&mut self, cx: &mut Context<impl Host>) {
        let sequence = &cx.link.sequence;
        let seen = self.wanted.take().unwrap_or(sequence.next_in.saturating_sub(1));
        let seen = if sequence.stream != 0 && sequence.day < cx.link.day { 0 } else { seen };
        self.logon = Logon { seen, seen_at: cx.now.mono, ..Logon::default() };
        let blank = wire::Logon { last_number: seen.cast_signed(), ..Default::default() };
        let logon = wire::Logon { login: self.settings.sle_id.0.narrow(), ..blank };
        cx.host.write(&logon.encode(b'A'), &blank.encode(b'A'), Gate::Safe);
    }

    /// There is no message for it. The venue may see our next logon before this close.
    fn log_out(&mut self, fault: Option<&Fault>, cx: &mut Context<impl Host>) {
        if fault.is_none() {
            cx.logged_out();
            cx.link.expect_stale_logon();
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
            self.traded = false;
            cx.begin_day(1);
            cx.fail(Fault::new("the venue's sequence number went backwards"), RetryPolicy::BackOff);
        }
        over
    }

    #[inline]
    fn is_in_step(&self, link: &Link) -> bool {
        self.logon.replayed && self.logon.seen >= link.sequence.next_in - 1
    }

    /// The answers do not name the instrument or repeat the terms. A request whose record was lost
    /// could not be rebuilt from them, so each waits until its record is safe.
    #[inline]
    fn encode(&mut self, message: Outbound, number: u32, _: Now) -> Encoded<'_> {
        let (buffer, request) = (&mut self.buffer, |it| Request::new(&self.settings, it, number));
        buffer.clear();
        let written = match message {
            Outbound::New(it) => buffer.try_extend_from_slice(&request(it).order().encode(b'D')),
            Outbound::Cancel(it) => {
                buffer.try_extend_from_slice(&request(it).cancel().encode(b'F'))
            }
            Outbound::Replace(it) => {
                buffer.try_extend_from_slice(&request(it).replace().encode(b'G'))
            }
            _ => unreachable!("the protocol has no mass cancel and no status request"),
        };
        written.expect("the buffer holds any request");
        Encoded { bytes: buffer, number, gate: Gate::Safe }
    }

    fn send_mass_request(&mut self, _: Outbound, cx: &mut Context<impl Host>) -> u32 {
        self.inquire(cx);
        cx.link.sequence.next_out - 1
    }

    /// Only a logon can ask for a replay, so this ends the current one.
    fn begin_resend(
        &mut self,
        from: Option<u32>,
        count: Option<u32>,
        cx: &mut Context<impl Host>,
    ) -> CommandResult {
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
