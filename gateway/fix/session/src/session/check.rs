//! The faults that a message can be seen to have without a dictionary.

use super::{Config, Refusal};
use crate::message::MALFORMED;
use crate::{Garbled, Message, tag, value};

const WRONG_COMP_ID: Refusal = Refusal(9, None, "CompID problem");
const WRONG_ORIGINAL_TIME: Refusal = Refusal(10, None, "OrigSendingTime is after SendingTime");
pub(super) const WRONG_CLOCK: Refusal = Refusal(10, None, "SendingTime accuracy problem");

/// Reads a frame. One that was malformed when it was sent would be so in every resend, so if its
/// header can be read, it goes on to be refused.
#[inline]
pub(super) fn read(frame: &[u8]) -> Result<Message<'_>, Garbled> {
    let message = Message::read(frame)?;
    if message.malformed && (message.number.is_none() || absent(&message).is_some()) {
        return Err(MALFORMED);
    }
    Ok(message)
}

/// The first of the CompIDs and SendingTime that a header lacks.
#[inline]
pub(super) fn absent(message: &Message) -> Option<u32> {
    let required = [
        (tag::SENDER_COMP_ID, message.sender),
        (tag::TARGET_COMP_ID, message.target),
        (tag::SENDING_TIME, message.time),
    ];
    required.into_iter().find(|(_, value)| value.is_empty()).map(|(tag, _)| tag)
}

/// A fault in the header that ends the logon. An absent field is only a [`rejectable_fault`].
#[inline]
pub(super) fn fatal_fault(message: &Message, config: &Config, wall: u64) -> Option<Refusal> {
    let differs = |stated: &[u8], known: &str| !stated.is_empty() && stated != known.as_bytes();
    let sent = || value::timestamp(message.time);
    let original = || message.get(tag::ORIG_SENDING_TIME).and_then(value::timestamp);
    let is_off = |tolerance| sent().is_none_or(|time| time.abs_diff(wall) > tolerance);
    if differs(message.sender, &config.target) || differs(message.target, &config.sender) {
        Some(WRONG_COMP_ID)
    } else if !message.time.is_empty() && config.tolerance.is_some_and(is_off) {
        Some(WRONG_CLOCK)
    } else if message.duplicate && sent().is_some_and(|sent| original() > Some(sent)) {
        Some(WRONG_ORIGINAL_TIME)
    } else {
        None
    }
}

/// A fault that only draws a Reject.
#[inline]
pub(super) fn rejectable_fault(message: &Message) -> Option<Refusal> {
    let dated = message.duplicate && message.kind != b"4";
    if let Some(tag) = message.empty {
        Some(Refusal(4, Some(tag), "Tag specified without a value"))
    } else if message.malformed {
        Some(Refusal(0, None, "Invalid tag number"))
    } else if let Some(tag) = absent(message) {
        Some(Refusal::missing(tag))
    } else if message.kind.is_empty() || !message.kind.iter().all(u8::is_ascii_alphanumeric) {
        Some(Refusal(11, None, "Invalid MsgType"))
    } else if dated && message.get(tag::ORIG_SENDING_TIME).is_none() {
        Some(Refusal::missing(tag::ORIG_SENDING_TIME))
    } else if message.kind == b"1" && message.get(tag::TEST_REQ_ID).is_none() {
        Some(Refusal::missing(tag::TEST_REQ_ID))
    } else {
        None
    }
}
