//! Party details: reading a definition, and what it means for the orders that use it.

use std::fmt::Write;

use super::Outcome;
use super::field::{present, text, valid};
use super::wire::{self, PartyDetailRole as Role};
use crate::market::{Account, GiveUp, SelfMatch, SelfMatchInstruction, account};

/// A PartyDetailsDefinitionRequest, with every field that its acknowledgement repeats.
pub(super) struct Definition {
    pub id: u64,
    pub memo: [u8; 75],
    pub avg_px_group_id: [u8; 20],
    pub self_match_id: Option<u64>,
    pub self_match_instruction: Option<wire::SMPI>,
    pub give_up_code: Option<wire::CmtaGiveUpCD>,
    pub capacity: Option<wire::CustOrderCapacity>,
    pub account_type: Option<wire::ClearingAcctType>,
    pub avg_px_indicator: Option<wire::AvgPxInd>,
    pub trade_price_type: Option<wire::SLEDS>,
    pub handling: Option<wire::CustOrdHandlInst>,
    pub executor: Option<u64>,
    pub idm_short_code: Option<u64>,
    pub parties: Vec<([u8; 20], Role)>,
    /// Each TrdRegPublicationType, with its reason.
    pub publications: Vec<(u8, u8)>,
}

/// What an order takes from its party details.
#[derive(Clone, Copy, Default)]
pub(super) struct PartyDetails {
    pub account: Account,
    pub give_up: GiveUp,
    pub self_match: Option<SelfMatch>,
}

impl Definition {
    pub fn read(m: &wire::PartyDetailsDefinitionRequest518) -> Outcome<Self> {
        valid("ListUpdateAction", m.list_update_action() == wire::ListUpdAct::ADD)?;
        valid("SendingTimeEpoch", m.sending_time_epoch() != 0)?;
        let publications = present("NoTrdRegPublications", m.no_trd_reg_publications().ok())?;
        let definition = Self {
            id: m.party_details_list_req_id(),
            memo: *m.memo_raw(),
            avg_px_group_id: *m.avg_px_group_id_raw(),
            self_match_id: m.self_match_prevention_id(),
            self_match_instruction: m.self_match_prevention_instruction(),
            give_up_code: m.cmta_giveup_cd(),
            capacity: m.cust_order_capacity(),
            account_type: m.clearing_account_type(),
            avg_px_indicator: m.avg_px_indicator(),
            trade_price_type: m.clearing_trade_price_type(),
            handling: m.cust_order_handling_inst(),
            executor: m.executor(),
            idm_short_code: m.idm_short_code(),
            parties: parties(m)?,
            publications: publications
                .into_iter()
                .map(|it| (it.trd_reg_publication_type(), it.trd_reg_publication_reason()))
                .collect(),
        };
        definition.check_codes()?;
        definition.check_roles()?;
        Ok(definition)
    }

    /// `firm` is the number that tells the firm from others in the market.
    pub fn details(&self, firm: usize) -> PartyDetails {
        let name = |role| self.party(role).unwrap_or_default();
        let mut give_up = GiveUp::new();
        if self.is_give_up() {
            write!(give_up, "{}/{}", name(Role::TAKE_UP_FIRM), name(Role::TAKE_UP_ACCOUNT))
                .expect("two names of 20 bytes fit");
        }
        let instruction = match self.self_match_instruction {
            Some(wire::SMPI::CANCEL_NEWEST) => SelfMatchInstruction::Incoming,
            _ => SelfMatchInstruction::Resting,
        };
        let self_match =
            self.self_match_id.map(|id| SelfMatch { firm: Some(firm), id, instruction });
        PartyDetails { account: name(Role::CUSTOMER_ACCOUNT), give_up, self_match }
    }

    fn party(&self, role: Role) -> Option<Account> {
        self.parties.iter().find(|party| party.1 == role).map(|party| account(&party.0))
    }

    fn is_give_up(&self) -> bool {
        self.give_up_code == Some(wire::CmtaGiveUpCD::GIVE_UP)
    }

    fn check_codes(&self) -> Outcome {
        for (field, name) in [
            ("SelfMatchPreventionInstruction", self.self_match_instruction.map(|it| it.name())),
            ("CmtaGiveupCD", self.give_up_code.map(|it| it.name())),
            ("CustOrderCapacity", self.capacity.map(|it| it.name())),
            ("ClearingAccountType", self.account_type.map(|it| it.name())),
            ("AvgPxIndicator", self.avg_px_indicator.map(|it| it.name())),
            ("ClearingTradePriceType", self.trade_price_type.map(|it| it.name())),
            ("CustOrderHandlingInst", self.handling.map(|it| it.name())),
        ] {
            valid(field, name != Some(None))?;
        }
        if self.self_match_instruction.is_some() {
            present("SelfMatchPreventionID", self.self_match_id)?;
        }
        Ok(())
    }

    fn check_roles(&self) -> Outcome {
        present("the executing firm", self.party(Role::EXECUTING_FIRM))?;
        present("the account", self.party(Role::CUSTOMER_ACCOUNT))?;
        present("the operator", self.party(Role::OPERATOR))?;
        if self.is_give_up() {
            present("the take-up firm", self.party(Role::TAKE_UP_FIRM))?;
            present("the take-up account", self.party(Role::TAKE_UP_ACCOUNT))?;
        }
        Ok(())
    }
}

fn parties(m: &wire::PartyDetailsDefinitionRequest518) -> Outcome<Vec<([u8; 20], Role)>> {
    let mut parties = Vec::new();
    for party in present("NoPartyDetails", m.no_party_details().ok())? {
        let role = party.party_detail_role();
        text("PartyDetailID", party.party_detail_id_raw())?;
        let is_new = parties.iter().all(|&(_, earlier)| earlier != role);
        valid("PartyDetailRole", role.name().is_some() && is_new)?;
        parties.push((*party.party_detail_id_raw(), role));
    }
    Ok(parties)
}
