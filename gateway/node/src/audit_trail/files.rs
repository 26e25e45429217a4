//! The audit trail's directory: a CSV file for each day, and the state file.
//!
//! The state file says how many bytes of each day's file count. It is replaced whole, and only
//! after those bytes are on disk, so a crash can leave nothing worse than bytes that do not count.

use std::fs::{self, DirBuilder, File};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use postern_api::Date;
use postern_journal::Disk;
use postern_journal::disk::Directory;

use super::row::{COLUMNS, Row};
use super::trail::Trail;

const STATE: &str = "state";
/// The state file's first line is this and its version. The rest is a [`Trail`] as JSON.
const STATE_FORM: &str = "postern-audit-trail-";
const VERSION: &str = "1";

/// A day as its date.
pub fn date(day: u32) -> String {
    let date = u16::try_from(day).ok().and_then(Date::from_days);
    date.map_or_else(|| format!("day-{day}"), |date| date.to_string())
}

fn about(path: &Path) -> impl FnOnce() -> String {
    move || path.display().to_string()
}

fn sync_directory(path: &Path) -> Result<()> {
    File::open(path).and_then(|directory| directory.sync_all()).with_context(about(path))
}

/// The directory, whether or not it exists.
pub struct Files(pub PathBuf);

impl Files {
    pub fn day(&self, day: u32) -> PathBuf {
        self.0.join(format!("{}.csv", date(day)))
    }

    /// The days that have a file.
    fn days(&self) -> Result<Vec<u32>> {
        let names = match Directory::new(&self.0).list() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
            names => names.with_context(about(&self.0))?,
        };
        let dates = names.iter().filter_map(|name| name.strip_suffix(".csv")?.parse::<Date>().ok());
        Ok(dates.map(|date| date.days().into()).collect())
    }

    /// The stored state, if there is one.
    pub fn load(&self) -> Result<Option<Trail>> {
        // The state is stored before any day's file is made, so look in the other order.
        let has_days = !self.days()?.is_empty();
        let path = self.0.join(STATE);
        let text = match fs::read_to_string(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound && !has_days => return Ok(None),
            Err(error) if error.kind() == io::ErrorKind::NotFound => bail!(
                "{} is missing: restore it, or move the CSV files beside it elsewhere",
                path.display()
            ),
            text => text.with_context(about(&path))?,
        };
        parse(&text).map(Some).with_context(about(&path))
    }

    /// Replaces the stored state, durably.
    pub fn store(&self, trail: &Trail) -> Result<()> {
        if !self.0.is_dir() {
            DirBuilder::new().mode(0o700).create(&self.0).with_context(about(&self.0))?;
            self.0.parent().map(sync_directory).transpose()?;
        }
        let text = format!("{STATE_FORM}{VERSION}\n{}\n", serde_json::to_string(trail)?);
        let stored = Directory::new(&self.0).store(STATE, text.as_bytes());
        stored.with_context(about(&self.0.join(STATE)))
    }

    /// Each file that has more bytes than `trail` counts, with the number that it counts.
    pub fn overlong(&self, trail: &Trail) -> Result<Vec<(PathBuf, u64)>> {
        let mut overlong = Vec::new();
        for day in self.days()?.into_iter().filter(|&day| day >= trail.day) {
            let path = self.day(day);
            let counted = trail.days.get(&day).map_or(0, |day| day.length);
            if fs::metadata(&path).with_context(about(&path))?.len() > counted {
                overlong.push((path, counted));
            }
        }
        Ok(overlong)
    }

    /// Opens a day's file, which must have `length` bytes, to add rows to it.
    pub fn append(&self, day: u32, length: u64) -> Result<DayFile> {
        let path = self.day(day);
        let file = File::options().append(true).create(length == 0).mode(0o600).open(&path);
        let file = file.with_context(about(&path))?;
        let found = file.metadata().with_context(about(&path))?.len();
        ensure!(found == length, "{} has {found} bytes, and should have {length}", path.display());
        let mut writer = BufWriter::with_capacity(1 << 16, file);
        if length == 0 {
            sync_directory(&self.0)?;
            writeln!(writer, "{}", COLUMNS.join(",")).with_context(about(&path))?;
        }
        Ok(DayFile { day, path, writer })
    }
}

/// Cuts each file to its length.
pub fn truncate(files: &[(PathBuf, u64)]) -> Result<()> {
    files.iter().try_for_each(|(path, length)| {
        let file = File::options().write(true).open(path);
        file.and_then(|file| file.set_len(*length)).with_context(about(path))
    })
}

fn parse(text: &str) -> Result<Trail> {
    let (version, json) = text
        .strip_prefix(STATE_FORM)
        .and_then(|rest| rest.split_once('\n'))
        .context("it does not begin like a file of Postern's")?;
    ensure!(version == VERSION, "it has version {version:?}, which this release cannot read");
    serde_json::from_str(json).context("it is damaged")
}

/// A day's file that is being written.
pub struct DayFile {
    pub day: u32,
    path: PathBuf,
    writer: BufWriter<File>,
}

impl DayFile {
    pub fn write(&mut self, row: &Row) -> Result<()> {
        writeln!(self.writer, "{row}").with_context(about(&self.path))
    }

    /// Makes the rows durable, and counts them in `trail`.
    pub fn close(mut self, trail: &mut Trail) -> Result<()> {
        let flushed = self.writer.flush();
        let file = self.writer.get_ref();
        let metadata = flushed.and_then(|()| file.sync_all()).and_then(|()| file.metadata());
        trail.days.entry(self.day).or_default().length =
            metadata.with_context(about(&self.path))?.len();
        Ok(())
    }
}
