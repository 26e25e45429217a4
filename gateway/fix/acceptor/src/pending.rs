//! Holds back messages for the OMS and requests for the engine until the notes behind them are safe.

use std::collections::VecDeque;

use postern_api::Request;

use crate::Note;

/// Output that is released together.
#[derive(Debug, Default)]
struct Batch {
    /// How many notes must be safe first.
    after: u64,
    bytes: Vec<u8>,
    requests: Vec<Request>,
}

#[derive(Debug, Default)]
pub(crate) struct PendingOutput {
    /// Notes that have yet to be taken for the journal.
    pub notes: VecDeque<Note>,
    /// The positions of those that are in it and not yet safe.
    pub placed: VecDeque<u64>,
    /// What is free to go to the OMS.
    pub output: Vec<u8>,
    /// What is free to go to the engine.
    pub requests: VecDeque<Request>,
    /// How many notes have been made, and how many are safe.
    made: u64,
    safe: u64,
    open: Batch,
    closed: VecDeque<Batch>,
    /// How many bytes all the batches hold.
    held: usize,
}

impl PendingOutput {
    pub fn note(&mut self, note: Note) {
        self.notes.push_back(note);
        self.made += 1;
    }

    pub fn send(&mut self, message: &[u8]) {
        self.open.bytes.extend_from_slice(message);
        self.held += message.len();
    }

    pub fn submit(&mut self, request: Request) {
        self.open.requests.push(request);
    }

    /// Ends the batch. It is released once every note made so far is safe.
    pub fn close_batch(&mut self) {
        if !(self.open.bytes.is_empty() && self.open.requests.is_empty()) {
            self.closed.push_back(Batch { after: self.made, ..std::mem::take(&mut self.open) });
        }
    }

    /// Releases the batches that need no note beyond position `safe`.
    pub fn release(&mut self, safe: u64) {
        while self.placed.pop_front_if(|position| *position <= safe).is_some() {
            self.safe += 1;
        }
        while let Some(batch) = self.closed.pop_front_if(|batch| batch.after <= self.safe) {
            self.held -= batch.bytes.len();
            self.output.extend(batch.bytes);
            self.requests.extend(batch.requests);
        }
    }

    /// Drops what was meant for a connection that is gone.
    pub fn forget_bytes(&mut self) {
        self.closed.iter_mut().chain([&mut self.open]).for_each(|batch| batch.bytes.clear());
        self.output.clear();
        self.held = 0;
    }

    pub fn holds_bytes(&self) -> bool {
        self.held != 0
    }

    /// How many bytes have yet to reach the socket.
    pub fn backlog(&self) -> usize {
        self.held + self.output.len()
    }

    pub fn unsafe_notes(&self) -> u64 {
        self.made - self.safe
    }
}
