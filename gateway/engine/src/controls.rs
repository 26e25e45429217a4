//! What operators and entitled clients do to the controls.

use postern_api::session::{ClientId, Now};
use postern_api::{Cause, Kind, Name, Price, Reason, Report, RequestId};
use postern_journal::{Fact, Quote, Scope};

use crate::desk::bare;
use crate::parking::Arrival;
use crate::{Engine, Sink, Usage};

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
}

impl Engine {
    /// Journals who has done what, and asks for that to be made safe.
    pub fn attest(&mut self, who: &str, what: &str, now: Now, sink: &mut impl Sink) {
        self.record(&Fact::Act { who: who.as_bytes(), what: what.as_bytes() }, now, sink);
    }

    /// Journals that the limits just attested, which have this digest, are those in force.
    pub fn certify_rules(&mut self, digest: u64, now: Now, sink: &mut impl Sink) {
        self.record(&Fact::Rules(digest), now, sink);
    }

    /// Throws a kill switch, or resets it. While it is on, orders and replaces are refused, and open
    /// orders are cancelled.
    pub fn set_halt(&mut self, target: Target, on: bool, now: Now, sink: &mut impl Sink) {
        let scope = match target {
            Target::All => Scope::All,
            Target::Session(index) => Scope::Session(self.lines[index].drawer.id),
            Target::Client(client) => Scope::Client(client),
            Target::Instrument(name) => Scope::Instrument(name),
        };
        self.record(&Fact::Halt(scope, on.then_some(Cause::Killed)), now, sink);
    }

    /// The kill switches that are on, and why. That of a session which is no longer configured
    /// stops nothing, and is left out.
    pub fn halts(&self) -> impl Iterator<Item = (Target, Cause)> {
        self.books.state.controls.halts.iter().filter_map(|(&scope, &cause)| {
            let target = match scope {
                Scope::All => Target::All,
                Scope::Session(id) => Target::Session(self.line_of(id)?),
                Scope::Client(client) => Target::Client(client),
                Scope::Instrument(name) => Target::Instrument(name),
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
                let quote = Quote { price, base, made: arrival.made(now), client };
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
