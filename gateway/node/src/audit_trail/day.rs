//! Reading one day: first from its file, and then from the journal.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use anyhow::{Context, Result, bail, ensure};
use postern_hw::clock;
use postern_journal::disk::Directory;
use postern_journal::{FileList, Reader};

use super::archive::last_position;
use super::files::{Files, date};
use super::inbound::Missing;
use super::row::{COLUMNS, Row};
use super::session::Session;
use super::trail::Trail;
use crate::{Config, DataDirectory};

/// How complete a day's rows are. Each entry is a sentence for the operator.
#[derive(Debug, Default)]
pub struct Coverage {
    /// Why messages of the day are missing, or may be.
    pub shortfalls: Vec<String>,
    /// What else its reader should know.
    pub notes: Vec<String>,
}

/// Gives `each` the rows of a trading day, in days since 1970, whether or not the node runs.
/// It fails, before giving any row, if the node has nothing of that day.
pub fn read_day(
    config: &Config,
    day: u32,
    each: &mut dyn FnMut(&Row) -> Result<()>,
) -> Result<Coverage> {
    let home = DataDirectory::new(&config.data);
    let disk = Directory::new(&home.journal());
    let list =
        || if home.journal().exists() { FileList::of(&disk) } else { Ok(FileList::default()) };
    let files = Files(home.audit_trail());
    let mut reading = Reading { config, day, files, each, given: 0, file_bytes: 0, file_rows: 0 };
    loop {
        let listing = list()?;
        let is_same =
            |now: FileList| now.segments == listing.segments && now.snapshots == listing.snapshots;
        match reading.attempt(&disk, &listing) {
            // A running node has removed segments, and their rows are now in the day's file.
            Err(error) if error.is::<postern_journal::Error>() && !list().is_ok_and(is_same) => {}
            result => return result,
        }
    }
}

struct Reading<'a> {
    config: &'a Config,
    day: u32,
    files: Files,
    each: &'a mut dyn FnMut(&Row) -> Result<()>,
    /// How many rows have been given. A day's rows are always the same, so a second attempt
    /// leaves out as many.
    given: u64,
    /// How much of the day's file has been read.
    file_bytes: u64,
    file_rows: u64,
}

impl Reading<'_> {
    /// `listing` must be older than the state, or a removed segment would pass for a gap.
    fn attempt(&mut self, disk: &Directory, listing: &FileList) -> Result<Coverage> {
        let mut trail = self.files.load()?.unwrap_or_default();
        self.read_file(trail.days.get(&self.day).map_or(0, |day| day.length))?;
        if listing.segments.is_empty() {
            trail.gaps.push((trail.day, u32::MAX));
        } else if !self.is_settled(&trail) {
            trail.resume(disk, listing, &self.config.schedule)?;
            self.read_journal(&mut trail, disk, last_position(disk, listing)?)?;
        }
        self.coverage(&trail)
    }

    /// Whether no later record can add to the day, or to what is known of it.
    fn is_settled(&self, trail: &Trail) -> bool {
        let is_missing = |it: &Session| it.inbound.missing(self.day).count() > 0;
        let is_known = trail.days.contains_key(&self.day) && !trail.sessions.is_empty();
        trail.day > self.day && is_known && !trail.sessions.iter().any(is_missing)
    }

    /// Gives the day's row number `index`, unless an earlier attempt has.
    fn give(&mut self, index: u64, row: &Row) -> Result<()> {
        if index == self.given {
            self.given += 1;
            (self.each)(row)?;
        }
        Ok(())
    }

    fn read_file(&mut self, length: u64) -> Result<()> {
        if length <= self.file_bytes {
            return Ok(());
        }
        let path = self.files.day(self.day);
        let about = || format!("cannot read the day's file, {}", path.display());
        let mut file = File::open(&path).with_context(about)?;
        let found = file.metadata().with_context(about)?.len();
        ensure!(found >= length, "{} has {found} bytes, and should have {length}", path.display());
        file.seek(SeekFrom::Start(self.file_bytes)).with_context(about)?;
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(self.file_bytes == 0)
            .from_reader(file.take(length - self.file_bytes));
        let mut cells = csv::StringRecord::new();
        while reader.read_record(&mut cells).with_context(about)? {
            ensure!(cells.len() == COLUMNS.len(), "{} has other columns", path.display());
            self.give(self.file_rows, &Row::from_cells(&cells))?;
            self.file_rows += 1;
        }
        self.file_bytes = length;
        Ok(())
    }

    fn read_journal(&mut self, trail: &mut Trail, disk: &Directory, last: u64) -> Result<()> {
        if trail.position >= last {
            return Ok(());
        }
        let mut reader = Reader::at(disk, trail.position + 1)?;
        let mut rows = Vec::new();
        let mut index = self.file_rows;
        while trail.position < last && !self.is_settled(trail) {
            trail.follow(reader.expect()?, &mut rows)?;
            let is_wanted = trail.day == self.day;
            for row in rows.drain(..).filter(|_| is_wanted) {
                self.give(index, &row)?;
                index += 1;
            }
        }
        Ok(())
    }

    fn coverage(&self, trail: &Trail) -> Result<Coverage> {
        let Some((&first, &last)) = trail.days.keys().min().zip(trail.days.keys().max()) else {
            bail!("there is no journal and no audit trail in {}", self.config.data.display())
        };
        ensure!(!trail.sessions.is_empty(), "the journal has no iLink 3 session");
        let has_gap = trail.gaps.iter().any(|&(from, to)| (from..=to).contains(&self.day));
        let Some(day) = trail.days.get(&self.day) else {
            let [wanted, first, last] = [self.day, first, last].map(date);
            bail!(
                "this node has nothing of {wanted}: its first trading day is {first}, and its last is {last}"
            )
        };
        let mut coverage = Coverage::default();
        if has_gap {
            let text = "this node lacks some of the day's records, which the other node of a pair \
                        may have";
            coverage.shortfalls.push(text.into());
        } else if self.day == trail.day {
            let time = jiff::Timestamp::from_nanosecond(trail.time.into())?;
            let text = format!("the journal ends at {time:.3}, before the end of the day");
            let is_over = self.config.schedule.day(clock::system().wall).0 > self.day;
            if is_over && !trail.stopped {
                coverage.shortfalls.push(format!("{text}, and not with a clean stop"));
            } else {
                coverage.notes.push(text);
            }
        }
        for Session { name, inbound, .. } in &trail.sessions {
            coverage.shortfalls.extend(inbound.missing(self.day).map(|(uuid, run)| {
                let Missing { first, last, .. } = run;
                format!("session {name} lacks CME's messages {first} to {last} of UUID {uuid}")
            }));
        }
        coverage.notes.extend(day.undefined.iter().map(|id| {
            format!("the trail has no definition of party details {id}, which CME wants with it")
        }));
        Ok(coverage)
    }
}
