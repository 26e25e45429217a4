//! What is kept of each definition between the passes, and the decisions that need the whole file.

use std::hash::{DefaultHasher, Hasher};

use postern_api::Price;

use super::contract::Contract;
use super::definition::Definition;
use super::omission::Omission;

/// One definition. A file has a million, so this holds no text.
pub struct Entry {
    line: u32,
    security_id: i32,
    /// Equal names have equal hashes, so no two can be written.
    name_hash: u64,
    maturity_month: u32,
    /// Zero for a spread, until it is taken from the legs.
    pub multiplier: Price,
    pub omission: Option<Omission>,
    is_spread: bool,
    /// The filters select it.
    pub is_selected: bool,
    /// A spread that is written has it as a leg.
    pub is_leg: bool,
}

const _: () = assert!(size_of::<Entry>() == 32, "docs/operating/instruments.md gives this size");

impl Entry {
    /// Whether this was made from that definition, on that line.
    pub fn describes(&self, line: u32, definition: &Definition) -> bool {
        (self.line, self.security_id, self.name_hash)
            == (line, definition.security_id, hash(definition.name()))
    }
}

/// One leg of a selected spread.
struct SpreadLeg {
    line: u32,
    spread: i32,
    leg: i32,
}

#[derive(Default)]
pub struct Index {
    entries: Vec<Entry>,
    legs: Vec<SpreadLeg>,
}

impl Index {
    pub fn add(
        &mut self,
        line: u32,
        definition: &Definition,
        contract: Result<Contract, Omission>,
        is_selected: bool,
    ) {
        let security_id = definition.security_id;
        if is_selected {
            let legs = definition.legs.iter().map(|leg| leg.security_id);
            self.legs.extend(legs.map(|leg| SpreadLeg { line, spread: security_id, leg }));
        }
        self.entries.push(Entry {
            line,
            security_id,
            name_hash: hash(definition.name()),
            maturity_month: definition.maturity_month.unwrap_or(u32::MAX),
            multiplier: contract.as_ref().ok().and_then(|it| it.multiplier).unwrap_or_default(),
            omission: contract.err(),
            is_spread: !definition.legs.is_empty(),
            is_selected,
            is_leg: false,
        });
    }

    /// Decides which definitions are written, and returns them all in the file's order.
    pub fn resolve(mut self) -> Vec<Entry> {
        self.omit_superseded();
        self.omit_repeated_names();
        self.sort_by_id();
        let legs = std::mem::take(&mut self.legs);
        for legs in legs.chunk_by(|one, other| one.line == other.line) {
            self.resolve_spread(legs);
        }
        self.entries.sort_unstable_by_key(|entry| entry.line);
        self.entries
    }

    fn sort_by_id(&mut self) {
        self.entries.sort_unstable_by_key(|entry| (entry.security_id, entry.line));
    }

    /// The last line about a SecurityID is the one that counts.
    fn omit_superseded(&mut self) {
        self.sort_by_id();
        for same in self.entries.chunk_by_mut(|one, other| one.security_id == other.security_id) {
            for entry in same.iter_mut().rev().skip(1) {
                entry.omission = Some(Omission::Superseded);
            }
        }
    }

    /// A symbol has one digit for the year, and to a trader it means the nearest such contract. The
    /// filters have no say, so that a name means one contract in every import of a file.
    fn omit_repeated_names(&mut self) {
        self.entries.sort_unstable_by_key(|it| (it.name_hash, it.maturity_month, it.line));
        let is_current = |entry: &&mut Entry| {
            !matches!(entry.omission, Some(Omission::Superseded | Omission::Deleted))
        };
        for same in self.entries.chunk_by_mut(|one, other| one.name_hash == other.name_hash) {
            for entry in same.iter_mut().filter(is_current).skip(1) {
                entry.omission.get_or_insert(Omission::NameTaken);
            }
        }
    }

    /// The position of the last line about a SecurityID. The entries must be sorted by id.
    fn find(&self, security_id: i32) -> Option<usize> {
        let end = self.entries.partition_point(|entry| entry.security_id <= security_id);
        end.checked_sub(1).filter(|&last| self.entries[last].security_id == security_id)
    }

    fn find_leg(&self, security_id: i32) -> Result<usize, Omission> {
        let position = self.find(security_id).ok_or(Omission::LegMissing)?;
        match self.entries[position] {
            Entry { is_spread: true, .. } => Err(Omission::LegIsSpread),
            Entry { omission: Some(_), .. } => Err(Omission::LegMissing),
            _ => Ok(position),
        }
    }

    /// A spread is written with all its legs or not at all, since a leg that the configuration
    /// lacks has no limits.
    fn resolve_spread(&mut self, legs: &[SpreadLeg]) {
        let stands = |it: &Entry| it.line == legs[0].line && it.omission.is_none();
        let Some(spread) = self.find(legs[0].spread).filter(|&at| stands(&self.entries[at])) else {
            return;
        };
        let positions = legs.iter().map(|it| self.find_leg(it.leg));
        let positions = positions.collect::<Result<Vec<_>, _>>();
        self.entries[spread].omission = positions.as_ref().err().copied();
        let Ok(positions) = positions else { return };
        let mut largest = Price::default();
        for position in positions {
            self.entries[position].is_leg = true;
            largest = largest.max(self.entries[position].multiplier);
        }
        if self.entries[spread].multiplier == Price::default() {
            self.entries[spread].multiplier = largest;
        }
    }
}

fn hash(name: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(name);
    hasher.finish()
}
