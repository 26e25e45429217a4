//! The life of a connection, which is the same in every protocol.

use std::net::SocketAddrV4;

use postern_api::session::{MILLISECOND, Now, SessionRecord};

use crate::connector::Connector;
use crate::replay::Replay;
use crate::{ConnectSettings, Fault, Gate, Host, Notice, ResendProgress};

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

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phase {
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
    Retry,
    /// The endpoint is right, and the next attempt will differ from this one.
    Again,
    /// The venue says that the session is logged on already. That passes if it is our own dead
    /// connection. At any other time someone else is using the session.
    Contest,
    /// Repeating the attempt would only get the port closed.
    Halt,
}

#[derive(Debug)]
pub(crate) struct Link {
    pub numbers: SessionRecord,
    pub connector: Connector,
    pub replay: Replay,
    pub phase: Phase,
    /// When the phase began.
    pub since: u64,
    /// The current trading day, and its week.
    pub day: u32,
    pub week: u32,
    pub wire: Option<ConnectionCommand>,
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
    contested_until: u64,
}

impl Link {
    pub fn new(connect: ConnectSettings) -> Self {
        Self {
            numbers: SessionRecord::default(),
            connector: Connector::new(connect),
            replay: Replay::new(),
            phase: Phase::Down,
            since: 0,
            day: 0,
            week: 0,
            wire: None,
            sent_at: 0,
            heard_at: 0,
            their_interval: 0,
            warned: false,
            fault: None,
            halted: false,
            promoted: None,
            key_expires: None,
            contested_until: 0,
        }
    }

    pub fn keep_alive(&self) -> u64 {
        u64::from(self.connector.settings.keep_alive_ms) * MILLISECOND
    }

    pub fn timeout(&self) -> u64 {
        u64::from(self.connector.settings.timeout_ms) * MILLISECOND
    }

    pub fn enter(&mut self, phase: Phase, now: Now) {
        (self.phase, self.since) = (phase, now.mono);
        self.numbers.offline |= phase == Phase::Down && self.numbers.port != 0;
    }

    /// Lets it log on, whatever went before.
    pub fn release(&mut self) {
        (self.halted, self.numbers.held) = (false, false);
        if self.phase == Phase::Down {
            self.connector.restart(self.numbers.endpoint.into());
        }
    }

    /// A connection of ours may have died unnoticed.
    pub fn contest(&mut self) {
        self.contested_until = u64::MAX;
    }

    /// The venue seems to hold a logon. Says whether that may still be our dead one. The venue
    /// gives that up after two silent intervals, which its last, delayed packets can start anew.
    pub fn is_contested(&mut self, now: Now) -> bool {
        self.contested_until = self.contested_until.min(now.mono + 5 * self.keep_alive());
        now.mono < self.contested_until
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
        self.host.send(bytes, bytes, gate);
    }

    pub fn logged_on(&mut self) {
        let link = &mut *self.link;
        link.enter(Phase::Up, self.now);
        (link.sent_at, link.fault, link.contested_until) = (self.now.mono, None, 0);
        link.numbers.endpoint = link.connector.index as u8;
        self.host.notice(Notice::LoggedOn(link.connector.endpoint()));
    }

    /// The venue numbers by the day, and has begun anew with `first`. Whatever it had still to tell
    /// of the day before is out of reach.
    pub fn begin_day(&mut self, first: u32) {
        let old = self.link.numbers;
        self.link.numbers = SessionRecord {
            stream: (self.now.wall / 1000).max(old.stream + 1),
            next_out: 1,
            next_in: first,
            first_in: first,
            day: self.link.day,
            traded: false,
            after_reject: false,
            skipped: false,
            unlisted: false,
            // Only an inquiry can now tell what a lost tail held.
            lost_from: 0,
            owed: if old.is_rebuilding() { SessionRecord::UNCOUNTED } else { 0 },
            unverified: old.stream != 0,
            ..old
        };
    }

    /// The logon has ended in good order.
    pub fn logged_out(&mut self) {
        let link = &mut *self.link;
        link.replay.end_resend(ResendProgress::Broken);
        link.connector.redial(u64::MAX, self.now.mono);
        link.enter(Phase::Down, self.now);
        (link.wire, link.numbers.port) = (Some(ConnectionCommand::Close), 0);
        self.host.notice(Notice::LoggedOut);
    }

    /// Ends the connection.
    pub fn fail(&mut self, fault: Fault, policy: RetryPolicy, wire: ConnectionCommand) {
        let (link, now) = (&mut *self.link, self.now.mono);
        let endpoint = link.connector.endpoint();
        let contested = policy == RetryPolicy::Contest && link.is_contested(self.now);
        match (policy, link.phase) {
            _ if contested => link.connector.insist(now),
            (RetryPolicy::Again, _) => link.connector.insist(now),
            (RetryPolicy::Contest | RetryPolicy::Halt, _) => link.halted = true,
            (RetryPolicy::Retry, Phase::Up | Phase::LoggingOut) => {
                link.connector.redial(now - link.since, now);
                link.contest();
            }
            (RetryPolicy::Retry, phase) => {
                link.connector.move_on(now);
                // The venue may have granted a logon whose answer we never saw.
                if phase == Phase::LoggingOn && wire == ConnectionCommand::Abort {
                    link.contest();
                }
            }
        }
        link.replay.end_resend(ResendProgress::Broken);
        link.enter(Phase::Down, self.now);
        (link.wire, link.fault) = (Some(wire), Some(fault.clone()));
        let notice = if link.halted { Notice::Halted } else { Notice::Failed };
        self.host.notice(notice(endpoint, fault));
    }
}
