//! A client's request: recognised, parked, refused or sent.

use postern_api::session::{ClientId, Key, Now};
use postern_api::{Action, Cause, Reason, Request};
use postern_journal::{Asked, Fact, Verb};
use postern_venues::{Outbound, Ticket};

use crate::line::Line;
use crate::parking::Arrival;
use crate::state::{Entry, IN_FLIGHT_MAX};
use crate::{Engine, Instrument, Sink};

impl Engine {
    /// Whether [`handle_request`](Self::handle_request) may be called. While it may not, requests
    /// stay in their clients' rings.
    #[inline]
    pub fn takes_requests(&self, sink: &mut impl Sink) -> bool {
        self.stopping.is_none() && self.has_room(sink)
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
        self.dispatch(&Arrival { client, request: *request, since }, None, now, sink);
    }

    /// Decides a request, which has waited at line `from` if at any.
    #[inline]
    pub(crate) fn dispatch(
        &mut self,
        arrival: &Arrival,
        from: Option<usize>,
        now: Now,
        sink: &mut impl Sink,
    ) {
        let Arrival { client, ref request, .. } = *arrival;
        let (key, state) = (Key::new(client, request.id), &self.books.state);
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
        let (entry, instrument, home) = if let Action::New(terms) = &request.action {
            let instrument = self.instruments.get(&terms.instrument);
            (None, instrument, instrument.map(|instrument| instrument.session))
        } else {
            let entry = state.orders.get(Key::new(client, request.order()));
            let home = entry.and_then(|entry| {
                self.lines.iter().position(|line| line.drawer.id == entry.session)
            });
            // Its name may since have been given to another contract, whose limits are not its own.
            let same = |it: &&Instrument| {
                (Some(it.session), Some(it.security_id))
                    == (home, entry.map(|entry| entry.security_id))
            };
            (
                entry,
                entry
                    .and_then(|entry| self.instruments.get(&entry.order.terms.instrument))
                    .filter(same),
                home,
            )
        };
        if let Some(index) = self.parking_for(arrival, (entry, home), from, now) {
            return self.park(index, arrival, now, sink);
        }
        let checked = match self.refusals.standing(key) {
            Some(reason) => Err(reason),
            _ if request.id.0 <= old => Err(Reason::limit(Cause::OldId, old, request.id.0)),
            _ => Self::ticket(arrival, entry, instrument).and_then(|(verb, ticket)| {
                let home = home.ok_or(Cause::SessionNotReady)?;
                self.check(arrival, &self.lines[home], verb, &ticket, now)
                    .map(|()| (home, verb, ticket))
            }),
        };
        match checked {
            Ok((line, verb, ticket)) => {
                self.send(line, (verb, &ticket), arrival.made(now), now, sink)
            }
            Err(reason) => self.refuse(arrival, entry.copied(), reason, now, sink),
        }
    }

    /// What to ask of the venue, if the order's state and the instrument's limits allow it.
    #[inline]
    fn ticket(
        arrival: &Arrival,
        entry: Option<&Entry>,
        instrument: Option<&Instrument>,
    ) -> Result<(Verb, Ticket), Reason> {
        let (verb, terms) = match (arrival.request.action, entry.map(|entry| &entry.order)) {
            (Action::New(terms), _) => (Verb::New, terms),
            (_, None) => return Err(Cause::UnknownOrder.into()),
            (_, Some(order)) if !order.state.is_live() => return Err(Cause::OrderFinished.into()),
            (Action::Cancel(_), Some(order)) if !order.cancelling => (Verb::Cancel, order.terms),
            (Action::Replace { qty, price, .. }, Some(order))
                if !(order.cancelling || order.replacing) =>
            {
                let mut terms = order.terms;
                (terms.qty, terms.price) = (qty.unwrap_or(terms.qty), price.unwrap_or(terms.price));
                (Verb::Replace, terms)
            }
            _ => return Err(Cause::ChangeInFlight.into()),
        };
        let id = arrival.request.id;
        let ticket = match (entry, instrument) {
            (Some(entry), _) if verb == Verb::Cancel => return Ok((verb, entry.ticket(id, terms))),
            (_, None) => return Err(Cause::UnknownInstrument.into()),
            (Some(entry), Some(_)) => entry.ticket(id, terms),
            (None, Some(&Instrument { security_id, .. })) => {
                let key = Key::new(arrival.client, id);
                Ticket {
                    key,
                    order: key,
                    previous: key,
                    traded: 0,
                    venue_id: 0,
                    security_id,
                    terms,
                }
            }
        };
        instrument.map_or(Ok(()), |instrument| instrument.check(&terms, ticket.traded))?;
        Ok((verb, ticket))
    }

    /// Whether the gateway and the session can take it now. A cancel gets every benefit.
    #[inline]
    fn check(
        &self,
        arrival: &Arrival,
        line: &Line,
        verb: Verb,
        ticket: &Ticket,
        now: Now,
    ) -> Result<(), Reason> {
        let (orders, cancel, age_ms) =
            (&self.books.state.orders, verb == Verb::Cancel, arrival.age_ms(now));
        line.session.check(outbound(verb, ticket))?;
        let repeats = |until| arrival.request.retry_age_ms.is_some() && arrival.made(now) <= until;
        let room =
            if cancel { orders.has_room_to_cancel() } else { orders.has_room_for(ticket.key) };
        Err(if repeats(line.session.numbers().blind_until) {
            Cause::Forgotten.into()
        } else if repeats(line.session.numbers().rebuilt_at) {
            Cause::NotSent.into()
        } else if self.disk_full && !cancel {
            Cause::DiskFull.into()
        } else if !room {
            Reason::limit(Cause::TableFull, self.config.max_orders, 0)
        } else if !(line.ready || cancel && line.takes_cancels()) {
            Cause::SessionNotReady.into()
        } else if !cancel && self.is_unavailable(line, ticket.security_id) {
            Cause::Unavailable.into()
        } else if self.is_busy(line) {
            Cause::SessionBusy.into()
        } else if age_ms > self.max_age_ms() && !cancel {
            Reason::limit(Cause::Stale, self.max_age_ms(), age_ms)
        } else {
            return Ok(());
        })
    }

    #[inline]
    fn is_unavailable(&self, line: &Line, security_id: i32) -> bool {
        let unavailable = &self.books.state.session(line.drawer.id).unavailable;
        !unavailable.is_empty() && unavailable.contains(&security_id)
    }

    pub(crate) fn max_age_ms(&self) -> u64 {
        self.config.max_request_age_ms.into()
    }

    #[inline]
    pub(crate) fn is_busy(&self, line: &Line) -> bool {
        line.drawer.outbox.is_full()
            || self.books.state.session(line.drawer.id).unanswered.len() >= IN_FLIGHT_MAX
    }

    #[inline]
    fn send(
        &mut self,
        index: usize,
        (verb, ticket): (Verb, &Ticket),
        made: u64,
        now: Now,
        sink: &mut impl Sink,
    ) {
        self.lines[index].step(&mut self.books, now, sink, |session, desk, _| {
            let (number, session) =
                (session.send(outbound(verb, ticket), now, desk), desk.drawer.id);
            let Ticket { key, order, terms, security_id, .. } = *ticket;
            let asked = Asked { key, order, verb, terms, session, security_id, number, made };
            desk.books.add(&Fact::Request(asked));
        });
    }
}

#[inline]
pub(crate) fn outbound(verb: Verb, ticket: &Ticket) -> Outbound<'_> {
    match verb {
        Verb::New => Outbound::New(ticket),
        Verb::Cancel => Outbound::Cancel(ticket),
        Verb::Replace => Outbound::Replace(ticket),
    }
}
