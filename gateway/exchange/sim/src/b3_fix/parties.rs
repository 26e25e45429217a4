//! The Parties group.

use crate::control::Rule;
use crate::fix::tag::{self, Tag};
use crate::fix::{Checked, Defect, Labels, Message, reason, whole_number};

/// An entry's fields, and then those of its PartySubIDs.
pub(super) const TAGS: [Tag; 6] =
    [tag::PARTY_ID, tag::PARTY_ID_SOURCE, tag::PARTY_ROLE, 802, 523, 803];

/// Entering firm, entering trader and sender location.
const REQUIRED_ROLES: [&str; 3] = ["7", "36", "54"];

const INVESTOR_ID: &str = "5";

/// Who enters the orders that are not the member's.
pub(super) const THIRD_PARTY: [Party; 3] = [
    Party { id: "1", role: "7" },
    Party { id: "DESK", role: "36" },
    Party { id: "BVMF", role: "54" },
];

pub(super) struct Party<'a> {
    id: &'a str,
    role: &'a str,
}

pub(super) fn read(m: &Message) -> Checked<Vec<Party<'_>>> {
    entries(m).map_err(|defect| defect.under(Rule::PartyDetails))
}

/// The number that self-trade prevention knows the investor by, if the request has one.
pub(super) fn investor_id(m: &Message) -> Checked<Option<u64>> {
    let malformed = || Defect::new(tag::PARTY_ID, reason::FORMAT, "must be a number in role 5");
    let investor = read(m)?.into_iter().find(|party| party.role == INVESTOR_ID);
    investor.map(|party| whole_number(party.id).ok_or_else(malformed)).transpose()
}

fn entries(m: &Message) -> Checked<Vec<Party<'_>>> {
    let count: usize = m.number(tag::NO_PARTY_IDS)?;
    let after = m.fields().skip_while(|&(tag, _)| tag != tag::NO_PARTY_IDS).skip(1);
    let group: Vec<_> = after.take_while(|(tag, _)| TAGS.contains(tag)).collect();
    if m.fields().filter(|(tag, _)| TAGS.contains(tag)).count() != group.len() {
        return Err(Defect::new(tag::NO_PARTY_IDS, reason::GROUP_ORDER, "has a stray field"));
    }
    let entries = group.chunk_by(|_, &(tag, _)| tag != tag::PARTY_ID);
    let parties = entries.map(entry).collect::<Checked<Vec<_>>>()?;
    if parties.len() != count {
        return Err(Defect::new(tag::NO_PARTY_IDS, reason::GROUP_COUNT, "miscounts its entries"));
    }
    match REQUIRED_ROLES.iter().find(|&&role| parties.iter().all(|party| party.role != role)) {
        Some(role) => {
            Err(Defect::new(tag::PARTY_ROLE, reason::MISSING, &format!("must be {role} once")))
        }
        None => Ok(parties),
    }
}

fn entry<'a>(fields: &[(Tag, &'a str)]) -> Checked<Party<'a>> {
    match *fields {
        [(tag::PARTY_ID, id), (tag::PARTY_ID_SOURCE, "D"), (tag::PARTY_ROLE, role), ..] => {
            Ok(Party { id, role })
        }
        _ => Err(Defect::new(tag::PARTY_ID, reason::GROUP_ORDER, "must precede 447=D and 452")),
    }
}

/// The group as a reply has it: B3 may reorder the entries, and the fields after each one's first.
pub(super) fn reordered(parties: &[Party]) -> Labels {
    let entries = parties.iter().rev().flat_map(|party| {
        [(tag::PARTY_ID, party.id), (tag::PARTY_ROLE, party.role), (tag::PARTY_ID_SOURCE, "D")]
    });
    let mut group = vec![(tag::NO_PARTY_IDS, parties.len().to_string())];
    group.extend(entries.map(|(tag, text)| (tag, text.to_owned())));
    group
}
