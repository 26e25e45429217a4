//! Reading records in order, also while they are being written.

use crate::disk::Source;
use crate::error::in_file;
use crate::layout::{Head, Kind};
use crate::record::{Flaw, MAX_RECORD};
use crate::{Disk, Error, FileList, Record};

/// Reads start small, since a reader at the end of a live journal finds little each time.
const READ_MIN: usize = 4 << 10;
const READ_MAX: usize = 4 * MAX_RECORD;

/// A cursor over a journal's records.
pub struct Reader<D: Disk> {
    disk: D,
    file: D::Source,
    pub(crate) head: Head,
    /// A copy of the segment from `base` on, of which `at..filled` is unread.
    buffer: Vec<u8>,
    base: usize,
    at: usize,
    filled: usize,
    read: usize,
    next: u64,
    /// Why the last call found no record.
    pub(crate) flaw: Flaw,
}

impl<D: Disk> Reader<D> {
    /// A reader whose first record will be `position`, which may be the next to be written.
    pub fn at(disk: &D, position: u64) -> Result<Self, Error> {
        let next = FileList::of(disk)?.segment_of(position)?;
        let (file, head) = Head::open(disk, Kind::Segment, next)?;
        let (disk, buffer, flaw) = (disk.clone(), Vec::new(), Flaw::Blank);
        let (base, read) = (Head::LEN, READ_MIN);
        let mut reader =
            Self { disk, file, head, buffer, base, at: 0, filled: 0, read, next, flaw };
        while reader.next < position {
            reader.expect()?;
        }
        Ok(reader)
    }

    /// The position of the next record.
    pub fn position(&self) -> u64 {
        self.next
    }

    /// The journal's identity.
    pub fn journal(&self) -> u64 {
        self.head.journal.get()
    }

    /// Where in its segment the next record would begin.
    pub(crate) fn offset(&self) -> usize {
        self.base + self.at
    }

    pub(crate) fn file(&self) -> (&D::Source, String) {
        (&self.file, Kind::Segment.name(self.head.position.get()))
    }

    pub(crate) fn damaged(&self, what: impl ToString) -> Error {
        Error::damaged(&self.file().1, self.offset(), what)
    }

    /// The next record, which is known to have been written.
    #[inline]
    pub fn expect(&mut self) -> Result<Record<'_>, Error> {
        match self.find()? {
            Some(length) => Ok(self.take(length)),
            None => Err(self.damaged(format_args!("at position {}, {}", self.next, self.flaw))),
        }
    }

    /// The next record, or `None` where the sound records end.
    #[inline]
    pub fn read(&mut self) -> Result<Option<Record<'_>>, Error> {
        Ok(self.find()?.map(|length| self.take(length)))
    }

    #[inline]
    fn take(&mut self, length: usize) -> Record<'_> {
        self.at += length;
        self.next += 1;
        Record::trusted(&self.buffer[self.at - length..self.at]).expect("it was checked")
    }

    #[inline]
    fn check_next(&self) -> Result<usize, Flaw> {
        let record = Record::checked(&self.buffer[self.at..self.filled])?;
        let is_next = record.place().position == self.next;
        if is_next { Ok(record.bytes().len()) } else { Err(Flaw::Sequence) }
    }

    /// The length of the next record, once it is in the buffer.
    #[inline]
    fn find(&mut self) -> Result<Option<usize>, Error> {
        match self.check_next() {
            Ok(length) => Ok(Some(length)),
            Err(flaw) => self.refill(flaw),
        }
    }

    fn refill(&mut self, mut flaw: Flaw) -> Result<Option<usize>, Error> {
        loop {
            self.read = if flaw == Flaw::Short { READ_MAX.min(2 * self.read) } else { READ_MIN };
            self.buffer.resize(self.buffer.len().max(self.read), 0);
            self.base = self.offset();
            self.at = 0;
            let filled = self.file.read_at(self.base, &mut self.buffer[..self.read]);
            self.filled = filled.map_err(|cause| in_file(&self.file().1)(cause))?;
            flaw = match self.check_next() {
                Ok(length) => return Ok(Some(length)),
                Err(Flaw::Short) if self.filled == self.read => Flaw::Short,
                Err(_) if self.open_next_segment()? => Flaw::Short,
                Err(flaw) => {
                    self.flaw = flaw;
                    return Ok(None);
                }
            };
        }
    }

    /// Moves to the segment that begins with the next record, if there is one.
    fn open_next_segment(&mut self) -> Result<bool, Error> {
        if self.head.position == self.next {
            return Ok(false);
        }
        let (file, head) = match Head::open(&self.disk, Kind::Segment, self.next) {
            Err(Error::Io { cause, .. }) if cause.kind() == std::io::ErrorKind::NotFound => {
                return Ok(false);
            }
            opened => opened?,
        };
        if head.journal != self.head.journal {
            let name = Kind::Segment.name(self.next);
            return Err(Error::damaged(&name, 0, "it is another journal's"));
        }
        self.file = file;
        self.head = head;
        self.base = Head::LEN;
        self.at = 0;
        self.filled = 0;
        Ok(true)
    }
}
