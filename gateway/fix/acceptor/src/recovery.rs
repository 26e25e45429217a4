//! From a client's notes and reports in the journal back to its book.

use std::collections::VecDeque;

use postern_api::Report;

use crate::book::Book;
use crate::note::{self, Entry, Part, Unreadable};

/// What the journal has to say to an entrance. The default is that of a client with no anchor.
///
/// Give it the client's notes and reports in order, from where [`start`](Self::start) says.
#[derive(Debug, Default)]
pub struct Recovery {
    /// As of the last whole checkpoint, and the steps since.
    pub(crate) book: Option<Book>,
    /// The reports that no note accounts for.
    pub(crate) unheard: VecDeque<Report>,
    pub(crate) lost: bool,
    /// A checkpoint whose anchor has not come.
    staged: Option<Book>,
}

impl Recovery {
    /// The position to read from, given the client's last anchor. It follows the last report that
    /// the checkpoint accounts for, and so comes no later than the checkpoint's first note.
    pub fn start(anchor: &[u8]) -> Result<u64, Unreadable> {
        let (part, entries) = note::read(anchor)?;
        match (part, &entries[..]) {
            (Part::Anchor, [Entry::Counts(counts)]) => Ok(counts.heard.position + 1),
            _ => Err(Unreadable::Malformed),
        }
    }

    /// That of a client whose notes the journal no longer has. Its OMS must reset the numbers.
    pub fn lost() -> Self {
        Self { lost: true, ..Self::default() }
    }

    /// Takes the next note.
    pub fn note(&mut self, bytes: &[u8]) -> Result<(), Unreadable> {
        let (part, entries) = note::read(bytes)?;
        let book = match part {
            Part::Steps => self.book.as_mut(),
            Part::Opening => Some(self.staged.insert(Book::default())),
            Part::Carried => self.staged.as_mut(),
            Part::Anchor => self.staged.take().map(|staged| self.book.insert(staged)),
        };
        if let Some(book) = book {
            entries.into_iter().for_each(|entry| book.apply(entry));
        }
        let heard = self.book.as_ref().map(|book| book.counts.heard);
        while self.unheard.pop_front_if(|report| Some(report.place) <= heard).is_some() {}
        Ok(())
    }

    /// Takes the next report.
    pub fn report(&mut self, report: Report) {
        self.unheard.push_back(report);
    }
}
