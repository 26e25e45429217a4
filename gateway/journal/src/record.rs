//! A record: facts that are stored together, so that recovery finds all of them or none.
//!
//! ```text
//!  0  checksum  u32  CRC-32 of the rest of the record
//!  4  length    u32  of the whole record, a multiple of 8
//!  8  position  u64  counts records from 1
//! 16  time      u64  nanoseconds since 1970
//! 24  epoch     u32
//! 28  facts          each a u32 length and an SBE message; then zeros up to the length
//! ```

use postern_api::Place;
use postern_api::protocol::Malformed;
use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use crate::Fact;

#[derive(Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Header {
    checksum: U32,
    length: U32,
    position: U64,
    time: U64,
    epoch: U32,
}

const HEADER: usize = size_of::<Header>();
const LENGTH: usize = size_of::<u32>();
/// Records begin at multiples of this.
pub const ALIGN: usize = 8;
/// No record is longer. The longest frame that a venue can send fits, with its consequences.
pub const MAX_RECORD: usize = 80 << 10;

/// Why bytes are not a record.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Flaw {
    /// Nothing was written here.
    #[error("nothing is written here")]
    Blank,
    /// There are too few bytes.
    #[error("the record is cut short")]
    Short,
    /// The length field is impossible.
    #[error("the record's length is impossible")]
    Length,
    /// The checksum differs.
    #[error("the record's checksum is wrong")]
    Checksum,
    /// It is a record, but not the next one.
    #[error("the record is out of sequence")]
    Sequence,
}

/// A view of one record.
#[derive(Debug, Clone, Copy)]
pub struct Record<'a> {
    header: &'a Header,
    bytes: &'a [u8],
}

impl<'a> Record<'a> {
    /// The record that `bytes` begin with, unchecked: for memory that no disk or network touched.
    #[inline]
    pub fn trusted(bytes: &'a [u8]) -> Result<Self, Flaw> {
        let (header, _) = Header::ref_from_prefix(bytes).map_err(|_| Flaw::Short)?;
        match header.length.get() as usize {
            0 => Err(Flaw::Blank),
            n if !(HEADER..=MAX_RECORD).contains(&n) || n % ALIGN != 0 => Err(Flaw::Length),
            n => Ok(Self { header, bytes: bytes.get(..n).ok_or(Flaw::Short)? }),
        }
    }

    /// The record that `bytes` begin with, if its checksum is right.
    #[inline]
    pub fn checked(bytes: &'a [u8]) -> Result<Self, Flaw> {
        let record = Self::trusted(bytes)?;
        let is_sound = record.header.checksum.as_bytes() == record.sealed().0;
        if is_sound { Ok(record) } else { Err(Flaw::Checksum) }
    }

    /// The record as it is stored, in two parts: its right checksum, and the rest.
    #[inline]
    pub fn sealed(&self) -> ([u8; 4], &'a [u8]) {
        let rest = &self.bytes[size_of::<U32>()..];
        (crc32fast::hash(rest).to_le_bytes(), rest)
    }

    /// All of it.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// Where it is in the journal.
    #[inline]
    pub fn place(&self) -> Place {
        Place { epoch: self.header.epoch.get(), position: self.header.position.get() }
    }

    /// When it was made, in nanoseconds since 1970.
    pub fn time(&self) -> u64 {
        self.header.time.get()
    }

    /// Its facts as SBE messages.
    #[inline]
    pub fn messages(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        let mut rest = &self.bytes[HEADER..];
        std::iter::from_fn(move || {
            let (length, after) = rest.split_first_chunk()?;
            let length = (u32::from_le_bytes(*length) as usize).min(after.len());
            let (message, tail) = after.split_at(length);
            rest = tail;
            (length != 0).then_some(message)
        })
    }

    /// Its facts.
    #[inline]
    pub fn facts(&self) -> impl Iterator<Item = Result<Fact<'a>, Malformed>> + use<'a> {
        self.messages().map(Fact::decode)
    }
}

/// State that is rebuilt by replaying facts.
pub trait Replay {
    /// Takes the next fact, from the record at `place`.
    fn apply(&mut self, place: Place, fact: &Fact);
}

/// A record that is being built.
pub struct Draft {
    bytes: Box<[u8; MAX_RECORD]>,
    length: usize,
}

impl Default for Draft {
    fn default() -> Self {
        Self { bytes: Box::new([0; _]), length: HEADER }
    }
}

impl Draft {
    /// Whether it has no fact yet.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.length == HEADER
    }

    /// How long it is so far.
    pub fn len(&self) -> usize {
        self.length
    }

    /// Adds a fact.
    #[inline(always)]
    pub fn add(&mut self, fact: &Fact) {
        let (prefix, body) = self.bytes[self.length..MAX_RECORD - ALIGN].split_at_mut(LENGTH);
        let length = fact.encode(body).expect("one step's facts fit in a record");
        prefix.copy_from_slice(&(length as u32).to_le_bytes());
        self.length += LENGTH + length;
    }

    /// Forgets its facts.
    #[inline]
    pub fn clear(&mut self) {
        self.length = HEADER;
    }

    /// Ends the record, and leaves the draft empty. The checksum is left to whoever stores it.
    #[inline]
    pub fn finish(&mut self, place: Place, time: u64) -> Record<'_> {
        let end = std::mem::replace(&mut self.length, HEADER);
        self.bytes[end..end + ALIGN].fill(0);
        let length = end.next_multiple_of(ALIGN);
        let header = Header {
            checksum: U32::ZERO,
            length: (length as u32).into(),
            position: place.position.into(),
            time: time.into(),
            epoch: place.epoch.into(),
        };
        self.bytes[..HEADER].copy_from_slice(header.as_bytes());
        Record::trusted(&self.bytes[..length]).expect("it was just made")
    }
}
