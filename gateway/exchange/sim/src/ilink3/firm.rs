//! What CME has registered for a firm. All sessions with the same Firm field share it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard};

use super::codes::business as code;
use super::parties::{Definition, PartyDetails};
use super::{Outcome, Rejection};
use crate::control::Rule;
use crate::market::account;

/// The most definitions that one firm may register.
const MAX_DEFINITIONS: usize = 2500;

#[derive(Default)]
pub(super) struct Firm {
    /// The index of its first session, which tells it from other firms in the market.
    number: usize,
    /// The ids in `party_details_ids`, which never lapse.
    configured: BTreeSet<u64>,
    /// What the service gateway has accepted this week.
    registered: BTreeMap<u64, PartyDetails>,
    self_match_ids: BTreeSet<u64>,
}

/// All sessions run on one thread, so this never waits. The mutex lets the server move to a thread.
pub(super) fn lock(firm: &Mutex<Firm>) -> MutexGuard<'_, Firm> {
    firm.lock().expect("a panic ends the exchange")
}

impl Firm {
    pub fn shared(number: usize) -> Arc<Mutex<Self>> {
        Arc::new(Mutex::new(Self { number, ..Self::default() }))
    }

    /// Adds the ids that one of its sessions is configured with.
    pub fn configure(&mut self, party_details_ids: &[u64], self_match_ids: &[u64]) {
        self.configured.extend(party_details_ids);
        self.self_match_ids.extend(self_match_ids);
    }

    /// The details under an id. A configured id has no definition, and stands for the account.
    pub fn find(&self, id: u64) -> Option<PartyDetails> {
        if self.configured.contains(&id) {
            let account = account(id.to_string().as_bytes());
            return Some(PartyDetails { account, ..PartyDetails::default() });
        }
        self.registered.get(&id).copied()
    }

    /// The details of a definition, unless it names a SelfMatchPreventionID that is not the firm's.
    pub fn authorize(&self, definition: &Definition) -> Outcome<PartyDetails> {
        match definition.self_match_id {
            Some(id) if !self.self_match_ids.contains(&id) => {
                let text = format!("SelfMatchPreventionID {id} is not registered to the firm");
                Err(Rejection::new(code::NOT_AUTHORIZED, Rule::PartyDetails, text))
            }
            _ => Ok(definition.details(self.number)),
        }
    }

    /// Registers a definition for the rest of the week. One that is registered cannot be changed.
    pub fn register(&mut self, definition: &Definition) -> Outcome {
        let id = definition.id;
        let details = self.authorize(definition)?;
        if self.find(id).is_some() {
            let text = format!("PartyDetailsListReqID {id} is already registered");
            return Err(Rejection::blameless(code::DUPLICATE_ID, text));
        } else if self.configured.len() + self.registered.len() >= MAX_DEFINITIONS {
            let text = format!("the firm has registered {MAX_DEFINITIONS} definitions");
            return Err(Rejection::blameless(code::TOO_MANY_DEFINITIONS, text));
        }
        self.registered.insert(id, details);
        Ok(())
    }

    pub fn end_week(&mut self) {
        self.registered.clear();
    }
}
