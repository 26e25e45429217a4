//! What every part of the trading loop works on.

use std::sync::Arc;
use std::sync::atomic::Ordering::Acquire;

use postern_api::session::Now;
use postern_engine::{Command, Engine};
use postern_standby::SharedState;

use super::output::Output;
use crate::Queues;

pub(super) struct Context {
    pub engine: Engine,
    pub output: Output,
    pub shared: Arc<SharedState>,
    pub queues: Arc<Queues>,
    pub leading: bool,
    /// The `safe` watermark that the engine was last given.
    pub safe: u64,
}

impl Context {
    #[inline]
    pub fn has_lease(&self, now: Now) -> bool {
        now.mono < self.shared.lease_until.load(Acquire)
    }

    pub fn command(&mut self, index: usize, asked: Command, now: Now) -> Result<(), &'static str> {
        if !(self.leading && self.engine.has_room(&mut self.output)) {
            return Err("it is not ready for that");
        }
        self.engine.command(index, asked, now, &mut self.output)
    }
}
