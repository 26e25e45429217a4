//! Changing limits and instruments while running.

use postern_api::Name;
use postern_journal::Verb;
use postern_venues::Listings;
use rustc_hash::FxHashMap;

use crate::risk::{Risk, Window};
use crate::{Config, Engine, Entry, Instrument, Rules};

/// A session's throttle counts over this long, so that the venue's count of one second is no higher
/// even if the way there bunches our messages by a tenth of it.
const THROTTLE_SPAN_MS: u32 = 1100;

/// What the rules say of one session.
#[derive(Debug, Default)]
pub(crate) struct Charter {
    /// Instruments by the venue's id.
    pub instruments: FxHashMap<i32, Name>,
    /// Its throttle on orders and replaces, and on cancels and questions.
    pub orders: Window,
    pub cancels: Window,
}

impl Charter {
    pub fn new(config: &Config, index: usize) -> Self {
        let throttle = config.rules.throttles.get(index).copied().flatten();
        let source = config.source(index);
        let own = config.instruments.iter().filter(|it| it.session == source);
        Self {
            instruments: own.map(|it| (it.security_id, it.name)).collect(),
            orders: Window::new(throttle.map(|it| it.orders), THROTTLE_SPAN_MS),
            cancels: Window::new(throttle.map(|it| it.cancels), THROTTLE_SPAN_MS),
        }
    }

    #[inline]
    pub fn throttle(&mut self, verb: Verb) -> &mut Window {
        if verb == Verb::Cancel { &mut self.cancels } else { &mut self.orders }
    }
}

/// A configuration's limits and instruments, as tables that are ready for use. Another thread makes
/// it, and frees the old tables that come back in it.
#[derive(Debug)]
pub struct Rulebook {
    instruments: Vec<Instrument>,
    rules: Rules,
    risk: Risk,
    sessions: Vec<(Charter, Option<Listings>)>,
}

impl Rulebook {
    /// `config` must have the same sessions as the engine's.
    pub fn new(config: Config) -> Self {
        let session = |index| {
            let charter = Charter::new(&config, index);
            (charter, config.sessions[index].settings.clone().listings_mut().map(std::mem::take))
        };
        let sessions = (0..config.sessions.len()).map(session).collect();
        let risk = Risk::new(&config.instruments, &config.rules);
        Self { instruments: config.instruments, rules: config.rules, risk, sessions }
    }
}

impl Engine {
    /// Trades under `book` from the next request on, and leaves the old tables in it. This takes
    /// time in proportion to the day's orders.
    ///
    /// Nothing changes if an instrument with open orders would go, or become another contract. The
    /// error is its name.
    pub fn reload(&mut self, book: &mut Rulebook) -> Result<(), Name> {
        let (state, old) = (&self.books.state, &self.books.risk);
        let contract = |risk: &Risk, entry: &Entry| {
            let instrument = risk.instrument(risk.find(entry.order.terms.instrument)?);
            Some((instrument.session, instrument.security_id))
        };
        let orphaned = |entry: &&Entry| {
            entry.order.state.is_live()
                && contract(old, entry).is_some_and(|was| contract(&book.risk, entry) != Some(was))
        };
        if let Some(entry) = state.orders().iter().find(orphaned) {
            return Err(entry.order.terms.instrument);
        }
        book.risk.tally(state);
        book.risk.inherit(old);
        book.risk.stirred = old.stirred;
        std::mem::swap(&mut self.books.risk, &mut book.risk);
        std::mem::swap(&mut self.config.instruments, &mut book.instruments);
        std::mem::swap(&mut self.config.rules, &mut book.rules);
        for (line, (charter, listings)) in self.lines.iter_mut().zip(&mut book.sessions) {
            charter.orders.inherit(&line.drawer.charter.orders);
            charter.cancels.inherit(&line.drawer.charter.cancels);
            std::mem::swap(&mut line.drawer.charter, charter);
            if let Some((old, new)) = line.session.listings_mut().zip(listings.as_mut()) {
                std::mem::swap(old, new);
            }
        }
        self.reserve();
        Ok(())
    }

    /// Gives the state room for what the rules allow.
    pub(crate) fn reserve(&mut self) {
        let Config { instruments, rules, max_orders, .. } = &self.config;
        let holders = rules.clients.iter().map(|it| it.accounts.len().max(1)).sum::<usize>();
        self.books.state.reserve(instruments.len(), holders.max(16), *max_orders);
    }
}
