//! The kill switches as an operator names them, and reference prices.

use std::ops::Range;

use postern_api::session::ClientId;
use postern_api::{Account, Cause, Name, Price, Reason};
use postern_journal::{Fact, ReferencePrice, Scope};

use crate::Entry;
use crate::admission::{ClientRequest, Conditions};
use crate::orders::request_answer;
use crate::recorder::{Recorder, Sink, Store};
use crate::session::Sessions;

/// What a kill switch stops.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Target {
    /// Everything.
    All,
    /// The session with this index.
    Session(usize),
    /// One client.
    Client(ClientId),
    /// One instrument.
    Instrument(Name),
    /// One account.
    Account(Account),
}

/// The kill switches, to look at. An operator names a session by its index, and the journal by its
/// number.
#[derive(Clone, Copy)]
pub struct KillSwitches<'a> {
    pub(crate) store: &'a Store,
    pub(crate) sessions: &'a Sessions,
    /// Before that, the sessions do not know their numbers.
    pub(crate) has_started: bool,
}

impl KillSwitches<'_> {
    /// The journal's name for a target, unless it is a session that the journal has yet to meet.
    pub(crate) fn scope(&self, target: Target) -> Option<Scope> {
        let (configured, known) = (&self.sessions.all, &self.store.state.sessions);
        Some(match target {
            Target::All => Scope::All,
            Target::Session(at) if self.has_started => Scope::Session(configured[at].context.id),
            Target::Session(at) => {
                let id =
                    known.iter().rposition(|it| (it.protocol, it.login) == configured[at].login)?;
                Scope::Session(id.try_into().ok()?)
            }
            Target::Client(client) => Scope::Client(client),
            Target::Instrument(name) => Scope::Instrument(name),
            Target::Account(name) => Scope::Account(name),
        })
    }

    /// How many of the orders in these slots are open, and would be stopped by a kill switch.
    pub fn count_open(&self, target: Target, slots: Range<usize>) -> usize {
        let (Store { state, risk, .. }, wanted) = (self.store, self.scope(target));
        let is_stopped = |it: &&Entry| {
            risk.scopes(it.session, it.owner(), &it.order.terms).any(|scope| Some(scope) == wanted)
        };
        let orders = state.orders().iter().skip(slots.start).take(slots.len());
        orders.filter(|entry| entry.order.state.is_live()).filter(is_stopped).count()
    }

    /// The name of a session that may hold such orders in a lost tail, if there is one.
    pub fn may_hide_orders(&self, target: Target) -> Option<Name> {
        let only = match target {
            Target::Session(index) => Some(index),
            Target::Instrument(name) => self.store.risk.only_session(name),
            _ => None,
        };
        let only = only.and_then(|index| self.scope(Target::Session(index)));
        let mut sessions = self.store.state.sessions.iter().zip(0..=u8::MAX);
        let found = sessions.find(|&(session, id)| {
            session.recovery().is_rebuilding() && only.is_none_or(|only| only == Scope::Session(id))
        });
        found.map(|(session, _)| session.name)
    }

    /// The kill switches that are on, and why. That of a session which is no longer configured
    /// stops nothing, and is left out.
    pub fn halts(self) -> impl Iterator<Item = (Target, Cause)> {
        self.store.state.controls.halts.iter().filter_map(move |(&scope, &cause)| {
            let target = match scope {
                Scope::All => Target::All,
                Scope::Session(_) => {
                    let mut sessions = (0..self.sessions.all.len()).map(Target::Session);
                    sessions.find(|&target| self.scope(target) == Some(scope))?
                }
                Scope::Client(client) => Target::Client(client),
                Scope::Instrument(name) => Target::Instrument(name),
                Scope::Account(name) => Target::Account(name),
            };
            Some((target, cause))
        })
    }
}

/// A client's request for a new reference price. Repeating it does no harm.
pub(crate) fn set_reference(
    incoming: &ClientRequest,
    name: Name,
    price: Price,
    conditions: &Conditions,
    cx: &mut Recorder<impl Sink>,
) {
    let (client, age_ms) = (incoming.client, incoming.age_ms(cx.now));
    let refusal = match cx.risk.check_reference(client, name, price) {
        Err(reason) => Some(reason),
        Ok(_) if conditions.disk_full => Some(Cause::DiskFull.into()),
        Ok(_) if age_ms > conditions.max_age_ms => {
            Some(Reason::limit(Cause::Stale, conditions.max_age_ms, age_ms))
        }
        Ok(base) => {
            let reference = ReferencePrice { price, base, made: incoming.made(cx.now), client };
            cx.add(&Fact::Reference(name, reference));
            cx.commit();
            None
        }
    };
    cx.report_unrecorded(client, request_answer(incoming.request.id, Some(name), refusal));
}
