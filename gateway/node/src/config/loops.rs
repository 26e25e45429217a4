//! The part of the configuration that the loops need. A simulation gives it without a file.

use postern_hw::memory::Region;
use postern_journal::Sizes;

use super::Durability;

/// What a node's loops are made from, apart from its disk.
#[derive(Debug, Clone)]
pub struct LoopConfig {
    /// Sessions, instruments and limits.
    pub engine: postern_engine::Config,
    /// What must hold before an order leaves.
    pub durability: Durability,
    /// The journal's sizes.
    pub sizes: Sizes,
    /// Whether the trading loop warms its caches while idle, which helps if it has its own core.
    pub warms_caches: bool,
    /// The most clients that the node may have.
    pub clients: usize,
    /// The identity of the node's data directory.
    pub identity: u64,
    /// The identity to give the journal, if this node starts one.
    pub fresh_journal: u64,
    /// Memory for the ring from the replication loop. Without that, the node leads at once.
    pub feed: Option<Region>,
}
