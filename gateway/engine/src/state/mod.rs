//! What the journal adds up to.

mod apply;
mod controls;
mod copies;
mod exposure;
mod orders;
mod runs;
mod snapshot;

use std::collections::VecDeque;

use controls::Controls;
pub(crate) use controls::{Observer, RateEvent, fingerprint};
use copies::Copies;
pub(crate) use exposure::Exposure;
pub use orders::Entry;
pub(crate) use orders::Orders;
use postern_api::session::{
    ClOrdId, ClientId, Contract, MAX_CLIENT, SealedPasswords, SessionId, SessionRecord,
};
use postern_api::{Name, Place};
use postern_journal::{Epoch, Execution, LastIds};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::recovery::Recovery;

/// How many requests of one session may await their answers.
pub(crate) const IN_FLIGHT_MAX: usize = 1 << 14;

/// A session, as the journal knows it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct SessionState {
    pub name: Name,
    pub protocol: Name,
    pub login: Name,
    pub record: SessionRecord,
    pub passwords: Option<SealedPasswords>,
    /// Its trades are matched with their drop copies.
    pub watched: bool,
    /// The instruments that the venue has made unavailable in this stream.
    pub unavailable: FxHashSet<i32>,
    /// Every instrument that it may have orders in, by the venue's id, with any legs.
    pub contracts: FxHashMap<i32, (Contract, Vec<crate::Leg>)>,
    /// Requests that the venue has not answered, oldest first.
    pub unanswered: VecDeque<Sent>,
}

impl SessionState {
    /// Takes the page faults of its queue now.
    pub fn prefault(&mut self) {
        let length = self.unanswered.len();
        self.unanswered
            .resize(self.unanswered.capacity(), Sent { cl_ord_id: ClOrdId(1), number: 0, made: 0 });
        self.unanswered.truncate(length);
    }

    /// Its recovery state, as last recorded.
    pub fn recovery(&self) -> Recovery {
        Recovery::restore(&self.record)
    }

    pub fn awaits(&self, cl_ord_id: ClOrdId) -> bool {
        self.unanswered.iter().any(|sent| sent.cl_ord_id == cl_ord_id)
    }
}

/// A request on its way.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Sent {
    pub cl_ord_id: ClOrdId,
    /// 0 if it belongs to an earlier stream.
    pub number: u32,
    /// When its client made it, since 1970.
    pub made: u64,
}

/// Orders, positions and sequence numbers. Only applying a fact changes it.
#[derive(Debug, PartialEq, Eq)]
pub struct State {
    pub(crate) place: Place,
    epochs: Vec<Epoch>,
    paired: Option<u64>,
    stopped: bool,
    day: u32,
    week: u32,
    pub(crate) sessions: Vec<SessionState>,
    pub(crate) orders: Orders,
    pub(crate) positions: FxHashMap<Name, i64>,
    pub(crate) copies: Copies,
    pub(crate) controls: Controls,
    ids: Vec<LastIds>,
    /// By client, the position of its last anchor, or 0.
    anchors: Vec<u64>,
}

/// A client's index in the tables that go by client.
#[inline]
fn index_of(client: ClientId) -> usize {
    usize::from(client & MAX_CLIENT)
}

impl State {
    /// The state before the first record, with room for `max_orders` a day.
    pub fn new(max_orders: usize) -> Self {
        Self {
            place: Place::default(),
            epochs: Vec::new(),
            paired: None,
            stopped: false,
            day: 0,
            week: 0,
            sessions: Vec::new(),
            orders: Orders::new(max_orders),
            positions: FxHashMap::default(),
            copies: Copies::default(),
            controls: Controls::default(),
            anchors: vec![0; usize::from(MAX_CLIENT) + 1],
            ids: vec![LastIds::default(); usize::from(MAX_CLIENT) + 1],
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
        (self.day, self.week)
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

    /// The digest of the limits that the journal last spelt out, or 0.
    pub fn rules(&self) -> u64 {
        self.controls.rules
    }

    /// Whether the kill with this id has been carried out, even if it has since been reset.
    pub fn has_kill(&self, id: u64) -> bool {
        self.controls.kills.contains(&id)
    }

    /// The order that a request entered or changed.
    pub fn order(&self, cl_ord_id: ClOrdId) -> Option<&Entry> {
        self.orders.get(cl_ord_id)
    }

    /// The position of a client's last anchor, if it has one.
    pub fn anchor(&self, client: ClientId) -> Option<u64> {
        Some(self.anchors[index_of(client)]).filter(|&position| position != 0)
    }

    pub(crate) fn ids(&self, client: ClientId) -> &LastIds {
        &self.ids[index_of(client)]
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

    /// Whose ids a request's is among. The gateway's own are kept as client 0's.
    #[inline]
    fn owner(cl_ord_id: ClOrdId) -> usize {
        if cl_ord_id.id().motive().is_some() { 0 } else { index_of(cl_ord_id.client()) }
    }

    /// Whether a request is of an earlier day, and forgotten.
    pub(crate) fn is_forgotten(&self, cl_ord_id: ClOrdId) -> bool {
        let ids = &self.ids[Self::owner(cl_ord_id)];
        let old = if cl_ord_id.id().is_order() { ids.old_order } else { ids.old_change };
        cl_ord_id.id().0 <= old && !self.orders.has_seen(cl_ord_id)
    }

    /// Takes the memory that trading so many instruments, by so many clients and accounts, needs.
    pub(crate) fn reserve(&mut self, instruments: usize, position_keys: usize, max_orders: usize) {
        let controls = &mut self.controls;
        self.positions.reserve(instruments);
        controls.references.reserve(instruments);
        controls.halts.reserve(position_keys);
        controls.kills.reserve(controls::KILLS_MAX - controls.kills.len());
        controls.holdings.reserve(max_orders.min(instruments * position_keys));
    }
}
