//! An engine's life: following a primary, starting, new days and epochs, and stopping.

use postern_api::protocol::Malformed;
use postern_api::session::{MILLISECOND, Now, SECOND, SessionId, SessionRecord};
use postern_api::{Name, Place};
use postern_journal::{Epoch, Fact, Record, RequestType};
use postern_venues::{Restart, Status};

use crate::state::Deed;
use crate::{Engine, Sink};

/// How long after a start requests wait for a session's first logon.
const GRACE: u64 = 2 * SECOND;
/// No limit looks further back than this.
const RECALL: u64 = 60 * SECOND;
/// How long a stop waits for answers. What is left is settled at the next logon.
const DRAIN: u64 = 500 * MILLISECOND;

/// Why a configuration cannot carry on from a journal.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Mismatch {
    /// Dropping the session would abandon orders.
    #[error(
        "the journal has open orders on session {0} (login {1}), which the configuration lacks"
    )]
    Abandoned(Name, Name),
    /// There are no more numbers for sessions.
    #[error("a journal can have 256 sessions in its life, and this one has had them")]
    TooManySessions,
}

impl Engine {
    /// Applies a record that the primary made.
    #[inline]
    pub fn follow(&mut self, record: Record) -> Result<(), Malformed> {
        let place = record.place();
        self.books.next = Place { position: place.position + 1, ..place };
        record.facts().try_for_each(|fact| fact.map(|fact| self.books.follow(place, &fact)))
    }

    /// The fact that gives each configured session its number in the journal.
    ///
    /// Numbers belong to a login, so a session keeps them when it is renamed.
    fn match_sessions(&self) -> Result<Vec<(SessionId, Fact<'static>)>, Mismatch> {
        let (known, configured) = (&self.books.state.sessions, &self.config.sessions);
        let mut matched: Vec<(SessionId, Fact)> = Vec::new();
        let mut fresh = known.len()..;
        for line in &self.lines {
            let (name, (protocol, login)) = (line.drawer.name, line.login);
            let free = |id: &usize| matched.iter().all(|(taken, _)| usize::from(*taken) != *id);
            let logins = || {
                (0..known.len())
                    .filter(|&id| (known[id].protocol, known[id].login) == (protocol, login))
            };
            let unnamed = |id: &usize| configured.iter().all(|other| other.name != known[*id].name);
            let id = logins().find(|&id| known[id].name == name);
            let id = id.or_else(|| logins().filter(free).find(unnamed)).or_else(|| fresh.next());
            let session = id.and_then(|id| id.try_into().ok()).ok_or(Mismatch::TooManySessions)?;
            matched.push((session, Fact::Session { session, name, protocol, login }));
        }
        Ok(matched)
    }

    /// Refuses a configuration that lacks a session with open orders. A standby that finds itself
    /// so takes over all the same, since the other sessions' orders need a gateway too.
    pub fn check_sessions(&self) -> Result<(), Mismatch> {
        let matched = self.match_sessions()?;
        let mut open = self.books.state.orders().iter().filter(|entry| entry.order.state.is_live());
        match open.find(|entry| matched.iter().all(|&(id, _)| id != entry.session)) {
            Some(entry) => {
                let session = self.books.state.session(entry.session);
                Err(Mismatch::Abandoned(session.name, session.login))
            }
            None => Ok(()),
        }
    }

    pub(crate) fn has_started(&self) -> bool {
        self.grace_until != 0
    }

    /// Begins to lead, in epoch `number`. Unless the journal is `whole`, or ends in a clean stop,
    /// its tail is taken to be lost, and is rebuilt from the venues before anything is traded.
    ///
    /// This one step may pass the window, since nothing leaves until its record is safe.
    pub fn start(
        &mut self,
        number: u32,
        holder: u64,
        whole: bool,
        now: Now,
        sink: &mut impl Sink,
    ) -> Result<(), Mismatch> {
        let sessions = self.match_sessions()?;
        let stopped = self.books.state.is_stopped();
        let tail_lost = !(whole || stopped);
        self.open_epoch(number, holder, tail_lost);
        for (line, (id, fact)) in self.lines.iter_mut().zip(sessions) {
            self.books.add(&fact);
            let mut numbers = self.books.state.session(id).numbers;
            let restart = match () {
                () if std::mem::take(&mut numbers.tail_lost) || tail_lost => {
                    Restart::LostTail(self.config.window)
                }
                () if stopped && numbers.port == 0 => Restart::Clean,
                () => Restart::Crash,
            };
            line.drawer.id = id;
            line.drawer.audit.wanted = numbers.audit_due;
            self.books.state.sessions[usize::from(id)].touch();
            line.session.resume(numbers, restart);
            line.session.set_day(self.books.state.day());
            if let Some(sealed) = &self.books.state.session(id).passwords {
                line.session.restore_passwords(sealed);
            }
            self.books.add(&Fact::SessionRecord(id, *line.session.numbers()));
        }
        for id in (0..=SessionId::MAX).take(self.books.state.sessions.len()) {
            let numbers = self.books.state.session(id).numbers;
            if tail_lost && numbers.port != 0 && !numbers.tail_lost && self.line_of(id).is_none() {
                self.books.add(&Fact::SessionRecord(id, SessionRecord { tail_lost, ..numbers }));
            }
        }
        self.join_copies();
        self.restore_contracts();
        self.books.commit(now, sink);
        self.recall(now);
        (self.grace_until, self.rebuilding) = (now.mono + GRACE, true);
        self.sweeps.expect_clients(self.grace_until);
        self.books.risk.stirred = true;
        Ok(())
    }

    /// Counts what earlier leaders did just now against the limits on how often it may be done.
    fn recall(&mut self, now: Now) {
        while let Some((time, deed)) = self.books.state.controls.recent.0.pop_front() {
            let age = now.wall.saturating_sub(time);
            if age > RECALL {
                continue;
            }
            self.books.risk.recall(deed, age, &self.books.state, now);
            let (session, verb) = match deed {
                Deed::Order(_, session, _) => (session, RequestType::New),
                Deed::Change(_, session, verb) => (session, verb),
                Deed::Fill(_) => continue,
            };
            if let Some(index) = self.line_of(session) {
                self.lines[index].drawer.charter.throttles.recall(verb.into(), now.mono, age);
            }
        }
    }

    /// Tells each drop copy session whose it is, and records which sessions have one.
    fn join_copies(&mut self) {
        for index in 0..self.lines.len() {
            self.lines[index].drawer.source = self.lines[self.config.source(index)].drawer.id;
            let copies = |other| other != index && self.config.source(other) == index;
            let (id, watched) = (self.lines[index].drawer.id, (0..self.lines.len()).any(copies));
            if self.books.state.session(id).watched != watched {
                self.books.add(&Fact::Watched(id, watched));
            }
            let instruments = self.lines[index].drawer.charter.instruments.len();
            self.books.state.sessions[usize::from(id)].unavailable.reserve(instruments);
        }
    }

    /// Goes on leading in a new epoch, with no standby.
    pub fn go_alone(&mut self, number: u32, holder: u64, now: Now, sink: &mut impl Sink) {
        self.open_epoch(number, holder, false);
        self.books.commit(now, sink);
    }

    fn open_epoch(&mut self, number: u32, holder: u64, tail_lost: bool) {
        assert!(number > self.books.next.epoch, "epochs only rise");
        self.books.next.epoch = number;
        let since = self.books.await_safety();
        self.books.add(&Fact::Started(Epoch { number, holder, since }, tail_lost));
    }

    /// Records that the standby has caught up, which lets it take over.
    pub fn pair(&mut self, standby: u64, now: Now, sink: &mut impl Sink) {
        self.books.add(&Fact::Paired(standby));
        self.books.await_safety();
        self.books.commit(now, sink);
    }

    /// Begins trading day `day` of the week that began on `week`, unless it has begun already.
    pub fn begin_day(&mut self, day: u32, week: u32, now: Now, sink: &mut impl Sink) {
        if day <= self.books.state.day().0 {
            return;
        }
        self.refusals.begin_day();
        self.contracts.begin_day();
        for line in self.lines.iter_mut().filter(|line| line.cancel_below != 0) {
            let before = &self.books.state.orders()[..line.cancel_below];
            line.cancel_below = before.iter().filter(|entry| !entry.is_finished()).count();
        }
        self.books.add(&Fact::Day { day, week });
        self.books.commit(now, sink);
        for line in &mut self.lines {
            line.session.set_day((day, week));
            // They go by slots, which have just changed.
            line.drawer.audit.cancel();
            line.drawer.reaper.restart();
        }
        self.books.risk.stirred = true;
    }

    /// Stops taking requests, waits for answers, and logs out. [`State::is_stopped`] tells when
    /// that is done.
    ///
    /// [`State::is_stopped`]: crate::State::is_stopped
    pub fn stop(&mut self, now: Now) {
        self.stopping.get_or_insert(now.mono + DRAIN);
    }

    pub(crate) fn wind_down(&mut self, now: Now, sink: &mut impl Sink) {
        let patient = self.stopping.is_some_and(|until| now.mono < until);
        for line in &mut self.lines {
            let waiting = !self.books.state.session(line.drawer.id).unanswered.is_empty();
            if !(patient && waiting && line.session.is_logged_on()) {
                line.session.stop();
            }
        }
        let out = |status| matches!(status, Status::LoggedOut | Status::Halted);
        if self.lines.iter().all(|line| out(line.session.status())) {
            self.books.add(&Fact::Stopped);
            self.books.await_safety();
            self.books.commit(now, sink);
        }
    }
}
