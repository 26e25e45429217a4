//! What a session knows of its instruments.
//!
//! The engine and the journal know every instrument by a number. Where the venue gives none, the
//! number is a hash of its name, so that every node, and any report, comes to the same one.

use postern_api::session::Contract;
use postern_api::{Name, Price};
use rustc_hash::FxHashMap;

use crate::{DisplayFactor, Field};

/// How a venue names and prices one instrument. A field that the protocol lacks is empty.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Listing {
    /// Its code.
    pub symbol: Field<20>,
    /// Its board or MIC.
    pub market: Field<4>,
    /// The currency of its prices.
    pub currency: Field<3>,
    /// The member that it is traded for, if that is not the session's own.
    pub member: Field<11>,
    /// Its market segment, if that is known.
    pub segment: Option<u8>,
    /// What its wire prices are multiplied by.
    pub display_factor: DisplayFactor,
}

/// A session's instruments, by the venue's id or else by [`Listing::id`].
pub type Listings = FxHashMap<i32, Listing>;

impl Listing {
    /// Its number: 31 bits of a hash of its texts. Journals hold it, so it can never change.
    #[inline]
    pub fn id(&self) -> i32 {
        let Self { symbol, market, currency, member, .. } = self;
        (hash(&[symbol.bytes(), market.bytes(), currency.bytes(), member.bytes()]) >> 33) as i32
    }

    /// What the journal keeps of it, for the instrument with this name.
    pub fn contract(&self, name: Name) -> Contract {
        Contract {
            name,
            symbol: self.symbol.padded,
            market: self.market.padded,
            currency: self.currency.padded,
            member: self.member.padded,
            segment: self.segment,
            display_factor: self.display_factor.to_quoted(Price::SCALE),
        }
    }
}

impl From<&Contract> for Listing {
    fn from(contract: &Contract) -> Self {
        Self {
            symbol: Field::trimmed(contract.symbol),
            market: Field::trimmed(contract.market),
            currency: Field::trimmed(contract.currency),
            member: Field::trimmed(contract.member),
            segment: contract.segment,
            display_factor: DisplayFactor::new(contract.display_factor).unwrap_or_default(),
        }
    }
}

/// 64-bit FNV-1a, with a NUL after each part.
#[inline]
pub(crate) fn hash(parts: &[&[u8]]) -> u64 {
    let mix = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    parts.iter().fold(0xcbf2_9ce4_8422_2325, |hash, part| mix(part.iter().fold(hash, mix), &0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_listing_keeps_the_number_that_journals_hold_however_it_is_padded() {
        let ours = Listing {
            symbol: "CNYRUB_TOM".parse().unwrap(),
            market: "CETS".parse().unwrap(),
            ..Listing::default()
        };
        let theirs = Listing { symbol: Field::of(b"CNYRUB_TOM  "), ..ours };
        assert_eq!([ours.id(), theirs.id()], [2_096_541_817; 2]);
    }
}
