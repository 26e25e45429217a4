//! The list of scripts.

mod cme_ilink3_failover;

use crate::Script;

/// Every script.
pub static SCRIPTS: &[Script] = &[cme_ilink3_failover::SCRIPT];
