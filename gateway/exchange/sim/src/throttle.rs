//! Message-rate limits, counted in windows that begin with their first message.

use serde::Deserialize;

use crate::setting::{BadSetting, require};

/// A limit on one kind of message.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Throttle {
    /// The length of a window.
    pub window_ms: u32,
    /// Messages beyond this many in a window are rejected.
    pub reject: u32,
    /// A message beyond this many ends the logon.
    pub terminate: u32,
}

impl Throttle {
    pub(crate) fn validate(limit: Option<Self>, key: &'static str) -> Result<(), BadSetting> {
        let sound = limit.is_none_or(|it| it.window_ms > 0 && it.reject <= it.terminate);
        require(sound, key, "needs a window, and `reject` no higher than `terminate`")
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rate {
    Within,
    Reject,
    Terminate,
}

#[derive(Default)]
pub(crate) struct Meter {
    limit: Option<Throttle>,
    window_end: u64,
    count: u32,
}

impl Meter {
    pub fn new(limit: Option<Throttle>) -> Self {
        Self { limit, window_end: 0, count: 0 }
    }

    pub fn count(&mut self, now: u64) -> Rate {
        if let Some(limit) = self.limit.filter(|_| now >= self.window_end) {
            self.window_end = now + u64::from(limit.window_ms) * 1_000_000;
            self.count = 0;
        }
        self.count = self.count.saturating_add(1);
        self.rate()
    }

    /// What the latest [`count`](Self::count) returned.
    pub fn rate(&self) -> Rate {
        match self.limit {
            Some(limit) if self.count > limit.terminate => Rate::Terminate,
            Some(limit) if self.count > limit.reject => Rate::Reject,
            _ => Rate::Within,
        }
    }
}
