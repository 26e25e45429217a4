//! The bytes between a session and its connection.

use std::collections::VecDeque;

use postern_venues::Gate;

use crate::Watermarks;
use crate::state::IN_FLIGHT_MAX;

/// What has been received and not yet handled.
pub(crate) struct Inbox {
    bytes: Box<[u8]>,
    start: usize,
    end: usize,
}

impl Inbox {
    /// Twice the longest frame.
    const CAPACITY: usize = 128 << 10;

    pub fn new() -> Self {
        Self { bytes: vec![1; Self::CAPACITY].into(), start: 0, end: 0 }
    }

    #[inline]
    pub fn unread(&self) -> &[u8] {
        &self.bytes[self.start..self.end]
    }

    #[inline]
    pub fn take(&mut self, length: usize) -> &mut [u8] {
        self.start += length;
        &mut self.bytes[self.start - length..self.start]
    }

    /// Lets `receive` add bytes, and returns how many it has.
    #[inline]
    pub fn fill<E>(
        &mut self,
        receive: impl FnOnce(&mut [u8]) -> Result<usize, E>,
    ) -> Result<usize, E> {
        if self.start != 0 {
            self.bytes.copy_within(self.start..self.end, 0);
            self.end -= std::mem::take(&mut self.start);
        }
        receive(&mut self.bytes[self.end..]).inspect(|length| self.end += length)
    }

    pub fn clear(&mut self) {
        self.start = 0;
        self.end = 0;
    }
}

/// What has been recorded and not yet sent. Messages leave in order, each once its gate opens.
pub(crate) struct Outbox {
    bytes: Vec<u8>,
    /// `start..open` may leave.
    start: usize,
    open: usize,
    /// For each message after that: its length, and its record's position.
    gates: VecDeque<(usize, u64, Gate)>,
}

impl Outbox {
    /// Requests stop here. The rest is for the session's own messages.
    const FULL: usize = 1 << 20;
    const CAPACITY: usize = 2 * Self::FULL + (64 << 10);

    pub fn new() -> Self {
        let gates = VecDeque::with_capacity(2 * IN_FLIGHT_MAX);
        Self { bytes: Vec::with_capacity(Self::CAPACITY), start: 0, open: 0, gates }
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.bytes.len() - self.start >= Self::FULL
    }

    #[inline]
    pub fn push(&mut self, message: &[u8], position: u64, gate: Gate) {
        self.bytes.extend_from_slice(message);
        self.gates.push_back((message.len(), position, gate));
    }

    /// Lets `transmit` take what may leave, if there is anything. Returns what it took.
    #[inline]
    pub fn flush(
        &mut self,
        watermarks: Watermarks,
        transmit: impl FnOnce(&[u8]) -> usize,
    ) -> usize {
        let passes = |&mut (_, position, gate): &mut (usize, u64, Gate)| match gate {
            Gate::Released => position <= watermarks.released,
            Gate::Safe => position <= watermarks.safe,
        };
        while let Some((length, ..)) = self.gates.pop_front_if(passes) {
            self.open += length;
        }
        if self.start == self.open {
            return 0;
        }
        let length = transmit(&self.bytes[self.start..self.open]);
        self.start += length;
        if self.start == self.bytes.len() || self.start >= Self::FULL {
            self.bytes.drain(..self.start);
            self.open -= std::mem::take(&mut self.start);
        }
        length
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.gates.clear();
        self.start = 0;
        self.open = 0;
    }
}
