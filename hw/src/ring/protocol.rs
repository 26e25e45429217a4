//! Who may touch which line when. Written over [`Memory`], so that loom checks this very code.

use std::cell::Cell;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};

use super::Corrupt;

pub(super) const LINE: u64 = 64;
pub(super) const HEADER_LEN: usize = 8;
/// How far past its last record the writer zeroes headers. Doing so after publishing takes the
/// wait for those lines out of the next message's latency.
const CLEAR_AHEAD: u64 = 8 * LINE;
/// Centuries of traffic. Refusing to resume beyond it keeps every sum of positions in range.
const LAST_POSITION: u64 = 1 << 63;

const MESSAGE: u64 = 1;
const SKIP: u64 = 2;

/// The words that the two ends share.
pub(super) trait Memory {
    fn capacity(&self) -> u64;
    fn load_header(&self, position: u64, order: Ordering) -> u64;
    fn store_header(&self, position: u64, header: u64, order: Ordering);
    fn load_released(&self, order: Ordering) -> u64;
    fn store_released(&self, position: u64, order: Ordering);

    /// Bytes from `position` to the end of the records.
    #[inline]
    fn until_wrap(&self, position: u64) -> u64 {
        self.capacity() - (position & (self.capacity() - 1))
    }
}

/// How much of a ring's capacity a message of `len` bytes takes.
#[inline]
pub const fn footprint(len: usize) -> usize {
    (HEADER_LEN + len).next_multiple_of(LINE as usize)
}

#[inline]
fn header(position: u64, kind: u64, len: usize) -> u64 {
    (position / LINE) << 34 | kind << 32 | len as u64
}

#[derive(Debug)]
pub(super) struct Reader<M> {
    pub memory: M,
    position: u64,
    /// The end of the record last peeked at.
    next: u64,
}

impl<M: Memory> Reader<M> {
    pub fn resume(memory: M) -> Result<Self, Corrupt> {
        let position = memory.load_released(Acquire);
        if !position.is_multiple_of(LINE) || position > LAST_POSITION {
            return Err(Corrupt::Record(position));
        }
        Ok(Self { memory, position, next: position })
    }

    /// The position of the next record, and the length of its message.
    #[inline]
    pub fn peek(&mut self) -> Result<Option<(u64, usize)>, Corrupt> {
        match self.memory.load_header(self.position, Acquire) {
            0 => Ok(None),
            found => self.decode(found).map(Some),
        }
    }

    #[inline]
    fn decode(&mut self, mut found: u64) -> Result<(u64, usize), Corrupt> {
        let mut position = self.position;
        // A skip is published together with the message after it.
        if found == header(position, SKIP, 0) {
            position += self.memory.until_wrap(position);
            found = self.memory.load_header(position, Relaxed);
        }
        let len = found as u32 as usize;
        let size = footprint(len) as u64;
        if found != header(position, MESSAGE, len) || size > self.memory.until_wrap(position) {
            return Err(Corrupt::Record(position));
        }
        self.next = position + size;
        Ok((position, len))
    }

    #[inline]
    pub fn advance(&mut self) {
        self.position = self.next;
    }

    #[inline]
    pub fn release(&mut self) {
        self.memory.store_released(self.position, Release);
    }
}

#[derive(Debug)]
pub(super) struct Writer<M> {
    pub memory: M,
    /// The end of the last committed record.
    head: u64,
    /// Every line from `head` up to here starts with a zero, claimed ones excepted.
    cleared: u64,
    /// The reader's position, possibly stale.
    released: Cell<u64>,
    /// The position and length of the open claim.
    claim: Option<(u64, usize)>,
    /// The position and header of the batch's first record, which `publish` will store.
    withheld: Option<(u64, u64)>,
}

impl<M: Memory> Writer<M> {
    pub fn resume(memory: M) -> Result<Self, Corrupt> {
        let mut walker = Reader::resume(memory)?;
        let released = walker.position;
        while walker.peek()?.is_some() {
            walker.advance();
            if walker.position - released >= walker.memory.capacity() {
                return Err(Corrupt::Record(walker.position));
            }
        }
        let Reader { memory, position: head, .. } = walker;
        let released = Cell::new(released);
        Ok(Self { memory, head, cleared: head + LINE, released, claim: None, withheld: None })
    }

    #[inline]
    pub fn max_len(&self) -> usize {
        self.memory.capacity() as usize / 2 - HEADER_LEN
    }

    /// Where a message of `len` bytes would go, if there is room for it and the header after it.
    #[inline]
    pub fn place(&self, len: usize) -> Option<u64> {
        if len > self.max_len() {
            return None;
        }
        let (size, until_wrap) = (footprint(len) as u64, self.memory.until_wrap(self.head));
        let position = if size <= until_wrap { self.head } else { self.head + until_wrap };
        let fits = || position + size + LINE <= self.limit();
        if !fits() {
            let released = self.memory.load_released(Acquire);
            if (self.released.get()..=self.head).contains(&released) {
                self.released.set(released - released % LINE);
            }
        }
        fits().then_some(position)
    }

    /// The end of the space known to be free.
    #[inline]
    fn limit(&self) -> u64 {
        self.released.get() + self.memory.capacity()
    }

    #[inline]
    pub fn claim(&mut self, len: usize) -> Option<u64> {
        if self.claim.take().is_some() {
            // The abandoned claim may have been written to.
            self.cleared = self.head + LINE;
        }
        let position = self.place(len)?;
        self.claim = Some((position, len));
        Some(position)
    }

    #[inline]
    pub fn commit(&mut self, len: usize) {
        let (position, claimed) = self.claim.take().expect("a commit follows a claim");
        assert!(len <= claimed, "committed {len} bytes of a claim of {claimed}");
        if position != self.head {
            self.put(self.head, header(self.head, SKIP, 0));
        }
        self.put(position, header(position, MESSAGE, len));
        self.head = position + footprint(len) as u64;
        // What was claimed and not committed may have been written to as well.
        if self.cleared <= self.head || footprint(claimed) > footprint(len) {
            self.cleared = self.head;
            self.clear_until(self.head + LINE);
        }
    }

    #[inline]
    fn put(&mut self, position: u64, header: u64) {
        match self.withheld {
            None => self.withheld = Some((position, header)),
            Some(_) => self.memory.store_header(position, header, Relaxed),
        }
    }

    #[inline]
    pub fn publish(&mut self) {
        self.store_first_header();
        self.clear_ahead();
    }

    #[inline]
    pub fn store_first_header(&mut self) {
        if let Some((position, header)) = self.withheld.take() {
            self.memory.store_header(position, header, Release);
        }
    }

    #[inline]
    pub fn clear_ahead(&mut self) {
        if self.claim.is_none() {
            self.clear_until(self.limit().min(self.head + CLEAR_AHEAD));
        }
    }

    #[inline]
    fn clear_until(&mut self, end: u64) {
        while self.cleared < end {
            self.memory.store_header(self.cleared, 0, Relaxed);
            self.cleared += LINE;
        }
    }
}
