//! Appending records.

use std::io;

use zerocopy::IntoBytes;

use crate::disk::Target;
use crate::error::in_file;
use crate::layout::{Head, Kind};
use crate::{Disk, Error, FileList, Record, Survey};

/// How much space a journal takes ahead of need.
#[derive(Debug, Clone, Copy)]
pub struct Sizes {
    /// The length of a segment, in bytes.
    pub segment: usize,
    /// How many empty segments are kept ready. They are the reserve when the disk fills up.
    pub spares: usize,
}

const SPARE: &str = "spare-";

struct OpenSegment<T> {
    file: T,
    name: String,
    offset: usize,
}

fn unsynced(file: &str, cause: io::Error) -> Error {
    Error::Unsynced { file: file.to_owned(), cause }
}

/// The one writer of a journal.
pub struct Writer<D: Disk> {
    disk: D,
    sizes: Sizes,
    journal: u64,
    open: Option<OpenSegment<D::Target>>,
    spares: Vec<String>,
    written: u64,
    synced: u64,
    /// Why a sync has failed, if one has. Only recovery can make the records durable after that.
    failure: Option<io::ErrorKind>,
}

impl<D: Disk> Writer<D> {
    /// Carries on where `survey` ended. A torn tail is moved to a file of its own.
    pub fn resume(disk: D, sizes: Sizes, survey: &Survey) -> Result<Self, Error> {
        // A spare may be from an allocation or a change of segment that a crash cut short.
        for name in FileList::of(&disk)?.others {
            if name.starts_with(SPARE) || name.ends_with(".draft") {
                disk.remove(&name).map_err(in_file(&name))?;
            }
        }
        let mut open = None;
        if let Some((first, offset)) = survey.end {
            let name = Kind::Segment.name(first);
            let mut file = disk.edit(&name).map_err(in_file(&name))?;
            if let Some(torn) = &survey.torn {
                let aside =
                    format!("{:020}-{:08x}.torn", survey.last + 1, crc32fast::hash(&torn.bytes));
                disk.store(&aside, &torn.bytes).map_err(in_file(&aside))?;
                file.write_at(offset, &vec![0; torn.bytes.len()]);
            }
            // After a failed sync, Linux may hold these pages as clean though the disk lacks them.
            file.write_at(offset - survey.unsynced.len(), &survey.unsynced);
            file.sync(file.capacity()).map_err(|cause| unsynced(&name, cause))?;
            file.write_at(Head::SYNCED_AT, Head::encode_synced(survey.last).as_bytes());
            open = Some(OpenSegment { file, name, offset });
        }
        let (journal, written, synced) = (survey.journal, survey.last, survey.last);
        Ok(Self { disk, sizes, journal, open, spares: Vec::new(), written, synced, failure: None })
    }

    /// Gives a new journal its identity.
    pub fn set_identity(&mut self, journal: u64) {
        assert!(self.journal == 0 || self.journal == journal, "a journal has one identity");
        self.journal = journal;
    }

    /// The position of the last record.
    pub fn written(&self) -> u64 {
        self.written
    }

    /// The position of the last record that would survive a power loss.
    pub fn synced(&self) -> u64 {
        self.synced
    }

    /// Whether the reserve is short of a segment.
    pub fn wants_spare(&self) -> bool {
        self.spares.len() < self.sizes.spares
    }

    /// Whether `record` can be appended without taking more space.
    pub fn fits(&self, record: Record) -> bool {
        let has_room = |open: &OpenSegment<D::Target>| {
            open.offset + record.bytes().len() <= open.file.capacity()
        };
        self.open.as_ref().is_some_and(has_room) || !self.spares.is_empty()
    }

    /// Adds one segment to the reserve.
    pub fn make_spare(&mut self) -> Result<(), Error> {
        let mut names = (0..).map(|index| format!("{SPARE}{index}"));
        let name = names.find(|name| !self.spares.contains(name)).expect("the names never end");
        self.disk.allocate(&name, self.sizes.segment).map_err(in_file(&name))?;
        self.spares.push(name);
        Ok(())
    }

    /// Appends the next record. After a failure for lack of space, it can be offered again.
    #[inline]
    pub fn append(&mut self, record: Record) -> Result<(), Error> {
        assert_eq!(record.place().position, self.written + 1, "records come in order");
        let length = record.bytes().len();
        let open = match &mut self.open {
            Some(open) if open.offset + length <= open.file.capacity() => open,
            _ => self.start_segment()?,
        };
        let (checksum, rest) = record.sealed();
        open.file.write_at(open.offset + checksum.len(), rest);
        open.file.write_at(open.offset, &checksum);
        open.offset += length;
        self.written += 1;
        Ok(())
    }

    /// Makes every record durable.
    pub fn sync(&mut self) -> Result<(), Error> {
        if let Some(open) = self.open.as_mut().filter(|_| self.synced < self.written) {
            let synced =
                self.failure.map_or_else(|| open.file.sync(open.offset), |it| Err(it.into()));
            if let Err(cause) = synced {
                self.failure = Some(cause.kind());
                return Err(unsynced(&open.name, cause));
            }
            self.synced = self.written;
            // The mark follows the data, so whenever it reaches the disk, it is true.
            open.file.write_at(Head::SYNCED_AT, Head::encode_synced(self.synced).as_bytes());
        }
        Ok(())
    }

    /// Starts a segment. The old one is synced first, so only the last can have a torn tail.
    fn start_segment(&mut self) -> Result<&mut OpenSegment<D::Target>, Error> {
        assert_ne!(self.journal, 0, "a journal has an identity before it has records");
        self.sync()?;
        if self.spares.is_empty() {
            self.make_spare()?;
        }
        let (first, spare) = (self.written + 1, &self.spares[self.spares.len() - 1]);
        let name = Kind::Segment.name(first);
        let mut file = self.disk.edit(spare).map_err(in_file(spare))?;
        file.write_at(0, Head::new(Kind::Segment, self.journal, first, 0).as_bytes());
        file.sync(Head::LEN).map_err(in_file(spare))?;
        self.disk.rename(spare, &name).map_err(in_file(&name))?;
        self.spares.pop();
        Ok(self.open.insert(OpenSegment { file, name, offset: Head::LEN }))
    }
}
