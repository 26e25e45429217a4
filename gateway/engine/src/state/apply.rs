//! What each fact does to the state.

use postern_api::session::{ClOrdId, SessionId};
use postern_api::{Kind, OrderState, Place, Price, RequestId, Side};
use postern_journal::{
    Execution, Fact, PositionKey, Replay, ReportRecord, RequestRecord, RequestType, TradeRecord,
};

use super::{Entry, Exposure, Observer, Sent, State, index_of};
use crate::Leg;

impl State {
    #[inline]
    fn note_id(&mut self, cl_ord_id: ClOrdId) {
        let ids = &mut self.ids[Self::owner(cl_ord_id)];
        let last =
            if cl_ord_id.id().is_order() { &mut ids.last_order } else { &mut ids.last_change };
        *last = cl_ord_id.id().0.max(*last);
    }

    #[inline]
    fn request(&mut self, request: &RequestRecord, observer: &mut impl Observer) {
        let RequestRecord { cl_ord_id, order, session, security_id, number, made, .. } = *request;
        self.note_id(cl_ord_id);
        self.session_mut(session).unanswered.push_back(Sent { cl_ord_id, number, made });
        let pending = || Entry::pending(order, session, security_id, request.terms);
        let (slot, known) = self.orders.enter(order, pending);
        let entry = self.orders.at(slot);
        let before = if known { Exposure::of(entry) } else { Exposure::default() };
        match request.kind {
            RequestType::New => {
                return observer.moved(entry, before, Exposure::new(&request.terms), 0);
            }
            RequestType::Cancel => {
                entry.cancel = cl_ord_id.id();
                entry.order.cancelling = true;
            }
            RequestType::Replace => {
                entry.replace = cl_ord_id.id();
                entry.order.replacing = true;
                entry.wanted_qty = request.terms.qty;
                entry.wanted_price = request.terms.price;
            }
        }
        observer.moved(entry, before, Exposure::of(entry), 0);
        self.orders.note_change(cl_ord_id, order);
    }

    #[inline]
    fn report(&mut self, record: &ReportRecord, observer: &mut impl Observer) {
        let (report, order) = (&record.report, &record.report.order);
        let cl_ord_id_of = |id: RequestId| ClOrdId::new(record.client, id);
        let bought = report.trade.map_or(0, |trade| self.hold(record, trade.qty));
        if report.kind == Kind::Status && order.filled != 0 {
            // Only snapshots hold a status. One of the first release says no more than this of its
            // clients' positions. A later one goes on to state them.
            self.hold(record, order.filled as i64);
        }
        let cl_ord_id = cl_ord_id_of(order.id);
        let change = report.request.filter(|id| id.is_change()).map(cl_ord_id_of);
        self.note_id(change.unwrap_or(cl_ord_id));
        if !record.kept {
            return;
        }
        if report.kind != Kind::ChangeRejected || self.orders.get(cl_ord_id).is_some() {
            self.note_id(cl_ord_id);
            let fresh = || Entry::new(cl_ord_id, record.session, record.security_id, *order);
            let (slot, known) = self.orders.enter(cl_ord_id, fresh);
            let entry = self.orders.at(slot);
            let exposed = if known { Exposure::of(entry) } else { Exposure::default() };
            let before = std::mem::replace(&mut entry.order, *order);
            entry.traded = record.traded;
            entry.alias = record.alias;
            entry.top_trade = record.top_trade;
            let answered = [
                (before.state == OrderState::Pending && order.state != before.state)
                    .then_some(cl_ord_id),
                (!order.cancelling && before.cancelling)
                    .then(|| cl_ord_id_of(std::mem::take(&mut entry.cancel))),
                (!order.replacing && before.replacing)
                    .then(|| cl_ord_id_of(std::mem::take(&mut entry.replace))),
                change.filter(|_| report.kind == Kind::ChangePending),
            ];
            if !order.replacing {
                entry.wanted_qty = 0;
                entry.wanted_price = Price::default();
            }
            if !matches!(report.kind, Kind::ChangeRejected | Kind::ChangePending)
                && (report.reason.is_some() || entry.cause().is_some())
            {
                self.orders
                    .set_reason(slot, report.reason.as_ref().filter(|_| !order.state.is_live()));
            }
            let entry = self.orders.at(slot);
            if order.state.is_live() && !exposed.open {
                observer.revived();
            }
            observer.moved(entry, exposed, Exposure::of(entry), bought);
            answered.into_iter().flatten().for_each(|it| self.answer(record.session, it));
        }
        if let Some(change) = change {
            self.orders.note_change(change, cl_ord_id);
        }
    }

    /// Adds a trade to the positions, and returns its quantity with its sign.
    #[inline]
    fn hold(&mut self, record: &ReportRecord, qty: i64) -> i64 {
        let terms = &record.report.order.terms;
        let bought = if terms.side == Side::Buy { qty } else { qty.saturating_neg() };
        let (account, instrument) = (terms.account, terms.instrument);
        let holder = PositionKey { client: record.client, account, instrument };
        self.add_position(holder, bought);
        bought
    }

    #[inline]
    fn add_position(&mut self, holder: PositionKey, bought: i64) {
        let whole = self.positions.entry(holder.instrument).or_default();
        for held in [whole, self.controls.holdings.entry(holder).or_default()] {
            *held = held.saturating_add(bought);
        }
    }

    /// Answers come nearly in order, so the search is short.
    #[inline]
    fn answer(&mut self, session: SessionId, cl_ord_id: ClOrdId) {
        let unanswered = &mut self.session_mut(session).unanswered;
        if let Some(index) = unanswered.iter().position(|sent| sent.cl_ord_id == cl_ord_id) {
            unanswered.remove(index);
        }
    }

    #[inline]
    fn trade(&mut self, booked: TradeRecord) {
        self.orders.book(booked);
        if self.sessions.iter().any(|session| session.watched)
            && let Some(&Entry { session, security_id, .. }) = self.orders.get(booked.order)
            && self.session(session).watched
        {
            let TradeRecord { id, qty, price, .. } = booked;
            self.copies.count(Execution { session, security_id, id, qty, price }, 1);
        }
    }

    fn begin_day(&mut self, day: u32, week: u32, observer: &mut impl Observer) {
        for entry in self.orders.all().iter().filter(|entry| entry.is_finished()) {
            observer.moved(entry, Exposure::of(entry), Exposure::default(), 0);
        }
        self.copies.begin_day();
        self.day = day;
        self.week = week;
        self.orders.forget_finished();
        for ids in &mut self.ids {
            ids.old_order = ids.last_order;
            ids.old_change = ids.last_change;
        }
    }

    /// Applies a fact, and tells `observer` what that has done.
    #[inline(always)]
    pub(crate) fn apply_observed(
        &mut self,
        place: Place,
        fact: &Fact,
        observer: &mut impl Observer,
    ) {
        self.place = place;
        match *fact {
            Fact::Started(epoch, _) => {
                self.epochs.push(epoch);
                self.paired = None;
                self.stopped = false;
            }
            Fact::Stopped => self.stopped = true,
            Fact::Paired(standby) => self.paired = Some(standby),
            Fact::Day { day, week } => self.begin_day(day, week, observer),
            Fact::Session { session, name, protocol, login } => {
                let session = self.session_mut(session);
                session.name = name;
                session.protocol = protocol;
                session.login = login;
            }
            Fact::SessionRecord(session, record) => {
                let session = self.session_mut(session);
                if std::mem::replace(&mut session.record, record).stream != record.stream {
                    session.unanswered.iter_mut().for_each(|sent| sent.number = 0);
                    session.unavailable.clear();
                }
            }
            Fact::SeqNums(session, next_out, next_in) => {
                let record = &mut self.session_mut(session).record;
                record.next_out = next_out;
                record.next_in = next_in;
            }
            Fact::Sent(..) | Fact::Received(..) => {}
            Fact::Passwords(session, sealed) => self.session_mut(session).passwords = Some(sealed),
            Fact::Request(ref request) => self.request(request, observer),
            Fact::Resent { session, was, number } => {
                let unanswered = &mut self.session_mut(session).unanswered;
                if let Ok(index) = unanswered.binary_search_by_key(&was, |sent| sent.number) {
                    unanswered[index].number = number;
                }
            }
            Fact::Report(ref record) => self.report(record, observer),
            Fact::Trade(booked) => self.trade(booked),
            _ => self.apply_rare(fact, observer),
        }
    }

    #[inline(never)]
    fn apply_rare(&mut self, fact: &Fact, observer: &mut impl Observer) {
        match *fact {
            Fact::Halt(scope, cause) => {
                match cause {
                    Some(cause) => self.controls.halts.insert(scope, cause),
                    None => self.controls.halts.remove(&scope),
                };
                observer.halted(scope, cause);
            }
            Fact::Reference(name, reference) => {
                self.controls.references.insert(name, reference);
                observer.reference_set(name, &reference);
            }
            Fact::LegFill(holder, bought) => {
                self.add_position(holder, bought);
                observer.leg_filled(&holder, bought);
            }
            Fact::Rules(digest) => self.controls.rules = digest,
            Fact::Holding(holder, held) => _ = self.controls.holdings.insert(holder, held),
            Fact::Available(session, id, available) => {
                let unavailable = &mut self.session_mut(session).unavailable;
                _ = if available { unavailable.remove(&id) } else { unavailable.insert(id) };
            }
            Fact::Contract(session, id, Some(contract)) => {
                _ = self.session_mut(session).contracts.insert(id, (contract, Vec::new()))
            }
            Fact::Contract(session, id, None) => {
                _ = self.session_mut(session).contracts.remove(&id)
            }
            Fact::Leg(session, id, instrument, ratio) => {
                let spread = self.session_mut(session).contracts.get_mut(&id);
                spread.into_iter().for_each(|(_, legs)| legs.push(Leg { instrument, ratio }));
            }
            Fact::Watched(session, watched) => self.session_mut(session).watched = watched,
            Fact::Copy(ref copied) => self.copies.add(copied),
            Fact::CopySeen(execution) => self.copies.see(execution),
            Fact::Unmatched(execution, surplus) => self.copies.count(execution, surplus),
            Fact::Note(_, false, _) | Fact::Act { kill: 0, .. } => {}
            Fact::Act { kill, .. } => self.controls.note_kill(kill),
            Fact::Note(client, true, _) => self.anchors[index_of(client)] = self.place.position,
            Fact::Anchor(client, position) => self.anchors[index_of(client)] = position,
            Fact::Seen(cl_ord_id, order) => self.orders.note_change(cl_ord_id, order),
            Fact::Position(name, position) => drop(self.positions.insert(name, position)),
            Fact::LastIds(client, ids) => self.ids[index_of(client)] = ids,
            _ => unreachable!("the others are applied above"),
        }
    }
}

impl Replay for State {
    #[inline(always)]
    fn apply(&mut self, place: Place, fact: &Fact) {
        self.apply_observed(place, fact, &mut ());
        self.controls.recent.note(fact);
    }
}
