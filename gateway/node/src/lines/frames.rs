//! A venue's message as JSON, from its schema, its layout or its tags alone.

use postern_api::Escaped;
use postern_fix::{Message, frame};
use sbe_codegen::Schema;
use serde_json::{Map, Value, json};

/// The first message of `frames`, and its length.
pub fn sbe(schema: &Schema, prefix: usize, frames: &[u8]) -> Option<(Value, usize)> {
    let (mut decoded, length) = schema.decode(frames.get(prefix..)?).ok()?;
    decoded.fields.retain(|_, value| !value.is_null());
    Some((json!(decoded), prefix + length))
}

/// The same, of FIX. Fields go by their tags, and one that repeats has a list of values.
pub fn fix(frames: &[u8]) -> Option<(Value, usize)> {
    let message = Message::parse(&frames[..frame::length(frames, frames.len()).ok()??]).ok()?;
    let mut fields = Map::new();
    for (tag, value) in message.fields().filter(|(tag, _)| !(8..=10).contains(tag)) {
        let value = json!(Escaped(value).to_string());
        match fields.entry(tag.to_string()).or_insert(Value::Null) {
            absent @ Value::Null => *absent = value,
            Value::Array(values) => values.push(value),
            first => *first = json!([first.take(), value]),
        }
    }
    let name = match message.kind {
        b"0" => "Heartbeat",
        b"1" => "TestRequest",
        b"2" => "ResendRequest",
        b"3" => "Reject",
        b"4" => "SequenceReset",
        b"5" => "Logout",
        b"8" => "ExecutionReport",
        b"9" => "OrderCancelReject",
        b"A" => "Logon",
        b"D" => "NewOrderSingle",
        b"F" => "OrderCancelRequest",
        b"G" => "OrderCancelReplaceRequest",
        b"H" => "OrderStatusRequest",
        b"j" => "BusinessMessageReject",
        b"AF" => "OrderMassStatusRequest",
        b"BZ" => "OrderMassActionReport",
        b"CA" => "OrderMassActionRequest",
        b"UC" => "ContractAvailability",
        _ => "Unknown",
    };
    Some((json!({ "template": 0, "name": name, "fields": fields }), message.bytes.len()))
}
