//! What CME has registered for each firm. All of a firm's sessions share it.

use std::collections::{BTreeMap, BTreeSet};

use super::codes::business as code;
use super::parties::{Definition, PartyDetails};
use super::{Offence, Outcome};
use crate::Protocol;
use crate::config::SessionConfig;
use crate::control::Rule;
use crate::market::account;

/// The most definitions that one firm may register.
const MAX_DEFINITIONS: usize = 2500;

/// The firms of all iLink 3 sessions, by their Firm field.
pub(crate) struct Registry(BTreeMap<String, Firm>);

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

impl Registry {
    pub fn new(sessions: &[SessionConfig]) -> Self {
        let mut firms = BTreeMap::new();
        for (number, session) in sessions.iter().enumerate() {
            if let Protocol::Ilink3(settings) = &session.protocol {
                let entry = firms.entry(settings.firm_id.clone());
                let firm = entry.or_insert_with(|| Firm { number, ..Firm::default() });
                firm.configured.extend(&settings.party_details_ids);
                firm.self_match_ids.extend(&settings.self_match_ids);
            }
        }
        Self(firms)
    }

    pub(super) fn firm(&mut self, firm_id: &str) -> &mut Firm {
        self.0.get_mut(firm_id).expect("every iLink 3 session's firm is listed")
    }
}

impl Firm {
    /// The details under an id. A configured id has no definition, and stands for the account.
    pub fn find(&self, id: u64) -> Option<PartyDetails> {
        if self.configured.contains(&id) {
            let account = account(id.to_string().as_bytes());
            return Some(PartyDetails { account, ..PartyDetails::default() });
        }
        self.registered.get(&id).copied()
    }

    /// The details of a definition, unless it names a SelfMatchPreventionID that is not the firm's.
    pub fn authorize(&self, definition: &Definition) -> Result<PartyDetails, Offence> {
        match definition.self_match_id {
            Some(id) if !self.self_match_ids.contains(&id) => {
                let text = format!("SelfMatchPreventionID {id} is not registered to the firm");
                Err(Offence::new(code::NOT_AUTHORIZED, Rule::PartyDetails, text))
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
            return Err(Offence::blameless(code::DUPLICATE_ID, text));
        } else if self.configured.len() + self.registered.len() >= MAX_DEFINITIONS {
            let text = format!("the firm has registered {MAX_DEFINITIONS} definitions");
            return Err(Offence::blameless(code::TOO_MANY_DEFINITIONS, text));
        }
        self.registered.insert(id, details);
        Ok(())
    }

    pub fn end_week(&mut self) {
        self.registered.clear();
    }
}
