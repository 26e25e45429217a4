//! The table of orders, requests and trades, in memory that is taken and touched once.

use std::collections::VecDeque;

use postern_api::session::{ClOrdId, ClientId, SessionId};
use postern_api::{
    Cause, Operator, Order, OrderState, Price, Reason, Report, RequestId, Terms, Text,
};
use postern_journal::{Fact, ReportRecord, RequestRecord, RequestType, TradeRecord};
use postern_venues::OrderRequest;
use rustc_hash::FxHashMap;

use super::Sent;
use super::runs::{RUN, RunMap};

/// How many orders keep the venue's words beside its code. The journal has all of them.
const TEXTS: usize = 1024;
/// The slot of a change whose order is unknown.
const NO_ORDER: u32 = u32::MAX;

/// One order.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Entry {
    /// The request that entered it.
    pub cl_ord_id: ClOrdId,
    /// How it stands.
    pub order: Order,
    pub(crate) session: SessionId,
    pub(crate) security_id: i32,
    /// The sum of its fills, before busts and corrections.
    pub(crate) traded: u64,
    /// The highest id among those fills.
    pub(crate) top_trade: u64,
    /// The last replace that the venue accepted, or 0. For an order of client 0 it is that
    /// replace's whole ClOrdID, since the replace is all that is known of who entered the order.
    pub(crate) alias: RequestId,
    /// The changes in flight, or 0.
    pub(crate) cancel: RequestId,
    pub(crate) replace: RequestId,
    /// The quantity and price that the replace asks for.
    pub(crate) wanted_qty: u64,
    pub(crate) wanted_price: Price,
    reason: Option<(Cause, i64, i64)>,
}

impl Entry {
    #[inline]
    pub(crate) fn new(
        cl_ord_id: ClOrdId,
        session: SessionId,
        security_id: i32,
        order: Order,
    ) -> Self {
        Self { cl_ord_id, session, security_id, order, ..Self::default() }
    }

    /// An order that the venue has yet to answer.
    #[inline]
    pub(crate) fn pending(id: ClOrdId, session: SessionId, security_id: i32, terms: Terms) -> Self {
        Self::new(id, session, security_id, Order::pending(id.id(), terms))
    }

    /// The fact of a request about it that was sent earlier.
    pub(crate) fn request_fact(
        &self,
        sent: Sent,
        kind: RequestType,
        terms: Terms,
    ) -> Fact<'static> {
        let Self { cl_ord_id: order, session, security_id, .. } = *self;
        let Sent { cl_ord_id, number, made } = sent;
        Fact::Request(RequestRecord {
            cl_ord_id,
            order,
            kind,
            terms,
            session,
            security_id,
            number,
            made,
            waited_ms: 0,
        })
    }

    /// The fact of a report about it.
    #[inline]
    pub(crate) fn record(&self, report: Report) -> ReportRecord {
        let Self { session, security_id, traded, alias, top_trade, .. } = *self;
        let client = self.cl_ord_id.client();
        ReportRecord {
            client,
            session,
            security_id,
            kept: true,
            traded,
            alias,
            top_trade,
            traded_at: 0,
            report,
        }
    }

    /// The ClOrdID of one of its client's requests.
    #[inline]
    pub(crate) fn cl_ord_id_of(&self, id: RequestId) -> ClOrdId {
        ClOrdId::new(self.cl_ord_id.client(), id)
    }

    /// The request that a venue which renames on each replace knows it by.
    #[inline]
    pub(crate) fn name(&self) -> ClOrdId {
        if self.alias.0 == 0 { self.cl_ord_id } else { self.cl_ord_id_of(self.alias) }
    }

    /// The venue knows it by this replace from now on.
    #[inline]
    pub(crate) fn rename(&mut self, replace: ClOrdId) {
        self.alias = if self.cl_ord_id.client() == 0 { RequestId(replace.0) } else { replace.id() };
    }

    /// The client whose order it is, even if the id that the client gave it is lost. 0 if none.
    #[inline]
    pub(crate) fn owner(&self) -> ClientId {
        self.name().client()
    }

    /// What its request `id`, which is in flight, does and asks for.
    pub(crate) fn in_flight(&self, id: RequestId) -> (RequestType, Terms) {
        let mut terms = self.order.terms;
        if id == self.replace {
            terms.qty = self.wanted_qty;
            terms.price = self.wanted_price;
            return (RequestType::Replace, terms);
        }
        (if id == self.cancel { RequestType::Cancel } else { RequestType::New }, terms)
    }

    /// What to ask of the venue under its request `id`. A cancel counts on any replace that is ahead of it.
    #[inline]
    pub(crate) fn order_request(&self, id: RequestId, terms: Terms) -> OrderRequest {
        let behind = self.replace.0 != 0 && self.replace != id;
        let previous = if behind { self.cl_ord_id_of(self.replace) } else { self.name() };
        let Self { cl_ord_id: order, security_id, traded, .. } = *self;
        let (cl_ord_id, venue_id) = (self.cl_ord_id_of(id), self.order.venue_id);
        let operator = Operator::default();
        OrderRequest { cl_ord_id, order, previous, traded, venue_id, security_id, terms, operator }
    }

    /// The cause of its reason, if it has one.
    #[inline]
    pub(crate) fn cause(&self) -> Option<Cause> {
        self.reason.map(|reason| reason.0)
    }

    /// Whether the gateway ended it for lack of news, so that news may revive it.
    pub(crate) fn is_presumed_dead(&self) -> bool {
        use Cause::{Forgotten, NotSent, Resolved, Unanswered};
        matches!(self.reason, Some((NotSent | Unanswered | Forgotten | Resolved, ..)))
    }

    /// Whether it has ended, and nobody knows how much of it traded.
    pub fn is_unresolved(&self) -> bool {
        self.order.state == OrderState::Unknown || self.cause() == Some(Cause::Unanswered)
    }

    pub(crate) fn is_finished(&self) -> bool {
        !(self.order.state.is_live() || self.order.cancelling || self.order.replacing)
    }
}

#[derive(Debug)]
pub(crate) struct Orders {
    max_orders: usize,
    entries: Vec<Entry>,
    /// Every request's order. A third is for orders, a third for changes, and the last for cancels only.
    slots: RunMap<u32>,
    texts: FxHashMap<ClOrdId, Text>,
    /// The latest trades, oldest first. Busts and corrections are rare enough to search for theirs.
    trades: VecDeque<TradeRecord>,
}

impl PartialEq for Orders {
    fn eq(&self, other: &Self) -> bool {
        (&self.entries, &self.slots, &self.trades) == (&other.entries, &other.slots, &other.trades)
    }
}

impl Eq for Orders {}

impl Orders {
    pub fn new(max_orders: usize) -> Self {
        let mut orders = Self {
            max_orders,
            entries: vec![Entry { traded: 1, ..Entry::default() }; max_orders],
            slots: RunMap::with_capacity_and_hasher(3 * max_orders, Default::default()),
            texts: FxHashMap::with_capacity_and_hasher(TEXTS, Default::default()),
            trades: vec![TradeRecord { qty: 1, ..TradeRecord::default() }; max_orders].into(),
        };
        // Filling the tables once takes their page faults off the trading path.
        orders.slots.extend((0..max_orders as u64 / 4).map(|n| (ClOrdId(n * RUN), 0)));
        orders.slots.clear();
        orders.entries.clear();
        orders.trades.clear();
        orders
    }

    pub fn all(&self) -> &[Entry] {
        &self.entries
    }

    /// Whether another request of this one's range of ids can be remembered.
    #[inline]
    pub fn has_room_for(&self, cl_ord_id: ClOrdId) -> bool {
        let changes = self.slots.len() - self.entries.len();
        self.max_orders > if cl_ord_id.id().is_order() { self.entries.len() } else { changes }
    }

    /// Whether another cancel can.
    pub fn has_room_to_cancel(&self) -> bool {
        self.slots.len() - self.entries.len() < 2 * self.max_orders
    }

    #[inline]
    pub fn has_seen(&self, cl_ord_id: ClOrdId) -> bool {
        self.slots.contains_key(&cl_ord_id)
    }

    /// The index in [`all`](Self::all) of the order that a request entered or changed.
    #[inline]
    pub fn slot(&self, cl_ord_id: ClOrdId) -> Option<usize> {
        self.slots.get(&cl_ord_id).filter(|&&slot| slot != NO_ORDER).map(|&slot| slot as usize)
    }

    #[inline]
    pub fn get(&self, cl_ord_id: ClOrdId) -> Option<&Entry> {
        Some(&self.entries[self.slot(cl_ord_id)?])
    }

    /// The slot of the order with this ClOrdID, which is made if need be, and whether it was there.
    /// What the venue reports is never turned away, even if the table must grow for it.
    #[inline]
    pub fn enter(&mut self, cl_ord_id: ClOrdId, make: impl FnOnce() -> Entry) -> (usize, bool) {
        let next = self.entries.len();
        let slot = *self.slots.entry(cl_ord_id).or_insert(next as u32) as usize;
        if slot < next {
            return (slot, true);
        }
        self.entries.push(make());
        (next, false)
    }

    #[inline]
    pub fn at(&mut self, slot: usize) -> &mut Entry {
        &mut self.entries[slot]
    }

    pub fn note_change(&mut self, change: ClOrdId, order: ClOrdId) {
        let slot = self.slots.get(&order).copied().unwrap_or(NO_ORDER);
        self.slots.entry(change).or_insert(slot);
    }

    /// Every cancel and replace, with its order if that is known.
    pub fn changes(&self) -> impl Iterator<Item = (ClOrdId, ClOrdId)> {
        let order = |slot: u32| self.entries.get(slot as usize).map(|entry| entry.cl_ord_id);
        let changes = self.slots.iter().filter(|(cl_ord_id, _)| cl_ord_id.id().is_change());
        changes.map(move |(&cl_ord_id, &slot)| (cl_ord_id, order(slot).unwrap_or(ClOrdId(0))))
    }

    pub fn reason(&self, entry: &Entry) -> Option<Reason> {
        let (cause, limit, value) = entry.reason?;
        let text = self.texts.get(&entry.cl_ord_id).cloned().unwrap_or_default();
        Some(Reason { cause, limit, value, text })
    }

    pub fn set_reason(&mut self, slot: usize, reason: Option<&Reason>) {
        let entry = &mut self.entries[slot];
        match reason {
            Some(reason) => {
                entry.reason = Some((reason.cause, reason.limit, reason.value));
                if !reason.text.bytes().is_empty() && self.texts.len() < TEXTS {
                    self.texts.insert(entry.cl_ord_id, reason.text.clone());
                }
            }
            None if entry.order.state.is_live() || entry.is_presumed_dead() => entry.reason = None,
            None => {}
        }
    }

    #[inline]
    pub fn book(&mut self, trade: TradeRecord) {
        if self.trades.len() >= self.max_orders {
            self.trades.pop_front();
        }
        self.trades.push_back(trade);
    }

    /// The trade of this order that the venue calls, or once called, `id`.
    pub fn trade(&self, order: ClOrdId, id: u64) -> Option<TradeRecord> {
        let of_order = || self.trades.iter().rev().filter(|trade| trade.order == order);
        let first = of_order().find(|trade| trade.id == id)?.first;
        of_order().find(|trade| trade.first == first).copied()
    }

    pub fn trades(&self) -> impl DoubleEndedIterator<Item = TradeRecord> {
        self.trades.iter().copied()
    }

    pub fn forget_finished(&mut self) {
        self.entries.retain(|entry| !entry.is_finished());
        self.slots.clear();
        self.texts.clear();
        for (entry, slot) in self.entries.iter().zip(0..) {
            let ids = [entry.cl_ord_id.id(), entry.alias, entry.cancel, entry.replace].into_iter();
            let keys = ids.filter(|id| id.0 != 0).map(|id| entry.cl_ord_id_of(id));
            let keys = keys.filter(|cl_ord_id| cl_ord_id.client() == entry.cl_ord_id.client());
            self.slots.extend(keys.map(|cl_ord_id| (cl_ord_id, slot)));
        }
    }
}
