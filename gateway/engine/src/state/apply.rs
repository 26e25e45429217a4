//! What each fact does to the state.

use postern_api::session::{ClOrdId, MAX_CLIENT, SessionId};
use postern_api::{Kind, Order, OrderState, Place, RequestId, Side};
use postern_journal::{
    Execution, Fact, PositionKey, Replay, ReportRecord, RequestRecord, RequestType, TradeRecord,
};

use super::{Entry, Sent, Stake, State, Watch};
use crate::Leg;

impl State {
    #[inline]
    fn note_id(&mut self, key: ClOrdId) {
        let ids = &mut self.ids[Self::owner(key)];
        let last = if key.id().is_order() { &mut ids.last_order } else { &mut ids.last_change };
        *last = key.id().0.max(*last);
    }

    #[inline]
    fn request(&mut self, asked: &RequestRecord, watch: &mut impl Watch) {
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
        let (slot, before) = self.orders.enter(asked.order, pending);
        let entry = self.orders.at(slot);
        match asked.verb {
            RequestType::New => return watch.moved(entry, [before, Stake::new(&asked.terms)], 0),
            RequestType::Cancel => (entry.cancel, entry.order.cancelling) = (asked.key.id(), true),
            RequestType::Replace => {
                (entry.replace, entry.order.replacing) = (asked.key.id(), true);
                entry.wanted = (asked.terms.qty, asked.terms.price);
            }
        }
        watch.moved(entry, [before, Stake::of(entry)], 0);
        self.orders.note_change(asked.key, asked.order);
    }

    #[inline]
    fn report(&mut self, told: &ReportRecord, watch: &mut impl Watch) {
        let (report, order) = (&told.report, &told.report.order);
        let key_of = |id: RequestId| ClOrdId::new(told.client, id);
        let bought = report.trade.map_or(0, |trade| self.hold(told, trade.qty));
        if report.kind == Kind::Status && order.filled != 0 {
            // Only snapshots hold a status. One of the first release says no more than this of its
            // clients' positions. A later one goes on to state them.
            self.hold(told, order.filled as i64);
        }
        let key = key_of(order.id);
        let change = report.request.filter(|id| id.is_change()).map(key_of);
        self.note_id(change.unwrap_or(key));
        if !told.kept {
            return;
        }
        if report.kind != Kind::ChangeRejected || self.orders.get(key).is_some() {
            self.note_id(key);
            let fresh = || Entry::new(key, (told.session, told.security_id), *order);
            let (slot, staked) = self.orders.enter(key, fresh);
            let entry = self.orders.at(slot);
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
                && (report.reason.is_some() || entry.cause().is_some())
            {
                self.orders
                    .set_reason(slot, report.reason.as_ref().filter(|_| !order.state.is_live()));
            }
            let entry = self.orders.at(slot);
            if order.state.is_live() && !staked.open {
                watch.revived();
            }
            watch.moved(entry, [staked, Stake::of(entry)], bought);
            answered.into_iter().flatten().for_each(|key| self.answer(told.session, key));
        }
        if let Some(change) = change {
            self.orders.note_change(change, key);
        }
    }

    /// Adds a trade to the positions, and returns its quantity with its sign.
    #[inline]
    fn hold(&mut self, told: &ReportRecord, qty: i64) -> i64 {
        let terms = &told.report.order.terms;
        let bought = if terms.side == Side::Buy { qty } else { qty.saturating_neg() };
        let (account, instrument) = (terms.account, terms.instrument);
        let holder = PositionKey { client: told.client, account, instrument };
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
    fn answer(&mut self, session: SessionId, key: ClOrdId) {
        let unanswered = &mut self.session_mut(session).unanswered;
        if let Some(index) = unanswered.iter().position(|sent| sent.key == key) {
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

    fn begin_day(&mut self, day: u32, week: u32, watch: &mut impl Watch) {
        for entry in self.orders.all().iter().filter(|entry| entry.is_finished()) {
            watch.moved(entry, [Stake::of(entry), Stake::default()], 0);
        }
        self.copies.begin_day();
        self.day = (day, week);
        self.orders.forget_finished();
        for ids in &mut self.ids {
            (ids.old_order, ids.old_change) = (ids.last_order, ids.last_change);
        }
    }

    /// Applies a fact, and tells `watch` what that has done.
    #[inline(always)]
    pub(crate) fn absorb(&mut self, place: Place, fact: &Fact, watch: &mut impl Watch) {
        self.place = place;
        match *fact {
            Fact::Started(epoch, _) => {
                self.epochs.push(epoch);
                (self.paired, self.stopped) = (None, false);
            }
            Fact::Stopped => self.stopped = true,
            Fact::Paired(standby) => self.paired = Some(standby),
            Fact::Day { day, week } => self.begin_day(day, week, watch),
            Fact::Session { session, name, protocol, login } => {
                let session = self.session_mut(session);
                (session.name, session.protocol, session.login) = (name, protocol, login);
            }
            Fact::SessionRecord(session, numbers) => {
                let session = self.session_mut(session);
                if std::mem::replace(&mut session.numbers, numbers).stream != numbers.stream {
                    session.unanswered.iter_mut().for_each(|sent| sent.number = 0);
                    session.unavailable.clear();
                }
            }
            Fact::SeqNums(session, next_out, next_in) => {
                let numbers = &mut self.session_mut(session).numbers;
                (numbers.next_out, numbers.next_in) = (next_out, next_in);
            }
            Fact::Sent(..) | Fact::Received(..) => {}
            Fact::Passwords(session, sealed) => self.session_mut(session).passwords = Some(sealed),
            Fact::Request(ref asked) => self.request(asked, watch),
            Fact::Resent { session, was, number } => {
                let unanswered = &mut self.session_mut(session).unanswered;
                if let Ok(index) = unanswered.binary_search_by_key(&was, |sent| sent.number) {
                    unanswered[index].number = number;
                }
            }
            Fact::Report(ref told) => self.report(told, watch),
            Fact::Trade(booked) => self.trade(booked),
            _ => self.absorb_rare(fact, watch),
        }
    }

    #[inline(never)]
    fn absorb_rare(&mut self, fact: &Fact, watch: &mut impl Watch) {
        match *fact {
            Fact::Halt(scope, cause) => {
                match cause {
                    Some(cause) => self.controls.halts.insert(scope, cause),
                    None => self.controls.halts.remove(&scope),
                };
                watch.halted(scope, cause);
            }
            Fact::Reference(name, quote) => {
                self.controls.quotes.insert(name, quote);
                watch.quoted(name, &quote);
            }
            Fact::LegFill(holder, bought) => {
                self.add_position(holder, bought);
                watch.leg_filled(&holder, bought);
            }
            Fact::Rules(digest) => self.controls.rules = digest,
            Fact::Holding(holder, held) => _ = self.controls.holdings.insert(holder, held),
            Fact::Available(session, id, true) => {
                _ = self.session_mut(session).unavailable.remove(&id)
            }
            Fact::Available(session, id, false) => {
                _ = self.session_mut(session).unavailable.insert(id)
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
            Fact::Note(client, true, _) => {
                self.anchors[usize::from(client & MAX_CLIENT)] = self.place.position
            }
            Fact::Anchor(client, position) => {
                self.anchors[usize::from(client & MAX_CLIENT)] = position
            }
            Fact::Seen(key, order) => self.orders.note_change(key, order),
            Fact::Position(name, position) => drop(self.positions.insert(name, position)),
            Fact::LastIds(client, ids) => self.ids[usize::from(client & MAX_CLIENT)] = ids,
            _ => unreachable!("the others are applied above"),
        }
    }
}

impl Replay for State {
    #[inline(always)]
    fn apply(&mut self, place: Place, fact: &Fact) {
        self.absorb(place, fact, &mut ());
        self.controls.recent.note(fact);
    }
}
