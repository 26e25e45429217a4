//! Bytes on their way to a member, each held back until it is due.

use std::collections::VecDeque;

/// A long answer pauses while this many bytes wait.
const ROOM: usize = 64 * 1024;

#[derive(Default)]
pub(crate) struct Outbox {
    bytes: Vec<u8>,
    /// How many of `bytes` the transport has taken.
    sent: usize,
    /// How many of `bytes` it may take.
    released: usize,
    /// When each of the remaining messages is due, and its length.
    held: VecDeque<(u64, usize)>,
    closing: bool,
}

impl Outbox {
    pub fn push(&mut self, frame: &[u8], due: u64) {
        self.bytes.extend_from_slice(frame);
        self.held.push_back((due, frame.len()));
    }

    /// The bytes that may leave by `now`.
    pub fn due(&mut self, now: u64) -> &[u8] {
        while let Some((_, len)) = self.held.pop_front_if(|(due, _)| *due <= now) {
            self.released += len;
        }
        &self.bytes[self.sent..self.released]
    }

    /// Notes that the transport took some of what was due.
    pub fn advance(&mut self, count: usize) {
        self.sent += count;
        // Moving the rest only once it is the smaller part keeps the cost linear.
        if self.sent >= self.bytes.len() - self.sent {
            self.bytes.drain(..self.sent);
            self.released -= std::mem::take(&mut self.sent);
        }
    }

    pub fn has_room(&self) -> bool {
        self.bytes.len() - self.sent < ROOM
    }

    /// Takes no more messages.
    pub fn close(&mut self) {
        self.closing = true;
    }

    pub fn is_open(&self) -> bool {
        !self.closing
    }

    /// Whether it is closed and everything has left.
    pub fn is_finished(&self) -> bool {
        self.closing && self.sent == self.bytes.len()
    }
}
