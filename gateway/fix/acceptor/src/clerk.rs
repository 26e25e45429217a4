//! Noting and applying: the one way in which an entrance changes anything.

use std::ops::Range;

use postern_api::session::Now;
use postern_fix::{Message, Port, Sending};

use crate::book::Book;
use crate::gate::Gate;
use crate::note::{Entry, Note, Part};

#[derive(Debug)]
pub(crate) struct Clerk {
    pub book: Book,
    pub gate: Gate,
    pub now: Now,
    draft: Note,
    /// The inbound and outbound numbers in the last note.
    noted: (u32, u32),
}

impl Clerk {
    pub fn new(book: Book, now: Now) -> Self {
        let noted = (book.counts.next_in, book.counts.next_out);
        Self { book, gate: Gate::default(), now, draft: Note::new(Part::Steps), noted }
    }

    pub fn record(&mut self, entry: Entry) {
        entry.write(&mut self.draft);
        self.book.apply(entry);
    }

    /// Marks a point at which a note may end. What lies between two survives whole or not at all.
    pub fn end_step(&mut self) {
        if self.draft.is_full() {
            self.seal();
        }
    }

    /// Ends the note in the making, if there is anything to note.
    pub fn seal(&mut self) {
        let counts = self.book.counts;
        if !self.draft.is_empty() || self.noted != (counts.next_in, counts.next_out) {
            self.noted = (counts.next_in, counts.next_out);
            Entry::Counts(counts).write(&mut self.draft);
            self.gate.note(std::mem::replace(&mut self.draft, Note::new(Part::Steps)));
        }
        self.gate.close_batch();
    }

    /// Makes `change` and restates the whole book, so that recovery needs no earlier note. The
    /// anchor comes last: a crash before it leaves the book as it was.
    pub fn checkpoint(&mut self, change: impl FnOnce(&mut Book)) {
        self.seal();
        change(&mut self.book);
        let (mut note, mut anchor) = (Note::new(Part::Opening), Note::new(Part::Anchor));
        for entry in self.book.entries() {
            if note.is_full() {
                self.gate.note(std::mem::replace(&mut note, Note::new(Part::Carried)));
            }
            entry.write(&mut note);
        }
        Entry::Counts(self.book.counts).write(&mut anchor);
        self.noted = (self.book.counts.next_in, self.book.counts.next_out);
        self.gate.note(note);
        self.gate.note(anchor);
    }
}

impl Port for Clerk {
    fn now(&self) -> Now {
        self.now
    }

    fn next_out(&mut self) -> &mut u32 {
        &mut self.book.counts.next_out
    }

    fn next_in(&mut self) -> &mut u32 {
        &mut self.book.counts.next_in
    }

    fn send(&mut self, message: &[u8], sending: Sending) {
        self.gate.send(message);
        if sending == Sending::Repeat {
            return;
        }
        let number = self.book.counts.next_out - 1;
        if number == 1 {
            self.record(Entry::Restarted);
        }
        // A Reject is a request's only answer, so it must outlive its connection too.
        let is_reject = || Message::parse(message).is_ok_and(|message| message.kind == b"3");
        if sending == Sending::Application || is_reject() && !self.book.post.is_full() {
            self.record(Entry::Sent(number, message));
        }
    }

    fn stored(&mut self, numbers: Range<u32>) -> Option<&[u8]> {
        self.book.post.find(numbers)
    }
}
