//! Where each word of a ring lies in its region.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};

use super::Corrupt;
use super::protocol::{HEADER_LEN, LINE, Memory};
use crate::memory::Region;

pub(super) const VERSION: u64 = 1;
const MAGIC: u64 = u64::from_ne_bytes(*b"PSTNRING");
const MIN_CAPACITY: usize = 4 * LINE as usize;
/// Keeps every length within a header's 32 bits.
const MAX_CAPACITY: usize = 1 << 32;

#[repr(C)]
struct Preamble {
    magic: AtomicU64,
    version: AtomicU64,
    capacity: AtomicU64,
    tag: AtomicU64,
    released: Apart,
    beat: Apart,
    closed: Apart,
}

/// Two lines, because processors fetch them in pairs.
#[repr(C, align(128))]
struct Apart(AtomicU64);

const RECORDS: usize = size_of::<Preamble>();
const _: () = assert!(RECORDS == 512);

/// The size of region for `capacity` bytes of records, rounded up to a power of two between
/// 256 bytes and 4 GiB. The longest message is a little under half the capacity.
pub const fn region_len(capacity: usize) -> usize {
    RECORDS
        + match capacity {
            ..MIN_CAPACITY => MIN_CAPACITY,
            MAX_CAPACITY.. => MAX_CAPACITY,
            _ => capacity.next_power_of_two(),
        }
}

/// Makes `region` an empty ring, marked with `tag`. No end may be attached to it.
///
/// # Panics
///
/// If the region is smaller than any that [`region_len`] asks for.
pub fn format(region: &mut Region, tag: u64) {
    let capacity = capacity_of(region).expect("a region of at least `region_len(0)` bytes");
    // SAFETY: `capacity_of` found room for a preamble.
    let preamble = unsafe { preamble(region) };
    preamble.magic.store(0, Relaxed);
    preamble.version.store(VERSION, Release);
    preamble.capacity.store(capacity, Release);
    preamble.tag.store(tag, Release);
    for word in [&preamble.released, &preamble.beat, &preamble.closed] {
        word.0.store(0, Release);
    }
    // SAFETY: the first header is aligned, and within the capacity that was found.
    unsafe { AtomicU64::from_ptr(region.as_ptr().add(RECORDS).cast()) }.store(0, Release);
    preamble.magic.store(MAGIC, Release);
}

/// The tag that the ring in `region` was formatted with.
pub fn tag(region: &Region) -> Result<u64, Corrupt> {
    validate(region).map(|(preamble, _)| preamble.tag.load(Relaxed))
}

/// The capacity follows from the size of the mapping, which no peer can change.
fn capacity_of(region: &Region) -> Option<u64> {
    let room = region.len().checked_sub(RECORDS).filter(|&room| room >= MIN_CAPACITY)?;
    Some(1 << room.min(MAX_CAPACITY).ilog2())
}

fn validate(region: &Region) -> Result<(&Preamble, u64), Corrupt> {
    let capacity = capacity_of(region).ok_or(Corrupt::NotARing)?;
    // SAFETY: `capacity_of` found room for a preamble.
    let preamble = unsafe { preamble(region) };
    if preamble.magic.load(Acquire) != MAGIC {
        return Err(Corrupt::NotARing);
    }
    match preamble.version.load(Relaxed) {
        VERSION if preamble.capacity.load(Relaxed) == capacity => Ok((preamble, capacity)),
        VERSION => Err(Corrupt::NotARing),
        other => Err(Corrupt::Version(other)),
    }
}

/// # Safety
///
/// The region must be at least `RECORDS` bytes long.
#[inline]
unsafe fn preamble(region: &Region) -> &Preamble {
    // SAFETY: the region is long enough and page-aligned, and atomics may change underneath us.
    unsafe { &*region.as_ptr().cast() }
}

/// A region known to hold a ring.
#[derive(Debug)]
pub(super) struct Mapped {
    region: Region,
    capacity: u64,
}

impl Mapped {
    pub fn new(region: Region) -> Result<Self, Corrupt> {
        let (_, capacity) = validate(&region)?;
        Ok(Self { region, capacity })
    }

    #[inline]
    pub fn beat(&self) -> &AtomicU64 {
        &self.preamble().beat.0
    }

    #[inline]
    pub fn closed(&self) -> &AtomicU64 {
        &self.preamble().closed.0
    }

    /// The first byte of the message in the record at `position`.
    #[inline]
    pub fn message(&self, position: u64) -> *mut u8 {
        self.line(position).wrapping_add(HEADER_LEN)
    }

    #[inline]
    fn preamble(&self) -> &Preamble {
        // SAFETY: `new` validated the region's length.
        unsafe { preamble(&self.region) }
    }

    #[inline]
    fn line(&self, position: u64) -> *mut u8 {
        self.region.as_ptr().wrapping_add(RECORDS + (position & (self.capacity - LINE)) as usize)
    }

    #[inline]
    fn header(&self, position: u64) -> &AtomicU64 {
        // SAFETY: for any position, `line` is an aligned line within the mapping.
        unsafe { AtomicU64::from_ptr(self.line(position).cast()) }
    }
}

impl Memory for Mapped {
    #[inline]
    fn capacity(&self) -> u64 {
        self.capacity
    }

    #[inline]
    fn load_header(&self, position: u64, order: Ordering) -> u64 {
        self.header(position).load(order)
    }

    #[inline]
    fn store_header(&self, position: u64, header: u64, order: Ordering) {
        self.header(position).store(header, order);
    }

    #[inline]
    fn load_released(&self, order: Ordering) -> u64 {
        self.preamble().released.0.load(order)
    }

    #[inline]
    fn store_released(&self, position: u64, order: Ordering) {
        self.preamble().released.0.store(position, order);
    }
}
