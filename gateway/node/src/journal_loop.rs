//! The journal thread's loop: from the ring to the segments, and from there to the disk.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Release};

use anyhow::Result;
use postern_api::session::MILLISECOND;
use postern_hw::ring::Consumer;
use postern_journal::{Disk, Record, Writer};
use postern_standby::SharedState;

use crate::config::{Durability, LoopConfig};

const BATCH: usize = 1024;
/// The longest that a record stays unsynced when nothing waits for it.
const SYNC_DELAY: u64 = 10 * MILLISECOND;
/// How often a full disk is tried again.
const FULL_RETRY: u64 = 100 * MILLISECOND;

/// The one writer of a running node's journal.
pub struct JournalLoop<D: Disk> {
    writer: Writer<D>,
    ring: Consumer,
    shared: Arc<SharedState>,
    durability: Durability,
    window: u32,
    /// When everything was last seen to be synced.
    clean_at: u64,
    /// Set while the disk is full: when to try again.
    retry_at: Option<u64>,
}

impl<D: Disk> JournalLoop<D> {
    pub(crate) fn new(
        plan: &LoopConfig,
        writer: Writer<D>,
        ring: Consumer,
        shared: Arc<SharedState>,
    ) -> Self {
        let (durability, window) = (plan.durability, plan.engine.window);
        Self { writer, ring, shared, durability, window, clean_at: 0, retry_at: None }
    }

    /// Does a slice of work, and returns how much. A full disk is no error.
    pub fn poll(&mut self, now: u64) -> Result<usize> {
        self.shared.pulses[1].store(now, Release);
        let may_allocate = self.retry_at.is_none_or(|at| now >= at);
        let mut work = self.drain(may_allocate, now)?;
        if self.is_sync_due(now) {
            self.writer.sync()?;
            work += 1;
        }
        if self.shared.synced.load(Acquire) != self.writer.synced() {
            self.shared.synced.store(self.writer.synced(), Release);
        }
        if self.writer.synced() == self.writer.written() {
            self.clean_at = now;
        }
        if self.writer.wants_spare() && may_allocate {
            let made = self.writer.make_spare();
            work += usize::from(self.has_space(made, now)?);
        }
        if !self.writer.wants_spare() && self.retry_at.take().is_some() {
            tracing::info!("the journal's disk has room again");
            self.shared.disk_full.store(false, Release);
        }
        Ok(work)
    }

    /// Stores and syncs all that is in the ring, and says whether there was room for it.
    pub fn finish(&mut self, now: u64) -> Result<bool> {
        while self.drain(true, now)? != 0 {}
        self.writer.sync()?;
        Ok(self.ring.peek()?.is_none())
    }

    fn drain(&mut self, may_allocate: bool, now: u64) -> Result<usize> {
        let mut count = 0;
        while count < BATCH
            && let Some(bytes) = self.ring.peek()?
        {
            let record = Record::trusted(bytes)?;
            if !(may_allocate || self.writer.fits(record)) {
                break;
            }
            if count == 0 {
                self.writer.set_identity(self.shared.journal.load(Acquire));
            }
            let appended = self.writer.append(record);
            if !self.has_space(appended, now)? {
                break;
            }
            self.ring.advance();
            count += 1;
        }
        if count != 0 {
            // A segment's pages outlive the process as the ring does, so the ring can let go.
            self.ring.release();
            self.shared.written.store(self.writer.written(), Release);
        }
        Ok(count)
    }

    fn has_space(&mut self, result: Result<(), postern_journal::Error>, now: u64) -> Result<bool> {
        match result {
            Err(error) if error.is_full() => {
                if self.retry_at.replace(now + FULL_RETRY).is_none() {
                    tracing::error!(
                        "the journal's disk is full: new orders are refused until there is room"
                    );
                    self.shared.disk_full.store(true, Release);
                }
                Ok(false)
            }
            result => Ok(result.map(|()| true)?),
        }
    }

    fn is_sync_due(&self, now: u64) -> bool {
        let (written, synced) = (self.writer.written(), self.writer.synced());
        let gating = || match self.durability {
            Durability::Process => false,
            Durability::Disk => true,
            Durability::Standby => self.shared.standby_received.load(Acquire) == u64::MAX,
        };
        written > synced
            && (gating()
                || self.shared.wanted.load(Acquire) > synced
                || written - synced >= u64::from(self.window / 4)
                || now >= self.clean_at + SYNC_DELAY)
    }
}
