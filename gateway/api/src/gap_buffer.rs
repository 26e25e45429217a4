//! Live messages that must wait until a gap before them has closed.

use std::collections::VecDeque;

/// Messages in rising order of number, in memory that is allocated once.
///
/// One that does not fit is dropped. That only widens the gap: it is fetched like the others.
#[derive(Debug)]
pub struct GapBuffer {
    bytes: Vec<u8>,
    start: usize,
    /// Each message's number and length.
    messages: VecDeque<(u32, u32)>,
}

impl Default for GapBuffer {
    fn default() -> Self {
        let messages = VecDeque::with_capacity(Self::MESSAGES);
        Self { bytes: Vec::with_capacity(Self::BYTES), start: 0, messages }
    }
}

impl GapBuffer {
    const BYTES: usize = 1 << 20;
    const MESSAGES: usize = 4096;

    /// Keeps a message, if it is the highest so far and there is room.
    pub fn push(&mut self, number: u32, message: &[u8]) {
        if self.messages.is_empty() {
            self.clear();
        }
        let fits =
            self.messages.len() < Self::MESSAGES && self.bytes.len() + message.len() <= Self::BYTES;
        if fits && self.messages.back().is_none_or(|&(last, _)| number > last) {
            self.bytes.extend_from_slice(message);
            self.messages.push_back((number, message.len() as u32));
        }
    }

    /// The lowest number held.
    pub fn first(&self) -> Option<u32> {
        self.messages.front().map(|&(number, _)| number)
    }

    /// Takes out the first message, if its number is `number` or lower.
    pub fn pop_up_to(&mut self, number: u32) -> Option<(u32, &[u8])> {
        let (first, length) = self.messages.pop_front_if(|&mut (first, _)| first <= number)?;
        let start = self.start;
        self.start += length as usize;
        Some((first, &self.bytes[start..self.start]))
    }

    /// Drops every message.
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.messages.clear();
        self.start = 0;
    }
}
