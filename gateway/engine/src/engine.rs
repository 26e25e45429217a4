use std::net::SocketAddrV4;

use postern_api::session::{ClientId, Now, SealedPasswords, SessionId, SessionRecord};
use postern_api::{Name, Order, Place, Reason, RequestId, Terms};
use postern_journal::Fact;
use postern_venues::{ConnectionCommand, Fault, Inquiry, Password, ResendStatus, Status};

use crate::books::Books;
use crate::contracts::Contracts;
use crate::line::Line;
use crate::parking::Queue;
use crate::refusals::Refusals;
use crate::risk::Risk;
use crate::sweeps::Sweeps;
use crate::{Config, Entry, Sink, State, Watermarks};

/// How many steps one line may take in one poll.
const BURST: usize = 64;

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

/// The gateway's logic.
///
/// After [`start`](Self::start), the caller loops: tell it the [`Watermarks`], hand it requests while
/// it [takes](Self::takes_requests) them, move bytes for each session, and [`poll`](Self::poll).
/// Every method that is given a [`Sink`] needs [`has_room`](Self::has_room) first, except `poll`.
pub struct Engine {
    pub(crate) config: Config,
    pub(crate) books: Books,
    pub(crate) lines: Vec<Line>,
    pub(crate) sweeps: Sweeps,
    pub(crate) contracts: Contracts,
    /// An operator lets this client's next order flatten a position, if it comes before this time.
    pub(crate) flatten: Option<(ClientId, u64)>,
    pub(crate) disk_full: bool,
    pub(crate) refusals: Refusals,
    /// Until then, requests wait for sessions that have not logged on yet.
    pub(crate) grace_until: u64,
    /// Some session may still be rebuilding a lost tail.
    pub(crate) rebuilding: bool,
    pub(crate) tend_at: u64,
    /// What a rehearsal imitates.
    pub(crate) last_order: Option<(ClientId, Terms)>,
    /// Set once it is asked to stop: how long it will wait for answers before logging out.
    pub(crate) stopping: Option<u64>,
}

impl Engine {
    /// An engine that will carry on from `state`. This takes all the memory that it will need.
    pub fn new(config: Config, mut state: State) -> Self {
        if config.sessions.iter().any(|session| session.settings.drop_copy_of().is_some()) {
            state.copies.reserve(config.max_orders);
        }
        let risk = Risk::new(&config.instruments, &config.rules, &config.own_accounts());
        let mut engine = Self {
            books: Books::new(state, risk, config.window),
            lines: (0..config.sessions.len()).map(|index| Line::new(&config, index)).collect(),
            refusals: Refusals::new(config.max_orders),
            sweeps: Sweeps::new(),
            contracts: Contracts::default(),
            flatten: None,
            config,
            disk_full: false,
            grace_until: 0,
            rebuilding: false,
            tend_at: 0,
            last_order: None,
            stopping: None,
        };
        engine.reserve();
        engine
    }

    /// The index of the session with this number in the journal.
    #[inline]
    pub(crate) fn line_of(&self, session: SessionId) -> Option<usize> {
        self.lines.iter().position(|line| line.drawer.id == session)
    }

    /// What it was set up with.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Orders, positions and numbers.
    pub fn state(&self) -> &State {
        &self.books.state
    }

    /// How a session stands, and why it is not logged on.
    pub fn session(&self, index: usize) -> (Status, Option<&Fault>, &SessionRecord) {
        let line = &self.lines[index];
        let status = match line.status() {
            Status::Ready if self.awaits_registration(line) => Status::Recovering,
            status => status,
        };
        (status, line.session.fault(), line.session.numbers())
    }

    /// The day on which a session's key expires, if its venue has said.
    pub fn key_expires(&self, index: usize) -> Option<u32> {
        self.lines[index].session.key_expires()
    }

    /// Whether a session is connected to its venue's backup, if it is meant to be.
    pub fn has_backup(&self, index: usize) -> Option<bool> {
        self.lines[index].session.backup_status().map(|(_, established)| established)
    }

    /// How many connections are numbered: each session's own, by its index, and then each session's
    /// backup connection, if any session keeps one.
    pub fn connections(&self) -> usize {
        self.lines.len() << u8::from(self.lines.iter().any(|line| line.backup.is_some()))
    }

    /// The line whose backup connection has this number, unless it is a session's own.
    #[inline]
    fn backup_of(&self, connection: usize) -> Option<usize> {
        connection.checked_sub(self.lines.len())
    }

    /// An order and its reason, as an operator is shown them. While its session is away, one that
    /// the venue is to cancel for that is shown as cancelling. Only the venue can say that it has.
    pub fn describe(&self, entry: &Entry) -> (Order, Option<Reason>) {
        let line = self.lines.iter().find(|line| line.drawer.id == entry.session);
        let (mut order, reason) = (entry.order, self.books.state.reason(entry));
        let away = |line: &Line| matches!(line.status(), Status::Down | Status::Connecting);
        order.cancelling |= line.is_some_and(|line| away(line) && line.is_doomed(entry));
        let pending = line.and_then(|line| line.pending_cancels.as_ref());
        order.cancelling |= pending.is_some_and(|pending| pending.includes(entry));
        (order, reason)
    }

    /// The session with this number in the journal, as its index, and the name of its instrument.
    pub fn instrument(
        &self,
        session: SessionId,
        security_id: i32,
    ) -> Option<(usize, Option<Name>)> {
        let index = self.line_of(session)?;
        Some((index, self.lines[index].drawer.charter.instruments.get(&security_id).copied()))
    }

    /// How many of a session's instruments the venue has made unavailable.
    pub fn unavailable(&self, index: usize) -> usize {
        let session = self.books.state.sessions.get(usize::from(self.lines[index].drawer.id));
        session.map_or(0, |session| session.unavailable.len())
    }

    /// The journal's numbers of the drop copy sessions that `client` subscribes to, as bits.
    pub fn subscriptions(&self, client: ClientId) -> [u128; 2] {
        let lines =
            self.lines.iter().filter(|line| line.drawer.charter.subscribers.contains(&client));
        lines.fold([0; 2], |mut bits, line| {
            bits[usize::from(line.drawer.id / 128)] |= 1 << (line.drawer.id % 128);
            bits
        })
    }

    /// The session that a connection belongs to, and which of its endpoints it is dialling.
    pub fn endpoint(&self, connection: usize) -> (usize, usize) {
        match self.backup_of(connection) {
            Some(index) => (index, self.lines[index].session.backup_status().map_or(0, |it| it.0)),
            None => (connection, self.lines[connection].session.endpoint()),
        }
    }

    /// The host name of a session's endpoint has come to mean this address.
    pub fn readdress(&mut self, index: usize, endpoint: usize, address: SocketAddrV4) {
        self.lines[index].session.readdress(endpoint, address);
    }

    /// What an operator's last [`Command::Resend`] has brought.
    pub fn review(&self, index: usize) -> ResendStatus {
        self.lines[index].session.review()
    }

    /// A session's passwords, once they have been changed. A standby knows them too.
    pub fn passwords(&self, index: usize) -> Option<SealedPasswords> {
        let (line, sessions) = (&self.lines[index], self.books.state.sessions.iter());
        sessions.filter(|it| (it.protocol, it.login) == line.login).find_map(|it| it.passwords)
    }

    /// The first ids of an order and of a change that `client` cannot have used.
    pub fn next_ids(&self, client: ClientId) -> (u64, u64) {
        let ids = self.books.state.ids(client);
        let mut last = [ids.last_order, ids.last_change.max(RequestId::CHANGES)];
        let waiting = self
            .lines
            .iter()
            .flat_map(|line| line.parked.iter().chain(&line.cancels).chain(&line.unacknowledged));
        for parked in waiting.filter(|parked| parked.client == client) {
            let last = &mut last[usize::from(parked.request.id.is_change())];
            *last = parked.request.id.0.max(*last);
        }
        let rebuilding = self.lines.iter().any(|line| line.session.numbers().is_rebuilding());
        let unknown = if rebuilding { self.config.window.into() } else { 0 };
        (last[0] + unknown + 1, last[1] + unknown + 1)
    }

    /// A position that something is waiting to see safe, so that a sync should not be put off.
    #[inline]
    pub fn awaited(&self) -> u64 {
        self.books.awaited
    }

    /// The place up to which every report has gone to the sink, unless some are being held.
    pub fn shown(&self) -> Option<Place> {
        self.books.shown()
    }

    /// Tells it how far the journal has got, and whether that is down to its reserve.
    #[inline]
    pub fn set_watermarks(&mut self, watermarks: Watermarks, disk_full: bool) {
        (self.books.watermarks, self.disk_full) = (watermarks, disk_full);
    }

    /// Whether there is room for what one more step may record.
    #[inline]
    pub fn has_room(&self, sink: &mut impl Sink) -> bool {
        !self.books.state.is_stopped() && self.books.has_room(sink)
    }

    /// Handles received frames, timers, recovery and parked requests. Returns the work done.
    #[inline]
    pub fn poll(&mut self, now: Now, sink: &mut impl Sink) -> usize {
        let mut work = self.books.release(sink);
        if now.mono >= self.tend_at || self.books.risk.stirred {
            self.tend(now);
        }
        if self.contracts.has_work() && self.has_room(sink) {
            self.record_contracts(now, sink);
            work += 1;
        }
        for index in 0..self.lines.len() {
            let is_registered = !self.awaits_registration(&self.lines[index]);
            for _ in 0..BURST {
                let worked = self.has_room(sink)
                    && (self.unpark(Queue::Unacknowledged(index), now, sink)
                        || self.lines[index].poll(is_registered, &mut self.books, now, sink)
                        || self.unpark(Queue::Cancels(index), now, sink)
                        || self.reap(index, now, sink)
                        || self.unpark(Queue::Requests(index), now, sink));
                if !worked {
                    break;
                }
                work += 1;
            }
            if self.lines[index].backup.is_some() && self.has_room(sink) {
                work += usize::from(self.lines[index].poll_backup(&mut self.books, now, sink));
            }
        }
        if self.stopping.is_some() && self.has_room(sink) {
            self.wind_down(now, sink);
        }
        work
    }

    /// What to do with a connection, if anything.
    #[inline]
    pub fn poll_connection(&mut self, index: usize, now: Now) -> Option<ConnectionCommand> {
        if let Some(index) = self.backup_of(index) {
            return self.lines[index].poll_backup_wire(now);
        }
        let line = &mut self.lines[index];
        let wire = line.session.poll_connection(now)?;
        match wire {
            ConnectionCommand::Connect(..) => {
                line.inbox.clear();
                line.drawer.outbox.clear();
            }
            ConnectionCommand::Promote => line.promote_backup(),
            ConnectionCommand::Close | ConnectionCommand::Abort => {}
        }
        Some(wire)
    }

    /// A connection is open, from this local port.
    pub fn handle_connected(&mut self, index: usize, port: u16, now: Now, sink: &mut impl Sink) {
        if let Some(index) = self.backup_of(index) {
            self.lines[index].step_backup(&mut self.books, now, sink, |backup, host, _| {
                backup.handle_connected(now, host);
            });
            return;
        }
        self.lines[index].step(&mut self.books, now, sink, |session, desk, _| {
            session.handle_connected(port, now, desk);
        });
    }

    /// A connection is gone, or could not be made.
    pub fn handle_closed(&mut self, index: usize, fault: Fault, now: Now, sink: &mut impl Sink) {
        if let Some(index) = self.backup_of(index) {
            self.lines[index].step_backup(&mut self.books, now, sink, |backup, host, _| {
                backup.handle_closed(fault, now, host);
            });
            return;
        }
        self.lines[index].step(&mut self.books, now, sink, |session, desk, _| {
            session.handle_closed(fault, now, desk);
        });
    }

    /// Lets `receive` put bytes from the venue in a connection's inbox, unless frames are still
    /// waiting there. So the end of a connection is never seen before what came ahead of it.
    #[inline]
    pub fn receive<E>(
        &mut self,
        index: usize,
        receive: impl FnOnce(&mut [u8]) -> Result<usize, E>,
    ) -> Result<usize, E> {
        let inbox = match self.backup_of(index) {
            Some(index) => self.lines[index].backup_inbox(),
            None if self.lines[index].has_frame() => None,
            None => Some(&mut self.lines[index].inbox),
        };
        let Some(inbox) = inbox else { return Ok(0) };
        let length = receive(inbox.space())?;
        inbox.fill(length);
        Ok(length)
    }

    /// Lets `send` take what may leave for the venue, if there is anything. Returns what it took.
    #[inline]
    pub fn transmit(&mut self, index: usize, send: impl FnOnce(&[u8]) -> usize) -> usize {
        let outbox = match self.backup_of(index) {
            Some(index) => self.lines[index].backup.as_mut().map(|backup| &mut backup.outbox),
            None => Some(&mut self.lines[index].drawer.outbox),
        };
        outbox.map_or(0, |outbox| outbox.offer(self.books.watermarks, send))
    }

    /// Journals a note of the FIX entrance's, asks for it to be made safe, and returns its place.
    pub fn note(&mut self, note: (ClientId, bool, &[u8]), now: Now, sink: &mut impl Sink) -> Place {
        let place = self.books.next;
        self.books.add(&Fact::Note(note.0, note.1, note.2));
        self.books.await_safety();
        self.books.commit(now, sink);
        place
    }

    /// Begins to carry out an operator's command, or says why the session cannot.
    pub fn command(
        &mut self,
        index: usize,
        command: Command,
        now: Now,
        sink: &mut impl Sink,
    ) -> Result<(), &'static str> {
        if command == Command::CancelAll {
            return self.cancel_session(index, now, sink);
        }
        self.lines[index].step(&mut self.books, now, sink, |session, desk, _| {
            match command {
                Command::LogOn => session.log_on(),
                Command::LogOut => session.log_out(),
                Command::Reconcile if session.capabilities().inquiry != Inquiry::Status => {
                    return Err(
                        "its protocol has no status request; `session resend` is the nearest",
                    );
                }
                Command::Reconcile => session.numbers_mut().unverified = true,
                Command::CancelAll => unreachable!("it is carried out above"),
                Command::Resend(from, count) => session.begin_resend((from, count), now, desk)?,
                Command::ChangePassword(new) => session.change_password(new, now, desk)?,
            }
            Ok(())
        })
    }
}
