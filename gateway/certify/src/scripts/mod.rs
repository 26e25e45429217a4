//! The list of scripts.

mod cme_ilink3_failover;
mod euronext_ccg_binary;
mod moex_twime;

use crate::Script;

/// Every script.
pub static SCRIPTS: &[Script] =
    &[cme_ilink3_failover::SCRIPT, moex_twime::SCRIPT, euronext_ccg_binary::SCRIPT];
