//! What operators and entitled clients do to the controls.

use std::ops::Range;

use postern_api::session::{ClientId, Now, SECOND};
use postern_api::{Account, Cause, Kind, Name, Price, Reason, Report, RequestId};
use postern_journal::{Fact, ReferencePrice, Scope};

use crate::desk::bare;
use crate::parking::Arrival;
use crate::{Engine, Entry, Sink, Usage};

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

/// How long an operator's leave to flatten holds.
const FLATTEN_WITHIN: u64 = 5 * SECOND;

impl Engine {
    /// Journals who has done what, and asks for that to be made safe.
    pub fn record_action(&mut self, who: &str, what: &str, now: Now, sink: &mut impl Sink) {
        self.record(&Fact::Act { who: who.as_bytes(), what: what.as_bytes(), kill: 0 }, now, sink);
    }

    /// Journals that the limits just attested, which have this digest, are those in force.
    pub fn record_rules(&mut self, digest: u64, now: Now, sink: &mut impl Sink) {
        self.record(&Fact::Rules(digest), now, sink);
    }

    /// Throws a kill switch, unless the kill with this `id` has been carried out before. While the
    /// switch is on, orders and replaces are refused, and open orders are cancelled. With no target
    /// that this node knows, the kill is only recorded.
    ///
    /// It needs room only in the sink: no standby or disk may hold it up, and it sends nothing.
    pub fn kill(
        &mut self,
        id: u64,
        target: Option<Target>,
        [who, what]: [&[u8]; 2],
        now: Now,
        sink: &mut impl Sink,
    ) {
        if self.books.state.has_kill(id) {
            return;
        }
        if let Some(scope) = target.and_then(|target| self.scope(target)) {
            self.books.add(&Fact::Halt(scope, Some(Cause::Killed)));
        }
        self.record(&Fact::Act { who, what, kill: id }, now, sink);
    }

    /// Resets a kill switch, or a client's breaker.
    pub fn resume(&mut self, target: Target, now: Now, sink: &mut impl Sink) {
        if let Some(scope) = self.scope(target) {
            self.record(&Fact::Halt(scope, None), now, sink);
        }
    }

    /// Lets a client's next order pass the kill switches, if it can only flatten a position.
    pub fn permit_flattening(&mut self, client: ClientId, now: Now) {
        self.flatten = Some((client, now.mono + FLATTEN_WITHIN));
    }

    /// The journal's name for a target, unless it is a session that the journal has yet to meet.
    fn scope(&self, target: Target) -> Option<Scope> {
        Some(match target {
            Target::All => Scope::All,
            Target::Session(index) if self.has_started() => {
                Scope::Session(self.lines[index].drawer.id)
            }
            Target::Session(index) => {
                let (line, mut known) = (&self.lines[index], self.books.state.sessions.iter());
                let id = known.rposition(|it| (it.protocol, it.login) == line.login)?;
                Scope::Session(id.try_into().ok()?)
            }
            Target::Client(client) => Scope::Client(client),
            Target::Instrument(name) => Scope::Instrument(name),
            Target::Account(name) => Scope::Account(name),
        })
    }

    /// How many of the orders in these slots are open, and would be stopped by a kill switch.
    pub fn count_open(&self, target: Target, slots: Range<usize>) -> usize {
        let wanted = self.scope(target);
        let is_stopped = |entry: &&Entry| {
            let mut scopes =
                self.books.risk.scopes(entry.session, entry.owner(), &entry.order.terms);
            scopes.any(|scope| Some(scope) == wanted)
        };
        let orders = self.books.state.orders().iter().skip(slots.start).take(slots.len());
        orders.filter(|entry| entry.order.state.is_live()).filter(is_stopped).count()
    }

    /// The name of a session that may hold such orders in a lost tail, if there is one.
    pub fn may_hide_orders(&self, target: Target) -> Option<Name> {
        let only = match target {
            Target::Session(index) => Some(index),
            Target::Instrument(name) => self.books.risk.only_session(name),
            _ => None,
        };
        let only = only.and_then(|index| self.scope(Target::Session(index)));
        let mut sessions = self.books.state.sessions.iter().zip(0..=u8::MAX);
        let found = sessions.find(|&(session, id)| {
            session.numbers.is_rebuilding() && only.is_none_or(|only| only == Scope::Session(id))
        });
        found.map(|(session, _)| session.name)
    }

    /// The kill switches that are on, and why. That of a session which is no longer configured
    /// stops nothing, and is left out.
    pub fn halts(&self) -> impl Iterator<Item = (Target, Cause)> {
        self.books.state.controls.halts.iter().filter_map(|(&scope, &cause)| {
            let target = match scope {
                Scope::All => Target::All,
                Scope::Session(_) => {
                    let mut sessions = (0..self.lines.len()).map(Target::Session);
                    sessions.find(|&target| self.scope(target) == Some(scope))?
                }
                Scope::Client(client) => Target::Client(client),
                Scope::Instrument(name) => Target::Instrument(name),
                Scope::Account(name) => Target::Account(name),
            };
            Some((target, cause))
        })
    }

    /// How much of their limits the gateway, each client, each account and each instrument are
    /// using, from the one with this index.
    pub fn usage(&self, from: usize) -> impl Iterator<Item = Usage> {
        self.books.risk.usage(from)
    }

    fn record(&mut self, fact: &Fact, now: Now, sink: &mut impl Sink) {
        self.books.add(fact);
        self.books.await_safety();
        self.books.commit(now, sink);
    }

    /// A client's request for a new reference price. Repeating it does no harm.
    pub(crate) fn set_reference(
        &mut self,
        arrival: &Arrival,
        (name, price): (Name, Price),
        now: Now,
        sink: &mut impl Sink,
    ) {
        let (client, age_ms) = (arrival.client, arrival.age_ms(now));
        let refusal = match self.books.risk.check_reference(client, name, price) {
            Err(reason) => Some(reason),
            Ok(_) if self.disk_full => Some(Cause::DiskFull.into()),
            Ok(_) if age_ms > self.max_age_ms() => {
                Some(Reason::limit(Cause::Stale, self.max_age_ms(), age_ms))
            }
            Ok(base) => {
                let quote = ReferencePrice { price, base, made: arrival.made(now), client };
                self.books.add(&Fact::Reference(name, quote));
                self.books.commit(now, sink);
                None
            }
        };
        self.books.remark(client, verdict(arrival.request.id, Some(name), refusal), now, sink);
    }
}

/// The answer to a request that is about no one order.
pub(crate) fn verdict(request: RequestId, name: Option<Name>, refusal: Option<Reason>) -> Report {
    let kind = if refusal.is_some() { Kind::ChangeRejected } else { Kind::Done };
    let mut report = Report::new(kind, bare(RequestId(0)));
    report.order.terms.instrument = name.unwrap_or_default();
    (report.request, report.reason) = (Some(request), refusal);
    report
}
