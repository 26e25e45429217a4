//! Checks the tags that describe an instrument against the instrument that Symbol names.
//!
//! Symbol alone chooses the instrument. An OMS may instead mean it as an underlying or a product, and
//! choose with other tags. To ignore those would be to trade something else.

use std::collections::HashMap;

use postern_api::Name;
use postern_fix::{Message, value};

const SECURITY_TYPE: u32 = 167;
const STRIKE_PRICE: u32 = 202;
const CFI_CODE: u32 = 461;

/// The tags that describe an instrument, with their names.
pub const IDENTIFYING_TAGS: [(u32, &str); 12] = [
    (15, "Currency"),
    (48, "SecurityID"),
    (65, "SymbolSfx"),
    (SECURITY_TYPE, "SecurityType"),
    (200, "MaturityMonthYear"),
    (201, "PutOrCall"),
    (STRIKE_PRICE, "StrikePrice"),
    (205, "MaturityDay"),
    (207, "SecurityExchange"),
    (CFI_CODE, "CFICode"),
    (541, "MaturityDate"),
    (555, "NoLegs"),
];

/// The values of SecurityType for something that is derived from what Symbol may name.
const DERIVED: [&[u8]; 7] = [b"OPT", b"FOP", b"OOF", b"OOP", b"OOC", b"WAR", b"MLEG"];

/// By instrument, the tags and values that are known to be true of it. A tag may have several.
#[derive(Debug, Default)]
pub struct Identities(pub HashMap<Name, Vec<(u32, String)>>);

impl Identities {
    /// The first tag of an order for `instrument` that contradicts what is known of that, or that
    /// could choose another instrument and is not known to be true.
    pub(crate) fn contradiction(&self, instrument: Name, order: &Message) -> Option<u32> {
        let known = self.0.get(&instrument)?;
        let is_false = |&(tag, given): &(u32, &[u8])| {
            let mut values = known.iter().filter(|it| it.0 == tag).peekable();
            match values.peek() {
                Some(_) => !values.any(|it| is_same(tag, it.1.as_bytes(), given)),
                None => could_choose(tag, given),
            }
        };
        let mut fields =
            order.fields().filter(|field| IDENTIFYING_TAGS.iter().any(|it| it.0 == field.0));
        fields.find(is_false).map(|(tag, _)| tag)
    }
}

fn is_same(tag: u32, known: &[u8], given: &[u8]) -> bool {
    let as_prices = || value::price(known).is_some_and(|it| Some(it) == value::price(given));
    known == given || tag == STRIKE_PRICE && as_prices()
}

fn could_choose(tag: u32, given: &[u8]) -> bool {
    match tag {
        15 | 207 => false,
        SECURITY_TYPE => DERIVED.contains(&given),
        CFI_CODE => given.starts_with(b"O"),
        555 => given != b"0",
        _ => true,
    }
}
