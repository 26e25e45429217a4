//! Who sends a request: SenderID, Location and ManualOrderIndicator.

use super::field::{flawed, text, valid};
use super::{Outcome, wire};
use crate::market::Operator;

/// The audit trail holds no more, although the field has 20 bytes.
const MAX_SENDER_ID: usize = 18;

/// The fields of a request that its reports repeat.
#[derive(Clone, Copy)]
pub(super) struct SenderFields {
    pub sender_id: [u8; 20],
    pub location: [u8; 5],
    pub party_details: u64,
    pub manual: wire::ManualOrdIndReq,
}

impl SenderFields {
    pub const NONE: Self = Self {
        sender_id: [0; 20],
        location: [0; 5],
        party_details: 0,
        manual: wire::ManualOrdIndReq::AUTOMATED,
    };

    pub fn check(&self) -> Outcome<Operator> {
        let id = text("SenderID", &self.sender_id)?;
        let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"_-:@.+".contains(&byte);
        if id.len() > MAX_SENDER_ID || !id.bytes().all(is_allowed) {
            return Err(flawed("SenderID", "takes up to 18 letters, digits and _-:@.+"));
        }
        let location = text("Location", &self.location)?;
        let is_code =
            |part: &str| part.len() == 2 && part.bytes().all(|it| it.is_ascii_uppercase());
        if !location.split(',').all(is_code) {
            return Err(flawed("Location", "is not a country code, such as GB or US,IL"));
        } else if location == "CA" {
            return Err(flawed("Location", "needs a province in Canada, such as CA,QC"));
        }
        valid("ManualOrderIndicator", self.manual.name().is_some())?;
        Ok(Operator {
            id: id.try_into().expect("its length was checked"),
            location: location.try_into().expect("the field has 5 bytes"),
            manual: self.manual == wire::ManualOrdIndReq::MANUAL,
        })
    }
}
