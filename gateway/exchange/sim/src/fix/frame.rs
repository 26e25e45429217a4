//! Finds messages in a stream, and splits them into fields.

use serde_json::{Map, Value};

use super::message::{Message, whole_number};
use super::tag::{self, Tag};
use crate::acceptor::Frame;
use crate::control::Decoded;

pub(super) const SOH: u8 = 1;
const MAX_BODY: usize = 16 * 1024;
/// BodyLength may be padded with zeros to this width.
const MAX_DIGITS: usize = 9;
const TRAILER: usize = "10=000|".len();

pub(super) fn trailer(bytes: &[u8]) -> String {
    format!("10={:03}\x01", bytes.iter().fold(0_u8, |sum, &byte| sum.wrapping_add(byte)))
}

/// Where the body starts and ends, or `None` if that cannot be told yet.
fn body(begin_string: &str, bytes: &[u8]) -> Result<Option<(usize, usize)>, &'static str> {
    let opening = format!("8={begin_string}\x019=");
    let Some(rest) = bytes.strip_prefix(opening.as_bytes()) else {
        let partial = opening.as_bytes().starts_with(bytes);
        return partial.then_some(None).ok_or("BeginString and BodyLength must come first");
    };
    let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
    match (whole_number::<usize>(&rest[..digits]), rest.get(digits)) {
        (_, None) if digits <= MAX_DIGITS => Ok(None),
        (Some(len @ 1..=MAX_BODY), Some(&SOH)) if digits <= MAX_DIGITS => {
            let start = opening.len() + digits + 1;
            Ok(Some((start, start + len)))
        }
        _ => Err("BodyLength is out of range"),
    }
}

pub(super) fn measure(begin_string: &str, bytes: &[u8]) -> Option<Frame> {
    let Ok(body) = body(begin_string, bytes) else {
        return Some(Frame { len: bytes.len(), is_order: false });
    };
    let (start, end) = body.filter(|&(_, end)| bytes.len() >= end + TRAILER)?;
    let is_order = matches!(bytes[start..], [b'3', b'5', b'=', b'D' | b'F' | b'G', SOH, ..]);
    Some(Frame { len: end + TRAILER, is_order })
}

pub(super) fn parse(begin_string: &str, frame: &[u8]) -> Result<Message, &'static str> {
    let whole = body(begin_string, frame)?.filter(|&(_, end)| frame.len() == end + TRAILER);
    let (start, end) = whole.ok_or("BodyLength is wrong")?;
    if frame[end..] != *trailer(&frame[..end]).as_bytes() {
        return Err("BodyLength or CheckSum is wrong");
    }
    let (mut rest, mut fields) = (&frame[start..end], Vec::new());
    while !rest.is_empty() {
        let field = take_field(&mut rest, fields.last()).ok_or("a field is garbled")?;
        fields.push(field);
    }
    Message::new(fields).ok_or("MsgType must be the third field")
}

fn take_field(rest: &mut &[u8], previous: Option<&(Tag, String)>) -> Option<(Tag, String)> {
    let equals = rest.iter().position(|&byte| byte == b'=')?;
    let tag: Tag = whole_number(&rest[..equals]).filter(|_| rest[0] != b'0')?;
    let after = &rest[equals + 1..];
    let len = match tag::DATA.iter().find(|&&(_, data)| data == tag) {
        Some(&(length, _)) => whole_number(&previous.filter(|(tag, _)| *tag == length)?.1)?,
        None => after.iter().position(|&byte| byte == SOH)?,
    };
    let (value, after) = after.split_at_checked(len)?;
    *rest = after.strip_prefix(&[SOH])?;
    Some((tag, String::from_utf8_lossy(value).into_owned()))
}

pub(super) fn decode(begin_string: &str, frame: &[u8]) -> Decoded {
    let Ok(message) = parse(begin_string, frame) else { return Decoded::undecodable(frame) };
    let mut fields = Map::new();
    for (tag, text) in message.fields().filter(|(tag, _)| !tag::SECRETS.contains(tag)) {
        let repeat = |earlier: &mut Value| match earlier {
            Value::Array(values) => values.push(text.into()),
            _ => *earlier = vec![earlier.take(), text.into()].into(),
        };
        fields.entry(tag.to_string()).and_modify(repeat).or_insert(text.into());
    }
    Decoded { template: 0, name: name(message.kind()).to_owned(), fields }
}

fn name(kind: &str) -> &'static str {
    match kind {
        "0" => "Heartbeat",
        "1" => "TestRequest",
        "2" => "ResendRequest",
        "3" => "Reject",
        "4" => "SequenceReset",
        "5" => "Logout",
        "8" => "ExecutionReport",
        "9" => "OrderCancelReject",
        "A" => "Logon",
        "D" => "NewOrderSingle",
        "F" => "OrderCancelRequest",
        "G" => "OrderCancelReplaceRequest",
        "H" => "OrderStatusRequest",
        "j" => "BusinessMessageReject",
        "AF" => "OrderMassStatusRequest",
        "BZ" => "OrderMassActionReport",
        "CA" => "OrderMassActionRequest",
        "UC" => "ContractAvailability",
        _ => "Unknown",
    }
}
