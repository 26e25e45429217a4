//! The venue sessions, and how they carry on from a journal.

mod backup;
mod buffers;
mod cancel_on_disconnect;
mod host;
mod venue_session;

use postern_api::Name;
use postern_api::session::{SECOND, SealedPasswords, SessionId, SessionRecord};
use postern_journal::{Fact, RequestType};
use postern_venues::{Fault, Password, ResendStatus, Status};

pub use self::backup::Input;
pub(crate) use self::venue_session::{Submission, VenueSession, outbound};
use crate::recorder::{Recorder, Sink};
use crate::state::RateEvent;
use crate::{Config, State};

/// No limit looks further back than this.
const RECALL: u64 = 60 * SECOND;

/// An operator's order about one session.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Command {
    /// Log on, also after a refusal that stopped the retries.
    LogOn,
    /// Log out, and stay out.
    LogOut,
    /// Check every order against the venue's.
    Reconcile,
    /// Cancel every order, by mass cancel where the venue has that.
    CancelAll,
    /// Fetch messages again: from this number or the first, and so many or all.
    Resend(Option<u32>, Option<u32>),
    /// Ask the venue for this password.
    ChangePassword(Password),
}

/// One session's state.
#[derive(Debug)]
pub struct SessionSummary {
    /// How it stands.
    pub status: Status,
    /// Why it is not logged on.
    pub fault: Option<Fault>,
    /// Its sequence and recovery state.
    pub record: SessionRecord,
    /// What an operator's last [`Command::Resend`] has brought.
    pub resend: ResendStatus,
    /// Its passwords, once they have been changed. A standby knows them too.
    pub passwords: Option<SealedPasswords>,
    /// How many of its instruments the venue has made unavailable.
    pub unavailable: usize,
    /// How many of its orders are still to be cancelled, until it is certain that none is.
    pub cancels_pending: Option<usize>,
    /// The day on which its key expires, if its venue has said.
    pub key_expires: Option<u32>,
    /// Whether it is connected to its venue's backup, if it is meant to be.
    pub has_backup: Option<bool>,
}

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

/// An instrument that the configuration has dropped, and that a session knows from the journal.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Dropped {
    /// The index of that session.
    pub session: usize,
    pub security_id: i32,
    pub name: Name,
}

/// Each configured session's number in the journal, and the fact that gives it that number.
type Matched = Vec<(SessionId, Fact<'static>)>;

pub(crate) struct Sessions {
    /// In the configuration's order.
    pub all: Vec<VenueSession>,
    pub dropped: Vec<Dropped>,
}

impl Sessions {
    pub fn new(config: &Config) -> Self {
        let all = (0..config.sessions.len()).map(|index| VenueSession::new(config, index));
        Self { all: all.collect(), dropped: Vec::new() }
    }

    /// The session with this number in the journal.
    #[inline]
    pub fn find(&self, id: SessionId) -> Option<&VenueSession> {
        self.all.iter().find(|session| session.context.id == id)
    }

    /// Whether any of them is rebuilding a lost tail.
    pub fn are_rebuilding(&self) -> bool {
        self.all.iter().any(VenueSession::is_rebuilding)
    }

    /// Whether another session has yet to register this week's party details for `session`.
    #[inline]
    pub fn awaits_registration(&self, session: &VenueSession) -> bool {
        session.registrars.iter().any(|&index| !self.all[index].venue.has_registered())
    }

    /// The indices of those that know an instrument of this name only from the journal.
    pub fn dropped_from(&self, name: Name) -> impl Iterator<Item = usize> {
        self.dropped.iter().filter(move |it| it.name == name).map(|it| it.session)
    }

    /// Numbers belong to a login, so a session keeps them when it is renamed.
    pub fn match_journal(&self, state: &State) -> Result<Matched, Mismatch> {
        let (known, configured) = (&state.sessions, &self.all);
        let mut matched = Matched::new();
        let mut fresh = known.len()..;
        for session in configured {
            let (name, (protocol, login)) = (session.context.name, session.login);
            let free = |id: &usize| matched.iter().all(|(taken, _)| usize::from(*taken) != *id);
            let has_login = |&id: &usize| (known[id].protocol, known[id].login) == session.login;
            let logins = || (0..known.len()).filter(has_login);
            let unnamed =
                |id: &usize| configured.iter().all(|other| other.context.name != known[*id].name);
            let id = logins().find(|&id| known[id].name == name);
            let id = id.or_else(|| logins().filter(free).find(unnamed)).or_else(|| fresh.next());
            let session = id.and_then(|id| id.try_into().ok()).ok_or(Mismatch::TooManySessions)?;
            matched.push((session, Fact::Session { session, name, protocol, login }));
        }
        Ok(matched)
    }

    /// Refuses a journal with open orders on a session that is not among these.
    pub fn check(&self, state: &State) -> Result<(), Mismatch> {
        let matched = self.match_journal(state)?;
        let mut open = state.orders().iter().filter(|entry| entry.order.state.is_live());
        let abandoned = open.find(|entry| matched.iter().all(|&(id, _)| id != entry.session));
        let session = abandoned.map(|entry| state.session(entry.session));
        session.map_or(Ok(()), |it| Err(Mismatch::Abandoned(it.name, it.login)))
    }

    /// Carries on from the journal, under the numbers that have been `matched`.
    pub fn resume(
        &mut self,
        matched: Matched,
        end: JournalEnd,
        config: &Config,
        cx: &mut Recorder<impl Sink>,
    ) {
        let tail_lost = end == JournalEnd::LostTail;
        for (session, (id, fact)) in self.all.iter_mut().zip(matched) {
            cx.add(&fact);
            session.context.id = id;
            let lost =
                (tail_lost || cx.state.session(id).record.tail_lost).then_some(config.window);
            session.resume(lost, end == JournalEnd::Stop, cx);
        }
        // A session that is not configured now rebuilds its tail when it next is.
        for id in (0..=SessionId::MAX).take(cx.state.sessions.len()) {
            let record = cx.state.session(id).record;
            if tail_lost && record.port != 0 && !record.tail_lost && self.find(id).is_none() {
                cx.add(&Fact::SessionRecord(id, SessionRecord { tail_lost, ..record }));
            }
        }
        self.join_drop_copies(config, cx);
    }

    /// Tells each drop copy session whose it is, and records which sessions have one.
    fn join_drop_copies(&mut self, config: &Config, cx: &mut Recorder<impl Sink>) {
        for index in 0..self.all.len() {
            self.all[index].context.source = self.all[config.source(index)].context.id;
            let context = &self.all[index].context;
            let watched = (0..self.all.len()).any(|it| it != index && config.source(it) == index);
            if cx.state.session(context.id).watched != watched {
                cx.add(&Fact::Watched(context.id, watched));
            }
            let unavailable = &mut cx.state.sessions[usize::from(context.id)].unavailable;
            unavailable.reserve(context.rules.instruments.len());
        }
    }

    /// Counts what earlier leaders did just now against the limits on how often it may be done.
    pub fn recall(&mut self, cx: &mut Recorder<impl Sink>) {
        let now = cx.now;
        while let Some((time, event)) = cx.state.controls.recent.0.pop_front() {
            let age = now.wall.saturating_sub(time);
            if age > RECALL {
                continue;
            }
            cx.risk.recall(event, age, cx.state, now);
            let (session, kind) = match event {
                RateEvent::Order(_, session, _) => (session, RequestType::New),
                RateEvent::Change(_, session, kind) => (session, kind),
                RateEvent::Fill(_) => continue,
            };
            if let Some(session) = self.all.iter_mut().find(|it| it.context.id == session) {
                session.context.rules.throttles.recall(kind.into(), now.mono, age);
            }
        }
    }
}

/// How the last leader's journal ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum JournalEnd {
    /// In a clean stop.
    Stop,
    /// In a crash, with every record present.
    Crash,
    /// Short of what the last leader may have sent.
    LostTail,
}
