//! Self-trade prevention and give-ups.

use super::parties;
use crate::fix::tag::{self, Tag};
use crate::fix::{Checked, Defect, Message, reason};
use crate::market::{Attributes, GiveUp, SelfMatch, SelfMatchInstruction};

const ACCOUNT_TYPE: Tag = 581;
const SELF_TRADE_PREVENTION_INSTRUCTION: Tag = 35539;

/// The AccountType of an account that is a give-up link identifier.
const GIVE_UP_LINK: &str = "40";

pub(super) fn read(m: &Message, attrs: Attributes) -> Checked<Attributes> {
    Ok(Attributes { give_up: give_up(m, &attrs)?, self_match: self_match(m)?, ..attrs })
}

fn give_up(m: &Message, attrs: &Attributes) -> Checked<GiveUp> {
    m.optional(ACCOUNT_TYPE, |tag| m.one_of(tag, &["38", "39", GIVE_UP_LINK]))?;
    if m.get(ACCOUNT_TYPE) != Some(GIVE_UP_LINK) {
        return Ok(GiveUp::new());
    }
    m.text(tag::ACCOUNT)?;
    Ok(GiveUp::from(&attrs.account).expect("an account is shorter"))
}

fn self_match(m: &Message) -> Checked<Option<SelfMatch>> {
    let code =
        m.optional(SELF_TRADE_PREVENTION_INSTRUCTION, |tag| m.one_of(tag, &["0", "1", "2", "3"]))?;
    let investor = parties::investor_id(m)?;
    let instruction = match code {
        Some(0) => return Ok(None),
        Some(_) if investor.is_none() => {
            return Err(Defect::new(tag::PARTY_ROLE, reason::MISSING, "must be 5 with tag 35539"));
        }
        Some(2) => SelfMatchInstruction::Resting,
        Some(3) => SelfMatchInstruction::Both,
        _ => SelfMatchInstruction::Incoming,
    };
    // An investor is the same through whichever firm it trades.
    Ok(investor.map(|id| SelfMatch { firm: None, id, instruction }))
}
