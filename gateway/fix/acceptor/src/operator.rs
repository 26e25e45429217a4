//! Who is responsible for a D, an F or a G.

use std::str::FromStr;

use postern_api::Operator;
use postern_fix::{Message, Refusal, tag};

use crate::instruction::optional;

const SENDER_LOCATION_ID: u32 = 142;
const MANUAL_ORDER_INDICATOR: u32 = 1028;

/// Stands for a value that cannot be passed on exactly. A venue that asks for an operator refuses
/// it, whereas a shortened value could be somebody else's.
const UNUSABLE: &str = "?";

/// Reads SenderSubID, SenderLocationID and ManualOrderIndicator.
pub(crate) fn read(message: &Message) -> Result<Operator, Refusal> {
    let flag = |value: &[u8]| match value {
        b"Y" => Some(true),
        b"N" => Some(false),
        _ => None,
    };
    Ok(Operator {
        id: name(message, tag::SENDER_SUB_ID),
        location: name(message, SENDER_LOCATION_ID),
        manual: optional(message, MANUAL_ORDER_INDICATOR, flag)?,
    })
}

/// No value is a reason to reject: an OMS may use these tags for its own ends, and most venues
/// never see them.
fn name<T: FromStr + Default>(message: &Message, tag: u32) -> T {
    let exact = optional(message, tag, |value| str::from_utf8(value).ok()?.parse().ok());
    exact.unwrap_or_else(|_| UNUSABLE.parse().ok()).unwrap_or_default()
}
