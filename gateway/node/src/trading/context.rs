//! What every part of the trading loop works on.

use std::sync::Arc;
use std::sync::atomic::Ordering::Acquire;

use postern_api::session::Now;
use postern_engine::Engine;
use postern_hw::ring::Producer;
use postern_standby::SharedState;

use super::output::Output;
use crate::{LoopConfig, Queues};

pub(crate) struct Context {
    pub(super) engine: Engine,
    pub(super) output: Output,
    pub(super) shared: Arc<SharedState>,
    pub(super) queues: Arc<Queues>,
    pub(super) leading: bool,
    /// The `safe` watermark that the engine was last given.
    pub(super) safe: u64,
}

impl Context {
    pub fn new(
        plan: &LoopConfig,
        engine: Engine,
        journal: Producer,
        shared: Arc<SharedState>,
        queues: Arc<Queues>,
    ) -> Self {
        let output = Output::new(journal, plan.clients, queues.clone());
        Self { engine, output, shared, queues, leading: false, safe: 0 }
    }

    #[inline]
    pub fn has_lease(&self, now: Now) -> bool {
        now.mono < self.shared.lease_until.load(Acquire)
    }
}
