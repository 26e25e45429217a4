//! Who sends a request: SenderID, Location and ManualOrderIndicator.

use super::report::Echo;
use super::request::{Checked, flawed, text, valid};
use super::wire;
use crate::market::Operator;

/// The audit trail holds no more, although the field has 20 bytes.
const MAX_SENDER_ID: usize = 18;

pub(super) fn check(echo: &Echo) -> Checked<Operator> {
    let id = text("SenderID", &echo.sender_id)?;
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"_-:@.+".contains(&byte);
    if id.len() > MAX_SENDER_ID || !id.bytes().all(is_allowed) {
        return Err(flawed("SenderID", "takes up to 18 letters, digits and _-:@.+"));
    }
    let location = text("Location", &echo.location)?;
    let is_code = |part: &str| part.len() == 2 && part.bytes().all(|it| it.is_ascii_uppercase());
    if !location.split(',').all(is_code) {
        return Err(flawed("Location", "is not a country code, such as GB or US,IL"));
    } else if location == "CA" {
        return Err(flawed("Location", "needs a province in Canada, such as CA,QC"));
    }
    valid("ManualOrderIndicator", echo.manual.name().is_some())?;
    Ok(Operator {
        id: id.try_into().expect("its length was checked"),
        location: location.try_into().expect("the field has 5 bytes"),
        manual: echo.manual == wire::ManualOrdIndReq::MANUAL,
    })
}
