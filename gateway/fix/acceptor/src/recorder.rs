//! The recorder changes a client's state, and writes each change into a note for the journal.

use std::ops::Range;

use postern_api::session::Now;
use postern_fix::{Message, Port, Sending};

use crate::entry::Entry;
use crate::note::{Note, Part};
use crate::pending::PendingOutput;
use crate::state::ClientState;

#[derive(Debug)]
pub(crate) struct Recorder {
    pub state: ClientState,
    pub pending: PendingOutput,
    pub now: Now,
    draft: Note,
    /// The inbound and outbound numbers in the last note.
    noted: (u32, u32),
}

impl Recorder {
    pub fn new(state: ClientState, now: Now) -> Self {
        let noted = (state.counters.next_in, state.counters.next_out);
        Self { state, pending: PendingOutput::default(), now, draft: Note::new(Part::Steps), noted }
    }

    pub fn record(&mut self, entry: Entry) {
        entry.write(&mut self.draft);
        self.state.apply(entry);
    }

    /// Marks a point at which a note may end. What lies between two survives whole or not at all.
    pub fn end_step(&mut self) {
        if self.draft.is_full() {
            self.seal();
        }
    }

    /// Ends the current note, unless nothing has changed.
    pub fn seal(&mut self) {
        let counters = self.state.counters;
        if !self.draft.is_empty() || self.noted != (counters.next_in, counters.next_out) {
            self.noted = (counters.next_in, counters.next_out);
            Entry::Counters(counters).write(&mut self.draft);
            self.pending.note(std::mem::replace(&mut self.draft, Note::new(Part::Steps)));
        }
        self.pending.close_batch();
    }

    /// Makes `change` and writes out the whole state, so that recovery needs no earlier note. The
    /// anchor comes last: a crash before it leaves the state as it was.
    pub fn checkpoint(&mut self, change: impl FnOnce(&mut ClientState)) {
        self.seal();
        change(&mut self.state);
        let (mut note, mut anchor) = (Note::new(Part::Opening), Note::new(Part::Anchor));
        for entry in self.state.entries() {
            if note.is_full() {
                self.pending.note(std::mem::replace(&mut note, Note::new(Part::Carried)));
            }
            entry.write(&mut note);
        }
        Entry::Counters(self.state.counters).write(&mut anchor);
        self.noted = (self.state.counters.next_in, self.state.counters.next_out);
        self.pending.note(note);
        self.pending.note(anchor);
    }
}

impl Port for Recorder {
    fn now(&self) -> Now {
        self.now
    }

    fn next_out(&mut self) -> &mut u32 {
        &mut self.state.counters.next_out
    }

    fn next_in(&mut self) -> &mut u32 {
        &mut self.state.counters.next_in
    }

    fn send(&mut self, message: &[u8], sending: Sending) {
        self.pending.send(message);
        if sending == Sending::Repeat {
            return;
        }
        let number = self.state.counters.next_out - 1;
        if number == 1 {
            self.record(Entry::Restarted);
        }
        // A Reject is a request's only answer, so it must outlive its connection too.
        let is_reject = || Message::parse(message).is_ok_and(|message| message.kind == b"3");
        if sending == Sending::Application || is_reject() && !self.state.outbound.is_full() {
            self.record(Entry::Sent(number, message));
        }
    }

    fn stored(&mut self, numbers: Range<u32>) -> Option<&[u8]> {
        self.state.outbound.find(numbers)
    }
}
