//! Checks of single fields in the member's business messages.

use super::codes::business as code;
use super::{Outcome, Rejection, frame};
use crate::control::Rule;
use crate::market::Instruments;

/// The instruments that a session can reach.
#[derive(Clone, Copy)]
pub(super) struct Listed<'a> {
    pub instruments: &'a Instruments,
    /// The segment that it is confined to, if any.
    pub segment: Option<u8>,
}

impl Listed<'_> {
    pub fn instrument(self, security_id: i32) -> Outcome<usize> {
        let text = match (self.instruments.by_security_id(security_id), self.segment) {
            (None, _) => format!("SecurityID {security_id} is not listed"),
            (Some(at), Some(segment)) if !self.instruments[at].is_in_segment(segment) => {
                format!("SecurityID {security_id} is not in market segment {segment}")
            }
            (Some(at), _) => return Ok(at),
        };
        Err(Rejection::new(code::UNKNOWN_SECURITY, Rule::Order, text))
    }
}

pub(super) fn flawed(field: &str, flaw: &str) -> Rejection {
    Rejection::new(code::FIELD, Rule::Field, format!("{field} {flaw}"))
}

pub(super) fn valid(field: &str, holds: bool) -> Outcome {
    if holds { Ok(()) } else { Err(flawed(field, "holds a value that it may not")) }
}

pub(super) fn present<T>(field: &str, value: Option<T>) -> Outcome<T> {
    value.ok_or_else(|| flawed(field, frame::MISSING))
}

/// A field that is required if the other terms call for it, and otherwise forbidden.
pub(super) fn conditional<T>(field: &str, wanted: bool, value: Option<T>) -> Outcome<Option<T>> {
    valid(field, wanted || value.is_none())?;
    wanted.then(|| present(field, value)).transpose()
}

pub(super) fn text<'a>(field: &str, bytes: &'a [u8]) -> Outcome<&'a str> {
    frame::required_text(bytes).map_err(|flaw| flawed(field, flaw))
}
