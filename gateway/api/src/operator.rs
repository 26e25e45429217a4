//! Who is responsible for a request, at a venue that asks.

use crate::{Location, OperatorId};

/// The person or team behind a request. Whatever it leaves unset comes from the client's
/// configuration, and then from the session's.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Operator {
    /// Their id, or empty.
    pub id: OperatorId,
    /// Where they are, or empty.
    pub location: Location,
    /// Whether a person entered the request, rather than a program.
    pub manual: Option<bool>,
}

impl Operator {
    /// This, with whatever it leaves unset taken from `fallback`.
    #[inline]
    #[must_use]
    pub fn or(self, fallback: Self) -> Self {
        Self {
            id: if self.id.is_empty() { fallback.id } else { self.id },
            location: if self.location.is_empty() { fallback.location } else { self.location },
            manual: self.manual.or(fallback.manual),
        }
    }
}
