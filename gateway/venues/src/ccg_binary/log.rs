//! A message as JSON, for `journal dump`.

use postern_api::Escaped;
use serde_json::{Value, json};

use super::layout;
use super::wire::LAYOUTS;

/// The first message of `frames`, and its length.
pub fn decode(frames: &[u8]) -> Option<(Value, usize)> {
    let frame = frames.get(..layout::length(frames).ok()??)?;
    let known = LAYOUTS.iter().find(|known| known.kind == frame[0])?;
    let fields = known.fields(frame).filter_map(|(name, value)| match value {
        layout::Value::Number(number) => Some((name, json!(number))),
        layout::Value::Text([]) => None,
        layout::Value::Text(text) => Some((name, json!(Escaped(text).to_string()))),
    });
    let fields: Value = fields.collect();
    Some((json!({ "template": known.kind, "name": known.name, "fields": fields }), frame.len()))
}
