//! Changing limits, instruments, accounts and keys while running.

use postern_api::Name;
use postern_api::session::ClientId;
use postern_venues::{MassScope, Session};
use rustc_hash::FxHashMap;

use crate::risk::Risk;
use crate::throttles::Throttles;
use crate::{Config, Engine, Entry, SessionConfig};

/// What the rules say of one session.
#[derive(Debug, Default)]
pub(crate) struct Charter {
    /// Instruments by the venue's id.
    pub instruments: FxHashMap<i32, Name>,
    /// The clients that get its reports, if it is a drop copy.
    pub subscribers: Vec<ClientId>,
    pub throttles: Throttles,
    /// The mass requests that together cover all its orders.
    pub status_scopes: Vec<MassScope>,
    pub cancel_scopes: Vec<MassScope>,
}

impl Charter {
    pub fn new(config: &Config, index: usize) -> Self {
        let throttle = config.rules.throttles.get(index).copied().flatten();
        let (source, settings) = (config.source(index), &config.sessions[index].settings);
        let own = config.instruments.iter().filter(|it| it.session == source);
        Self {
            instruments: own.map(|it| (it.security_id, it.name)).collect(),
            subscribers: config.sessions[index].subscribers.clone(),
            throttles: Throttles::new(throttle, settings.metering()),
            status_scopes: settings.status_scopes(),
            cancel_scopes: settings.cancel_scopes(),
        }
    }
}

/// A configuration's limits, instruments, accounts and keys, as tables that are ready for use. Another thread makes
/// it, and frees the old tables that come back in it.
pub struct RuleTables {
    config: Config,
    risk: Risk,
    sessions: Vec<(Charter, Session)>,
}

impl std::fmt::Debug for RuleTables {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Rulebook").finish_non_exhaustive()
    }
}

impl RuleTables {
    /// `config` must have the same sessions as the engine's.
    pub fn new(config: Config) -> Self {
        let session = |index: usize| {
            let SessionConfig { connect, settings, .. } = config.sessions[index].clone();
            (Charter::new(&config, index), Session::new(connect, settings))
        };
        let sessions = (0..config.sessions.len()).map(session).collect();
        let risk = Risk::new(&config.instruments, &config.rules, &config.own_accounts());
        Self { config, risk, sessions }
    }
}

impl Engine {
    /// Trades under `book` from the next request on, and leaves the old tables in it. This takes
    /// time in proportion to the day's orders.
    ///
    /// Nothing changes if an instrument with open orders would go, become another contract or get
    /// another display factor. The error is its name.
    pub fn reload(&mut self, book: &mut RuleTables) -> Result<(), Name> {
        let (state, old) = (&self.books.state, &self.books.risk);
        let contract = |risk: &Risk, entry: &Entry| {
            let instrument = risk.instrument(risk.find(entry.order.terms.instrument)?);
            Some((instrument.session, instrument.security_id))
        };
        let repriced = |(session, id): (usize, i32)| {
            let factor = |it: &Session| it.listings().get(&id).map(|it| it.display_factor);
            factor(&self.lines[session].session) != factor(&book.sessions[session].1)
        };
        let orphaned = |entry: &&Entry| {
            let changed = |was| contract(&book.risk, entry) != Some(was) || repriced(was);
            entry.order.state.is_live() && contract(old, entry).is_some_and(changed)
        };
        if let Some(entry) = state.orders().iter().find(orphaned) {
            return Err(entry.order.terms.instrument);
        }
        book.risk.tally(state);
        book.risk.inherit(old);
        // Another account may now be the one that a kill switch is on.
        book.risk.stirred = true;
        std::mem::swap(&mut self.books.risk, &mut book.risk);
        std::mem::swap(&mut self.config, &mut book.config);
        for (line, (charter, session)) in self.lines.iter_mut().zip(&mut book.sessions) {
            charter.throttles.inherit(&line.drawer.charter.throttles);
            // It goes through the old scopes by their index.
            if charter.status_scopes != line.drawer.charter.status_scopes {
                line.drawer.audit.cancel();
            }
            std::mem::swap(&mut line.drawer.charter, charter);
            line.session.renew(session);
        }
        if self.has_started() {
            self.restore_contracts();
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
