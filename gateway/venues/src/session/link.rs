//! The life of a connection, which is the same in every protocol.

use std::net::SocketAddrV4;

use postern_api::session::{MILLISECOND, Now, SessionRecord};

use crate::session::connector::Connector;
use crate::session::replay::Replay;
use crate::{ConnectSettings, Encoded, Fault, Gate, Host, Notice, RecoveryEvent, ResendProgress};

/// What a session wants done with its connection.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ConnectionCommand {
    /// Open one to this address, from this local port (0 for any).
    Connect(SocketAddrV4, u16),
    /// Send what may be sent, and close it.
    Close,
    /// Reset it.
    Abort,
    /// Put the connection to the backup in its place.
    Promote,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Phase {
    #[default]
    Down,
    Connecting,
    LoggingOn,
    Up,
    LoggingOut,
}

/// What to do about a fault.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum RetryPolicy {
    /// Back off and try again.
    BackOff,
    /// The endpoint is right, and the next attempt will differ from this one.
    AtOnce,
    /// The venue says that the session is logged on already. That passes if it is our own dead
    /// connection. At any other time someone else is using the session.
    AlreadyLoggedOn,
    /// Repeating the attempt would only get the port closed.
    Halt,
}

/// The sequence numbers of a session, and what else every protocol must remember across a crash.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct SequenceState {
    /// The name of the current run of sequence numbers, such as CME's UUID; 0 before the first.
    pub stream: u64,
    /// The trading day on which the stream began, at a venue that numbers by the day.
    pub day: u32,
    /// The venue's first sequence number on that day.
    pub first_in: u32,
    /// The sequence number of our next business message.
    pub next_out: u32,
    /// The sequence number of the venue's next business message.
    pub next_in: u32,
    /// After a lost tail, and until the venue says what it received: the first of our sequence
    /// numbers that the journal cannot account for. Otherwise 0.
    pub lost_from: u32,
    /// The local port of a connection that the venue may still hold; 0 after a logout.
    pub port: u16,
    /// Which endpoint last accepted a logon.
    pub endpoint: u8,
    /// An operator has logged the session out, and holds it so until the next `session logon`.
    pub held: bool,
    /// The last connection has ended. The next logon is safe before it leaves, so a lost tail that
    /// follows this holds no request.
    pub offline: bool,
}

impl SequenceState {
    pub fn restore(record: &SessionRecord) -> Self {
        let SessionRecord { stream, day, first_in, next_out, next_in, lost_from, .. } = *record;
        let SessionRecord { port, endpoint, held, offline, .. } = *record;
        Self { stream, day, first_in, next_out, next_in, lost_from, port, endpoint, held, offline }
    }

    /// A record in which every other field is zero.
    #[inline]
    pub fn save(&self) -> SessionRecord {
        let Self { stream, day, first_in, next_out, next_in, lost_from, .. } = *self;
        let Self { port, endpoint, held, offline, .. } = *self;
        let connection =
            SessionRecord { port, endpoint, held, offline, ..SessionRecord::default() };
        SessionRecord { stream, day, first_in, next_out, next_in, lost_from, ..connection }
    }

    /// Skips `count` sequence numbers that a lost tail may have used. Logging on with the next
    /// makes the venue say how many it received.
    pub fn skip(&mut self, count: u32) -> RecoveryEvent {
        if self.lost_from == 0 {
            self.lost_from = self.next_out;
        }
        self.next_out = self.next_out.saturating_add(count);
        RecoveryEvent::CountRequested
    }
}

#[derive(Debug, Default)]
pub(crate) struct Link {
    pub sequence: SequenceState,
    pub connector: Connector,
    pub replay: Replay,
    pub phase: Phase,
    /// When the phase began.
    pub since: u64,
    /// The current trading day, and its week.
    pub day: u32,
    pub week: u32,
    pub command: Option<ConnectionCommand>,
    pub sent_at: u64,
    pub heard_at: u64,
    /// The keep-alive interval that the venue has announced for itself, or 0.
    pub their_interval: u64,
    /// The venue has been told that it is late.
    pub warned: bool,
    /// The last fault since a logon.
    pub fault: Option<Fault>,
    pub halted: bool,
    /// The venue's next number, if the connection in the making is its promoted backup's.
    pub promoted: Option<u32>,
    /// The day on which the session's key expires, if the venue has said.
    pub key_expires: Option<u32>,
    /// Until then, a logon that the venue still holds may be ours.
    stale_logon_until: u64,
}

impl Link {
    pub fn new(connect: ConnectSettings) -> Self {
        Self { connector: Connector::new(connect), ..Self::default() }
    }

    pub fn keep_alive(&self) -> u64 {
        u64::from(self.connector.settings.keep_alive_ms) * MILLISECOND
    }

    pub fn timeout(&self) -> u64 {
        u64::from(self.connector.settings.timeout_ms) * MILLISECOND
    }

    pub fn enter(&mut self, phase: Phase, now: Now) {
        self.phase = phase;
        self.since = now.mono;
        self.sequence.offline |= phase == Phase::Down && self.sequence.port != 0;
    }

    /// Lets it log on, whatever went before.
    pub fn release(&mut self) {
        self.halted = false;
        self.sequence.held = false;
        if self.phase == Phase::Down {
            self.connector.restart(self.sequence.endpoint.into());
        }
    }

    /// Begins to fetch, for an operator, `count` messages that have been received before.
    pub fn begin_resend(&mut self, from: u32, count: Option<u32>) -> Result<(), &'static str> {
        let end = self.sequence.next_in;
        if self.phase != Phase::Up || self.replay.has_work(end) {
            return Err("it is not logged on, or is fetching messages already");
        } else if from > end {
            return Err("no message has that number yet");
        }
        let until = count.map_or(end, |count| from.saturating_add(count).min(end));
        self.replay.begin_resend(from..until);
        Ok(())
    }

    /// A connection of ours may have died unnoticed.
    pub fn expect_stale_logon(&mut self) {
        self.stale_logon_until = u64::MAX;
    }

    /// The venue seems to hold a logon. Says whether that may still be our dead one. The venue
    /// gives that up after two silent intervals, which its last, delayed packets can start anew.
    pub fn may_hold_stale_logon(&mut self, now: Now) -> bool {
        self.stale_logon_until = self.stale_logon_until.min(now.mono + 5 * self.keep_alive());
        now.mono < self.stale_logon_until
    }
}

/// All that a dialect works with during one call.
pub(crate) struct Context<'a, H> {
    pub link: &'a mut Link,
    pub host: &'a mut H,
    pub now: Now,
}

impl<H: Host> Context<'_, H> {
    #[inline]
    pub fn send(&mut self, bytes: &[u8], gate: Gate) {
        self.link.sent_at = self.now.mono;
        self.host.write(bytes, bytes, gate);
    }

    /// Sends a business message of the session's own, and returns its sequence number.
    pub fn send_encoded(&mut self, encoded: Encoded) -> u32 {
        self.link.sequence.next_out = encoded.number + 1;
        self.send(encoded.bytes, encoded.gate);
        encoded.number
    }

    pub fn logged_on(&mut self) {
        let link = &mut *self.link;
        link.enter(Phase::Up, self.now);
        link.sent_at = self.now.mono;
        link.fault = None;
        link.stale_logon_until = 0;
        link.sequence.endpoint = link.connector.index as u8;
        self.host.notice(Notice::LoggedOn(link.connector.endpoint()));
    }

    /// The venue numbers by the day, and has begun anew with `first`. Whatever it had still to tell
    /// of the day before is out of reach.
    pub fn begin_day(&mut self, first: u32) {
        let old = self.link.sequence;
        self.link.sequence = SequenceState {
            stream: (self.now.wall / 1000).max(old.stream + 1),
            day: self.link.day,
            first_in: first,
            next_out: 1,
            next_in: first,
            lost_from: 0,
            ..old
        };
        self.host.recovery(RecoveryEvent::NewDay { is_first: old.stream == 0 });
    }

    /// The venue lacks our messages from sequence number `from` on. If a tail was lost, that shows
    /// how many requests it held, each of which takes `stride` numbers.
    pub fn count_lost_requests(&mut self, from: u32, stride: u32) {
        if let lost_from @ 1.. = std::mem::take(&mut self.link.sequence.lost_from) {
            self.host.recovery(RecoveryEvent::Counted(from.saturating_sub(lost_from) / stride));
        }
    }

    /// Skips to the next message that can be fetched. The engine then checks every order.
    pub fn give_up(&mut self, fault: Fault) {
        if let Some(event) = self.link.replay.give_up(&mut self.link.sequence.next_in) {
            self.host.recovery(event);
        }
        self.host.notice(Notice::Trouble(fault));
    }

    /// The logon has ended in good order.
    pub fn logged_out(&mut self) {
        let link = &mut *self.link;
        link.replay.end_resend(ResendProgress::Broken);
        link.connector.reconnect(u64::MAX, self.now.mono);
        link.enter(Phase::Down, self.now);
        link.command = Some(ConnectionCommand::Close);
        link.sequence.port = 0;
        self.host.notice(Notice::LoggedOut);
    }

    /// Sends what may be sent, and closes the connection.
    pub fn fail(&mut self, fault: Fault, policy: RetryPolicy) {
        self.end(fault, policy, ConnectionCommand::Close);
    }

    /// Resets the connection, and tries again.
    pub fn abort(&mut self, fault: Fault) {
        self.end(fault, RetryPolicy::BackOff, ConnectionCommand::Abort);
    }

    fn end(&mut self, fault: Fault, policy: RetryPolicy, command: ConnectionCommand) {
        let (link, now) = (&mut *self.link, self.now.mono);
        let endpoint = link.connector.endpoint();
        let is_stale_logon =
            policy == RetryPolicy::AlreadyLoggedOn && link.may_hold_stale_logon(self.now);
        match (policy, link.phase) {
            _ if is_stale_logon => link.connector.retry_soon(now),
            (RetryPolicy::AtOnce, _) => link.connector.retry_soon(now),
            (RetryPolicy::AlreadyLoggedOn | RetryPolicy::Halt, _) => link.halted = true,
            (RetryPolicy::BackOff, Phase::Up | Phase::LoggingOut) => {
                link.connector.reconnect(now - link.since, now);
                link.expect_stale_logon();
            }
            (RetryPolicy::BackOff, phase) => {
                link.connector.move_on(now);
                // The venue may have granted a logon whose answer we never saw.
                if phase == Phase::LoggingOn && command == ConnectionCommand::Abort {
                    link.expect_stale_logon();
                }
            }
        }
        link.replay.end_resend(ResendProgress::Broken);
        link.enter(Phase::Down, self.now);
        link.command = Some(command);
        link.fault = Some(fault.clone());
        let notice = if link.halted { Notice::Halted } else { Notice::Failed };
        self.host.notice(notice(endpoint, fault));
    }
}
