//! Changing limits, instruments, accounts and keys while running.

use postern_api::Name;
use postern_venues::Session;

use crate::recorder::Store;
use crate::risk::Risk;
use crate::session::Sessions;
use crate::session_context::SessionRules;
use crate::{Config, Entry, SessionConfig};

/// A configuration's limits, instruments, accounts and keys, as tables that are ready for use. Another
/// thread makes it, and frees the old tables that come back in it.
pub struct RuleTables {
    config: Config,
    risk: Risk,
    sessions: Vec<(SessionRules, Session)>,
}

impl std::fmt::Debug for RuleTables {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("RuleTables").finish_non_exhaustive()
    }
}

impl RuleTables {
    /// `config` must have the same sessions as the engine's.
    pub fn new(config: Config) -> Self {
        let session = |index: usize| {
            let SessionConfig { connect, settings, .. } = config.sessions[index].clone();
            (SessionRules::new(&config, index), Session::new(connect, settings))
        };
        let sessions = (0..config.sessions.len()).map(session).collect();
        let risk = Risk::new(&config.instruments, &config.rules, &config.own_accounts());
        Self { config, risk, sessions }
    }

    /// Trades its tables for those in use, unless that would strand an instrument's open orders.
    pub(crate) fn swap(
        &mut self,
        config: &mut Config,
        sessions: &mut Sessions,
        store: &mut Store,
    ) -> Result<(), Name> {
        let (state, old) = (&store.state, &store.risk);
        let contract = |risk: &Risk, entry: &Entry| {
            let instrument = risk.instrument(risk.find(entry.order.terms.instrument)?);
            Some((instrument.session, instrument.security_id))
        };
        let repriced = |(session, id): (usize, i32)| {
            let factor = |it: &Session| it.listings().get(&id).map(|it| it.display_factor);
            factor(&sessions.all[session].venue) != factor(&self.sessions[session].1)
        };
        let orphaned = |entry: &&Entry| {
            let changed = |was| contract(&self.risk, entry) != Some(was) || repriced(was);
            entry.order.state.is_live() && contract(old, entry).is_some_and(changed)
        };
        if let Some(entry) = state.orders().iter().find(orphaned) {
            return Err(entry.order.terms.instrument);
        }
        self.risk.add_state(state);
        self.risk.inherit(old);
        // Another account may now be the one that a kill switch is on.
        self.risk.may_need_cancels = true;
        std::mem::swap(&mut store.risk, &mut self.risk);
        std::mem::swap(config, &mut self.config);
        for (session, (rules, venue)) in sessions.all.iter_mut().zip(&mut self.sessions) {
            rules.throttles.inherit(&session.context.rules.throttles);
            // It goes through the old scopes by their index.
            if rules.status_scopes != session.context.rules.status_scopes {
                session.reconciliation.interrupt();
            }
            std::mem::swap(&mut session.context.rules, rules);
            session.venue.renew(venue);
        }
        Ok(())
    }
}
