//! A message to the member, before it has a number.

use std::fmt::{Display, Write};

use super::frame::{SOH, trailer};
use super::tag::{self, Tag};

/// Fields that a venue's replies repeat from the request, ready to be added to one.
pub(crate) type Labels = Vec<(Tag, String)>;

#[derive(Debug, Clone)]
pub(crate) struct Draft {
    pub(super) kind: &'static str,
    pub(super) fields: Vec<(Tag, String)>,
}

impl Draft {
    pub fn new(kind: &'static str) -> Self {
        Self { kind, fields: Vec::new() }
    }

    /// Adds a field, unless its value is empty.
    pub fn with(mut self, tag: Tag, value: impl Display) -> Self {
        let mut text = value.to_string();
        if text.as_bytes().contains(&SOH) {
            text = text.replace(char::from(SOH), " ");
        }
        self.fields.extend((!text.is_empty()).then_some((tag, text)));
        self
    }

    pub fn maybe(self, tag: Tag, value: Option<impl Display>) -> Self {
        value.into_iter().fold(self, |draft, value| draft.with(tag, value))
    }

    pub fn labelled(self, labels: &Labels) -> Self {
        labels.iter().fold(self, |draft, (tag, text)| draft.with(*tag, text))
    }

    /// Marks it as something that may have been sent under another number.
    pub(super) fn repeated(mut self) -> Self {
        self.fields.retain(|&(tag, _)| tag != tag::POSS_RESEND);
        self.with(tag::POSS_RESEND, 'Y')
    }

    pub(super) fn is_business(&self) -> bool {
        !is_administrative(self.kind)
    }

    /// Whether a resend repeats it, and does not fill its gap.
    pub(super) fn is_resent(&self) -> bool {
        self.is_business() || self.kind == "3"
    }

    /// `header` has the session's own fields, which go first.
    pub(super) fn encode(&self, begin_string: &str, header: &Labels) -> Vec<u8> {
        let fields = header.iter().chain(&self.fields);
        let (first, rest): (Vec<_>, Vec<_>) = fields.partition(|it| tag::HEADER.contains(&it.0));
        let mut body = format!("35={}\x01", self.kind);
        body.reserve(512);
        for (tag, text) in first.into_iter().chain(rest) {
            write!(body, "{tag}").expect("a string takes any text");
            body.extend(["=", text, "\x01"]);
        }
        let mut frame = format!("8={begin_string}\x019={}\x01{body}", body.len());
        frame += &trailer(frame.as_bytes());
        frame.into_bytes()
    }
}

pub(super) fn is_administrative(kind: &str) -> bool {
    matches!(kind, "0" | "1" | "2" | "3" | "4" | "5" | "A")
}
