//! What the journal adds up to.

mod copies;
mod orders;
mod runs;
mod snapshot;

use std::collections::VecDeque;

use copies::Copies;
pub use orders::Entry;
pub(crate) use orders::Orders;
use postern_api::session::{ClientId, Key, MAX_CLIENT, Numbers, Sealed, SessionId};
use postern_api::{Kind, Name, Order, OrderState, Place, RequestId, Side};
use postern_journal::{Asked, Booked, Epoch, Execution, Fact, Ids, Replay, Told, Verb};
use rustc_hash::{FxHashMap, FxHashSet};

/// How many requests of one session may await their answers.
pub(crate) const IN_FLIGHT_MAX: usize = 1 << 14;

/// A session, as the journal knows it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct SessionState {
    pub name: Name,
    pub protocol: Name,
    pub login: Name,
    pub numbers: Numbers,
    pub passwords: Option<Sealed>,
    /// Its trades are matched with their drop copies.
    pub watched: bool,
    /// The instruments that the venue has made unavailable in this stream.
    pub unavailable: FxHashSet<i32>,
    /// Requests that the venue has not answered, oldest first.
    pub unanswered: VecDeque<Sent>,
}

impl SessionState {
    pub fn awaits(&self, key: Key) -> bool {
        self.unanswered.iter().any(|sent| sent.key == key)
    }
}

/// A request on its way.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Sent {
    pub key: Key,
    /// 0 if it belongs to an earlier stream.
    pub number: u32,
    /// When its client made it, since 1970.
    pub made: u64,
}

/// Orders, positions and sequence numbers. Only [`Replay::apply`] changes it.
#[derive(Debug, PartialEq, Eq)]
pub struct State {
    pub(crate) place: Place,
    epochs: Vec<Epoch>,
    paired: Option<u64>,
    stopped: bool,
    day: (u32, u32),
    pub(crate) sessions: Vec<SessionState>,
    pub(crate) orders: Orders,
    pub(crate) positions: FxHashMap<Name, i64>,
    pub(crate) copies: Copies,
    ids: Vec<Ids>,
    /// By client, the position of its last anchor, or 0.
    anchors: Vec<u64>,
}

impl State {
    /// The state before the first record, with room for `max_orders` a day.
    pub fn new(max_orders: usize) -> Self {
        Self {
            place: Place::default(),
            epochs: Vec::new(),
            paired: None,
            stopped: false,
            day: (0, 0),
            sessions: Vec::new(),
            orders: Orders::new(max_orders),
            positions: FxHashMap::default(),
            copies: Copies::default(),
            anchors: vec![0; usize::from(MAX_CLIENT) + 1],
            ids: vec![Ids::default(); usize::from(MAX_CLIENT) + 1],
        }
    }

    /// The last record applied.
    pub fn place(&self) -> Place {
        self.place
    }

    /// Every epoch so far.
    pub fn epochs(&self) -> &[Epoch] {
        &self.epochs
    }

    /// The standby that has caught up in this epoch, if one has.
    pub fn paired(&self) -> Option<u64> {
        self.paired
    }

    /// Whether the last epoch ended in good order, or there was none.
    pub fn is_stopped(&self) -> bool {
        self.stopped || self.epochs.is_empty()
    }

    /// The trading day, and the first day of its week, in days since 1970.
    pub fn day(&self) -> (u32, u32) {
        self.day
    }

    /// Today's orders and those still open from before, oldest first.
    pub fn orders(&self) -> &[Entry] {
        self.orders.all()
    }

    /// Why an order was refused or ended unasked, if it was.
    pub fn reason(&self, entry: &Entry) -> Option<postern_api::Reason> {
        self.orders.reason(entry)
    }

    /// The position in each instrument that has traded, in no order.
    pub fn positions(&self) -> impl Iterator<Item = (Name, i64)> {
        self.positions.iter().map(|(&name, &position)| (name, position))
    }

    /// Each session's name and protocol, by its number in the journal.
    pub fn sessions(&self) -> impl Iterator<Item = (Name, Name)> {
        self.sessions.iter().map(|session| (session.name, session.protocol))
    }

    /// Today's trades that order entry has had more often than drop copy, or less, and by how many.
    pub fn unmatched(&self) -> impl ExactSizeIterator<Item = (Execution, i32)> {
        self.copies.unmatched()
    }

    /// The position of a client's last anchor, if it has one.
    pub fn anchor(&self, client: ClientId) -> Option<u64> {
        Some(self.anchors[usize::from(client & MAX_CLIENT)]).filter(|&position| position != 0)
    }

    pub(crate) fn ids(&self, client: ClientId) -> &Ids {
        &self.ids[usize::from(client & MAX_CLIENT)]
    }

    #[inline]
    pub(crate) fn session(&self, id: SessionId) -> &SessionState {
        &self.sessions[usize::from(id)]
    }

    fn session_mut(&mut self, id: SessionId) -> &mut SessionState {
        while self.sessions.len() <= id.into() {
            let unanswered = VecDeque::with_capacity(IN_FLIGHT_MAX + 1);
            self.sessions.push(SessionState { unanswered, ..SessionState::default() });
        }
        &mut self.sessions[usize::from(id)]
    }

    #[inline]
    fn note_id(&mut self, key: Key) {
        let ids = &mut self.ids[usize::from(key.client() & MAX_CLIENT)];
        let last = if key.id().is_order() { &mut ids.last_order } else { &mut ids.last_change };
        *last = key.id().0.max(*last);
    }

    #[inline]
    fn request(&mut self, asked: &Asked) {
        self.note_id(asked.key);
        let sent = Sent { key: asked.key, number: asked.number, made: asked.made };
        self.session_mut(asked.session).unanswered.push_back(sent);
        let pending = || {
            Entry::new(
                asked.order,
                (asked.session, asked.security_id),
                Order::pending(asked.order.id(), asked.terms),
            )
        };
        let entry = self.orders.entry(asked.order, pending);
        match asked.verb {
            Verb::New => return,
            Verb::Cancel => (entry.cancel, entry.order.cancelling) = (asked.key.id(), true),
            Verb::Replace => {
                (entry.replace, entry.order.replacing) = (asked.key.id(), true);
                entry.wanted = (asked.terms.qty, asked.terms.price);
            }
        }
        self.orders.note_change(asked.key, asked.order);
    }

    #[inline]
    fn report(&mut self, told: &Told) {
        let (report, order) = (&told.report, &told.report.order);
        let key_of = |id: RequestId| Key::new(told.client, id);
        if let Some(trade) = report.trade {
            let signed = if order.terms.side == Side::Buy { trade.qty } else { -trade.qty };
            let position = self.positions.entry(order.terms.instrument).or_default();
            *position = position.saturating_add(signed);
        }
        let key = key_of(order.id);
        let change = report.request.filter(|id| id.is_change()).map(key_of);
        self.note_id(change.unwrap_or(key));
        if !told.kept {
            return;
        }
        if report.kind != Kind::ChangeRejected || self.orders.get(key).is_some() {
            self.note_id(key);
            let entry = self
                .orders
                .entry(key, || Entry::new(key, (told.session, told.security_id), *order));
            let before = std::mem::replace(&mut entry.order, *order);
            (entry.traded, entry.alias, entry.top_trade) =
                (told.traded, told.alias, told.top_trade);
            let answered = [
                (before.state == OrderState::Pending && order.state != before.state).then_some(key),
                (!order.cancelling && before.cancelling)
                    .then(|| key_of(std::mem::take(&mut entry.cancel))),
                (!order.replacing && before.replacing)
                    .then(|| key_of(std::mem::take(&mut entry.replace))),
                change.filter(|_| report.kind == Kind::ChangePending),
            ];
            if !order.replacing {
                entry.wanted = Default::default();
            }
            if !matches!(report.kind, Kind::ChangeRejected | Kind::ChangePending)
                && (report.reason.is_some() || entry.has_reason())
            {
                self.orders
                    .set_reason(key, report.reason.as_ref().filter(|_| !order.state.is_live()));
            }
            answered.into_iter().flatten().for_each(|key| self.answer(told.session, key));
        }
        if let Some(change) = change {
            self.orders.note_change(change, key);
        }
    }

    /// Answers come nearly in order, so the search is short.
    #[inline]
    fn answer(&mut self, session: SessionId, key: Key) {
        let unanswered = &mut self.session_mut(session).unanswered;
        if let Some(index) = unanswered.iter().position(|sent| sent.key == key) {
            unanswered.remove(index);
        }
    }

    #[inline]
    fn trade(&mut self, booked: Booked) {
        self.orders.book(booked);
        if self.sessions.iter().any(|session| session.watched)
            && let Some(&Entry { session, security_id, .. }) = self.orders.get(booked.order)
            && self.session(session).watched
        {
            let Booked { id, qty, price, .. } = booked;
            self.copies.count(Execution { session, security_id, id, qty, price }, 1);
        }
    }

    fn begin_day(&mut self, day: u32, week: u32) {
        self.copies.begin_day();
        self.day = (day, week);
        self.orders.forget_finished();
        for ids in &mut self.ids {
            (ids.old_order, ids.old_change) = (ids.last_order, ids.last_change);
        }
    }
}

impl Replay for State {
    #[inline(always)]
    fn apply(&mut self, place: Place, fact: &Fact) {
        self.place = place;
        match *fact {
            Fact::Started(epoch, _) => {
                self.epochs.push(epoch);
                (self.paired, self.stopped) = (None, false);
            }
            Fact::Stopped => self.stopped = true,
            Fact::Paired(standby) => self.paired = Some(standby),
            Fact::Day { day, week } => self.begin_day(day, week),
            Fact::Session { session, name, protocol, login } => {
                let session = self.session_mut(session);
                (session.name, session.protocol, session.login) = (name, protocol, login);
            }
            Fact::Numbers(session, numbers) => {
                let session = self.session_mut(session);
                if std::mem::replace(&mut session.numbers, numbers).stream != numbers.stream {
                    session.unanswered.iter_mut().for_each(|sent| sent.number = 0);
                    session.unavailable.clear();
                }
            }
            Fact::Counted(session, next_out, next_in) => {
                let numbers = &mut self.session_mut(session).numbers;
                (numbers.next_out, numbers.next_in) = (next_out, next_in);
            }
            Fact::Sent(..) | Fact::Received(..) => {}
            Fact::Passwords(session, sealed) => self.session_mut(session).passwords = Some(sealed),
            Fact::Request(ref asked) => self.request(asked),
            Fact::Resent { session, was, number } => {
                let unanswered = &mut self.session_mut(session).unanswered;
                if let Ok(index) = unanswered.binary_search_by_key(&was, |sent| sent.number) {
                    unanswered[index].number = number;
                }
            }
            Fact::Report(ref told) => self.report(told),
            Fact::Trade(booked) => self.trade(booked),
            Fact::Available(session, id, true) => {
                _ = self.session_mut(session).unavailable.remove(&id)
            }
            Fact::Available(session, id, false) => {
                _ = self.session_mut(session).unavailable.insert(id)
            }
            Fact::Watched(session, watched) => self.session_mut(session).watched = watched,
            Fact::Copy(ref copied) => self.copies.add(copied),
            Fact::Copied(execution) => self.copies.see(execution),
            Fact::Unmatched(execution, surplus) => self.copies.count(execution, surplus),
            Fact::Note(_, false, _) => {}
            Fact::Note(client, true, _) => {
                self.anchors[usize::from(client & MAX_CLIENT)] = place.position
            }
            Fact::Anchor(client, position) => {
                self.anchors[usize::from(client & MAX_CLIENT)] = position
            }
            Fact::Seen(key, order) => self.orders.note_change(key, order),
            Fact::Position(name, position) => drop(self.positions.insert(name, position)),
            Fact::Ids(client, ids) => self.ids[usize::from(client & MAX_CLIENT)] = ids,
        }
    }
}
