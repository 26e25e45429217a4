//! Rebuilds a client's state from its notes and reports in the journal.

use std::collections::VecDeque;

use postern_api::protocol::Welcome;
use postern_api::{Place, Report};

use crate::entry::Entry;
use crate::note::{self, Part, Unreadable};
use crate::state::ClientState;

/// Where a client resumes, as the trading thread tells it on attaching.
#[derive(Debug, Clone, Copy)]
pub struct ResumePoint {
    /// The client's next request ids.
    pub welcome: Welcome,
    /// The journal has the client's reports up to here, and its ring has the later ones.
    pub until: Place,
    /// The position of the client's last anchor, if it has one.
    pub anchor: Option<u64>,
}

/// A client's state as the journal has it. The default is that of a client with no anchor.
///
/// Give it the client's notes and reports in order, from where [`start`](Self::start) says.
#[derive(Debug, Default)]
pub struct Recovery {
    /// As of the last whole checkpoint, and the steps since.
    pub(crate) state: Option<ClientState>,
    /// The reports that no note accounts for.
    pub(crate) unreported: VecDeque<Report>,
    pub(crate) lost: bool,
    /// A checkpoint whose anchor has not come.
    staged: Option<ClientState>,
}

impl Recovery {
    /// The position to read from, given the client's last anchor. It follows the last report that
    /// the checkpoint accounts for, and so comes no later than the checkpoint's first note.
    pub fn start(anchor: &[u8]) -> Result<u64, Unreadable> {
        let (part, entries) = note::read(anchor)?;
        match (part, &entries[..]) {
            (Part::Anchor, [Entry::Counters(counters)]) => Ok(counters.reported.position + 1),
            _ => Err(Unreadable::Malformed),
        }
    }

    /// The recovery of a client whose notes the journal no longer has. Its OMS must reset the numbers.
    pub fn lost() -> Self {
        Self { lost: true, ..Self::default() }
    }

    /// Takes the next note.
    pub fn note(&mut self, bytes: &[u8]) -> Result<(), Unreadable> {
        let (part, entries) = note::read(bytes)?;
        let state = match part {
            Part::Steps => self.state.as_mut(),
            Part::Opening => Some(self.staged.insert(ClientState::default())),
            Part::Carried => self.staged.as_mut(),
            Part::Anchor => self.staged.take().map(|staged| self.state.insert(staged)),
        };
        if let Some(state) = state {
            entries.into_iter().for_each(|entry| state.apply(entry));
        }
        let reported = self.state.as_ref().map(|state| state.counters.reported);
        while self.unreported.pop_front_if(|report| Some(report.place) <= reported).is_some() {}
        Ok(())
    }

    /// Takes the next report.
    pub fn report(&mut self, report: Report) {
        self.unreported.push_back(report);
    }
}
