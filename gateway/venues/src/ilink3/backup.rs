//! The standby connection to CME's backup gateway.
//!
//! It shares the session's UUID and carries only session messages, all with NextSeqNo 0. When the
//! primary gateway fails, the backup says so on this connection, which then takes the place of the
//! trading connection with no new logon.

use postern_api::session::{Now, SECOND};

use super::wire::{FTI, KeepAliveLapsed, Message};
use super::{Ilink3, codes, frame, logon};
use crate::session::dialect::Dialect;
use crate::session::link::{Context, Link, Phase};
use crate::{ConnectionCommand, Fault, Gate, Host, Notice};

const PAUSE_MAX: u64 = 60 * SECOND;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    Down,
    Connecting,
    Establishing,
    Established,
    /// The backup has become the primary, and this is its next sequence number.
    Promoted(u32),
}

#[derive(Debug, Default)]
pub(super) struct Backup {
    state: State,
    /// Which of the session's endpoints it is at.
    endpoint: usize,
    /// When the logon that it belongs to began.
    logon: u64,
    command: Option<ConnectionCommand>,
    /// Attempts since it was last established, and when the next may be made.
    failures: u32,
    due: u64,
    sent_at: u64,
    heard_at: u64,
}

impl Ilink3 {
    pub(crate) fn backup<'a>(
        &'a mut self,
        link: &'a mut Link,
        wanted: bool,
    ) -> Option<BackupConnection<'a>> {
        self.settings.connect_to_backup.then_some(BackupConnection { dialect: self, link, wanted })
    }

    pub(crate) fn backup_status(&self) -> Option<(usize, bool)> {
        let status = (self.backup.endpoint, self.backup.state == State::Established);
        self.settings.connect_to_backup.then_some(status)
    }
}

/// A session's standby connection. It is driven as the [`Session`](crate::Session) is, and what it
/// sends through a [`Host`] belongs on this connection.
pub struct BackupConnection<'a> {
    dialect: &'a mut Ilink3,
    link: &'a mut Link,
    /// The session is neither logged out nor halted.
    wanted: bool,
}

impl BackupConnection<'_> {
    /// What to do with the connection, if anything. It is opened once the session is in step.
    pub fn poll_connection(&mut self, now: Now) -> Option<ConnectionCommand> {
        let in_step = self.link.phase == Phase::Up && self.dialect.is_in_step(self.link);
        let backup = &mut self.dialect.backup;
        if backup.command.is_some()
            || backup.state != State::Down
            || !in_step
            || now.mono < backup.due
        {
            return backup.command.take();
        }
        let endpoints = &self.link.connector.settings.endpoints;
        backup.state = State::Connecting;
        backup.endpoint = (self.link.connector.index + 1) % endpoints.len();
        backup.logon = self.link.since;
        backup.heard_at = now.mono;
        Some(ConnectionCommand::Connect(endpoints[backup.endpoint], 0))
    }

    /// The connection is open.
    pub fn handle_connected(&mut self, now: Now, host: &mut impl Host) {
        if self.dialect.backup.state == State::Connecting {
            self.dialect.backup.state = State::Establishing;
            self.dialect.backup.sent_at = now.mono;
            let uuid = self.link.sequence.stream;
            self.dialect.establish(uuid, 0, &mut Context { link: self.link, host, now });
        }
    }

    /// The connection is gone, or could not be made.
    pub fn handle_closed(&mut self, fault: Fault, now: Now, host: &mut impl Host) {
        if self.dialect.backup.state != State::Down {
            self.fail(fault, now, host);
        }
    }

    /// The frame that `bytes` begin with, if all of it is there. What follows a promotion is left
    /// for the session.
    pub fn frame<'b>(&self, bytes: &'b [u8]) -> Option<&'b [u8]> {
        if !matches!(self.dialect.backup.state, State::Establishing | State::Established) {
            return None;
        }
        match frame::length(bytes) {
            Ok(length) => bytes.get(..length?),
            Err(_) => Some(&bytes[..bytes.len().min(1024)]),
        }
    }

    /// Takes what [`frame`](Self::frame) returned.
    pub fn handle_frame(&mut self, frame: &[u8], now: Now, host: &mut impl Host) {
        self.dialect.backup.heard_at = now.mono;
        if let Err(fault) = self.on_frame(frame, now, host) {
            self.fail(fault, now, host);
        }
    }

    fn on_frame(&mut self, frame: &[u8], now: Now, host: &mut impl Host) -> Result<(), Fault> {
        let (bytes, _) = frame::open(frame)?;
        let backup = &mut self.dialect.backup;
        match (Message::decode(bytes), backup.state) {
            (Ok(Message::EstablishmentAck504(m)), State::Establishing) => {
                if m.fault_tolerance_indicator() == Some(FTI::PRIMARY) {
                    return Err(Fault::new("this endpoint is the primary"));
                }
                backup.state = State::Established;
                backup.failures = 0;
                let address = self.link.connector.settings.endpoints[backup.endpoint];
                host.notice(Notice::Backup(address, None));
            }
            (Ok(Message::EstablishmentReject505(m)), _) => {
                let code = m.error_codes();
                return Err(Fault::coded(codes::reject(code).what, code, m.reason()));
            }
            (Ok(Message::Terminate507(m)), state) => {
                if state == State::Established {
                    let stamp = self.dialect.stamp(now.wall);
                    let (buffer, uuid) = (&mut self.dialect.buffer, m.uuid());
                    let frame = logon::terminate(buffer, uuid, stamp, codes::FINISHED, "");
                    host.write(frame, frame, Gate::Released);
                }
                let code = m.error_codes();
                return Err(Fault::coded(codes::terminate(code).what, code, m.reason()));
            }
            (Ok(Message::Sequence506(m)), State::Established) => {
                if m.fault_tolerance_indicator() == Some(FTI::PRIMARY) {
                    backup.state = State::Promoted(m.next_seq_no());
                } else if m.keep_alive_interval_lapsed() == KeepAliveLapsed::LAPSED {
                    self.heartbeat(now, host);
                }
            }
            _ => return Err(Fault::new("the backup sent what has no place on its connection")),
        }
        Ok(())
    }

    /// Runs its timers for one step, and says whether there was anything to do.
    pub fn poll(&mut self, now: Now, host: &mut impl Host) -> bool {
        let (backup, interval) = (&self.dialect.backup, self.link.keep_alive());
        let silence = now.mono - backup.heard_at;
        // CME ends a standby connection with the logon that it belongs to.
        let outlived = self.link.phase == Phase::Up && self.link.since != backup.logon;
        match backup.state {
            State::Down => return false,
            _ if !self.wanted || outlived => self.close(ConnectionCommand::Abort, now),
            State::Promoted(_) if matches!(self.link.phase, Phase::Down | Phase::LoggingOut) => {
                return false;
            }
            State::Promoted(_) => {
                let fault = Fault::new("the venue has failed over to its backup");
                Context { link: self.link, host, now }.abort(fault);
            }
            State::Connecting | State::Establishing if silence >= self.link.timeout() => {
                self.fail(Fault::new("no answer"), now, host);
            }
            State::Established if silence >= 2 * interval + interval / 4 => {
                self.fail(Fault::new("it was silent for two keep-alive intervals"), now, host);
            }
            State::Established if now.mono >= backup.sent_at + interval - interval / 4 => {
                self.heartbeat(now, host);
            }
            _ => return false,
        }
        true
    }

    /// Gives the connection to the session, which is down, if the backup has become the primary.
    pub(crate) fn promote(&mut self, now: Now) -> bool {
        let backup = &mut self.dialect.backup;
        let State::Promoted(next) = backup.state else { return false };
        backup.state = State::Down;
        self.link.connector.restart(backup.endpoint);
        self.link.enter(Phase::Connecting, now);
        self.link.promoted = Some(next);
        true
    }

    fn heartbeat(&mut self, now: Now, host: &mut impl Host) {
        self.dialect.backup.sent_at = now.mono;
        let (buffer, uuid) = (&mut self.dialect.buffer, self.link.sequence.stream);
        let frame = logon::sequence(buffer, uuid, 0, FTI::BACKUP, KeepAliveLapsed::NOT_LAPSED);
        host.write(frame, frame, Gate::Released);
    }

    /// Only the first of a run of failures is logged.
    fn fail(&mut self, fault: Fault, now: Now, host: &mut impl Host) {
        let backup = &self.dialect.backup;
        if backup.failures == 0 && self.link.phase == Phase::Up {
            let address = self.link.connector.settings.endpoints[backup.endpoint];
            host.notice(Notice::Backup(address, Some(fault)));
        }
        self.close(ConnectionCommand::Close, now);
    }

    fn close(&mut self, wire: ConnectionCommand, now: Now) {
        let backup = &mut self.dialect.backup;
        let pause = (self.link.keep_alive() / 4) << backup.failures.min(16);
        backup.state = State::Down;
        backup.command = Some(wire);
        backup.due = now.mono + pause.min(PAUSE_MAX);
        backup.failures += 1;
    }
}
