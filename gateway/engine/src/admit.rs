//! A client's request: recognised, parked, refused or sent.

use postern_api::session::{ClOrdId, ClientId, MILLISECOND, Now, SessionId};
use postern_api::{Action, Cause, Operator, Order, Reason, Request, RequestId};
use postern_journal::{Fact, RequestRecord, RequestType};
use postern_venues::{OrderRequest, Outbound};

use crate::line::Line;
use crate::parking::{Arrival, Queue};
use crate::state::{IN_FLIGHT_MAX, Stake};
use crate::throttles::Traffic;
use crate::{Engine, Sink};

/// What a request is about, as far as that is known.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Subject {
    /// The slot of the order that it changes.
    pub slot: Option<usize>,
    /// Its instrument's row.
    pub row: Option<usize>,
    /// The index of its line.
    pub home: Option<usize>,
}

impl Engine {
    /// Whether [`handle_request`](Self::handle_request) may be called. While it may not, requests
    /// stay in their clients' rings.
    #[inline]
    pub fn takes_requests(&self, sink: &mut impl Sink) -> bool {
        self.stopping.is_none() && self.contracts.are_recorded() && self.has_room(sink)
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
        let since = request.sent_at.map_or(now.mono, |sent_at| sent_at.min(now.mono));
        let permit = self.flatten.take_if(|it| it.0 == client && request.id.is_order());
        let flattens = permit.is_some_and(|(_, until)| now.mono < until);
        let arrival = &Arrival { flattens, ..Arrival::new(client, *request, since) };
        match request.action {
            Action::CancelAll { instrument, below } => {
                self.cancel_all(arrival, (instrument, below), now, sink);
            }
            Action::Reference(name, price) => self.set_reference(arrival, (name, price), now, sink),
            _ => self.dispatch(arrival, None, now, sink),
        }
    }

    /// Checks and encodes an order like the last, so that the next finds that code and its data in
    /// the caches. Nothing is recorded, counted, sent or reported.
    #[inline]
    pub fn warm_caches(&mut self, now: Now, sink: &mut impl Sink) {
        let Some((client, terms)) = self.last_order else { return };
        let id = RequestId(self.books.state.ids(client).last_order + 1);
        let request = Request::new(id, Action::New(terms));
        let arrival = Arrival::new(client, request, now.mono);
        self.dispatch(&Arrival { counted: true, rehearsal: true, ..arrival }, None, now, sink);
    }

    /// Decides a request about one order, which has waited in the queue `from` if in any. It is never
    /// inlined, so that a rehearsal runs the same instructions.
    #[inline(never)]
    pub(crate) fn dispatch(
        &mut self,
        arrival: &Arrival,
        from: Option<Queue>,
        now: Now,
        sink: &mut impl Sink,
    ) {
        let Arrival { client, ref request, .. } = *arrival;
        let (key, state) = (ClOrdId::new(client, request.id), &self.books.state);
        let ids = state.ids(client);
        let (last, old) = match request.action {
            Action::New(_) => (ids.last_order, ids.old_order),
            _ => (ids.last_change, ids.old_change),
        };
        // Ids mostly rise, which spares the look-up.
        if request.id.0 <= last && state.orders.has_seen(key) {
            // A first attempt that waited may have been overtaken by its own retry.
            let deliberate = request.retry_age_ms.is_none() && from.is_none();
            return self.repeat(key, request, deliberate, now, sink);
        }
        let subject = self.subject(arrival);
        let precedent = match self.refusals.standing(key) {
            Some(reason) => Err(reason),
            _ if request.id.0 <= old => Err(Reason::limit(Cause::OldId, old, request.id.0)),
            _ => Ok(()),
        };
        let reason = if let Some(queue) = self.parking_for(arrival, subject, from, now) {
            // A flood is refused before it fills the queue, unless a refusal could be a guess.
            let certain = self.lines[queue.line()].ready && request.retry_age_ms.is_none();
            let counts = certain && precedent.is_ok();
            match counts.then(|| self.count(arrival, now)) {
                Some(Err(reason)) => reason,
                _ => {
                    if subject.slot.is_none() && precedent.is_ok() {
                        self.withdraw(queue, arrival);
                    }
                    let counted = arrival.counted || counts;
                    return self.park(queue, &Arrival { counted, ..*arrival }, now, sink);
                }
            }
        } else {
            match precedent.and_then(|()| self.decide(arrival, subject, now)) {
                Ok((home, ticket)) => {
                    let (verb, age_ms) = (arrival.verb(), arrival.age_ms(now));
                    self.send(home, (verb, &ticket), (age_ms, arrival.rehearsal), now, sink);
                    if let (RequestType::New, Some(row), false) =
                        (verb, subject.row, arrival.rehearsal)
                    {
                        self.books.risk.count_order(row, client, &ticket.terms, now);
                        self.last_order = Some((client, ticket.terms));
                    }
                    return;
                }
                Err(reason) => reason,
            }
        };
        if reason.cause == Cause::Withdrawn && self.confirm_withdrawal(arrival, subject, now, sink)
        {
            return;
        }
        let entry = subject.slot.map(|slot| self.books.state.orders()[slot]);
        self.refuse(arrival, entry, reason, now, sink);
    }

    #[inline]
    fn subject(&self, arrival: &Arrival) -> Subject {
        let (orders, risk) = (&self.books.state.orders, &self.books.risk);
        if let Action::New(terms) = &arrival.request.action {
            let row = risk.find(terms.instrument);
            return Subject { slot: None, row, home: row.map(|row| risk.instrument(row).session) };
        }
        let slot = orders.slot(ClOrdId::new(arrival.client, arrival.request.order()));
        let Some(entry) = slot.map(|slot| &orders.all()[slot]) else { return Subject::default() };
        let home = self.line_of(entry.session);
        // Its name may since have been given to another contract, whose limits are not its own.
        let same = |&row: &usize| {
            let it = risk.instrument(row);
            (Some(it.session), it.security_id) == (home, entry.security_id)
        };
        Subject { slot, row: risk.find(entry.order.terms.instrument).filter(same), home }
    }

    /// Counts a request against its client's rate, once.
    #[inline]
    fn count(&mut self, arrival: &Arrival, now: Now) -> Result<(), Reason> {
        if arrival.counted {
            return Ok(());
        }
        self.books.risk.count_request(arrival.client, arrival.verb(), now)
    }

    /// The line to send a request on and what to ask there, or why it is refused.
    #[inline]
    fn decide(
        &mut self,
        arrival: &Arrival,
        subject: Subject,
        now: Now,
    ) -> Result<(usize, OrderRequest), Reason> {
        if let (Action::New(terms), None) = (&arrival.request.action, subject.home) {
            self.dropped_from(terms.instrument)
                .try_for_each(|it| self.check_retry(arrival, it, now))?;
        }
        let mut ticket = self.ticket(arrival, subject)?;
        let home = subject.home.ok_or(Cause::SessionNotReady)?;
        // This comes before the limits, which may have let it through the first time.
        self.check_retry(arrival, home, now)?;
        self.count(arrival, now)?;
        if arrival.verb() != RequestType::Cancel {
            self.check_limits(arrival, subject, &ticket, now)?;
        }
        ticket.operator = self.operator(arrival, &self.lines[home])?;
        self.check_room(arrival, &self.lines[home], &ticket, now)?;
        Ok((home, ticket))
    }

    /// Refuses a repeat whose first attempt may have been in a tail that this line has lost.
    #[inline]
    fn check_retry(&self, arrival: &Arrival, index: usize, now: Now) -> Result<(), Reason> {
        if arrival.request.retry_age_ms.is_none() {
            return Ok(());
        }
        let (numbers, made) = (self.lines[index].session.numbers(), arrival.made(now));
        if made <= numbers.blind_until {
            Err(Cause::Forgotten.into())
        } else if made <= numbers.rebuilt_at {
            Err(Cause::NotSent.into())
        } else {
            Ok(())
        }
    }

    /// Who is responsible for a request. A cancel whose operator the venue would refuse goes under
    /// its client's, since nothing may block it.
    #[inline]
    fn operator(&self, arrival: &Arrival, line: &Line) -> Result<Operator, Reason> {
        let (own, usual) = (arrival.request.operator, self.books.risk.operator(arrival.client));
        if own == Operator::default() {
            return Ok(usual);
        }
        match line.session.check_operator(&own) {
            Ok(()) => Ok(own.or(usual)),
            Err(_) if arrival.verb() == RequestType::Cancel => {
                Ok(Operator { manual: own.manual.or(usual.manual), ..usual })
            }
            Err(reason) => Err(reason),
        }
    }

    /// What to ask of the venue, if the order's state allows it.
    #[inline]
    fn ticket(&self, arrival: &Arrival, subject: Subject) -> Result<OrderRequest, Reason> {
        let (id, risk) = (arrival.request.id, &self.books.risk);
        if let Action::New(mut terms) = arrival.request.action {
            let security_id =
                risk.instrument(subject.row.ok_or(Cause::UnknownInstrument)?).security_id;
            if terms.account.is_empty() {
                terms.account = risk.usual_account(arrival.client);
            }
            let key = ClOrdId::new(arrival.client, id);
            return Ok(OrderRequest {
                key,
                order: key,
                previous: key,
                traded: 0,
                venue_id: 0,
                security_id,
                terms,
                operator: Operator::default(),
            });
        }
        let entry = &self.books.state.orders()[subject.slot.ok_or(Cause::UnknownOrder)?];
        let Order { mut terms, cancelling, replacing, state, .. } = entry.order;
        match arrival.request.action {
            _ if !state.is_live() => return Err(Cause::OrderFinished.into()),
            Action::Cancel(_) if !cancelling => {}
            Action::Replace { qty, price, .. } if !(cancelling || replacing) => {
                (terms.qty, terms.price) = (qty.unwrap_or(terms.qty), price.unwrap_or(terms.price));
            }
            _ => return Err(Cause::ChangeInFlight.into()),
        }
        Ok(entry.ticket(id, terms))
    }

    /// Whether an order or a replace is sound, and within the controls.
    #[inline]
    fn check_limits(
        &self,
        arrival: &Arrival,
        subject: Subject,
        ticket: &OrderRequest,
        now: Now,
    ) -> Result<(), Reason> {
        let (state, risk, terms) = (&self.books.state, &self.books.risk, &ticket.terms);
        let row = subject.row.ok_or(Cause::UnknownInstrument)?;
        let session = self.lines[risk.instrument(row).session].drawer.id;
        let halt = match arrival.flattens {
            true => risk.check_flattens(row, terms).map(|()| None)?,
            false => self.books.halt(session, arrival.client, terms),
        };
        if let Some(cause) = arrival.doom.or(halt) {
            return Err(cause.into());
        } else if terms.qty <= ticket.traded {
            return Err(Reason::limit(Cause::TooSmall, ticket.traded, terms.qty));
        } else if let Some(why) = terms.contradiction(state.day().0) {
            return Err(Reason::from(Cause::BadTerms).saying(why.as_bytes()));
        }
        let stakes = match subject.slot.map(|slot| &state.orders()[slot]) {
            None => [Stake::default(), Stake::new(terms)],
            Some(entry) => {
                let before = Stake::of(entry);
                [before, before.or_replaced(entry, (terms.qty, terms.price))]
            }
        };
        risk.check((row, arrival.client), terms, stakes, now)
    }

    /// Whether the gateway and the session can take it now. A cancel gets every benefit.
    #[inline]
    fn check_room(
        &self,
        arrival: &Arrival,
        line: &Line,
        ticket: &OrderRequest,
        now: Now,
    ) -> Result<(), Reason> {
        let (orders, throttles) = (&self.books.state.orders, &line.drawer.charter.throttles);
        let (cancel, age_ms) = (arrival.verb() == RequestType::Cancel, arrival.age_ms(now));
        line.session.check(outbound(arrival.verb(), ticket))?;
        let room =
            if cancel { orders.has_room_to_cancel() } else { orders.has_room_for(ticket.key) };
        Err(if self.disk_full && !cancel {
            Cause::DiskFull.into()
        } else if !room {
            Reason::limit(Cause::TableFull, self.config.max_orders, 0)
        } else if !(line.ready || cancel && line.takes_cancels()) {
            Cause::SessionNotReady.into()
        } else if self.is_busy(line)
            || cancel && throttles.is_full(Traffic::Cancel, now.mono)
            || ticket.key != ticket.order && line.lacks_order_id(ticket.venue_id)
        {
            Cause::SessionBusy.into()
        } else if cancel {
            return Ok(());
        } else if self.awaits_registration(line) {
            Reason::from(Cause::SessionNotReady).saying(b"want of registered party details")
        } else if self.is_unavailable(line, ticket.security_id) {
            Cause::Unavailable.into()
        } else if self.is_unsettled(arrival) {
            Cause::Unsettled.into()
        } else if throttles.is_full(Traffic::Order, now.mono) {
            Reason::limit(Cause::SessionRate, throttles.limit(), throttles.limit() + 1)
        } else if age_ms > self.max_age_ms() {
            Reason::limit(Cause::Stale, self.max_age_ms(), age_ms)
        } else {
            return Ok(());
        })
    }

    #[inline]
    fn is_unavailable(&self, line: &Line, security_id: i32) -> bool {
        let unavailable = &self.books.state.session(line.drawer.id).unavailable;
        !unavailable.is_empty()
            && unavailable.contains(&security_id)
            && !line.session.capabilities().sends_when_unavailable
    }

    /// Whether another session has yet to register this week's party details for this one.
    #[inline]
    pub(crate) fn awaits_registration(&self, line: &Line) -> bool {
        line.registrars.iter().any(|&index| !self.lines[index].session.has_registered())
    }

    pub(crate) fn max_age_ms(&self) -> u64 {
        self.config.max_request_age_ms.into()
    }

    #[inline]
    pub(crate) fn is_busy(&self, line: &Line) -> bool {
        line.drawer.outbox.is_full()
            || self.books.state.session(line.drawer.id).unanswered.len() >= IN_FLIGHT_MAX
    }

    /// Sends a request that was made `age_ms` ago. Only its record must precede it to the wire. The
    /// order table and the sums follow.
    #[inline]
    pub(crate) fn send(
        &mut self,
        index: usize,
        (verb, ticket): (RequestType, &OrderRequest),
        (age_ms, rehearsal): (u64, bool),
        now: Now,
        sink: &mut impl Sink,
    ) {
        let line = &mut self.lines[index];
        let fact = line.step(&mut self.books, now, sink, |session, desk, _| {
            let bookmark = session.bookmark();
            desk.rehearsing = rehearsal;
            let number = session.send(outbound(verb, ticket), now, desk);
            let fact = Fact::Request(asked((verb, ticket), (desk.drawer.id, number), age_ms, now));
            desk.books.add_early(&fact);
            if rehearsal {
                session.rewind(bookmark);
                desk.books.discard();
            }
            fact
        });
        if rehearsal {
            return;
        }
        line.drawer.outbox.offer(self.books.watermarks, |bytes| sink.hurry(index, bytes));
        line.drawer.charter.throttles.count(verb.into(), now.mono);
        self.books.apply_late(&fact);
    }
}

#[inline]
pub(crate) fn outbound(verb: RequestType, ticket: &OrderRequest) -> Outbound<'_> {
    match verb {
        RequestType::New => Outbound::New(ticket),
        RequestType::Cancel => Outbound::Cancel(ticket),
        RequestType::Replace => Outbound::Replace(ticket),
    }
}

/// The record of a request that was made `age_ms` ago, and has been sent under this number.
#[inline(always)]
pub(crate) fn asked(
    (verb, ticket): (RequestType, &OrderRequest),
    (session, number): (SessionId, u32),
    age_ms: u64,
    now: Now,
) -> RequestRecord {
    let OrderRequest { key, order, terms, security_id, .. } = *ticket;
    let (made, waited_ms) = (now.wall.saturating_sub(age_ms * MILLISECOND), age_ms as u32);
    RequestRecord { number, key, order, verb, terms, session, security_id, made, waited_ms }
}
