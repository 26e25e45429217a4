//! Keeps credentials out of verdicts.
//!
//! The journal blanks the fields that are meant to hold one. An exchange may still quote one in the
//! free text of a refusal.

use std::cmp::Reverse;
use std::fmt;

use serde_json::Value;

/// The longest comes first, since it may contain another.
#[derive(Clone, Default)]
pub(crate) struct Secrets(Vec<String>);

impl Secrets {
    pub fn add(&mut self, secret: String) {
        self.0.push(secret);
        self.0.sort_by_key(|secret| Reverse(secret.len()));
    }

    pub fn hide(&self, text: &str) -> String {
        self.0.iter().fold(text.to_owned(), |text, secret| text.replace(secret, "***"))
    }

    pub fn hide_in(&self, value: &mut Value) {
        match value {
            Value::String(text) => *text = self.hide(text),
            Value::Array(items) => items.iter_mut().for_each(|item| self.hide_in(item)),
            Value::Object(fields) => fields.values_mut().for_each(|field| self.hide_in(field)),
            _ => {}
        }
    }
}

impl fmt::Debug for Secrets {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secrets")
    }
}
