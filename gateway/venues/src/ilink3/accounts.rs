//! Accounts, which iLink 3 names only through party details.

use std::collections::BTreeMap;
use std::num::NonZeroU64;

use postern_api::Account;
use rustc_hash::FxHashMap;
use serde::Deserialize;

use super::{Parties, Settings};
use crate::echoed;

/// The PartyDetailsListReqID that was registered for each account.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(try_from = "BTreeMap<Account, NonZeroU64>")]
pub struct Accounts {
    ids: FxHashMap<Account, u64>,
    names: FxHashMap<u64, Account>,
}

impl Accounts {
    pub(super) fn is_empty(&self) -> bool {
        self.ids.is_empty()
    }
}

impl TryFrom<BTreeMap<Account, NonZeroU64>> for Accounts {
    type Error = String;

    fn try_from(table: BTreeMap<Account, NonZeroU64>) -> Result<Self, String> {
        let mut accounts = Self::default();
        for (name, id) in table {
            // A report has only the id, which must lead back to one name.
            if let Some(other) = accounts.names.insert(id.get(), name) {
                return Err(format!("accounts {other} and {name} have the same id, {id}"));
            }
            accounts.ids.insert(name, id.get());
        }
        Ok(accounts)
    }
}

impl Settings {
    /// The PartyDetailsListReqID of a request that names no account.
    #[inline]
    pub(super) fn own_parties_id(&self) -> u64 {
        match self.parties {
            Parties::Registered { id } => id.get(),
            Parties::OnDemand { .. } => 0,
        }
    }

    /// The PartyDetailsListReqID that stands for `account`, if any does.
    #[inline]
    pub(super) fn parties_id(&self, account: &Account) -> Option<u64> {
        match &self.parties {
            _ if account.is_empty() => Some(self.own_parties_id()),
            Parties::Registered { .. } => self.accounts.ids.get(account).copied(),
            Parties::OnDemand { account: own, .. } => (own.bytes() == account.bytes()).then_some(0),
        }
    }

    /// The account that a PartyDetailsListReqID stands for. It is empty if it has no name here.
    #[inline]
    pub(super) fn account_of(&self, id: u64) -> Account {
        match &self.parties {
            Parties::OnDemand { account, .. } if id == 0 => echoed::account(account.bytes()),
            _ => self.accounts.names.get(&id).copied().unwrap_or_default(),
        }
    }
}
