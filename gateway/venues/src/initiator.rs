//! A session of any protocol, as the engine drives it.

use std::net::SocketAddrV4;

use postern_api::session::{Now, SealedPasswords, SessionRecord};
use postern_api::{Operator, Reason};

use crate::ilink3::BackupConnection;
use crate::protocols::{AnyDialect, dispatch};
use crate::session::dialect::Dialect;
use crate::session::link::{Context, Link, Phase, RetryPolicy, SequenceState};
use crate::session::settings::VenueSettings;
use crate::{
    Capabilities, ConnectSettings, ConnectionCommand, Encoded, Fault, Host, Listings, MassScope,
    Outbound, Password, RecoveryEvent, ResendStatus, Settings,
};

/// How a session stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    /// Waiting to try again.
    Down,
    /// Connecting or logging on.
    Connecting,
    /// Logged on, with something missing or in doubt.
    Recovering,
    /// Takes orders.
    Ready,
    /// Waiting for the venue's goodbye.
    LoggingOut,
    /// Logged out by an operator.
    LoggedOut,
    /// Refused by the venue, and waiting for an operator.
    Halted,
}

/// How the session's last owner ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Restart {
    /// It logged out.
    Clean,
    /// It died, and the journal has all that it did.
    Crash,
    /// It died, and up to this many records with it.
    LostTail(u32),
}

/// One session with a venue.
///
/// The caller loops: do what [`poll_connection`](Self::poll_connection) asks, pass on what the connection does
/// with the `handle_` methods, and call [`poll`](Self::poll). After any call, what
/// [`save`](Self::save) returns may have changed, and belongs in the same journal record as whatever
/// else the call did.
pub struct Session {
    link: Link,
    dialect: AnyDialect,
    stopping: bool,
}

impl Session {
    /// A session that has never logged on.
    pub fn new(connect: ConnectSettings, settings: Settings) -> Self {
        let link = Link::new(connect);
        Self { dialect: AnyDialect::new(settings, link.timeout()), link, stopping: false }
    }

    /// Carries on from the journal's record. If its tail was lost, says how the requests in that
    /// will be found.
    pub fn resume(&mut self, record: &SessionRecord, restart: Restart) -> Option<RecoveryEvent> {
        self.link.sequence = SequenceState::restore(record);
        dispatch!(AnyDialect: &mut self.dialect, restore(record, &mut self.link));
        if restart != Restart::Clean || record.stream != 0 && !self.capabilities().confirms_logout {
            self.link.expect_stale_logon();
        }
        self.link.connector.restart(record.endpoint.into());
        // A logon is safe before it leaves, so one that is not recorded never happened.
        let was_connected = record.stream != 0 && record.port != 0 && !record.offline;
        let (Restart::LostTail(records), true) = (restart, was_connected) else { return None };
        dispatch!(AnyDialect: &self.dialect, skip_lost_tail(&mut self.link.sequence, records))
    }

    /// Carries on from the journal's passwords.
    pub fn restore_passwords(&mut self, sealed: &SealedPasswords) {
        dispatch!(AnyDialect: &mut self.dialect, restore_passwords(sealed));
    }

    /// Takes the instruments, accounts and key of a session that has the same login and has never
    /// been used, and leaves its own there. A key holds from the next logon.
    pub fn renew(&mut self, newer: &mut Self) {
        self.dialect.renew(&mut newer.dialect);
    }

    /// Its instruments.
    pub fn listings(&self) -> &Listings {
        dispatch!(AnyDialect: &self.dialect, settings().listings())
    }

    /// The same. They may be changed at any time.
    pub fn listings_mut(&mut self) -> &mut Listings {
        dispatch!(AnyDialect: &mut self.dialect, settings_mut().listings_mut())
    }

    /// What its venue can do.
    #[inline]
    pub fn capabilities(&self) -> Capabilities {
        dispatch!(AnyDialect: &self.dialect, capabilities())
    }

    /// What it must remember across a crash. The fields of the engine's recovery state are zero.
    #[inline]
    pub fn save(&self) -> SessionRecord {
        let mut record = self.link.sequence.save();
        dispatch!(AnyDialect: &self.dialect, save(&self.link, &mut record));
        record
    }

    /// Whether an operator has logged it out.
    #[inline]
    pub fn is_held(&self) -> bool {
        self.link.sequence.held
    }

    /// How it stands. The engine may have doubts of its own about a ready session.
    #[inline]
    pub fn status(&self) -> Status {
        match self.link.phase {
            Phase::Up if dispatch!(AnyDialect: &self.dialect, is_in_step(&self.link)) => {
                Status::Ready
            }
            Phase::Up => Status::Recovering,
            Phase::Connecting | Phase::LoggingOn => Status::Connecting,
            Phase::LoggingOut => Status::LoggingOut,
            Phase::Down if self.link.halted => Status::Halted,
            Phase::Down if self.link.sequence.held || self.stopping => Status::LoggedOut,
            Phase::Down => Status::Down,
        }
    }

    /// Whether the venue has accepted a logon that has not ended.
    #[inline]
    pub fn is_logged_on(&self) -> bool {
        self.link.phase == Phase::Up
    }

    /// Why it is not logged on.
    pub fn fault(&self) -> Option<&Fault> {
        self.link.fault.as_ref()
    }

    /// Refuses a request that the venue cannot take exactly as it is.
    #[inline]
    pub fn check(&self, message: Outbound) -> Result<(), Reason> {
        dispatch!(AnyDialect: &self.dialect, check(message))
    }

    /// Refuses an operator id or a location that the venue would.
    pub fn check_operator(&self, operator: &Operator) -> Result<(), Reason> {
        dispatch!(AnyDialect: &self.dialect, check_operator(operator))
    }

    /// The scope of the mass cancel that covers an instrument.
    pub fn scope_of(&self, security_id: i32) -> MassScope {
        dispatch!(AnyDialect: &self.dialect, scope_of(security_id))
    }

    /// The day on which its key expires, in days since 1970, if the venue has said.
    pub fn key_expires(&self) -> Option<u32> {
        self.link.key_expires
    }

    /// Whether the venue has answered all the party details that it has to register this week.
    #[inline]
    pub fn has_registered(&self) -> bool {
        match &self.dialect {
            AnyDialect::Ilink3(dialect) => dialect.has_registered(&self.link),
            _ => true,
        }
    }

    /// Its connection to the venue's backup, if it keeps one.
    pub fn backup(&mut self) -> Option<BackupConnection<'_>> {
        let wanted = !matches!(self.status(), Status::LoggedOut | Status::Halted);
        match &mut self.dialect {
            AnyDialect::Ilink3(dialect) => dialect.backup(&mut self.link, wanted),
            _ => None,
        }
    }

    /// If it keeps such a connection: the endpoint, and whether the connection is established.
    pub fn backup_status(&self) -> Option<(usize, bool)> {
        match &self.dialect {
            AnyDialect::Ilink3(dialect) => dialect.backup_status(),
            _ => None,
        }
    }

    /// Sets the trading day and its week, by which venues restart their numbering.
    pub fn set_day(&mut self, day: u32, week: u32) {
        self.link.day = day;
        self.link.week = week;
    }

    /// An operator's order to log on, whatever went before.
    pub fn log_on(&mut self) {
        self.link.release();
    }

    /// An operator's order to log out and stay so, across restarts too.
    pub fn log_out(&mut self) {
        self.link.sequence.held = true;
    }

    /// An operator's order to fetch `count` messages again, from number `from`.
    pub fn begin_resend(
        &mut self,
        from: Option<u32>,
        count: Option<u32>,
        now: Now,
        host: &mut impl Host,
    ) -> Result<(), &'static str> {
        let cx = &mut Context { link: &mut self.link, host, now };
        dispatch!(AnyDialect: &mut self.dialect, begin_resend(from, count, cx))
    }

    /// What that has brought.
    pub fn resend_status(&self) -> ResendStatus {
        self.link.replay.resend
    }

    /// An operator's order to change the password.
    pub fn change_password(
        &mut self,
        new: Password,
        now: Now,
        host: &mut impl Host,
    ) -> Result<(), &'static str> {
        let cx = &mut Context { link: &mut self.link, host, now };
        dispatch!(AnyDialect: &mut self.dialect, change_password(new, cx))
    }

    /// Logs out because the node is stopping.
    pub fn stop(&mut self) {
        self.stopping = true;
    }

    /// Which of its endpoints is in use, or next to be tried.
    pub fn endpoint(&self) -> usize {
        self.link.connector.index
    }

    /// An endpoint's host name has come to mean this address.
    pub fn readdress(&mut self, endpoint: usize, address: SocketAddrV4) {
        self.link.connector.settings.endpoints[endpoint] = address;
    }

    /// What to do with the connection, if anything.
    #[inline]
    pub fn poll_connection(&mut self, now: Now) -> Option<ConnectionCommand> {
        if self.link.phase != Phase::Down {
            return None;
        }
        self.link.command.take().or_else(|| self.connect(now))
    }

    fn connect(&mut self, now: Now) -> Option<ConnectionCommand> {
        if self.status() != Status::Down {
            return None;
        } else if self.backup().is_some_and(|mut backup| backup.promote(now)) {
            return Some(ConnectionCommand::Promote);
        } else if !self.link.connector.is_due(now.mono) {
            return None;
        } else if self.backup_status() == Some((self.link.connector.index, true)) {
            // The venue says on the connection that is already there when that endpoint takes over.
            self.link.connector.move_on(now.mono);
            return None;
        }
        self.link.promoted = None;
        self.link.enter(Phase::Connecting, now);
        if self.capabilities().paced {
            self.link.connector.pace(now.mono);
        }
        // The same port makes the venue's TCP let go of a connection that died silently.
        Some(ConnectionCommand::Connect(self.link.connector.endpoint(), self.link.sequence.port))
    }

    /// The connection is open, from this local port.
    pub fn handle_connected(&mut self, port: u16, now: Now, host: &mut impl Host) {
        self.link.sequence.port = port;
        self.link.sequence.offline = false;
        self.link.enter(Phase::LoggingOn, now);
        dispatch!(AnyDialect: &mut self.dialect, log_on(&mut Context { link: &mut self.link, host, now }));
    }

    /// The connection is gone, or could not be made.
    pub fn handle_closed(&mut self, fault: Fault, now: Now, host: &mut impl Host) {
        if self.link.phase != Phase::Down {
            Context { link: &mut self.link, host, now }.abort(fault);
        }
    }

    /// The frame that `bytes` begin with, if all of it is there. Bytes that are no frame are
    /// returned whole, for the journal to keep and [`handle_frame`](Self::handle_frame) to refuse.
    #[inline]
    pub fn frame<'a>(&self, bytes: &'a [u8]) -> Option<&'a [u8]> {
        if matches!(self.link.phase, Phase::Down | Phase::Connecting) {
            return None;
        }
        match dispatch!(AnyDialect: &self.dialect, frame_len(bytes)) {
            Ok(length) => bytes.get(..length?),
            Err(_) => Some(&bytes[..bytes.len().min(1024)]),
        }
    }

    /// Overwrites any secret in what [`frame`](Self::frame) returned, before it is journalled.
    #[inline]
    pub fn blank(&self, frame: &mut [u8]) {
        dispatch!(AnyDialect: &self.dialect, blank(frame));
    }

    /// Takes what [`frame`](Self::frame) returned.
    #[inline]
    pub fn handle_frame(&mut self, frame: &[u8], now: Now, host: &mut impl Host) {
        self.link.heard_at = now.mono;
        self.link.warned = false;
        let cx = &mut Context { link: &mut self.link, host, now };
        if let Err(fault) = dispatch!(AnyDialect: &mut self.dialect, handle_frame(frame, cx)) {
            dispatch!(AnyDialect: &mut self.dialect, log_out(Some(&fault), cx));
            cx.fail(fault, RetryPolicy::BackOff);
        }
    }

    /// Encodes an order, cancel or replace under the next sequence number. The session is unchanged
    /// until [`mark_sent`](Self::mark_sent) is called, so the caller may discard the bytes.
    #[inline]
    pub fn encode(&mut self, message: Outbound, now: Now) -> Encoded<'_> {
        assert!(self.is_logged_on(), "a business message outside a logon");
        dispatch!(AnyDialect: &mut self.dialect, encode(message, self.link.sequence.next_out, now))
    }

    /// The message that was encoded under sequence number `number` is queued for the venue.
    #[inline]
    pub fn mark_sent(&mut self, number: u32, now: Now) {
        debug_assert!(number >= self.link.sequence.next_out, "a sequence number is used once");
        self.link.sequence.next_out = number.saturating_add(1);
        self.link.sent_at = now.mono;
    }

    /// Sends a mass cancel or a status request, and returns its sequence number.
    pub fn send_mass_request(&mut self, message: Outbound, now: Now, host: &mut impl Host) -> u32 {
        assert!(self.is_logged_on(), "a business message outside a logon");
        let cx = &mut Context { link: &mut self.link, host, now };
        dispatch!(AnyDialect: &mut self.dialect, send_mass_request(message, cx))
    }

    /// Runs timers and recovery for one step, and says whether there was anything to do.
    #[inline]
    pub fn poll(&mut self, now: Now, host: &mut impl Host) -> bool {
        let leaving = self.stopping || self.link.sequence.held;
        let cx = &mut Context { link: &mut self.link, host, now };
        let late = match cx.link.phase {
            Phase::Down => return false,
            Phase::Up => return dispatch!(AnyDialect: &mut self.dialect, poll_up(leaving, cx)),
            Phase::Connecting if leaving => {
                cx.link.enter(Phase::Down, now);
                cx.link.command = Some(ConnectionCommand::Abort);
                return true;
            }
            _ if now.mono < cx.link.since + cx.link.timeout() => return false,
            Phase::Connecting => "no answer to the connection attempt",
            Phase::LoggingOn => "no answer to the logon",
            Phase::LoggingOut => "no answer to the logout",
        };
        cx.abort(Fault::new(late));
        true
    }
}

/// The timers of a logged-on session, in any dialect.
trait KeepAlive: Dialect {
    #[inline]
    fn poll_up(&mut self, leaving: bool, cx: &mut Context<impl Host>) -> bool {
        if self.poll(cx) {
            return true;
        }
        let (now, interval) = (cx.now.mono, cx.link.keep_alive());
        let theirs = interval.max(cx.link.their_interval);
        if leaving || self.is_outdated(cx.link) {
            self.log_out(None, cx);
            if cx.link.phase == Phase::Up {
                cx.link.enter(Phase::LoggingOut, cx.now);
            }
        } else if cx.link.warned && now >= cx.link.heard_at + 2 * theirs {
            let fault = Fault::new("the venue was silent for two keep-alive intervals");
            self.log_out(Some(&fault), cx);
            cx.abort(fault);
        } else if !cx.link.warned && now >= cx.link.heard_at + theirs {
            // The second interval counts from the warning, in case it was we who stood still.
            cx.link.warned = true;
            cx.link.heard_at = now - theirs;
            self.heartbeat(true, cx);
        } else if now >= cx.link.sent_at + interval - interval / 4 {
            self.heartbeat(false, cx);
        } else {
            return false;
        }
        true
    }
}

impl<D: Dialect> KeepAlive for D {}
