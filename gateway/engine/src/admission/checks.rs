//! Whether a request may be sent: its order's state, the limits, and the room for it.

use postern_api::session::{ClOrdId, Now};
use postern_api::{Action, Cause, Operator, Order, Reason};
use postern_journal::RequestType;
use postern_venues::OrderRequest;

use super::request::{ClientRequest, Subject};
use crate::risk::{Risk, Traffic};
use crate::session::{Sessions, VenueSession, outbound};
use crate::state::{Exposure, State};

/// What holds for every request, whichever session it is for.
#[derive(Debug, Default)]
pub(crate) struct Conditions {
    pub max_orders: usize,
    /// An order or replace that has waited longer than this is rejected.
    pub max_age_ms: u64,
    /// The journal is down to its reserve.
    pub disk_full: bool,
    /// Until then, requests wait for sessions that have not logged on yet. It is 0 before the start.
    pub grace_until: u64,
    /// Some session may still be rebuilding a lost tail.
    pub rebuilding: bool,
}

/// All that the checks read. They change nothing but the count of a client's requests.
pub(super) struct Checks<'a> {
    pub conditions: &'a Conditions,
    pub sessions: &'a Sessions,
    pub state: &'a State,
    pub risk: &'a mut Risk,
    pub now: Now,
}

impl Checks<'_> {
    #[inline]
    pub fn subject(&self, incoming: &ClientRequest) -> Subject {
        let (orders, risk) = (&self.state.orders, &*self.risk);
        if let Action::New(terms) = &incoming.request.action {
            let row = risk.find(terms.instrument);
            let session = row.map(|row| risk.instrument(row).session);
            return Subject { slot: None, row, session };
        }
        let slot = orders.slot(incoming.order());
        let Some(entry) = slot.map(|slot| &orders.all()[slot]) else { return Subject::default() };
        let index = self.sessions.find(entry.session).map(|it| it.index);
        // Its name may since have been given to another contract, whose limits are not its own.
        let same = |&row: &usize| {
            let it = risk.instrument(row);
            (Some(it.session), it.security_id) == (index, entry.security_id)
        };
        Subject { slot, row: risk.find(entry.order.terms.instrument).filter(same), session: index }
    }

    /// Counts a request against its client's rate, once.
    #[inline]
    pub fn count(&mut self, incoming: &ClientRequest) -> Result<(), Reason> {
        if incoming.counted {
            return Ok(());
        }
        self.risk.count_request(incoming.client, incoming.kind(), self.now)
    }

    /// The session to send a request on and what to ask there, or why it is refused.
    #[inline]
    pub fn check(
        &mut self,
        incoming: &ClientRequest,
        subject: Subject,
    ) -> Result<(usize, OrderRequest), Reason> {
        if let (Action::New(terms), None) = (&incoming.request.action, subject.session) {
            let mut former = self.sessions.dropped_from(terms.instrument);
            former.try_for_each(|index| self.check_retry(incoming, index))?;
        }
        let mut order_request = self.order_request(incoming, subject)?;
        let index = subject.session.ok_or(Cause::SessionNotReady)?;
        // This comes before the limits, which may have let it through the first time.
        self.check_retry(incoming, index)?;
        self.count(incoming)?;
        if incoming.kind() != RequestType::Cancel {
            self.check_limits(incoming, subject, &order_request)?;
        }
        order_request.operator = self.operator(incoming, &self.sessions.all[index])?;
        self.check_room(incoming, &self.sessions.all[index], &order_request)?;
        Ok((index, order_request))
    }

    /// Refuses a repeat whose first attempt may have been in a tail that this session has lost.
    #[inline]
    fn check_retry(&self, incoming: &ClientRequest, index: usize) -> Result<(), Reason> {
        if incoming.request.retry_age_ms.is_none() {
            return Ok(());
        }
        let recovery = self.sessions.all[index].reconciliation.recovery();
        let made = incoming.made(self.now);
        if made <= recovery.reports_lost_at {
            Err(Cause::Forgotten.into())
        } else if made <= recovery.rebuilt_at {
            Err(Cause::NotSent.into())
        } else {
            Ok(())
        }
    }

    /// Who is responsible for a request. A cancel whose operator the venue would refuse goes under
    /// its client's, since nothing may block it.
    #[inline]
    fn operator(
        &self,
        incoming: &ClientRequest,
        session: &VenueSession,
    ) -> Result<Operator, Reason> {
        let (own, usual) = (incoming.request.operator, self.risk.operator(incoming.client));
        if own == Operator::default() {
            return Ok(usual);
        }
        match session.venue.check_operator(&own) {
            Ok(()) => Ok(own.or(usual)),
            Err(_) if incoming.kind() == RequestType::Cancel => {
                Ok(Operator { manual: own.manual.or(usual.manual), ..usual })
            }
            Err(reason) => Err(reason),
        }
    }

    /// What to ask of the venue, if the order's state allows it.
    #[inline]
    fn order_request(
        &self,
        incoming: &ClientRequest,
        subject: Subject,
    ) -> Result<OrderRequest, Reason> {
        let (id, risk) = (incoming.request.id, &*self.risk);
        if let Action::New(mut terms) = incoming.request.action {
            let security_id =
                risk.instrument(subject.row.ok_or(Cause::UnknownInstrument)?).security_id;
            if terms.account.is_empty() {
                terms.account = risk.usual_account(incoming.client);
            }
            let cl_ord_id = ClOrdId::new(incoming.client, id);
            return Ok(OrderRequest {
                cl_ord_id,
                order: cl_ord_id,
                previous: cl_ord_id,
                traded: 0,
                venue_id: 0,
                security_id,
                terms,
                operator: Operator::default(),
            });
        }
        let entry = &self.state.orders()[subject.slot.ok_or(Cause::UnknownOrder)?];
        let Order { mut terms, cancelling, replacing, state, .. } = entry.order;
        match incoming.request.action {
            _ if !state.is_live() => return Err(Cause::OrderFinished.into()),
            Action::Cancel(_) if !cancelling => {}
            Action::Replace { qty, price, .. } if !(cancelling || replacing) => {
                terms.qty = qty.unwrap_or(terms.qty);
                terms.price = price.unwrap_or(terms.price);
            }
            _ => return Err(Cause::ChangeInFlight.into()),
        }
        Ok(entry.order_request(id, terms))
    }

    /// Whether an order or a replace is sound, and within the controls.
    #[inline]
    fn check_limits(
        &self,
        incoming: &ClientRequest,
        subject: Subject,
        order_request: &OrderRequest,
    ) -> Result<(), Reason> {
        let (state, risk, terms) = (self.state, &*self.risk, &order_request.terms);
        let row = subject.row.ok_or(Cause::UnknownInstrument)?;
        let session = self.sessions.all[risk.instrument(row).session].context.id;
        let halt = match incoming.flattens {
            true => risk.check_flattens(row, terms).map(|()| None)?,
            false => risk.halt(state, session, incoming.client, terms),
        };
        if let Some(cause) = incoming.cancel_reason.or(halt) {
            return Err(cause.into());
        } else if terms.qty <= order_request.traded {
            return Err(Reason::limit(Cause::TooSmall, order_request.traded, terms.qty));
        } else if let Some(why) = terms.contradiction(state.day().0) {
            return Err(Reason::from(Cause::BadTerms).saying(why.as_bytes()));
        }
        let [before, after] = match subject.slot.map(|slot| &state.orders()[slot]) {
            None => [Exposure::default(), Exposure::new(terms)],
            Some(entry) => {
                let before = Exposure::of(entry);
                [before, before.or_replaced(entry, terms.qty, terms.price)]
            }
        };
        risk.check(row, incoming.client, terms, before, after, self.now)
    }

    /// Whether the gateway and the session can take it now. Most of these checks spare a cancel.
    #[inline]
    fn check_room(
        &self,
        incoming: &ClientRequest,
        session: &VenueSession,
        order_request: &OrderRequest,
    ) -> Result<(), Reason> {
        let (orders, throttles) = (&self.state.orders, &session.context.rules.throttles);
        let (cancel, age_ms) = (incoming.kind() == RequestType::Cancel, incoming.age_ms(self.now));
        session.venue.check(outbound(incoming.kind(), order_request))?;
        let id = order_request.cl_ord_id;
        let room = if cancel { orders.has_room_to_cancel() } else { orders.has_room_for(id) };
        Err(if self.conditions.disk_full && !cancel {
            Cause::DiskFull.into()
        } else if !room {
            Reason::limit(Cause::TableFull, self.conditions.max_orders, 0)
        } else if !(session.ready || cancel && session.takes_cancels()) {
            Cause::SessionNotReady.into()
        } else if session.is_busy(self.state)
            || cancel && throttles.is_full(Traffic::Cancel, self.now.mono)
            || id != order_request.order && session.lacks_order_id(order_request.venue_id)
        {
            Cause::SessionBusy.into()
        } else if cancel {
            return Ok(());
        } else if self.sessions.awaits_registration(session) {
            Reason::from(Cause::SessionNotReady).saying(b"want of registered party details")
        } else if self.is_unavailable(session, order_request.security_id) {
            Cause::Unavailable.into()
        } else if self.is_unsettled(incoming) {
            Cause::Unsettled.into()
        } else if throttles.is_full(Traffic::Order, self.now.mono) {
            Reason::limit(Cause::SessionRate, throttles.limit(), throttles.limit() + 1)
        } else if age_ms > self.conditions.max_age_ms {
            Reason::limit(Cause::Stale, self.conditions.max_age_ms, age_ms)
        } else {
            return Ok(());
        })
    }

    #[inline]
    fn is_unavailable(&self, session: &VenueSession, security_id: i32) -> bool {
        let unavailable = &self.state.session(session.context.id).unavailable;
        !unavailable.is_empty()
            && unavailable.contains(&security_id)
            && !session.venue.capabilities().sends_when_unavailable
    }

    /// Whether a limit on this order or replace counts orders that another session's lost tail may
    /// hold. An operator who has logged that session out has taken that risk.
    #[inline]
    pub(crate) fn is_unsettled(&self, incoming: &ClientRequest) -> bool {
        let hides_orders = |it: &VenueSession| it.is_rebuilding() && !it.venue.is_held();
        if !(self.conditions.rebuilding && self.sessions.all.iter().any(hides_orders)) {
            return false;
        }
        let entry = self.state.orders.get(incoming.order());
        let terms = match &incoming.request.action {
            Action::New(terms) => Some(terms),
            _ => entry.map(|entry| &entry.order.terms),
        };
        terms.is_some_and(|terms| self.risk.spans_sessions(incoming.client, terms))
    }
}
