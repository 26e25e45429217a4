//! The session layer: logging on and out, numbering, liveness and resends.

mod check;
mod fetch;
mod held;
mod inbound;
mod port;
mod serve;

use std::ops::Range;

use postern_api::session::{GapBuffer, Now, SECOND};

use self::fetch::Fetch;
pub use self::port::{Config, Ending, Port, Refusal, Role, Sending, Step};
use crate::{Message, Version, Writer, tag};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    LoggingOn,
    Up,
    /// Since then.
    LoggingOut(u64),
}

/// One FIX session, over one connection after another.
///
/// For each connection, call [`open`](Self::open), and as initiator [`log_on`](Self::log_on). Give
/// each frame to [`handle`](Self::handle). Between frames, give it what [`release`](Self::release)
/// yields, and call [`poll`](Self::poll) and [`keep_alive`](Self::keep_alive).
#[derive(Debug)]
pub struct Session {
    config: Config,
    writer: Writer,
    phase: Phase,
    /// The peer's Logon has been accepted on this connection.
    admitted: bool,
    /// A Logon of ours awaits its answer.
    logon_sent: bool,
    /// The heartbeat interval, or 0 for none.
    interval: u64,
    sent_at: u64,
    received_at: u64,
    /// A TestRequest is out because the peer was silent.
    testing: bool,
    /// Messages from beyond a gap.
    held: GapBuffer,
    fetch: Fetch,
    /// Our messages that the peer has asked for and not yet been sent.
    to_resend: Range<u32>,
}

impl Session {
    /// A session with no connection. This takes all the memory that it will need.
    pub fn new(config: Config) -> Self {
        Self {
            fetch: Fetch::new(config.chunk),
            config,
            writer: Writer::default(),
            phase: Phase::LoggingOn,
            admitted: false,
            logon_sent: false,
            interval: 0,
            sent_at: 0,
            received_at: 0,
            testing: false,
            held: GapBuffer::default(),
            to_resend: 0..0,
        }
    }

    /// A connection has been made.
    pub fn open(&mut self, port: &impl Port) {
        self.held.clear();
        self.fetch = Fetch::new(self.config.chunk);
        self.admitted = false;
        self.logon_sent = false;
        self.phase = Phase::LoggingOn;
        self.to_resend = 0..0;
        self.testing = false;
        self.sent_at = port.now().mono;
        self.received_at = port.now().mono;
    }

    /// Sends an initiator's Logon, to which `more` adds the credentials.
    pub fn log_on(&mut self, seconds: u32, port: &mut impl Port, more: impl FnOnce(&mut Writer)) {
        self.interval = u64::from(seconds) * SECOND;
        self.logon_sent = true;
        self.send_admin(b"A", port, |writer| {
            more(writer.number(tag::ENCRYPT_METHOD, 0_u32).number(tag::HEART_BT_INT, seconds));
        });
    }

    /// Sends a Logout, unless one has been sent.
    pub fn log_out(&mut self, text: &str, port: &mut impl Port) {
        if !matches!(self.phase, Phase::LoggingOut(_)) {
            self.phase = Phase::LoggingOut(port.now().mono);
            self.send_admin(b"5", port, |writer| _ = writer.text(tag::TEXT, text));
        }
    }

    /// Whether both sides have logged on, and neither has begun to log out.
    #[inline]
    pub fn is_up(&self) -> bool {
        self.phase == Phase::Up
    }

    /// Whether no message is known to be missing, on either side.
    #[inline]
    pub fn is_in_step(&self, next_in: u32) -> bool {
        self.fetch.is_complete(next_in) && self.to_resend.is_empty()
    }

    /// Sends an application message whose fields `body` writes, and returns its number.
    #[inline]
    pub fn send(
        &mut self,
        kind: &[u8],
        port: &mut impl Port,
        body: impl FnOnce(&mut Writer),
    ) -> u32 {
        self.emit(kind, Sending::Application, port, body)
    }

    /// Encodes an application message under sequence number `number`, for a caller that sends it and
    /// keeps the heartbeat interval itself. This changes no state of the session.
    #[inline]
    pub fn encode(
        &mut self,
        kind: &[u8],
        number: u32,
        now: Now,
        body: impl FnOnce(&mut Writer),
    ) -> &[u8] {
        body(self.begin(kind, number, now));
        self.writer.finish(self.config.version)
    }

    /// Sends a Heartbeat.
    pub fn heartbeat(&mut self, port: &mut impl Port) {
        self.send_admin(b"0", port, |_| {});
    }

    /// Sends a TestRequest whose id is its own number, and returns that.
    pub fn test_request(&mut self, port: &mut impl Port) -> u32 {
        let id = *port.next_out();
        self.send_admin(b"1", port, |writer| _ = writer.number(tag::TEST_REQ_ID, id))
    }

    /// Answers `message` with a Reject, routed back the way that it came.
    pub fn reject(&mut self, message: &Message, refusal: Refusal, port: &mut impl Port) {
        /// OnBehalfOf and DeliverTo: CompID, SubID and LocationID.
        const ROUTES: [(u32, u32); 3] = [(115, 128), (116, 129), (144, 145)];
        let Refusal(reason, faulty, text) = refusal;
        // FIX 4.2 has no code above 11.
        let reason =
            Some(reason).filter(|&code| code <= 11 || self.config.version != Version::Fix42);
        self.send_admin(b"3", port, |writer| {
            for (from, to) in ROUTES.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]) {
                writer.text(to, message.get(from).unwrap_or_default());
            }
            writer.number(tag::REF_SEQ_NUM, message.number.unwrap_or(0));
            faulty.map(|faulty| writer.number(tag::REF_TAG_ID, faulty));
            writer.text(tag::REF_MSG_TYPE, message.kind);
            reason.map(|reason| writer.number(tag::SESSION_REJECT_REASON, reason));
            writer.text(tag::TEXT, text);
        });
    }

    /// Asks again for these messages, which have come before. See [`Step::Resent`].
    ///
    /// Numbers that have not come yet are left out. A new connection cancels the request.
    pub fn request_resend(&mut self, numbers: Range<u32>) {
        self.fetch.again = numbers.start.max(1)..numbers.end;
    }

    /// Sends one message that the peer has asked for, or asks for some. `None` means that there
    /// was nothing to do.
    #[inline]
    pub fn poll(&mut self, port: &mut impl Port) -> Option<Step<'static>> {
        if !self.to_resend.is_empty() {
            self.serve(port);
            return Some(Step::Nothing);
        }
        if self.is_up() { self.ask(port) } else { None }
    }

    /// Runs the timers: heartbeats, the test of a silent peer, and the wait for a Logon or Logout.
    pub fn keep_alive(&mut self, port: &mut impl Port) -> Option<Step<'static>> {
        let (now, interval) = (port.now().mono, self.interval);
        // A fifth more allows for the time on the way.
        let allowance = interval + interval / 5;
        let over = |since| now.saturating_sub(since) >= self.config.timeout;
        let silence = now.saturating_sub(self.received_at);
        match self.phase {
            Phase::LoggingOn if over(self.received_at) => return Some(broken("no Logon came")),
            Phase::LoggingOut(since) if over(since) => return Some(broken("no Logout came")),
            Phase::Up if interval == 0 => return None,
            Phase::Up if silence >= 2 * allowance => return Some(broken("it fell silent")),
            Phase::Up if !self.testing && silence >= allowance => {
                self.testing = true;
                self.test_request(port);
            }
            Phase::Up if !self.testing && now >= self.sent_at + interval => self.heartbeat(port),
            _ => return None,
        }
        Some(Step::Nothing)
    }

    fn send_admin(
        &mut self,
        kind: &[u8],
        port: &mut impl Port,
        body: impl FnOnce(&mut Writer),
    ) -> u32 {
        self.emit(kind, Sending::Administrative, port, body)
    }

    #[inline]
    fn emit(
        &mut self,
        kind: &[u8],
        sending: Sending,
        port: &mut impl Port,
        body: impl FnOnce(&mut Writer),
    ) -> u32 {
        let number = *port.next_out();
        *port.next_out() = number.saturating_add(1);
        self.sent_at = port.now().mono;
        body(self.begin(kind, number, port.now()));
        port.send(self.writer.finish(self.config.version), sending);
        number
    }

    #[inline]
    fn begin(&mut self, kind: &[u8], number: u32, now: Now) -> &mut Writer {
        self.writer
            .begin(kind)
            .number(tag::MSG_SEQ_NUM, number)
            .text(tag::SENDER_COMP_ID, &self.config.sender)
            .time(tag::SENDING_TIME, now.wall)
            .text(tag::TARGET_COMP_ID, &self.config.target)
    }
}

fn broken(rule: &'static str) -> Step<'static> {
    Step::Ended(Ending::Broken(rule))
}
