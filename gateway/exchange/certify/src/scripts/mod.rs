//! The list of scripts.

mod b3_dropcopy_ha;
mod cme_ilink3_failover;
mod euronext_ccg_binary;
mod fix;
mod instruments;
mod liffe_ccg_recovery;
mod moex_twime;

use crate::Script;

/// Every script.
pub static SCRIPTS: &[Script] = &[
    cme_ilink3_failover::SCRIPT,
    moex_twime::SCRIPT,
    euronext_ccg_binary::SCRIPT,
    b3_dropcopy_ha::SCRIPT,
    liffe_ccg_recovery::SCRIPT,
];
