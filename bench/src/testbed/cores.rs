//! Which core does what.

use crate::report::Skip;

/// The highest cores that this process may use, since core 0 usually takes the interrupts.
#[derive(Clone, Copy)]
pub struct Cores {
    /// The gateway's trading thread.
    pub trading: usize,
    /// The loop of the client and the exchange.
    pub harness: usize,
    /// The gateway's other threads, the journal's among them. With only two, the harness's.
    pub journal: usize,
}

impl Cores {
    pub fn choose() -> Result<Self, Skip> {
        let allowed = core_affinity::get_core_ids().unwrap_or_default();
        let mut cores = allowed.iter().rev().map(|core| core.id);
        let (Some(trading), Some(harness)) = (cores.next(), cores.next()) else {
            return Err(Skip("it needs two cores".into()));
        };
        Ok(Self { trading, harness, journal: cores.next().unwrap_or(harness) })
    }

    pub fn describe_journal(self) -> String {
        let shared = if self.journal == self.harness { ", shared with the harness" } else { "" };
        format!("core {}{shared}", self.journal)
    }
}
