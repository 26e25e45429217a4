//! Keeping in the journal all that a cancel or a fill needs to know of an instrument.
//!
//! A leader records each configured contract that the journal lacks. One that the configuration has
//! dropped stays known to its session, so its orders can be cancelled. If it was never traded, it is
//! forgotten when a day begins without any.

use postern_api::Name;
use postern_api::session::Now;
use postern_journal::Fact;
use postern_venues::Gate;

use crate::{Engine, Entry, Sink};

/// How many instruments one step looks at, and after how many facts it ends sooner.
const SLICE: usize = 4096;
const FACTS: usize = 128;

#[derive(Debug, Default)]
pub(crate) struct Contracts {
    /// The configured instruments that are still to be compared with the journal.
    unchecked: std::ops::Range<usize>,
    /// Those that only the journal has, as the index of their line and the venue's id.
    dropped: Vec<(usize, i32)>,
    /// How many of those are still to be looked at, since a day has begun.
    forgetting: usize,
}

impl Contracts {
    #[inline]
    pub fn has_work(&self) -> bool {
        !self.unchecked.is_empty() || self.forgetting != 0
    }

    /// Whether every configured instrument is in the journal.
    #[inline]
    pub fn are_recorded(&self) -> bool {
        self.unchecked.is_empty()
    }

    pub fn begin_day(&mut self) {
        self.forgetting = self.dropped.len();
    }
}

impl Engine {
    /// Gives each session the contracts that only the journal has, and sets out to record the rest.
    pub(crate) fn restore_contracts(&mut self) {
        self.contracts.unchecked = 0..self.config.instruments.len();
        self.contracts.dropped.clear();
        self.contracts.forgetting = 0;
        for (index, line) in self.lines.iter_mut().enumerate() {
            let recorded = &mut self.books.state.sessions[usize::from(line.drawer.id)].contracts;
            let listings = line.session.listings_mut();
            recorded.reserve(listings.len());
            for (&id, (contract, _)) in recorded.iter() {
                listings.entry(id).or_insert_with(|| {
                    line.drawer.charter.instruments.insert(id, contract.name);
                    self.contracts.dropped.push((index, id));
                    contract.into()
                });
            }
        }
        let (state, accounts) = (&self.books.state, self.config.own_accounts());
        let dropped = self.contracts.dropped.iter().map(|&(index, id)| {
            let (contract, legs) = &state.session(self.lines[index].drawer.id).contracts[&id];
            (contract.name, &legs[..], accounts[index])
        });
        self.books.risk.adopt(dropped, state);
    }

    /// The lines that know an instrument of this name only from the journal.
    pub(crate) fn dropped_from(&self, name: Name) -> impl Iterator<Item = usize> {
        let is_named = move |&&(line, id): &&(usize, i32)| {
            self.lines[line].drawer.charter.instruments.get(&id) == Some(&name)
        };
        self.contracts.dropped.iter().filter(is_named).map(|&(line, _)| line)
    }

    /// Takes one step of recording contracts, or of forgetting them.
    #[cold]
    pub(crate) fn record_contracts(&mut self, now: Now, sink: &mut impl Sink) {
        let mut facts = 0;
        for row in self.contracts.unchecked.by_ref().take(SLICE) {
            let instrument = &self.config.instruments[row];
            let (line, id) = (&self.lines[instrument.session], instrument.security_id);
            let contract = line.session.listings().get(&id).map(|it| it.contract(instrument.name));
            let (session, legs) = (line.drawer.id, &*instrument.legs);
            let recorded = self.books.state.session(session).contracts.get(&id);
            if recorded.map(|(contract, legs)| (*contract, &**legs))
                == contract.map(|it| (it, legs))
            {
                continue;
            }
            self.books.add(&Fact::Contract(session, id, contract));
            for leg in legs {
                self.books.add(&Fact::Leg(session, id, leg.instrument, leg.ratio));
            }
            facts += 1 + legs.len();
            if facts >= FACTS {
                break;
            }
        }
        if facts != 0 {
            // No order may leave while the node that would carry on could lack its contract.
            self.books.await_safety();
            for line in &mut self.lines {
                line.drawer.outbox.push(&[], self.books.next.position, Gate::Safe);
            }
        }
        if self.contracts.forgetting != 0 {
            self.forget_contract();
        }
        self.books.commit(now, sink);
    }

    fn forget_contract(&mut self) {
        self.contracts.forgetting -= 1;
        let (index, id) = self.contracts.dropped[self.contracts.forgetting];
        let line = &self.lines[index];
        let is_in_it = |entry: &Entry| (entry.session, entry.security_id) == (line.drawer.id, id);
        let numbers = line.session.numbers();
        let may_hide_orders = numbers.is_rebuilding() || numbers.unverified || numbers.unlisted;
        // A trade can be busted on a later day.
        let name = line.drawer.charter.instruments.get(&id);
        let was_traded = name.is_some_and(|name| self.books.state.positions.contains_key(name));
        if !(may_hide_orders || was_traded || self.books.state.orders().iter().any(is_in_it)) {
            self.books.add(&Fact::Contract(line.drawer.id, id, None));
            self.contracts.dropped.swap_remove(self.contracts.forgetting);
        }
    }
}
