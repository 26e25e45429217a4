//! A client's request: recognised, parked, refused or sent.

use postern_api::session::{ClientId, Key, MILLISECOND, Now};
use postern_api::{Action, Cause, Kind, Order, OrderState, Reason, Report, Request};
use postern_journal::{Asked, Fact, Told, Verb};
use postern_venues::{Outbound, Status, Ticket};

use crate::books::Show;
use crate::desk::{bare, refusal};
use crate::line::{Line, PARKED_MAX, Parked};
use crate::state::{Entry, IN_FLIGHT_MAX};
use crate::{Engine, Instrument, Sink};

/// How many refusals are remembered outside the journal.
pub(crate) const SPURNED_MAX: usize = 1 << 12;

impl Engine {
    /// Whether [`handle_request`](Self::handle_request) may be called. While it may not, requests
    /// stay in their clients' rings.
    #[inline]
    pub fn takes_requests(&self, sink: &mut impl Sink) -> bool {
        self.stopping.is_none()
            && self.lines.iter().all(|line| line.parked.len() < PARKED_MAX)
            && self.has_room(sink)
    }

    /// Takes a well-numbered request.
    #[inline]
    pub fn handle_request(
        &mut self,
        client: ClientId,
        request: &Request,
        now: Now,
        sink: &mut impl Sink,
    ) {
        self.dispatch(&Parked { client, request: *request, since: now.mono }, None, now, sink);
    }

    /// Lets the first request that is parked at line `index` go on, if its wait is over.
    #[inline]
    pub(crate) fn unpark(&mut self, index: usize, now: Now, sink: &mut impl Sink) -> bool {
        let line = &self.lines[index];
        let Some(&parked) = line.parked.front() else { return false };
        let busy =
            line.ready && self.is_busy(line) && self.age_ms(&parked, now) <= self.max_age_ms();
        if busy || self.must_wait(line, &parked, now) || self.stopping.is_some() {
            return false;
        }
        self.lines[index].parked.pop_front();
        self.dispatch(&parked, Some(index), now, sink);
        true
    }

    #[inline]
    fn dispatch(&mut self, parked: &Parked, from: Option<usize>, now: Now, sink: &mut impl Sink) {
        let Parked { client, ref request, .. } = *parked;
        let (key, state) = (Key::new(client, request.id), &self.books.state);
        let ids = state.ids(client);
        let (last, old) = match request.action {
            Action::New(_) => (ids.last_order, ids.old_order),
            _ => (ids.last_change, ids.old_change),
        };
        // Ids mostly rise, which spares the look-up.
        if request.id.0 <= last && state.orders.has_seen(key) {
            return self.repeat(key, request, now, sink);
        }
        let (entry, name) = match request.action {
            Action::New(terms) => (None, Some(terms.instrument)),
            _ => {
                let entry = state.orders.get(Key::new(client, request.order())).copied();
                (entry, entry.map(|entry| entry.order.terms.instrument))
            }
        };
        let instrument = name.and_then(|name| self.instruments.get(&name)).copied();
        let home = match entry {
            Some(entry) => self.lines.iter().position(|line| line.drawer.id == entry.session),
            None => instrument.map(|instrument| instrument.session),
        };
        // The order of a cancel or replace may itself be waiting, or in a lost tail, on any line.
        let candidates =
            if name.is_none() { 0..self.lines.len() } else { home.map_or(0..0, |at| at..at + 1) };
        let waits = |&index: &usize| {
            let line = &self.lines[index];
            from.is_none_or(|from| if name.is_none() { index > from } else { index != from })
                && (!line.parked.is_empty() || self.must_wait(line, parked, now))
        };
        if let Some(index) = candidates.into_iter().find(waits) {
            return self.lines[index].parked.push_back(*parked);
        }
        let checked = match (home, instrument) {
            _ if let Some(reason) = self.spurned_before(key, request) => Err(reason),
            _ if request.id.0 <= old => Err(Reason::limit(Cause::OldId, old, request.id.0)),
            (Some(line), Some(instrument)) => {
                self.check(parked, entry.as_ref(), line, &instrument, now)
            }
            _ if name.is_none() => Err(Cause::UnknownOrder.into()),
            _ => Err(Cause::UnknownInstrument.into()),
        };
        match checked {
            Ok((line, verb, ticket)) => self.send(line, verb, &ticket, now, sink),
            Err(reason) => self.refuse(parked, entry, home, reason, now, sink),
        }
    }

    /// A refusal that the journal does not remember stands for the retries that crossed it. Only a
    /// deliberate new attempt is decided anew.
    #[inline]
    fn spurned_before(&mut self, key: Key, request: &Request) -> Option<Reason> {
        if self.spurned.is_empty() {
            return None;
        } else if request.retry_age_ms.is_none() {
            self.spurned.remove(&key);
        }
        self.spurned.get(&key).map(|&(cause, limit, value)| Reason::limit(cause, limit, value))
    }

    fn max_age_ms(&self) -> u64 {
        self.config.max_request_age_ms.into()
    }

    #[inline]
    fn age_ms(&self, parked: &Parked, now: Now) -> u64 {
        (now.mono - parked.since) / MILLISECOND
            + u64::from(parked.request.retry_age_ms.unwrap_or(0))
    }

    /// While a lost tail is being rebuilt, any request may be one that the venue already has, so
    /// even a refusal would be a guess. Otherwise a request waits only for what is about to end.
    #[inline]
    fn must_wait(&self, line: &Line, parked: &Parked, now: Now) -> bool {
        if line.ready {
            return false;
        }
        let hopeful = match line.status() {
            Status::Recovering => true,
            Status::Down | Status::Connecting => now.mono < self.grace_until,
            _ => false,
        };
        let waited_ms = (now.mono - parked.since) / MILLISECOND;
        line.session.numbers().is_rebuilding() || hopeful && waited_ms <= self.max_age_ms()
    }

    #[inline]
    fn may_be_forgotten(parked: &Parked, line: &Line) -> bool {
        let first_sent = |age_ms| parked.since.saturating_sub(u64::from(age_ms) * MILLISECOND);
        parked
            .request
            .retry_age_ms
            .is_some_and(|age| first_sent(age) < line.drawer.audit.blind_until)
    }

    #[inline]
    fn is_busy(&self, line: &Line) -> bool {
        line.drawer.outbox.is_full()
            || self.books.state.session(line.drawer.id).unanswered.len() >= IN_FLIGHT_MAX
    }

    #[inline]
    fn check(
        &self,
        parked: &Parked,
        entry: Option<&Entry>,
        index: usize,
        instrument: &Instrument,
        now: Now,
    ) -> Result<(usize, Verb, Ticket), Reason> {
        let (line, orders, request) =
            (&self.lines[index], &self.books.state.orders, &parked.request);
        let order = entry.map_or_else(Order::default, |entry| entry.order);
        let (verb, terms) = match request.action {
            Action::New(terms) => (Verb::New, terms),
            _ if !order.state.is_live() => return Err(Cause::OrderFinished.into()),
            _ if order.cancelling => return Err(Cause::ChangeInFlight.into()),
            Action::Cancel(_) => (Verb::Cancel, order.terms),
            Action::Replace { .. } if order.replacing => return Err(Cause::ChangeInFlight.into()),
            Action::Replace { qty, price, .. } => {
                let mut terms = order.terms;
                (terms.qty, terms.price) = (qty.unwrap_or(terms.qty), price.unwrap_or(terms.price));
                (Verb::Replace, terms)
            }
        };
        let (cancel, age_ms) = (verb == Verb::Cancel, self.age_ms(parked, now));
        if !cancel {
            instrument.check(&terms, entry.map_or(0, |entry| entry.traded))?;
            line.session.check(&terms)?;
        }
        let room = if cancel { orders.has_room_to_cancel() } else { orders.has_room() };
        Err(if self.disk_full && !cancel {
            Cause::DiskFull.into()
        } else if !room {
            Reason::limit(Cause::TableFull, self.config.max_orders, 0)
        } else if !line.ready {
            Cause::SessionNotReady.into()
        } else if self.is_busy(line) {
            Cause::SessionBusy.into()
        } else if Self::may_be_forgotten(parked, line) {
            Cause::Forgotten.into()
        } else if age_ms > self.max_age_ms() && !cancel {
            Reason::limit(Cause::Stale, self.max_age_ms(), age_ms)
        } else {
            let (key, order_key) =
                (Key::new(parked.client, request.id), Key::new(parked.client, request.order()));
            let (venue_id, security_id) = (order.venue_id, instrument.security_id);
            return Ok((
                index,
                verb,
                Ticket { key, order: order_key, venue_id, security_id, terms },
            ));
        })
    }

    #[inline]
    fn send(&mut self, index: usize, verb: Verb, ticket: &Ticket, now: Now, sink: &mut impl Sink) {
        self.lines[index].step(&mut self.books, now, sink, |session, desk, _| {
            let message = match verb {
                Verb::New => Outbound::New(ticket),
                Verb::Cancel => Outbound::Cancel(ticket),
                Verb::Replace => Outbound::Replace(ticket),
            };
            let number = session.send(message, now, desk);
            let Ticket { key, order, terms, .. } = *ticket;
            desk.books.add(&Fact::Request(Asked {
                key,
                order,
                verb,
                terms,
                session: desk.drawer.id,
                number,
            }));
        });
    }

    #[cold]
    fn refuse(
        &mut self,
        &Parked { client, request, .. }: &Parked,
        entry: Option<Entry>,
        home: Option<usize>,
        reason: Reason,
        now: Now,
        sink: &mut impl Sink,
    ) {
        let key = Key::new(client, request.id);
        let kept = self.books.state.orders.has_room() && !self.disk_full;
        let repeated = reason.cause == Cause::OldId || self.spurned.contains_key(&key);
        if !(kept || repeated) {
            if self.spurned.len() == SPURNED_MAX {
                self.spurned.clear();
            }
            self.spurned.insert(key, (reason.cause, reason.limit, reason.value));
        }
        let (kind, order) = match request.action {
            Action::New(terms) => {
                let mut order = Order::pending(request.id, terms);
                (order.state, order.leaves) = (OrderState::Rejected, 0);
                (Kind::Rejected, order)
            }
            _ => (Kind::ChangeRejected, entry.map_or(bare(request.order()), |entry| entry.order)),
        };
        // The client drops a status if it already has the request's real answer.
        let report = refusal(if repeated { Kind::Status } else { kind }, order, request.id, reason);
        if repeated || self.disk_full {
            // A full disk's reserve is for cancels and fills.
            return self.books.remark(client, report, now, sink);
        }
        let session =
            entry.map_or(home.map_or(0, |line| self.lines[line].drawer.id), |entry| entry.session);
        let traded = entry.map_or(0, |entry| entry.traded);
        self.books.tell(Told { client, session, kept, traded, report }, Show::AtOnce, now, sink);
        self.books.commit(now, sink);
    }

    /// A request that was seen before is never sent again. It gets its order's status instead.
    #[cold]
    fn repeat(&mut self, key: Key, request: &Request, now: Now, sink: &mut impl Sink) {
        let orders = &self.books.state.orders;
        let entry = orders.get(key);
        let in_flight = entry.is_some_and(|entry| {
            [entry.cancel, entry.replace].contains(&request.id)
                || entry.key == key && entry.order.state == OrderState::Pending
        });
        if in_flight && request.retry_age_ms.is_some() {
            return;
        }
        let mut status =
            Report::new(Kind::Status, entry.map_or(bare(request.order()), |entry| entry.order));
        (status.request, status.reason) =
            (Some(request.id), entry.and_then(|entry| orders.reason(entry)));
        self.books.remark(key.client(), status, now, sink);
    }
}
