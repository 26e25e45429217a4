//! One venue session with all that the engine keeps for it.

use std::collections::VecDeque;

use postern_api::session::{ClOrdId, MILLISECOND, Now, SECOND, SessionRecord};
use postern_api::{Name, Order};
use postern_journal::Fact;
use postern_venues::{Inquiry, MassScope, Notice, Outbound, Session, Status};

use crate::audit::Audit;
use crate::backup::Backup;
use crate::books::Books;
use crate::buffers::{Inbox, Outbox};
use crate::desk::{Desk, Drawer};
use crate::parking::{Arrival, PARKED_MAX};
use crate::pending_cancels::PendingCancels;
use crate::reaper::Reaper;
use crate::rulebook::Charter;
use crate::state::Entry;
use crate::throttles::Traffic;
use crate::{Config, Sink};

/// How long requests in doubt wait for party details to be registered. Then the venue is asked
/// anyway, since it may hold the details from an earlier registration.
const REGISTRATION_WAIT: u64 = 2 * SECOND;

pub(crate) struct Line {
    pub session: Session,
    /// Its protocol, and who it is to the venue.
    pub login: (Name, Name),
    pub drawer: Drawer,
    pub inbox: Inbox,
    /// Requests that wait for the session, or for its throttle on orders.
    pub parked: VecDeque<Arrival>,
    /// Cancels that wait for their own.
    pub cancels: VecDeque<Arrival>,
    /// Changes that wait for their orders' acknowledgements.
    pub unacknowledged: VecDeque<Arrival>,
    /// An operator has asked for its orders in the slots below this to be cancelled.
    pub cancel_below: usize,
    /// The sessions that register its party details.
    pub registrars: Vec<usize>,
    pub backup: Option<Backup>,
    pub pending_cancels: Option<PendingCancels>,
    /// The session is in step and nothing is in doubt.
    pub ready: bool,
    timeout: u64,
    /// Whether this logon has looked for requests whose answers may have gone with the last
    /// connection, and whether it found any that the venue can be asked about.
    leftovers: Option<bool>,
    /// The oldest unanswered request and the count of owed answers, and since when they have stood.
    waiting: ((ClOrdId, i32), u64),
}

impl Line {
    pub fn new(config: &Config, index: usize) -> Self {
        let session = &config.sessions[index];
        let drawer = Drawer {
            id: 0,
            source: 0,
            clock_lag: 0,
            name: session.name,
            outbox: Outbox::new(),
            audit: Audit::new(config.max_orders),
            reaper: Reaper::default(),
            charter: Charter::new(config, index),
        };
        let registers =
            |&other: &usize| config.sessions[other].settings.registers_for(&session.settings);
        let as_name = |text: &str| text.trim().parse().unwrap_or_default();
        let venue = Session::new(session.connect.clone(), session.settings.clone());
        Self {
            login: (
                as_name(session.settings.protocol().as_str()),
                as_name(&session.settings.login()),
            ),
            pending_cancels: PendingCancels::new(venue.capabilities(), config.max_orders),
            session: venue,
            drawer,
            inbox: Inbox::new(),
            parked: VecDeque::with_capacity(PARKED_MAX),
            cancels: VecDeque::with_capacity(PARKED_MAX),
            unacknowledged: VecDeque::with_capacity(PARKED_MAX),
            cancel_below: 0,
            registrars: (0..config.sessions.len()).filter(registers).collect(),
            backup: session.settings.connects_to_backup().then(Backup::new),
            ready: false,
            leftovers: None,
            timeout: u64::from(session.connect.timeout_ms) * MILLISECOND,
            waiting: Default::default(),
        }
    }

    pub fn status(&self) -> Status {
        match self.session.status() {
            Status::Ready if !self.ready => Status::Recovering,
            status => status,
        }
    }

    /// Cancels need not wait for doubts about other orders.
    #[inline]
    pub fn takes_cancels(&self) -> bool {
        self.session.status() == Status::Ready
            && !self.session.numbers().is_rebuilding()
            && !self.drawer.audit.is_sweeping()
    }

    /// Whether an order with this id at the venue cannot be changed yet.
    #[inline]
    pub fn lacks_order_id(&self, venue_id: u64) -> bool {
        venue_id == 0 && self.session.capabilities().needs_order_id
    }

    /// Lets `act` work with the session, and ends the record with the session's new numbers.
    #[inline]
    pub fn step<S: Sink, R>(
        &mut self,
        books: &mut Books,
        now: Now,
        sink: &mut S,
        act: impl FnOnce(&mut Session, &mut Desk<S>, &mut Inbox) -> R,
    ) -> R {
        let mut desk =
            Desk { books, drawer: &mut self.drawer, sink, now, found: 0, rehearsing: false };
        let result = act(&mut self.session, &mut desk, &mut self.inbox);
        let (numbers, found) = (self.session.numbers_mut(), desk.found);
        if found != 0 && numbers.is_rebuilding() && numbers.owed != SessionRecord::UNCOUNTED {
            numbers.owed -= found;
        }
        numbers.unlisted &= !std::mem::take(&mut self.drawer.audit.mass_cancelled);
        numbers.audit_due = self.drawer.audit.is_due();
        let (id, numbers) = (self.drawer.id, *numbers);
        let recorded = books.state.session(id).numbers;
        let SessionRecord { next_out, next_in, .. } = numbers;
        if numbers != (SessionRecord { next_out, next_in, ..recorded }) {
            books.add(&Fact::SessionRecord(id, numbers));
        } else if (next_out, next_in) != (recorded.next_out, recorded.next_in) {
            books.add(&Fact::SeqNums(id, next_out, next_in));
        }
        books.commit(now, sink);
        self.ready &= self.session.status() == Status::Ready && self.drawer.audit.is_idle();
        result
    }

    /// Sends a mass cancel. The session must take cancels, and the reaper have room to note it.
    pub fn mass_cancel(
        &mut self,
        scope: MassScope,
        books: &mut Books,
        now: Now,
        sink: &mut impl Sink,
    ) {
        self.drawer.charter.throttles.count(Traffic::Cancel, now.mono);
        self.drawer.reaper.mass_cancels.push(scope);
        self.step(books, now, sink, |session, desk, _| {
            session.send(Outbound::MassCancel(scope), now, desk)
        });
    }

    /// Whether a frame has been received and not yet handled.
    #[inline]
    pub fn has_frame(&self) -> bool {
        self.session.frame(self.inbox.unread()).is_some()
    }

    /// Takes one step, and says whether there was one to take. Until its party details are
    /// registered, the venue would refuse a status request, so that waits.
    #[inline]
    pub fn poll(
        &mut self,
        is_registered: bool,
        books: &mut Books,
        now: Now,
        sink: &mut impl Sink,
    ) -> bool {
        if self.pending_cancels.is_some() && self.tell_pending_cancels(books, now, sink) {
            return true;
        }
        let (id, timeout) = (self.drawer.id, self.timeout);
        let overdue = self.is_overdue(books, now);
        let is_urgent = || {
            let in_doubt = self.session.numbers().is_rebuilding()
                || !books.state.session(id).unanswered.is_empty();
            in_doubt && now.mono >= self.waiting.1 + REGISTRATION_WAIT
        };
        let may_ask = is_registered || is_urgent();
        let overdue = overdue && may_ask;
        let worked = self.step(books, now, sink, |session, desk, inbox| {
            if desk.drawer.audit.is_sweeping() {
                return desk.poll_audit(session, timeout);
            }
            // Timers and held messages come first, so that a flood starves neither.
            if session.poll(now, desk) {
                return true;
            }
            if let Some(length) = session.frame(inbox.unread()).map(<[u8]>::len) {
                let frame = inbox.take(length);
                session.blank(frame);
                desk.books.add(&Fact::Received(id, frame));
                session.handle_frame(frame, now, desk);
                return true;
            }
            if !session.is_logged_on() {
                desk.drawer.audit.cancel();
            } else if session.status() == Status::Ready && !desk.drawer.audit.is_idle() {
                return desk.poll_audit(session, timeout);
            } else if session.status() == Status::Ready && overdue {
                desk.begin_audit(session, timeout);
                return true;
            } else if session.status() == Status::Ready && session.numbers().unlisted && may_ask {
                return desk.retry_mass_request(session, timeout);
            }
            false
        });
        if !self.ready {
            self.review(books, sink);
        }
        worked
    }

    /// Becomes ready if nothing is in doubt any more.
    fn review(&mut self, books: &mut Books, sink: &mut impl Sink) {
        let (numbers, audit) = (self.session.numbers(), &self.drawer.audit);
        if !self.session.is_logged_on() {
            self.leftovers = None;
        } else if !(audit.is_idle() || audit.is_sweeping()) {
            self.leftovers = Some(false);
        } else if self.session.status() == Status::Ready && audit.is_idle() {
            let answered = books.state.session(self.drawer.id).unanswered.is_empty();
            let changing = |entry: &Entry| {
                let Order { cancelling, replacing, .. } = entry.order;
                entry.session == self.drawer.id
                    && (cancelling || replacing || self.is_doomed(entry))
            };
            self.leftovers = self.leftovers.or_else(|| match self.session.capabilities().inquiry {
                // What is unanswered settles itself. A change that was called pending may not,
                // nor a cancel on disconnect.
                Inquiry::Status => answered.then(|| books.state.orders().iter().any(changing)),
                Inquiry::Barrier => Some(!answered),
                Inquiry::Receipt | Inquiry::Nothing => Some(false),
            });
            let doubtful = audit.wanted || numbers.unverified || numbers.is_rebuilding();
            self.ready = answered && !doubtful && self.leftovers == Some(false);
            if self.ready {
                sink.notice(self.drawer.name, Notice::Ready);
                self.drawer.reaper.restart();
                books.risk.stirred = true;
            }
        }
    }

    /// Whether the venue has been asked to cancel `entry` when the connection is lost.
    pub fn is_doomed(&self, entry: &Entry) -> bool {
        self.session.capabilities().cancels_on_disconnect
            && entry.order.state.is_live()
            && !entry.order.terms.tif.outlasts_day()
    }

    /// Whether something is in doubt that waiting will not settle.
    #[inline]
    fn is_overdue(&mut self, books: &Books, now: Now) -> bool {
        let numbers = self.session.numbers();
        let oldest = books.state.session(self.drawer.id).unanswered.front();
        let waiting = (oldest.map_or(ClOrdId(0), |sent| sent.key), numbers.owed);
        let in_step = self.session.status() == Status::Ready && self.drawer.audit.is_idle();
        if waiting != self.waiting.0 || !in_step {
            self.waiting = (waiting, now.mono);
        }
        numbers.unverified
            || self.drawer.audit.wanted
            || numbers.owed == SessionRecord::UNCOUNTED
            || self.leftovers == Some(true)
            || waiting != (ClOrdId(0), 0) && now.mono >= self.waiting.1 + self.timeout
    }
}
