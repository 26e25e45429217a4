//! The client's half of exactly-once, with no I/O: which reports it has seen, and which requests
//! have had no answer.

use std::collections::VecDeque;

use postern_api::protocol::{Downstream, Start};
use postern_api::session::MILLISECOND;
use postern_api::{Action, Operator, Origin, Place, Report, Request, RequestId};
use serde::{Deserialize, Serialize};

use crate::Error;

const OUTSTANDING_MAX: usize = 1 << 16;
/// A first attempt that has waited this long carries its age, so that it can be refused as stale.
const REPORTED_AGE_MS: u64 = 100;

/// How far a client has read. Store it with the strategy's own state, in any serde format, and
/// give it to [`Options::resume`](crate::Options::resume) to carry on with the next report.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cursor {
    version: u8,
    /// `None` to start from now, and 0 from the oldest report.
    journal: Option<u64>,
    place: Place,
    /// The last venue message seen on each session. A node that has lost its tail makes those
    /// reports again, in new places.
    origins: Vec<Origin>,
}

impl From<Start> for Cursor {
    fn from(start: Start) -> Self {
        let (journal, place) = match start {
            Start::Now => (None, Place::default()),
            Start::Oldest => (Some(0), Place::default()),
            Start::After(journal, place) => (Some(journal), place),
        };
        Self { version: 1, journal, place, origins: Vec::with_capacity(16) }
    }
}

impl Cursor {
    /// Moves past `report`, and says whether it was new.
    #[inline]
    fn advance(&mut self, report: &Report) -> bool {
        if report.place <= self.place {
            return false;
        }
        self.place = report.place;
        let Some(origin) = report.origin else { return true };
        match self.origins.iter_mut().find(|seen| seen.session == origin.session) {
            Some(seen) if origin <= *seen => return false,
            Some(seen) => *seen = origin,
            None => self.origins.push(origin),
        }
        true
    }
}

#[derive(Debug)]
struct Outstanding {
    id: RequestId,
    action: Action,
    since: u64,
    attempted: bool,
}

/// A client's cursor and unanswered requests, kept across links. Times are monotonic nanoseconds.
#[derive(Debug)]
pub struct Tracker {
    cursor: Cursor,
    /// The journal of the current link.
    journal: u64,
    /// The current link has delivered every report that was missed, so whatever is still
    /// unanswered is worth repeating.
    caught_up: bool,
    outstanding: VecDeque<Outstanding>,
    /// How many of those have been sent on the current link.
    sent: usize,
    next_order: u64,
    next_change: u64,
    /// Who is responsible for every request, and so for every repeat.
    operator: Operator,
}

impl Tracker {
    /// A client that has read up to `cursor`, and asked for nothing.
    pub fn new(cursor: Cursor) -> Self {
        Self {
            cursor,
            journal: 0,
            caught_up: false,
            outstanding: VecDeque::with_capacity(OUTSTANDING_MAX),
            sent: 0,
            next_order: 1,
            next_change: RequestId::CHANGES + 1,
            operator: Operator::default(),
        }
    }

    /// The same client, all of whose requests are `operator`'s.
    #[must_use]
    pub fn with_operator(self, operator: Operator) -> Self {
        Self { operator, ..self }
    }

    /// How far it has read.
    pub fn cursor(&self) -> &Cursor {
        &self.cursor
    }

    /// Where a new link's reports should start.
    pub fn start(&self) -> Start {
        match self.cursor.journal {
            None => Start::Now,
            Some(0) => Start::Oldest,
            Some(journal) => Start::After(journal, self.cursor.place),
        }
    }

    /// How many requests have had no answer.
    pub fn unanswered(&self) -> usize {
        self.outstanding.len()
    }

    /// An id that is higher than that of any order so far.
    pub fn next_order(&self) -> RequestId {
        RequestId(self.next_order)
    }

    /// Whether the current link has delivered all that was missed.
    pub fn is_caught_up(&self) -> bool {
        self.caught_up
    }

    /// Queues a request under `id`, or else under the next free id.
    #[inline]
    pub fn submit(
        &mut self,
        id: Option<RequestId>,
        action: Action,
        now: u64,
    ) -> Result<RequestId, Error> {
        let next =
            if let Action::New(_) = action { &mut self.next_order } else { &mut self.next_change };
        let request = Request::new(id.unwrap_or(RequestId(*next)), action);
        if !request.is_well_numbered() {
            return Err(Error::BadId(request.order()));
        }
        // A request that is already outstanding gets one answer, so it is not queued twice.
        if request.id.0 < *next && self.outstanding.iter().any(|it| it.id == request.id) {
            return Ok(request.id);
        }
        if self.outstanding.len() >= OUTSTANDING_MAX {
            return Err(Error::Busy);
        }
        *next = (request.id.0 + 1).max(*next);
        let queued = Outstanding { id: request.id, action, since: now, attempted: false };
        self.outstanding.push_back(queued);
        Ok(request.id)
    }

    /// Whether [`flush`](Self::flush) has anything to offer.
    #[inline]
    pub fn has_unsent(&self) -> bool {
        self.caught_up && self.sent < self.outstanding.len()
    }

    /// Offers the unsent requests to `push`, in order, until it takes no more.
    #[inline]
    pub fn flush(&mut self, now: u64, mut push: impl FnMut(&Request) -> bool) {
        while self.has_unsent() {
            let next = &mut self.outstanding[self.sent];
            let age_ms = now.saturating_sub(next.since) / MILLISECOND;
            let retry_age_ms =
                (next.attempted || age_ms >= REPORTED_AGE_MS).then_some(age_ms.min(1 << 31) as u32);
            let mut request = Request::new(next.id, next.action);
            request.retry_age_ms = retry_age_ms;
            request.sent_at = Some(now);
            request.operator = self.operator;
            if !push(&request) {
                return;
            }
            next.attempted = true;
            self.sent += 1;
        }
    }

    /// The link is gone.
    pub fn detach(&mut self) {
        self.caught_up = false;
        self.sent = 0;
    }

    /// Takes a message of the current link, and returns the report in it if that is news.
    #[inline]
    pub fn handle(&mut self, message: Downstream) -> Option<Report> {
        match message {
            Downstream::Report(report) => return self.is_news(&report).then_some(report),
            Downstream::Welcome(welcome) => {
                self.detach();
                self.journal = welcome.journal;
                self.next_order = self.next_order.max(welcome.next_order);
                self.next_change = self.next_change.max(welcome.next_change);
            }
            Downstream::Progress(place) => {
                self.cursor.journal = Some(self.journal);
                self.caught_up = true;
                self.cursor.place = self.cursor.place.max(place);
            }
            Downstream::Challenge(_) | Downstream::Denied { .. } => {}
        }
        None
    }

    #[inline]
    fn is_news(&mut self, report: &Report) -> bool {
        let recorded = report.place.position != 0;
        let fresh = recorded && self.cursor.advance(report);
        if recorded {
            self.cursor.journal = Some(self.journal);
        }
        // Answers come nearly in order, so the search is short.
        let index =
            report.request.and_then(|id| self.outstanding.iter().position(|it| it.id == id));
        if let Some(index) = index {
            self.outstanding.remove(index);
            self.sent -= usize::from(index < self.sent);
        }
        // An unjournalled report answers a repeat, and is stale if the real answer came first.
        if recorded { fresh } else { index.is_some() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cursor_stored_by_the_first_release_still_resumes() {
        let stored = r#"{"version":1,"journal":77,"place":{"epoch":3,"position":99},
                         "origins":[{"session":0,"stream":5,"number":512}]}"#;
        let mut tracker = Tracker::new(serde_json::from_str(stored).unwrap());
        assert_eq!(tracker.start(), Start::After(77, Place { epoch: 3, position: 99 }));
        // A survivor makes the last report again, and then a new one.
        let news = [(90, 512), (91, 768)].map(|(position, number)| {
            let mut report = Report::new(postern_api::Kind::Fill, Default::default());
            report.place = Place { epoch: 4, position };
            report.origin = Some(Origin { session: 0, stream: 5, number });
            tracker.handle(Downstream::Report(report)).is_some()
        });
        assert_eq!(news, [false, true]);
    }

    #[test]
    fn a_repeat_has_the_operator_of_the_first_attempt() {
        let operator =
            Operator { id: "JSMITH".parse().unwrap(), manual: Some(true), ..Operator::default() };
        let mut tracker = Tracker::new(Start::Now.into()).with_operator(operator);
        tracker.submit(None, Action::Cancel(RequestId(1)), 0).unwrap();
        let mut attempts = Vec::new();
        for now in [0, MILLISECOND] {
            tracker.handle(Downstream::Progress(Place::default()));
            tracker.flush(now, |request| {
                attempts.push((request.retry_age_ms, request.operator));
                true
            });
            tracker.detach();
        }
        assert_eq!(attempts, [(None, operator), (Some(1), operator)]);
    }
}
