//! The engine as its caller sees it. It owns the parts, and decides only whose turn it is.

use std::net::SocketAddrV4;

use postern_api::protocol::Malformed;
use postern_api::session::{ClOrdId, ClientId, MILLISECOND, Now, SECOND, SessionId, SessionRecord};
use postern_api::{Action, Cause, Name, Order, Place, Reason, Request, RequestId};
use postern_journal::{Fact, Record};
use postern_venues::{ConnectionCommand, Fault, Status};

use crate::admission::{Admission, Queue, Wait};
use crate::cancel::Cancels;
use crate::contracts::Contracts;
use crate::controls::{KillSwitches, Target, set_reference};
use crate::reconcile::is_cancelled_on_disconnect;
use crate::recorder::{Recorder, Sink, Store, Watermarks};
use crate::risk::Risk;
use crate::session::{
    Command, Input, JournalEnd, Mismatch, SessionSummary, Sessions, VenueSession,
};
use crate::{Config, Entry, Resolution, RuleTables, State, Usage};

/// How many steps one session may take in one poll.
const BURST: usize = 64;
/// How long after a start requests wait for a session's first logon.
const GRACE: u64 = 2 * SECOND;
/// How long a stop waits for answers. What is left is settled at the next logon.
const DRAIN: u64 = 500 * MILLISECOND;

/// The gateway's logic.
///
/// After [`start`](Self::start), the caller loops: tell it the [`Watermarks`], hand it requests while
/// it [takes](Self::takes_requests) them, move bytes for each session, and [`poll`](Self::poll).
/// Every method that is given a [`Sink`] needs [`has_room`](Self::has_room) first, except `poll`.
///
/// Connections are numbered: first each session's own, by the session's index, and then each
/// session's connection to its venue's backup, in the same order.
pub struct Engine {
    config: Config,
    store: Store,
    sessions: Sessions,
    admission: Admission,
    cancels: Cancels,
    contracts: Contracts,
    /// When it next looks for absent clients, and for orders to cancel.
    check_at: u64,
    /// Set once it is asked to stop: how long it will wait for answers before logging out.
    stopping: Option<u64>,
}

/// Requests, and the loop.
impl Engine {
    /// Whether [`handle_request`](Self::handle_request) may be called. While it may not, requests
    /// stay in their clients' rings.
    #[inline]
    pub fn takes_requests(&self, sink: &mut impl Sink) -> bool {
        self.stopping.is_none() && self.contracts.are_recorded() && self.has_room(sink)
    }

    /// Takes a request whose id is in the range for its kind, as decoding it has made sure.
    #[inline]
    pub fn handle_request(
        &mut self,
        client: ClientId,
        request: &Request,
        now: Now,
        sink: &mut impl Sink,
    ) {
        let Self { store, sessions, admission, cancels, .. } = self;
        let incoming = &admission.stamp(client, request, now);
        let (cx, pending) = (&mut store.recorder(now, sink), &mut admission.pending);
        match request.action {
            Action::CancelAll { instrument, below } => {
                cancels.cancel_all(incoming, instrument, below, sessions, pending, cx);
            }
            Action::Reference(name, price) => {
                set_reference(incoming, name, price, &admission.conditions, cx)
            }
            _ => admission.admit(incoming, None, sessions, cx),
        }
    }

    /// Checks and encodes an order like the last, so that the next finds that code and its data in
    /// the caches. Nothing is recorded, counted, sent or reported.
    #[inline]
    pub fn warm_caches(&mut self, now: Now, sink: &mut impl Sink) {
        self.admission.warm_caches(&mut self.sessions, &mut self.store.recorder(now, sink));
    }

    /// Handles received frames, timers, recovery and queued requests. Returns the work done.
    #[inline]
    pub fn poll(&mut self, now: Now, sink: &mut impl Sink) -> usize {
        let mut work = self.store.journal.release(sink);
        if now.mono >= self.check_at || self.store.risk.may_need_cancels {
            self.check_cancels(now);
        }
        let Self { config, store, sessions, admission, cancels, contracts, .. } = self;
        let (cx, is_open) = (&mut store.recorder(now, sink), self.stopping.is_none());
        if contracts.has_work() && cx.has_room() {
            contracts.step(config, sessions, cx);
            work += 1;
        }
        for index in 0..sessions.all.len() {
            let is_registered = !sessions.awaits_registration(&sessions.all[index]);
            let queue = |wait| Queue { session: index, wait };
            for _ in 0..BURST {
                let worked = cx.has_room()
                    && (is_open && admission.poll(queue(Wait::OrderId), sessions, cx)
                        || poll_session(&mut sessions.all[index], is_registered, cancels, cx)
                        || is_open && admission.poll(queue(Wait::CancelThrottle), sessions, cx)
                        || cancels.poll(&mut sessions.all[index], cx)
                        || is_open && admission.poll(queue(Wait::Session), sessions, cx));
                if !worked {
                    break;
                }
                work += 1;
            }
            if sessions.all[index].backup.is_some() && cx.has_room() {
                work += usize::from(sessions.all[index].step_backup(None, cx));
            }
        }
        if !is_open && cx.has_room() {
            self.wind_down(now, sink);
        }
        work
    }

    /// Looks for clients that have been away too long, and wakes the cancel scans if there is cause.
    #[inline(never)]
    fn check_cancels(&mut self, now: Now) {
        self.check_at = now.mono + MILLISECOND;
        self.admission.conditions.rebuilding &= self.sessions.are_rebuilding();
        let (clients, pending) = (&self.config.rules.clients, &mut self.admission.pending);
        let has_absent = self.cancels.requests.add_absent(clients, pending, now);
        if std::mem::take(&mut self.store.risk.may_need_cancels) || has_absent {
            self.cancels.wake(&self.store.state);
        }
    }

    /// Tells it how far the journal has got, and whether that is down to its reserve.
    #[inline]
    pub fn set_watermarks(&mut self, watermarks: Watermarks, disk_full: bool) {
        self.store.journal.watermarks = watermarks;
        self.admission.conditions.disk_full = disk_full;
    }

    /// Whether there is room for what one more step may record.
    #[inline]
    pub fn has_room(&self, sink: &mut impl Sink) -> bool {
        !self.store.state.is_stopped() && self.store.journal.has_room(sink)
    }

    /// A position that something is waiting to see safe, so that a sync should not be put off.
    #[inline]
    pub fn awaited(&self) -> u64 {
        self.store.journal.awaited
    }

    /// The place up to which every report has gone to the sink, unless some are being held.
    pub fn shown(&self) -> Option<Place> {
        (!self.store.journal.holds_reports()).then_some(self.store.state.place)
    }

    /// A client has attached, or its connection has ended.
    pub fn set_present(&mut self, client: ClientId, present: bool, now: Now) {
        if present {
            let has_requests = !self.cancels.requests.is_empty();
            let next_order = if has_requests { self.next_ids(client).0 } else { u64::MAX };
            self.cancels.requests.attach(client, next_order);
        } else {
            self.cancels.requests.detach(client, now);
        }
    }

    /// Journals a note of the FIX acceptor's, asks for it to be made safe, and returns its place.
    pub fn note(
        &mut self,
        client: ClientId,
        is_anchor: bool,
        note: &[u8],
        now: Now,
        sink: &mut impl Sink,
    ) -> Place {
        let place = self.store.journal.next;
        self.store.recorder(now, sink).commit_safely(&Fact::Note(client, is_anchor, note));
        place
    }
}

/// Takes one step of a session, and tells its cancel scan what that has changed.
#[inline]
fn poll_session(
    session: &mut VenueSession,
    is_registered: bool,
    cancels: &mut Cancels,
    cx: &mut Recorder<impl Sink>,
) -> bool {
    let was_ready = session.ready;
    let worked = session.poll(is_registered, cx);
    if std::mem::take(&mut session.mass_cancel_refused) {
        cancels.scans[session.index].fall_back();
    }
    if session.ready && !was_ready {
        cancels.scans[session.index].restart();
    }
    worked
}

/// Connections.
impl Engine {
    /// How many connections are numbered.
    pub fn connections(&self) -> usize {
        self.sessions.all.len() << u8::from(self.sessions.all.iter().any(|it| it.backup.is_some()))
    }

    /// The session that a connection belongs to, and whether it goes to the venue's backup.
    #[inline]
    fn owner(&self, connection: usize) -> (usize, bool) {
        connection.checked_sub(self.sessions.all.len()).map_or((connection, false), |it| (it, true))
    }

    /// The session that a connection belongs to, and which of its endpoints it is connecting to.
    pub fn endpoint(&self, connection: usize) -> (usize, usize) {
        let (index, is_backup) = self.owner(connection);
        let venue = &self.sessions.all[index].venue;
        let backup = || venue.backup_status().map_or(0, |(endpoint, _)| endpoint);
        (index, if is_backup { backup() } else { venue.endpoint() })
    }

    /// The host name of a session's endpoint has come to mean this address.
    pub fn readdress(&mut self, index: usize, endpoint: usize, address: SocketAddrV4) {
        self.sessions.all[index].venue.readdress(endpoint, address);
    }

    /// What to do with a connection, if anything.
    #[inline]
    pub fn poll_connection(&mut self, connection: usize, now: Now) -> Option<ConnectionCommand> {
        let (index, is_backup) = self.owner(connection);
        let session = &mut self.sessions.all[index];
        match is_backup {
            true => session.backup.as_mut()?.poll_connection(session.venue.backup()?, now),
            false => session.poll_connection(now),
        }
    }

    /// Takes what has happened to a connection.
    pub fn handle(&mut self, connection: usize, input: Input, now: Now, sink: &mut impl Sink) {
        let (index, is_backup) = self.owner(connection);
        let (session, cx) = (&mut self.sessions.all[index], &mut self.store.recorder(now, sink));
        if is_backup { _ = session.step_backup(Some(input), cx) } else { session.handle(input, cx) }
    }

    /// Lets `receive` put bytes from the venue in a connection's inbox, unless frames are still
    /// waiting there. So the end of a connection is never seen before what came ahead of it.
    #[inline]
    pub fn receive<E>(
        &mut self,
        connection: usize,
        receive: impl FnOnce(&mut [u8]) -> Result<usize, E>,
    ) -> Result<usize, E> {
        let (index, is_backup) = self.owner(connection);
        let VenueSession { venue, inbox, backup, .. } = &mut self.sessions.all[index];
        let inbox = match (is_backup, backup) {
            (false, _) if venue.frame(inbox.unread()).is_none() => inbox,
            (true, Some(backup))
                if venue.backup().is_some_and(|it| it.frame(backup.inbox.unread()).is_none()) =>
            {
                &mut backup.inbox
            }
            _ => return Ok(0),
        };
        inbox.fill(receive)
    }

    /// Lets `transmit` take what may leave on a connection, if there is anything. Returns what it took.
    #[inline]
    pub fn flush(&mut self, connection: usize, transmit: impl FnOnce(&[u8]) -> usize) -> usize {
        let (index, is_backup) = self.owner(connection);
        let VenueSession { outbox, backup, .. } = &mut self.sessions.all[index];
        let outbox =
            if is_backup { backup.as_mut().map(|it| &mut it.outbox) } else { Some(outbox) };
        outbox.map_or(0, |outbox| outbox.flush(self.store.journal.watermarks, transmit))
    }
}

/// Following a primary, starting, new days and epochs, and stopping.
impl Engine {
    /// An engine that will carry on from `state`. This takes all the memory that it will need.
    pub fn new(config: Config, mut state: State) -> Self {
        if config.sessions.iter().any(|session| session.settings.drop_copy_of().is_some()) {
            state.copies.reserve(config.max_orders);
        }
        let risk = Risk::new(&config.instruments, &config.rules, &config.own_accounts());
        let mut engine = Self {
            store: Store::new(state, risk, config.window),
            sessions: Sessions::new(&config),
            admission: Admission::new(&config),
            cancels: Cancels::new(config.sessions.len()),
            contracts: Contracts::default(),
            config,
            check_at: 0,
            stopping: None,
        };
        engine.configure();
        engine
    }

    /// Takes the configuration's bounds, and gives the state room for what it allows.
    fn configure(&mut self) {
        let Config { instruments, rules, max_orders, max_request_age_ms, .. } = &self.config;
        self.admission.conditions.max_orders = *max_orders;
        self.admission.conditions.max_age_ms = (*max_request_age_ms).into();
        let position_keys = rules.clients.iter().map(|it| it.accounts.len().max(1)).sum::<usize>();
        self.store.state.reserve(instruments.len(), position_keys.max(16), *max_orders);
    }

    /// Applies a record that the primary made.
    #[inline]
    pub fn follow(&mut self, record: Record) -> Result<(), Malformed> {
        let place = record.place();
        self.store.journal.next = Place { position: place.position + 1, ..place };
        record.facts().try_for_each(|fact| fact.map(|fact| self.store.follow(place, &fact)))
    }

    /// Refuses a configuration that lacks a session with open orders. A standby that finds itself
    /// so takes over all the same, since the other sessions' orders need a gateway too.
    pub fn check_sessions(&self) -> Result<(), Mismatch> {
        self.sessions.check(&self.store.state)
    }

    fn has_started(&self) -> bool {
        self.admission.conditions.grace_until != 0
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
        let matched = self.sessions.match_journal(&self.store.state)?;
        let end = match (self.store.state.is_stopped(), whole) {
            (true, _) => JournalEnd::Stop,
            (false, true) => JournalEnd::Crash,
            (false, false) => JournalEnd::LostTail,
        };
        let cx = &mut self.store.recorder(now, sink);
        cx.open_epoch(number, holder, end == JournalEnd::LostTail);
        self.sessions.resume(matched, end, &self.config, cx);
        self.contracts.restore(&self.config, &mut self.sessions, cx.state, cx.risk);
        cx.commit();
        self.sessions.recall(cx);
        cx.risk.may_need_cancels = true;
        self.admission.conditions.grace_until = now.mono + GRACE;
        self.admission.conditions.rebuilding = true;
        self.cancels.requests.expect_clients(now.mono + GRACE);
        Ok(())
    }

    /// Goes on leading in a new epoch, with no standby.
    pub fn go_alone(&mut self, number: u32, holder: u64, now: Now, sink: &mut impl Sink) {
        let cx = &mut self.store.recorder(now, sink);
        cx.open_epoch(number, holder, false);
        cx.commit();
    }

    /// Records that the standby has caught up, which lets it take over.
    pub fn pair(&mut self, standby: u64, now: Now, sink: &mut impl Sink) {
        self.store.recorder(now, sink).commit_safely(&Fact::Paired(standby));
    }

    /// Begins trading day `day` of the week that began on `week`, unless it has begun already.
    pub fn begin_day(&mut self, day: u32, week: u32, now: Now, sink: &mut impl Sink) {
        let cx = &mut self.store.recorder(now, sink);
        if day <= cx.state.day().0 {
            return;
        }
        self.admission.rejects.begin_day();
        self.contracts.begin_day(&self.sessions);
        self.cancels.begin_day(cx.state);
        cx.add(&Fact::Day { day, week });
        cx.commit();
        cx.risk.may_need_cancels = true;
        for session in &mut self.sessions.all {
            session.venue.set_day(day, week);
            // It goes by slots, which have just changed.
            session.reconciliation.interrupt();
        }
    }

    /// Stops taking requests, waits for answers, and logs out. [`State::is_stopped`] tells when
    /// that is done.
    ///
    /// [`State::is_stopped`]: crate::State::is_stopped
    pub fn stop(&mut self, now: Now) {
        self.stopping.get_or_insert(now.mono + DRAIN);
    }

    fn wind_down(&mut self, now: Now, sink: &mut impl Sink) {
        let may_wait = self.stopping.is_some_and(|until| now.mono < until);
        for session in &mut self.sessions.all {
            let waiting = !self.store.state.session(session.context.id).unanswered.is_empty();
            if !(may_wait && waiting && session.venue.is_logged_on()) {
                session.venue.stop();
            }
        }
        let out = |status| matches!(status, Status::LoggedOut | Status::Halted);
        if self.sessions.all.iter().all(|session| out(session.venue.status())) {
            self.store.recorder(now, sink).commit_safely(&Fact::Stopped);
        }
    }
}

/// What operators do.
impl Engine {
    /// Journals who has done what, and asks for that to be made safe.
    pub fn record_action(&mut self, who: &str, what: &str, now: Now, sink: &mut impl Sink) {
        let fact = Fact::Act { who: who.as_bytes(), what: what.as_bytes(), kill: 0 };
        self.store.recorder(now, sink).commit_safely(&fact);
    }

    /// Journals that the limits just recorded as actions, which have this digest, are those in force.
    pub fn record_rules(&mut self, digest: u64, now: Now, sink: &mut impl Sink) {
        self.store.recorder(now, sink).commit_safely(&Fact::Rules(digest));
    }

    /// The kill switches, and the orders that they would stop.
    pub fn switches(&self) -> KillSwitches<'_> {
        let Self { store, sessions, .. } = self;
        KillSwitches { store, sessions, has_started: self.has_started() }
    }

    /// Throws a kill switch, unless the kill with this `id` has been carried out before. While the
    /// switch is on, orders and replaces are refused, and open orders are cancelled. With no target
    /// that this node knows, the kill is only recorded.
    ///
    /// It needs room only in the sink: no standby or disk may hold it up, and it sends nothing.
    pub fn kill(
        &mut self,
        id: u64,
        target: Option<Target>,
        who: &[u8],
        what: &[u8],
        now: Now,
        sink: &mut impl Sink,
    ) {
        let scope = target.and_then(|target| self.switches().scope(target));
        let cx = &mut self.store.recorder(now, sink);
        if !cx.state.has_kill(id) {
            scope.into_iter().for_each(|scope| cx.add(&Fact::Halt(scope, Some(Cause::Killed))));
            cx.commit_safely(&Fact::Act { who, what, kill: id });
        }
    }

    /// Resets a kill switch, or a client's breaker.
    pub fn resume(&mut self, target: Target, now: Now, sink: &mut impl Sink) {
        if let Some(scope) = self.switches().scope(target) {
            self.store.recorder(now, sink).commit_safely(&Fact::Halt(scope, None));
        }
    }

    /// Lets a client's next order pass the kill switches, if it can only flatten a position.
    pub fn permit_flattening(&mut self, client: ClientId, now: Now) {
        self.admission.permit_flattening(client, now);
    }

    /// Cancels one order of any client's.
    pub fn cancel_order(&mut self, order: ClOrdId, now: Now, sink: &mut impl Sink) {
        let cx = &mut self.store.recorder(now, sink);
        self.cancels.cancel_order(order, &self.sessions, &mut self.admission.pending, cx);
    }

    /// Ends an order whose end was unknown, as an operator says that it ended.
    pub fn resolve(
        &mut self,
        resolution: Resolution,
        now: Now,
        sink: &mut impl Sink,
    ) -> Result<(), &'static str> {
        resolution.record(&mut self.store.recorder(now, sink))
    }

    /// Begins to carry out a command about a session, or says why that cannot.
    pub fn command(
        &mut self,
        index: usize,
        command: Command,
        now: Now,
        sink: &mut impl Sink,
    ) -> Result<(), &'static str> {
        let Self { store, sessions, admission, cancels, .. } = self;
        let (cx, pending) = (&mut store.recorder(now, sink), &mut admission.pending);
        match command {
            Command::CancelAll => cancels.cancel_session(index, sessions, pending, cx),
            _ => sessions.all[index].command(command, cx),
        }
    }

    /// Trades under `tables` from the next request on, and leaves the old ones there. This takes
    /// time in proportion to the day's orders.
    ///
    /// Nothing changes if an instrument with open orders would go, become another contract or get
    /// another display factor. The error is its name.
    pub fn reload(&mut self, tables: &mut RuleTables) -> Result<(), Name> {
        tables.swap(&mut self.config, &mut self.sessions, &mut self.store)?;
        if self.has_started() {
            let Store { state, risk, .. } = &mut self.store;
            self.contracts.restore(&self.config, &mut self.sessions, state, risk);
        }
        self.configure();
        Ok(())
    }
}

/// What operators and clients are shown.
impl Engine {
    /// What it was set up with.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Orders, positions and numbers.
    pub fn state(&self) -> &State {
        &self.store.state
    }

    /// How a session stands, why it is not logged on, and its sequence and recovery state.
    pub fn session(&self, index: usize) -> (Status, Option<&Fault>, SessionRecord) {
        let session = &self.sessions.all[index];
        let status = match session.status() {
            Status::Ready if self.sessions.awaits_registration(session) => Status::Recovering,
            status => status,
        };
        (status, session.venue.fault(), session.record())
    }

    /// All that an operator is shown of a session.
    pub fn summary(&self, index: usize) -> SessionSummary {
        let VenueSession { venue, context, login, .. } = &self.sessions.all[index];
        let ((status, fault, record), stored) = (self.session(index), &self.store.state.sessions);
        let mut same_login = stored.iter().filter(|it| (it.protocol, it.login) == *login);
        SessionSummary {
            status,
            fault: fault.cloned(),
            record,
            resend: venue.resend_status(),
            passwords: same_login.find_map(|it| it.passwords),
            unavailable: stored.get(usize::from(context.id)).map_or(0, |it| it.unavailable.len()),
            cancels_pending: self.cancels_pending_on(index),
            key_expires: venue.key_expires(),
            has_backup: venue.backup_status().map(|(_, established)| established),
        }
    }

    /// The day on which a session's key expires, if its venue has said.
    pub fn key_expires(&self, index: usize) -> Option<u32> {
        self.sessions.all[index].venue.key_expires()
    }

    /// An order and its reason, as an operator is shown them. While its session is away, one that
    /// the venue is to cancel for that is shown as cancelling. Only the venue can say that it has.
    pub fn describe(&self, entry: &Entry) -> (Order, Option<Reason>) {
        let mut order = entry.order;
        if let Some(session) = self.sessions.find(entry.session) {
            let is_away = matches!(session.status(), Status::Down | Status::Connecting);
            order.cancelling |= is_away && is_cancelled_on_disconnect(&session.venue, entry);
            order.cancelling |=
                session.cancel_on_disconnect.as_ref().is_some_and(|it| it.includes(entry));
        }
        (order, self.store.state.reason(entry))
    }

    /// The session with this number in the journal, as its index, and the name of its instrument.
    pub fn instrument(&self, session: SessionId, id: i32) -> Option<(usize, Option<Name>)> {
        let session = self.sessions.find(session)?;
        Some((session.index, session.context.rules.instruments.get(&id).copied()))
    }

    /// The journal's numbers of the drop copy sessions that `client` subscribes to, as bits.
    pub fn subscriptions(&self, client: ClientId) -> [u128; 2] {
        let mut bits = [0; 2];
        for VenueSession { context, .. } in &self.sessions.all {
            let is_subscriber = context.rules.subscribers.contains(&client);
            bits[usize::from(context.id / 128)] |= u128::from(is_subscriber) << (context.id % 128);
        }
        bits
    }

    /// The first ids of an order and of a change that `client` cannot have used.
    pub fn next_ids(&self, client: ClientId) -> (u64, u64) {
        let ids = self.store.state.ids(client);
        let mut last = [ids.last_order, ids.last_change.max(RequestId::CHANGES)];
        for waiting in self.admission.pending.all().filter(|it| it.client == client) {
            let last = &mut last[usize::from(waiting.request.id.is_change())];
            *last = waiting.request.id.0.max(*last);
        }
        let unknown = if self.sessions.are_rebuilding() { self.config.window.into() } else { 0 };
        (last[0] + unknown + 1, last[1] + unknown + 1)
    }

    /// How many orders are known to be still to cancel. `None` once it is certain that none is.
    pub fn cancels_pending(&self) -> Option<usize> {
        let each = (0..self.sessions.all.len()).filter_map(|index| self.cancels_pending_on(index));
        each.reduce(|sum, more| sum + more)
    }

    /// The same for one session.
    fn cancels_pending_on(&self, index: usize) -> Option<usize> {
        self.cancels.scans[index].remaining().or(self.store.risk.may_need_cancels.then_some(0))
    }

    /// How much of their limits the gateway, each client, each account and each instrument are
    /// using, from the one with this index.
    pub fn usage(&self, from: usize) -> impl Iterator<Item = Usage> {
        self.store.risk.usage(from)
    }
}
