//! Writing rows to the days' files, before their records leave the journal.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Acquire;

use anyhow::{Context, Result, bail};
use postern_journal::disk::Directory;
use postern_journal::{FileList, Reader, can_rewind};

use super::files::{DayFile, Files, truncate};
use super::trail::{Outline, Trail};
use crate::config::Schedule;
use crate::{Config, DataDirectory};

/// The writer of a node's audit trail. Only one may be at work at a time.
pub struct Archive<'a> {
    files: Files,
    disk: Directory,
    schedule: &'a Schedule,
}

impl<'a> Archive<'a> {
    pub fn new(config: &'a Config) -> Self {
        let home = DataDirectory::new(&config.data);
        let (files, disk) = (Files(home.audit_trail()), Directory::new(&home.journal()));
        Self { files, disk, schedule: &config.schedule }
    }

    /// Makes the rows of every record up to position `until` durable. Returns false if `stop` was
    /// set before that was done.
    pub fn write(&self, until: u64, stop: &AtomicBool) -> Result<bool> {
        let listing = FileList::of(&self.disk)?;
        let Some(mut trail) = self.prepare(&listing, until)? else { return Ok(true) };
        if trail.position >= until {
            return Ok(true);
        }
        if let Err(error) = self.append(&mut trail, until, stop) {
            // If the disk is full, the journal needs the space that the failed attempt took.
            let _ = self.prepare(&listing, until);
            return Err(error);
        }
        self.files.store(&trail)?;
        Ok(trail.position >= until)
    }

    /// Does what must be done before the records after position `keep` are set aside. Nothing may
    /// be writing to the journal.
    pub fn prepare_to_rewind(&self, keep: u64) -> Result<()> {
        if !can_rewind(&self.disk, keep)?
            && let Err(error) = self.write_before_restart(keep)
        {
            // The segments are only renamed, and the pair needs its standby.
            tracing::error!("the audit trail lacks the records that are set aside: {error:#}");
        }
        // The primary has other records at the positions after `keep`, and they must be read too.
        // If `keep` is 0, the records were only too old, or another journal's.
        match self.files.load() {
            Ok(Some(mut trail)) if keep != 0 && trail.position > keep => {
                trail.position = keep;
                self.files.store(&trail)?;
            }
            Ok(_) => {}
            Err(error) => tracing::error!("the audit trail cannot be read: {error:#}"),
        }
        Ok(())
    }

    /// The whole journal is about to be set aside, and the primary may no longer have its records.
    fn write_before_restart(&self, keep: u64) -> Result<()> {
        let last = last_position(&self.disk, &FileList::of(&self.disk)?)?;
        let until = if keep == 0 { last } else { keep.min(last) };
        self.write(until, &AtomicBool::new(false)).map(drop)
    }

    /// The stored state, with the files as it describes them and ready for the journal's next
    /// record. There is none if the journal has no iLink 3 session up to `until`.
    fn prepare(&self, listing: &FileList, until: u64) -> Result<Option<Trail>> {
        let stored = self.files.load()?;
        let is_new = stored.is_none();
        if is_new {
            let newest = listing.snapshots.last().map_or(until, |&newest| newest.max(until));
            if Outline::at(&self.disk, newest)?.sessions.is_empty() {
                return Ok(None);
            }
        }
        let mut trail = stored.unwrap_or_default();
        let overlong = self.files.overlong(&trail)?;
        let skipped = trail.resume(&self.disk, listing, self.schedule)?;
        if let Some((path, _)) = overlong.first().filter(|_| skipped) {
            bail!(
                "{} has rows that the state file does not count and the journal no longer has: \
                 move the directory elsewhere, and a new one is begun",
                path.display()
            );
        }
        truncate(&overlong)?;
        if is_new || skipped {
            self.files.store(&trail)?;
        }
        Ok(Some(trail))
    }

    fn append(&self, trail: &mut Trail, until: u64, stop: &AtomicBool) -> Result<()> {
        let mut reader = Reader::at(&self.disk, trail.position + 1)?;
        let mut rows = Vec::new();
        let mut open: Option<DayFile> = None;
        while trail.position < until && !stop.load(Acquire) {
            trail.follow(reader.expect()?, &mut rows)?;
            if let Some(file) = open.take_if(|file| file.day != trail.day) {
                file.close(trail)?;
            }
            let Some(day) = trail.days.get(&trail.day) else { continue };
            let file = match &mut open {
                Some(file) => file,
                None => open.insert(self.files.append(trail.day, day.length)?),
            };
            rows.drain(..).try_for_each(|row| file.write(&row))?;
        }
        open.map_or(Ok(()), |file| file.close(trail))
    }
}

/// The position of a journal's last sound record. It fails if that is not where the journal ends.
pub fn last_position(disk: &Directory, listing: &FileList) -> Result<u64> {
    let Some(&newest) = listing.segments.last() else { return Ok(0) };
    let mut reader = Reader::at(disk, newest)?;
    while reader.read()?.is_some() {}
    reader.judge_end(disk).context("the journal's end cannot be found")?;
    Ok(reader.position() - 1)
}
