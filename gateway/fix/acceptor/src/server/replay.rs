//! A client's notes and reports, read back from the journal.

use anyhow::{Context, Result};
use postern_api::session::ClientId;
use postern_journal::{Disk, Error, Fact, Reader};

use crate::{Recovery, ResumePoint};

/// How many records one call reads.
const SLICE: usize = 2048;

pub struct Replay<D: Disk> {
    client: ClientId,
    pub end: ResumePoint,
    /// There is none if there is nothing to read.
    reader: Option<Reader<D>>,
    pub recovery: Recovery,
}

impl<D: Disk> Replay<D> {
    /// Finds where to begin, for a client that has attached. The journal is written up to `end`.
    pub fn new(disk: &D, client: ClientId, end: ResumePoint) -> Result<Self> {
        let reader = end.anchor.map(|anchor| Self::rewind(disk, anchor)).transpose();
        let (reader, recovery) = match reader {
            Err(error) if matches!(error.downcast_ref(), Some(Error::Missing(_))) => {
                tracing::error!(
                    "the FIX notes of client #{client} are gone ({error}): its OMS must reset its \
                     numbers, and its orders need checking by hand"
                );
                (None, Recovery::lost())
            }
            reader => (reader?, Recovery::default()),
        };
        Ok(Self { client, end, reader, recovery })
    }

    fn rewind(disk: &D, anchor: u64) -> Result<Reader<D>> {
        let mut reader = Reader::at(disk, anchor)?;
        let start = reader.expect()?.facts().flatten().find_map(|fact| match fact {
            Fact::Note(_, true, bytes) => Some(Recovery::start(bytes)),
            _ => None,
        });
        Ok(Reader::at(disk, start.context("its anchor is not where it should be")??)?)
    }

    /// Reads some records, and says whether they were the last.
    pub fn pump(&mut self) -> Result<bool> {
        let Some(reader) = &mut self.reader else { return Ok(true) };
        for _ in (reader.position()..=self.end.until.position).take(SLICE) {
            for fact in reader.expect()?.facts() {
                match fact? {
                    Fact::Note(client, _, bytes) if client == self.client => {
                        self.recovery.note(bytes)?;
                    }
                    Fact::Report(record) if record.client == self.client => {
                        self.recovery.report(record.report);
                    }
                    _ => {}
                }
            }
        }
        Ok(reader.position() > self.end.until.position)
    }
}
