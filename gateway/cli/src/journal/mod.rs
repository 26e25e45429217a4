//! `postern journal`.

mod audit_trail;
mod dump;
mod moex;
mod trace;

use anyhow::{Context, Error, Result, bail, ensure};
use postern_hw::clock;
use postern_journal::disk::Directory;
use postern_journal::{FileList, Reader, Record, Replay, Torn, snapshot, survey};
use postern_node::{Config, DataDirectory};
use serde_json::json;

use crate::Node;
use crate::output::Output;

#[derive(clap::Subcommand)]
pub enum Journal {
    /// Print the journal's facts, one a line
    Dump(dump::Dump),
    /// Show one order's whole life, with the time of each step
    Trace(trace::Trace),
    /// Print CME's audit trail of one trading day, as CSV
    AuditTrail(audit_trail::AuditTrail),
    /// Check every record and snapshot. Nothing is changed
    Verify(Node),
}

impl Journal {
    pub fn run(self, out: &mut Output) -> Result<()> {
        match self {
            Self::Dump(dump) => dump.run(out),
            Self::Trace(trace) => trace.run(out),
            Self::AuditTrail(trail) => trail.run(out),
            Self::Verify(node) => verify(&node.load()?, out),
        }
    }
}

/// A journal's directory, and the files that it had when it was opened.
struct Files {
    disk: Directory,
    listing: FileList,
}

impl Files {
    fn open(config: &Config) -> Result<Self> {
        let path = DataDirectory::new(&config.data).journal();
        let disk = Directory::new(&path);
        let listing = FileList::of(&disk)
            .with_context(|| format!("there is no journal at {}", path.display()))?;
        Ok(Self { disk, listing })
    }

    /// Whether `error` is due to a running node's retention, which removes the oldest files first.
    fn were_pruned(&self, error: &Error) -> bool {
        error.is::<postern_journal::Error>()
            && FileList::of(&self.disk).is_ok_and(|now| {
                now.segments.first() > self.listing.segments.first()
                    || now.snapshots.first() > self.listing.snapshots.first()
            })
    }

    /// Says so if a reading has failed because its files went.
    fn explain(&self, error: Error) -> Error {
        let pruned = "the node has removed old files while they were being read; try again";
        if self.were_pruned(&error) { Error::msg(pruned) } else { error }
    }

    /// Replays the oldest snapshot if that must name the sessions, because the records that did so
    /// are gone.
    fn replay_base(&self, state: &mut impl Replay) -> Result<()> {
        let FileList { snapshots, segments, .. } = &self.listing;
        if let Some(&oldest) = snapshots.first().filter(|_| segments.first() != Some(&1)) {
            survey(&self.disk, oldest, state).map_err(|error| self.explain(error.into()))?;
        }
        Ok(())
    }

    /// Gives `each` every record that is kept, until it returns false. Returns a torn tail, if any.
    fn read(&self, mut each: impl FnMut(Record) -> Result<bool>) -> Result<Option<Torn>> {
        let Self { disk, listing } = self;
        let Some(&first) = listing.segments.first() else { return Ok(None) };
        let (mut reader, started, mut verdict) =
            (Reader::at(disk, first)?, clock::system().wall, None);
        loop {
            match (reader.read()?, verdict.take()) {
                (Some(record), None) if each(record)? => {}
                // More has come since the end was judged, so the node is running. We leave it there.
                (Some(record), Some(_)) if record.time() < started && each(record)? => {}
                (Some(_), _) => return Ok(None),
                (None, None) => verdict = Some(reader.judge_end(disk)),
                // A segment that was begun during the judging is no damage, as a second look shows.
                (None, Some(verdict)) => return Ok(verdict.or_else(|_| reader.judge_end(disk))?),
            }
        }
    }
}

fn verify(config: &Config, out: &mut Output) -> Result<()> {
    loop {
        let files = Files::open(config)?;
        match verify_files(&files, out) {
            Err(error) if files.were_pruned(&error) => {}
            verdict => return verdict,
        }
    }
}

fn verify_files(files: &Files, out: &mut Output) -> Result<()> {
    let Files { disk, listing } = files;
    for &position in &listing.snapshots {
        snapshot::fetch(disk, position)?;
    }
    let (mut records, mut last) = (0_u64, listing.segments.first().map_or(0, |first| first - 1));
    let torn = files.read(|record| {
        records += 1;
        last = record.place().position;
        let decoded = record.facts().try_for_each(|fact| fact.map(drop));
        decoded.with_context(|| format!("the record at position {last}"))?;
        Ok(true)
    })?;
    let first = listing.segments.first().copied().unwrap_or(1);
    if let Some(newest) = listing.snapshots.last() {
        let meets = listing.segments.is_empty() || (first - 1..=last).contains(newest);
        let held = format!("the segments hold positions {first} to {last}");
        ensure!(meets, "{held}, which do not meet the snapshot at {newest}");
    } else if first != 1 {
        bail!("the records before position {first} are gone, and no snapshot stands for them");
    }
    let (segments, snapshots) = (listing.segments.len(), listing.snapshots.len());
    let torn = torn.map(|torn| torn.to_string());
    let note =
        torn.as_ref().map_or(String::new(), |torn| format!("; the next start will cut {torn}"));
    out.put(
        &json!({ "records": records, "position": last, "segments": segments, "snapshots": snapshots, "torn": torn }),
        format_args!("{records} records are sound (segments: {segments}, snapshots: {snapshots}){note}"),
    )
}
