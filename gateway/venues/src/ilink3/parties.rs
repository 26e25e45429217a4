//! Party details: the firm, account and operator behind an order, with its self-match and give-up
//! instructions. They are registered beforehand under an id, or sent on demand before each request.

use std::collections::BTreeMap;
use std::num::NonZeroU64;

use postern_api::Account;
use rustc_hash::FxHashMap;
use serde::Deserialize;

use super::wire::{self, CmtaGiveUpCD, EncodeError, PartyDetailRole, SMPI};
use crate::{Field, reported};

/// Which of two orders with one self-match id CME cancels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum SelfMatch {
    Resting,
    Incoming,
}

/// The firm and account that take up an order's trades.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
struct GiveUp {
    firm: Field<20>,
    account: Field<20>,
    #[serde(default)]
    sgx_offset: bool,
}

/// Party details as a configuration states them. Which keys are needed depends on their use.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PartyTable {
    pub(super) id: Option<NonZeroU64>,
    firm: Option<Field<20>>,
    account: Option<Field<20>>,
    operator: Option<Field<20>>,
    capacity: Option<u8>,
    house_account: Option<bool>,
    order_source: Option<char>,
    self_match_id: Option<u64>,
    self_match_cancels: Option<SelfMatch>,
    give_up: Option<GiveUp>,
}

/// An entry of `accounts`: a registered id, or whatever differs from `parties` on demand.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "toml::Value")]
pub struct AccountTable(pub(super) PartyTable);

impl TryFrom<toml::Value> for AccountTable {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        let table = match value {
            toml::Value::Integer(_) => {
                value.try_into().map(|id| PartyTable { id: Some(id), ..PartyTable::default() })
            }
            _ => value.try_into(),
        };
        table.map(Self).map_err(|error: toml::de::Error| error.message().to_owned())
    }
}

impl PartyTable {
    pub(super) fn account(&self) -> Option<Account> {
        self.account.map(|account| reported::account(account.bytes()))
    }

    /// Its id, if it has nothing else.
    fn registered(&self) -> Option<u64> {
        self.id.filter(|_| *self == Self { id: self.id, ..Self::default() }).map(NonZeroU64::get)
    }

    /// These details for account `name`, with whatever they leave out taken from `usual`.
    fn for_account(self, name: Account, usual: &Self) -> Self {
        Self {
            id: None,
            firm: self.firm.or(usual.firm),
            account: Some(Field::of(name.bytes())),
            operator: self.operator.or(usual.operator),
            capacity: self.capacity.or(usual.capacity),
            house_account: self.house_account.or(usual.house_account),
            order_source: self.order_source.or(usual.order_source),
            self_match_id: self.self_match_id.or(usual.self_match_id),
            self_match_cancels: self.self_match_cancels.or(usual.self_match_cancels),
            // One account's trades must never go to another's take-up firm by default.
            give_up: self.give_up,
        }
    }

    /// The definition that it spells out.
    pub(super) fn definition(&self) -> Result<Definition, String> {
        let (Some(firm), Some(account), Some(operator)) = (self.firm, self.account, self.operator)
        else {
            return Err("party details are either { id } or { firm, account, operator }".into());
        };
        let capacity = self.capacity.unwrap_or(wire::CustOrderCapacity::ALLOTHER.0);
        let order_source = self.order_source.unwrap_or('H');
        if !(1..=4).contains(&capacity) {
            return Err(format!("capacity is {capacity}, and must be from 1 to 4"));
        } else if !"CDGHWY".contains(order_source) {
            return Err(format!("order_source is {order_source:?}, and must be one of CDGHWY"));
        } else if self.self_match_id.is_some_and(|id| !(1..=9_999_999).contains(&id)) {
            return Err("self_match_id has up to seven digits, as CME issues it".into());
        } else if self.self_match_id.is_none() && self.self_match_cancels.is_some() {
            return Err("self_match_cancels has no effect without self_match_id".into());
        }
        Ok(Definition {
            id: self.id.map_or(0, NonZeroU64::get),
            firm,
            account,
            operator,
            capacity,
            house_account: self.house_account.unwrap_or(false),
            order_source: order_source as u8,
            self_match_id: self.self_match_id,
            self_match_cancels: self.self_match_cancels,
            give_up: self.give_up,
        })
    }
}

/// The contents of a PartyDetailsDefinitionRequest.
#[derive(Debug, Clone, Copy)]
pub(super) struct Definition {
    /// PartyDetailsListReqID, which is 0 on demand.
    pub id: u64,
    firm: Field<20>,
    account: Field<20>,
    operator: Field<20>,
    capacity: u8,
    house_account: bool,
    order_source: u8,
    self_match_id: Option<u64>,
    self_match_cancels: Option<SelfMatch>,
    give_up: Option<GiveUp>,
}

impl Definition {
    /// Writes the message, with another `operator` if one is given.
    pub fn write(
        &self,
        number: u32,
        time: u64,
        operator: Option<&[u8; 20]>,
        body: &mut [u8],
    ) -> Result<usize, EncodeError> {
        let own = [
            (&self.firm.padded, PartyDetailRole::EXECUTING_FIRM),
            (&self.account.padded, PartyDetailRole::CUSTOMER_ACCOUNT),
            (operator.unwrap_or(&self.operator.padded), PartyDetailRole::OPERATOR),
        ];
        let mut parties: arrayvec::ArrayVec<_, 5> = own.into_iter().collect();
        if let Some(give_up) = &self.give_up {
            parties.push((&give_up.firm.padded, PartyDetailRole::TAKE_UP_FIRM));
            parties.push((&give_up.account.padded, PartyDetailRole::TAKE_UP_ACCOUNT));
        }
        let give_up = self.give_up.map(|give_up| match give_up.sgx_offset {
            true => CmtaGiveUpCD::SG_XOFFSET,
            false => CmtaGiveUpCD::GIVE_UP,
        });
        let instruction = self.self_match_cancels.map(|cancels| match cancels {
            SelfMatch::Resting => SMPI::CANCEL_OLDEST,
            SelfMatch::Incoming => SMPI::CANCEL_NEWEST,
        });
        Ok(wire::PartyDetailsDefinitionRequest518Encoder::new(body)?
            .party_details_list_req_id(self.id)
            .seq_num(number)
            .sending_time_epoch(time)
            .list_update_action(wire::ListUpdAct::ADD)
            .cust_order_capacity(wire::CustOrderCapacity(self.capacity))
            .clearing_account_type(wire::ClearingAcctType(self.house_account.into()))
            .cust_order_handling_inst(wire::CustOrdHandlInst(self.order_source))
            .self_match_prevention_id(self.self_match_id)
            .self_match_prevention_instruction(instruction)
            .cmta_giveup_cd(give_up)
            .no_party_details(parties, |entry, (id, role)| {
                entry.party_detail_id_raw(id).party_detail_role(role)
            })?
            .no_trd_reg_publications_empty()?
            .finish())
    }
}

/// A trading session's party details, by account. All go the same way, because counting the
/// requests in a lost tail needs each to take as many sequence numbers as the next.
#[derive(Debug, Clone)]
pub(super) enum Parties {
    Registered { own: u64, ids: FxHashMap<Account, u64>, names: FxHashMap<u64, Account> },
    OnDemand { own: Definition, others: FxHashMap<Account, Definition> },
}

impl Default for Parties {
    fn default() -> Self {
        Self::Registered { own: 0, ids: FxHashMap::default(), names: FxHashMap::default() }
    }
}

impl Parties {
    pub fn new(
        own: &PartyTable,
        accounts: &BTreeMap<Account, AccountTable>,
    ) -> Result<Self, String> {
        if own.id.is_none() {
            let other = |(&name, AccountTable(table)): (&Account, &AccountTable)| {
                if table.id.is_some() || table.account.is_some() {
                    return Err(format!(
                        "account {name}: `parties` go on demand, so give it no id and no \
                         `account`, only whatever else differs, or {{}}"
                    ));
                }
                let definition = table.for_account(name, own).definition();
                Ok((name, definition.map_err(|cause| format!("account {name}: {cause}"))?))
            };
            let own = own.definition()?;
            let others = accounts.iter().map(other).collect::<Result<_, _>>()?;
            return Ok(Self::OnDemand { own, others });
        }
        let own = own.registered().ok_or(
            "party details are either { id } or { firm, account, operator }; \
             a session with gateway = \"service\" registers an id",
        )?;
        let (mut ids, mut names) = (FxHashMap::default(), FxHashMap::default());
        for (&name, AccountTable(table)) in accounts {
            let id = table.registered().ok_or_else(|| {
                format!("account {name}: `parties` are registered, so give it only its id")
            })?;
            // A report has only the id, which must lead back to one name.
            if let Some(other) = names.insert(id, name) {
                return Err(format!("accounts {other} and {name} have the same id, {id}"));
            }
            ids.insert(name, id);
        }
        Ok(Self::Registered { own, ids, names })
    }

    #[inline]
    pub fn are_on_demand(&self) -> bool {
        matches!(self, Self::OnDemand { .. })
    }

    /// Whether an order may name `account`.
    #[inline]
    pub fn has(&self, account: &Account) -> bool {
        account.is_empty()
            || match self {
                Self::Registered { ids, .. } => ids.contains_key(account),
                Self::OnDemand { own, others } => {
                    own.account.bytes() == account.bytes() || others.contains_key(account)
                }
            }
    }

    /// The PartyDetailsListReqID of a request for `account`, and the definition that precedes it.
    /// An account that has left the settings gets the session's own, so its orders can be cancelled.
    #[inline]
    pub fn of(&self, account: &Account) -> (u64, Option<&Definition>) {
        match self {
            Self::Registered { own, .. } if account.is_empty() => (*own, None),
            Self::Registered { own, ids, .. } => (*ids.get(account).unwrap_or(own), None),
            Self::OnDemand { own, others } => (0, Some(others.get(account).unwrap_or(own))),
        }
    }

    /// The account that a PartyDetailsListReqID stands for. It is empty if the id does not tell.
    #[inline]
    pub fn account_of(&self, id: u64) -> Account {
        match self {
            Self::Registered { names, .. } => names.get(&id).copied().unwrap_or_default(),
            Self::OnDemand { own, others } if id == 0 && others.is_empty() => {
                reported::account(own.account.bytes())
            }
            Self::OnDemand { .. } => Account::default(),
        }
    }
}
