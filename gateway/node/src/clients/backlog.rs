//! The reports that a client has missed, read back from the journal.

use postern_api::protocol::{Buffer, Downstream, put_frame};
use postern_api::session::ClientId;
use postern_journal::{Disk, Error, Fact, FileList, Reader};

use crate::Attachment;

/// How many records one call reads.
const SLICE: usize = 2048;

/// A client's catch-up.
pub struct Backlog<D: Disk> {
    disk: D,
    client: ClientId,
    attachment: Attachment,
    reader: Option<Reader<D>>,
}

impl<D: Disk> Backlog<D> {
    /// The catch-up of a client that has just attached.
    pub fn new(disk: D, client: ClientId, attachment: Attachment) -> Self {
        Self { disk, client, attachment, reader: None }
    }

    /// Appends some frames to `out`, given that the journal is `written` up to there. Returns true
    /// once the closing `Progress` is among them.
    pub fn pump(&mut self, written: u64, out: &mut Vec<u8>) -> Result<bool, Error> {
        let Attachment { from, until, copies, .. } = self.attachment;
        let mut buffer: Buffer = [0; _];
        let subscribes =
            |session: u8| copies[usize::from(session / 128)] >> (session % 128) & 1 == 1;
        if from <= until.position {
            if written < until.position {
                return Ok(false);
            }
            let reader = match &mut self.reader {
                Some(reader) => reader,
                none if from == 0 => {
                    let oldest = FileList::of(&self.disk)?.segments.first().copied().unwrap_or(1);
                    none.insert(Reader::at(&self.disk, oldest)?)
                }
                none => none.insert(Reader::at(&self.disk, from)?),
            };
            for _ in (reader.position()..=until.position).take(SLICE) {
                for fact in reader.expect()?.facts().flatten() {
                    let length = match fact {
                        Fact::Report(record) if record.client == self.client => {
                            record.report.encode(&mut buffer)
                        }
                        Fact::Copy(it) if subscribes(it.session) => it.report.encode(&mut buffer),
                        _ => continue,
                    };
                    put_frame(out, &buffer[..length]);
                }
            }
            if reader.position() <= until.position {
                return Ok(false);
            }
        }
        let length = Downstream::Progress(until).encode(&mut buffer);
        put_frame(out, &buffer[..length]);
        Ok(true)
    }
}
