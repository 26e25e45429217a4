//! The names of a journal's files, and the head that each begins with.

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout};

use crate::disk::Source;
use crate::error::in_file;
use crate::{Disk, Error};

/// The format that this release writes.
const VERSION: u32 = 1;

/// The two kinds of file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Segment,
    Snapshot,
}

impl Kind {
    fn magic(self) -> [u8; 8] {
        match self {
            Self::Segment => *b"PSTNJRNL",
            Self::Snapshot => *b"PSTNSNAP",
        }
    }

    fn extension(self) -> &'static str {
        match self {
            Self::Segment => ".segment",
            Self::Snapshot => ".snapshot",
        }
    }

    /// A segment is named after its first record, and a snapshot after the last that it covers.
    pub fn name(self, position: u64) -> String {
        format!("{position:020}{}", self.extension())
    }

    fn position(self, name: &str) -> Option<u64> {
        name.strip_suffix(self.extension()).filter(|digits| digits.len() == 20)?.parse().ok()
    }
}

/// The first 64 bytes of a segment or snapshot. They lie in one sector, so they are never torn.
#[derive(Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct Head {
    magic: [u8; 8],
    version: U32,
    checksum: U32,
    /// The journal's identity.
    pub journal: U64,
    /// The position in the file's name.
    pub position: U64,
    /// In a snapshot, the length of the file.
    pub length: U64,
    /// In a segment, a position up to which records are known to have been synced, and its
    /// complement. The writer changes these as it goes, so the checksum leaves them out.
    synced: [U64; 2],
    reserved: U64,
}

impl Head {
    pub const LEN: usize = size_of::<Self>();
    pub const SYNCED_AT: usize = std::mem::offset_of!(Self, synced);

    pub fn new(kind: Kind, journal: u64, position: u64, length: usize) -> Self {
        let mut head = Self {
            magic: kind.magic(),
            version: VERSION.into(),
            journal: journal.into(),
            position: position.into(),
            length: (length as u64).into(),
            ..Self::new_zeroed()
        };
        head.checksum = head.checksum().into();
        head
    }

    fn checksum(&self) -> u32 {
        crc32fast::hash([self.journal, self.position, self.length].as_bytes())
    }

    pub fn synced(&self) -> u64 {
        let [position, complement] = self.synced.map(U64::get);
        if position == !complement { position } else { 0 }
    }

    pub fn encode_synced(position: u64) -> [U64; 2] {
        [position.into(), (!position).into()]
    }

    pub fn parse(kind: Kind, name: &str, bytes: &[u8]) -> Result<Self, Error> {
        let damaged = |what| Error::damaged(name, 0, what);
        let (head, _) = Self::read_from_prefix(bytes).map_err(|_| damaged("it has no head"))?;
        if head.magic != kind.magic() {
            Err(damaged("it does not begin like a file of Postern's"))
        } else if head.version.get() > VERSION {
            Err(Error::TooNew { file: name.to_owned(), version: head.version.get() })
        } else if head.checksum.get() != head.checksum() {
            Err(damaged("its head's checksum is wrong"))
        } else {
            Ok(head)
        }
    }

    /// Opens the file of this kind and position.
    pub fn open<D: Disk>(disk: &D, kind: Kind, position: u64) -> Result<(D::Source, Self), Error> {
        let (name, mut bytes) = (kind.name(position), [0; Self::LEN]);
        let file = disk.open(&name).map_err(in_file(&name))?;
        let read = file.read_at(0, &mut bytes).map_err(in_file(&name))?;
        let head = Self::parse(kind, &name, &bytes[..read])?;
        if head.position != position {
            return Err(Error::damaged(&name, 0, format!("its head says {}", head.position)));
        }
        Ok((file, head))
    }
}

/// The files of a journal, by position, in rising order.
#[derive(Debug, Clone, Default)]
pub struct FileList {
    /// The first position of each segment.
    pub segments: Vec<u64>,
    /// The last position that each snapshot covers.
    pub snapshots: Vec<u64>,
    pub(crate) others: Vec<String>,
}

impl FileList {
    /// Looks at `disk`.
    pub fn of(disk: &impl Disk) -> Result<Self, Error> {
        let mut listing = Self::default();
        for name in disk.list().map_err(in_file("the journal's directory"))? {
            match (Kind::Segment.position(&name), Kind::Snapshot.position(&name)) {
                (Some(first), _) => listing.segments.push(first),
                (_, Some(last)) => listing.snapshots.push(last),
                _ => listing.others.push(name),
            }
        }
        listing.segments.sort_unstable();
        listing.snapshots.sort_unstable();
        Ok(listing)
    }

    /// The first position of the segment that holds, or will hold, `position`.
    pub(crate) fn segment_of(&self, position: u64) -> Result<u64, Error> {
        let first = self.segments.iter().copied().rfind(|&first| first <= position);
        first.ok_or(Error::Missing(position))
    }
}
