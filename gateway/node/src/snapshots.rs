//! When snapshots are made.

use std::sync::atomic::Ordering::Acquire;
use std::thread::{Builder, Scope, ScopedJoinHandle};

use anyhow::Result;
use postern_api::session::SECOND;
use postern_hw::clock;
use postern_journal::disk::Directory;
use postern_journal::{forget_before, last_to_forget};

use crate::admin::AdminServer;
use crate::audit_trail::Archive;
use crate::take_snapshot;
use crate::threads::join;

const SNAPSHOT_RETRY: u64 = 10 * SECOND;
const DAY: u64 = 86_400 * SECOND;

/// Makes a snapshot after so many records and on each new day, and then applies retention.
pub(crate) struct Snapshots<'s> {
    server: &'s AdminServer<'s>,
    disk: &'s Directory,
    last: u64,
    day: u32,
    job: Option<ScopedJoinHandle<'s, Result<u64>>>,
    not_before: u64,
}

impl<'s> Snapshots<'s> {
    /// The newest snapshot is at position `last`.
    pub fn new(server: &'s AdminServer, disk: &'s Directory, last: u64) -> Self {
        Self { server, disk, last, day: server.queues.day().0, job: None, not_before: 0 }
    }

    pub fn poll(&mut self, scope: &'s Scope<'s, '_>, now: clock::Reading) {
        match self.job.take_if(|job| job.is_finished()).map(join) {
            Some(Ok(position)) => self.last = position,
            Some(Err(error)) => {
                tracing::warn!("no snapshot was made: {error:#}");
                self.not_before = now.mono + SNAPSHOT_RETRY;
            }
            None => {}
        }
        let (server, disk, config) = (self.server, self.disk, self.server.config);
        let (position, day) = (server.shared.synced.load(Acquire), server.queues.day().0);
        let due = position >= self.last + config.journal.snapshot_every
            || day != self.day && position > self.last;
        if !due || self.job.is_some() || now.mono < self.not_before {
            return;
        }
        self.day = day;
        let job = move || {
            take_snapshot(disk, position, config.engine.max_orders, now.wall)?;
            let removed = apply_retention(server, disk, now.wall)?;
            tracing::info!(
                "made a snapshot at position {position}, and removed {removed} old segments"
            );
            Ok(position)
        };
        self.job = Builder::new().name("snapshot".into()).spawn_scoped(scope, job).ok();
    }
}

/// Removes the segments that are older than `keep_days`, once the audit trail's files have their
/// rows, and returns how many that was.
fn apply_retention(server: &AdminServer, disk: &Directory, wall: u64) -> Result<usize> {
    let kept = u64::from(server.config.journal.keep_days).saturating_mul(DAY);
    // Rows are written when they are a day old, so that printing a day reads few segments.
    let written = match last_to_forget(disk, wall.saturating_sub(kept.min(DAY)))? {
        Some(last) => Archive::new(server.config).write(last, server.closing),
        None => Ok(true),
    };
    let written = written.unwrap_or_else(|error| {
        tracing::error!("no segment is removed, as the audit trail cannot be written: {error:#}");
        false
    });
    // No segment is older than time 0, so then only the stale snapshots go.
    Ok(forget_before(disk, if written { wall.saturating_sub(kept) } else { 0 })?)
}
