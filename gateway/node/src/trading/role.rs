//! The node's role: following the primary's records, and beginning to lead.

use std::sync::atomic::Ordering::{Acquire, Release};

use postern_api::session::Now;
use postern_engine::Sink;
use postern_hw::net::Transport;
use postern_hw::ring::Consumer;
use postern_journal::Record;
use postern_standby::RoleCommand;

use super::context::Context;
use crate::LoopConfig;

/// How many records of the primary are taken in one pass.
const FEED_BURST: usize = 1024;

pub(super) struct NodeRole {
    /// The primary's records, from the replication loop.
    feed: Option<Consumer>,
    identity: u64,
    fresh_journal: u64,
    /// The journal has all that the last leader did.
    complete: bool,
    /// A command that has been taken from its queue, and cannot be carried out yet.
    pending: Option<RoleCommand>,
    pub failure: Option<anyhow::Error>,
}

impl NodeRole {
    pub fn new(plan: &LoopConfig, feed: Option<Consumer>, complete: bool) -> Self {
        let LoopConfig { identity, fresh_journal, .. } = *plan;
        Self { feed, identity, fresh_journal, complete, pending: None, failure: None }
    }

    /// Applies the primary's records, and passes them on to this node's journal.
    pub fn follow(&mut self, Context { engine, output, .. }: &mut Context) -> usize {
        let Some(feed) = &mut self.feed else { return 0 };
        let mut work = 0;
        while work < FEED_BURST
            && self.failure.is_none()
            && output.has_room()
            && let Some(bytes) = feed.peek().expect("the feed is this process's own")
        {
            let record = Record::trusted(bytes).expect("it was checked on arrival");
            match engine.follow(record) {
                Ok(()) => output.copy(record),
                Err(error) => {
                    let advice = "the primary's records cannot be read: upgrade the standby first";
                    self.failure = Some(anyhow::Error::new(error).context(advice));
                }
            }
            feed.advance();
            work += 1;
            self.complete = false;
        }
        if work != 0 {
            feed.release();
        }
        work
    }

    /// Carries out the replication loop's next command, once the feed is empty.
    pub fn poll(&mut self, context: &mut Context, net: &mut impl Transport, now: Now) -> usize {
        let Context { engine, output, shared, queues, leading, .. } = context;
        self.pending = self.pending.or_else(|| shared.commands.pop());
        let drained = self.feed.as_mut().is_none_or(|feed| feed.peek() == Ok(None));
        let is_possible = |_: &mut _| drained && self.failure.is_none() && output.has_room();
        let Some(command) = self.pending.take_if(is_possible) else { return 0 };
        match command {
            RoleCommand::Lead(epoch) => {
                if shared.journal.load(Acquire) == 0 {
                    shared.journal.store(self.fresh_journal, Release);
                }
                if let Err(error) = engine.start(epoch, self.identity, self.complete, now, output) {
                    self.failure = Some(error.into());
                    return 1;
                }
                net.announce(now.mono);
                *leading = true;
                queues.leading.store(true, Release);
            }
            _ if engine.state().is_stopped() => return 1,
            RoleCommand::GoAlone(epoch) => engine.go_alone(epoch, self.identity, now, output),
            RoleCommand::Pair(standby) => {
                engine.pair(standby, now, output);
                return 1;
            }
        }
        engine.state().epochs().last().map(|&epoch| shared.begun.force_push(epoch));
        1
    }
}
