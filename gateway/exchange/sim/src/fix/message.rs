//! A message from the member, and what can be wrong with its fields.

use std::collections::BTreeSet;
use std::str::FromStr;

use super::tag::{self, Tag};
use super::time::is_timestamp;
use crate::control::Rule;
use crate::rejection::Rejection;

/// Values of SessionRejectReason.
pub(crate) mod reason {
    pub const MISSING: u16 = 1;
    pub const EMPTY: u16 = 4;
    pub const VALUE: u16 = 5;
    pub const FORMAT: u16 = 6;
    /// The last that FIX 4.2 has.
    pub const MSG_TYPE: u16 = 11;
    pub const REPEATED: u16 = 13;
    pub const OUT_OF_ORDER: u16 = 14;
    pub const GROUP_ORDER: u16 = 15;
    pub const GROUP_COUNT: u16 = 16;
    pub const OTHER: u16 = 99;
}

/// The grounds for a session Reject.
pub(crate) struct Defect {
    pub tag: Option<Tag>,
    pub rejection: Rejection,
}

pub(crate) type Checked<T = ()> = Result<T, Defect>;

impl Defect {
    pub fn new(tag: Tag, reason: u16, what: &str) -> Self {
        let rejection = Rejection::new(reason, Rule::Field, format!("tag {tag} {what}"));
        Self { tag: Some(tag), rejection }
    }

    /// Counts it as a breach of another rule than [`Rule::Field`].
    pub fn under(mut self, rule: Rule) -> Self {
        self.rejection.rule = Some(rule);
        self
    }

    pub fn unexpected_type() -> Self {
        Self::new(tag::MSG_TYPE, reason::MSG_TYPE, "names no message that this session takes")
    }
}

/// Reads digits, with no sign.
pub(crate) fn whole_number<T: FromStr>(text: impl AsRef<[u8]>) -> Option<T> {
    let text = str::from_utf8(text.as_ref()).ok()?;
    text.bytes().all(|byte| byte.is_ascii_digit()).then(|| text.parse().ok())?
}

/// The fields between BodyLength and CheckSum, in their order.
pub(crate) struct Message(Vec<(Tag, String)>);

impl Message {
    pub(super) fn new(fields: Vec<(Tag, String)>) -> Option<Self> {
        matches!(fields.first(), Some((tag::MSG_TYPE, _))).then_some(Self(fields))
    }

    pub fn kind(&self) -> &str {
        &self.0[0].1
    }

    pub fn fields(&self) -> impl Iterator<Item = (Tag, &str)> {
        self.0.iter().map(|(tag, text)| (*tag, text.as_str()))
    }

    pub fn get(&self, wanted: Tag) -> Option<&str> {
        self.fields().find_map(|(tag, text)| (tag == wanted).then_some(text))
    }

    pub fn is_set(&self, flag: Tag) -> bool {
        self.get(flag) == Some("Y")
    }

    pub fn text(&self, tag: Tag) -> Checked<&str> {
        self.get(tag).ok_or_else(|| Defect::new(tag, reason::MISSING, "is required"))
    }

    /// A required field, as `read` understands it.
    pub fn read<T>(&self, tag: Tag, read: impl FnOnce(&str) -> Option<T>) -> Checked<T> {
        read(self.text(tag)?).ok_or_else(|| Defect::new(tag, reason::FORMAT, "is malformed"))
    }

    pub fn number<T: FromStr>(&self, tag: Tag) -> Checked<T> {
        self.read(tag, |text| whole_number(text))
    }

    pub fn check_time(&self, tag: Tag) -> Checked {
        self.read(tag, |text| is_timestamp(text).then_some(()))
    }

    /// The place of a required field's value among those that it may have.
    pub fn one_of(&self, tag: Tag, values: &[&str]) -> Checked<usize> {
        let text = self.text(tag)?;
        values.iter().position(|&value| value == text).ok_or_else(|| {
            Defect::new(tag, reason::VALUE, &format!("must be {}", values.join(" or ")))
        })
    }

    /// Reads a field only if it is there.
    pub fn optional<T>(
        &self,
        tag: Tag,
        read: impl FnOnce(Tag) -> Checked<T>,
    ) -> Checked<Option<T>> {
        self.get(tag).map(|_| read(tag)).transpose()
    }

    /// Checks what holds for every kind of message. Only the tags in `grouped` may repeat.
    pub(super) fn check_form(&self, grouped: &[Tag]) -> Checked {
        let (mut seen, mut in_body) = (BTreeSet::from(tag::ENVELOPE), false);
        for (tag, text) in self.fields() {
            let in_header = tag::HEADER.contains(&tag);
            if text.is_empty() {
                return Err(Defect::new(tag, reason::EMPTY, "has no value"));
            } else if !seen.insert(tag) && !grouped.contains(&tag) {
                return Err(Defect::new(tag, reason::REPEATED, "is repeated"));
            } else if in_header && in_body {
                return Err(Defect::new(tag, reason::OUT_OF_ORDER, "belongs in the header"));
            }
            in_body |= !in_header;
        }
        for flag in [tag::POSS_DUP_FLAG, tag::POSS_RESEND, tag::GAP_FILL_FLAG] {
            self.optional(flag, |flag| self.one_of(flag, &["Y", "N"]))?;
        }
        if self.is_set(tag::POSS_DUP_FLAG) && self.kind() != "4" {
            self.check_time(tag::ORIG_SENDING_TIME)?;
        }
        self.check_time(tag::SENDING_TIME)
    }
}
