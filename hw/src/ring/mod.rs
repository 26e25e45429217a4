//! A queue of variable-length messages from one producer to one consumer, in shared memory.
//!
//! # Layout, version 1
//!
//! Every field is a native-endian `u64`. Fields with different writers are two cache lines apart.
//!
//! ```text
//!   0  magic     "PSTNRING", written last
//!   8  version
//!  16  capacity  bytes of records, a power of two
//!  24  tag       whatever the creator wants to say about the contents
//! 128  released  the position up to which the consumer is done
//! 256  beat      the producer's last sign of life
//! 384  closed    not zero once the producer has finished
//! 512  records
//! ```
//!
//! A *position* counts bytes since the ring was formatted; modulo the capacity, it is an offset
//! into the records. A record starts on a 64-byte line with this header, and its message follows:
//!
//! ```text
//! 63                         34 33    32 31             0
//! | position / 64, low 30 bits |  kind  | message length |    kind 1: message, 2: skip to offset 0
//! ```
//!
//! # Protocol
//!
//! There is no shared write index. The consumer polls the header at its own position, where zero
//! means "nothing yet", so a message of up to 56 bytes crosses between cores in the very line that
//! announces it. For that to be safe, the producer zeroes the header *after* a record before it
//! publishes the record. It reads `released` only when the ring looks full.
//!
//! A batch becomes visible at once, when its first header is stored. Whenever either end is
//! killed, the ring therefore holds whole batches from `released` up to a zero header: a new
//! consumer starts at the one, and a new producer walks to the other.
//!
//! # Trust
//!
//! Each end keeps the capacity and its own position privately, and checks every word that it
//! reads. Whatever a peer writes, the other end stays in bounds and returns promptly: a consumer
//! reports [`Corrupt`], and a producer finds the ring full. [`Consumer::pop_into`] and
//! [`Producer::push`] only copy. [`Consumer::peek`] and [`Producer::claim`] lend out shared bytes,
//! which a peer that breaks the protocol could change during the loan.

mod layout;
#[cfg(all(test, loom))]
mod model;
mod protocol;

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use self::layout::Mapped;
pub use self::layout::{format, region_len, tag};
pub use self::protocol::footprint;
use self::protocol::{Reader, Writer};
use crate::memory::Region;

/// The shared memory does not hold what the protocol allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Corrupt {
    /// It was never formatted, or its preamble was overwritten.
    #[error("the shared memory does not hold a ring")]
    NotARing,
    /// It was formatted by a release with another layout.
    #[error("the ring has layout version {0}, and this build reads version {ours}", ours = layout::VERSION)]
    Version(u64),
    /// No record can be at this position, or its header is wrong.
    #[error("the ring has no valid record at position {0}")]
    Record(u64),
    /// A message of this length does not fit the consumer's buffer.
    #[error("the ring holds a message of {0} bytes, which is longer than any expected")]
    TooLong(usize),
}

/// The writing end. A ring has one at a time.
#[derive(Debug)]
pub struct Producer(Writer<Mapped>);

impl Producer {
    /// Takes up a formatted ring, after whatever an earlier producer published, and reopens it.
    pub fn attach(region: Region) -> Result<Self, Corrupt> {
        let writer = Writer::resume(Mapped::new(region)?)?;
        writer.memory.closed().store(0, Release);
        Ok(Self(writer))
    }

    /// The longest message that is sure to fit once the consumer has caught up.
    pub fn max_len(&self) -> usize {
        self.0.max_len()
    }

    /// Whether a message of `bytes` fits now. If it does, so do any messages whose
    /// [`footprint`]s add up to no more than `bytes`.
    #[inline]
    pub fn has_room(&self, bytes: usize) -> bool {
        self.0.place(bytes).is_some()
    }

    /// Lends `max_len` contiguous bytes, aligned to 8 and holding leftovers, to write a message
    /// in. `None` when the ring is too full. A claim that is not committed has no effect.
    #[inline]
    pub fn claim(&mut self, max_len: usize) -> Option<&mut [u8]> {
        let position = self.0.claim(max_len)?;
        // SAFETY: the claimed bytes lie within the mapping, and the consumer has released them.
        // The loan ends before `commit` can hand them over.
        Some(unsafe { std::slice::from_raw_parts_mut(self.0.memory.message(position), max_len) })
    }

    /// Adds the first `len` claimed bytes to the batch that [`publish`](Self::publish) will show.
    ///
    /// # Panics
    ///
    /// Without a claim of at least `len` bytes.
    #[inline]
    pub fn commit(&mut self, len: usize) {
        self.0.commit(len);
    }

    /// Shows the consumer everything committed, all at once.
    #[inline]
    pub fn publish(&mut self) {
        self.0.publish();
    }

    /// Copies in, commits and publishes one message. False when the ring is too full.
    #[inline]
    pub fn push(&mut self, message: &[u8]) -> bool {
        let pushed = self.push_unprepared(message);
        self.prepare();
        pushed
    }

    /// [`push`](Self::push) without [`prepare`](Self::prepare), whose cache misses would delay any
    /// later store. The caller prepares once its urgent work is done.
    #[inline]
    pub fn push_unprepared(&mut self, message: &[u8]) -> bool {
        let Some(position) = self.0.claim(message.len()) else { return false };
        // SAFETY: the claimed bytes lie within the mapping and are on loan to nobody.
        unsafe { self.0.memory.message(position).copy_from(message.as_ptr(), message.len()) };
        self.commit(message.len());
        self.0.store_first_header();
        true
    }

    /// Zeroes the next headers, which brings the next message's cache lines to this core.
    #[inline]
    pub fn prepare(&mut self) {
        self.0.clear_ahead();
    }

    /// Stores a heartbeat time for [`Consumer::beat`].
    #[inline]
    pub fn beat(&self, now: u64) {
        self.0.memory.beat().store(now, Relaxed);
    }

    /// Publishes what is committed, and says that nothing more will come.
    pub fn close(&mut self) {
        self.publish();
        self.0.memory.closed().store(1, Release);
    }
}

/// The reading end. A ring has one at a time.
#[derive(Debug)]
pub struct Consumer(Reader<Mapped>);

impl Consumer {
    /// Takes up a formatted ring at the first message not yet released.
    pub fn attach(region: Region) -> Result<Self, Corrupt> {
        Reader::resume(Mapped::new(region)?).map(Self)
    }

    /// The next message, in place and aligned to 8. For a producer that is trusted.
    #[inline]
    pub fn peek(&mut self) -> Result<Option<&[u8]>, Corrupt> {
        let Some((position, len)) = self.0.peek()? else { return Ok(None) };
        // SAFETY: the record was checked to lie within the mapping. The producer leaves it alone
        // until `release`, which cannot be called during the loan.
        Ok(Some(unsafe { std::slice::from_raw_parts(self.0.memory.message(position), len) }))
    }

    /// Moves past the message that [`peek`](Self::peek) last returned, if it has not already.
    #[inline]
    pub fn advance(&mut self) {
        self.0.advance();
    }

    /// Gives back the space of every message moved past. Until then a successor would see them.
    #[inline]
    pub fn release(&mut self) {
        self.0.release();
    }

    /// Copies out the next message, moves past it and releases it, returning its length.
    /// The producer cannot change the copy, so it need not be trusted.
    #[inline]
    pub fn pop_into(&mut self, buffer: &mut [u8]) -> Result<Option<usize>, Corrupt> {
        let Some((position, len)) = self.0.peek()? else { return Ok(None) };
        let copy = buffer.get_mut(..len).ok_or(Corrupt::TooLong(len))?;
        // SAFETY: the record was checked to lie within the mapping, and `copy` is as long. No
        // reference to shared bytes is made, and any mixture of them is a valid `[u8]`.
        unsafe { copy.as_mut_ptr().copy_from(self.0.memory.message(position), len) };
        // Keeps the compiler from serving later reads of the copy from the shared original.
        std::hint::black_box(copy);
        self.advance();
        self.release();
        Ok(Some(len))
    }

    /// The time that the producer last gave to [`Producer::beat`], or 0.
    #[inline]
    pub fn beat(&self) -> u64 {
        self.0.memory.beat().load(Relaxed)
    }

    /// Whether the producer has closed the ring. What it published before can still be read.
    #[inline]
    pub fn is_closed(&self) -> bool {
        self.0.memory.closed().load(Acquire) != 0
    }
}
