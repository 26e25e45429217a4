//! What a session's journal may lack, as a state machine.
//!
//! Two things can be missing, and each has its own states. The journal may lack requests that the
//! venue received, because a power loss or a takeover lost its [`Tail`]. And it may lack [`Reports`]
//! that the venue can no longer repeat. A session's [`RecoveryEvent`]s and the end of a
//! reconciliation move between the states. `docs/internals/recovery.md` draws them.

use postern_api::session::SessionRecord;
use postern_venues::RecoveryEvent;

/// What is known of requests that left before their records were lost.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Tail {
    /// The journal has every request that the venue has.
    #[default]
    Complete,
    /// The venue has yet to say how many it received. That count will be added to this balance,
    /// which answers can lower meanwhile. With `None`, an earlier lost tail was never counted.
    AwaitingCount(Option<i32>),
    /// So many of those that it received have not been answered yet.
    AwaitingAnswers(i32),
    /// So many more were answered than it counted. A reconciliation follows after the timeout.
    Overanswered(i32),
    /// The venue cannot say how many it received, so only a reconciliation can find them.
    Uncounted,
}

impl Tail {
    /// How many answers are still due, unless nobody knows.
    pub fn balance(self) -> Option<i32> {
        match self {
            Self::Complete => Some(0),
            Self::AwaitingCount(balance) => balance,
            Self::AwaitingAnswers(count) => Some(count),
            Self::Overanswered(count) => Some(-count),
            Self::Uncounted => None,
        }
    }

    fn counted(balance: Option<i32>) -> Self {
        match balance {
            None => Self::Uncounted,
            Some(0) => Self::Complete,
            Some(count @ 1..) => Self::AwaitingAnswers(count),
            Some(count) => Self::Overanswered(-count),
        }
    }
}

/// Whether the journal has every report that the venue has made.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reports {
    /// It has, or the session is fetching the rest.
    #[default]
    Complete,
    /// Some may be gone for good, so every order must be checked against the venue's.
    Missing,
    /// Some of the current stream are gone for good, so orders in doubt may still be working.
    Skipped,
}

/// The stored balance of a tail that is not counted.
const UNCOUNTED: i32 = i32::MAX;

/// One session's recovery state. Its `Reconciliation` owns it, and nothing else changes it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Recovery {
    pub tail: Tail,
    pub reports: Reports,
    /// The venue may hold orders that the journal lacks, and has yet to grant the mass request that
    /// would show them. It is asked again from time to time.
    pub unlisted: bool,
    /// When the orders were last checked because reports were gone for good, since 1970. The venue
    /// may have finished, and forgotten, any request that a client first sent before then.
    pub reports_lost_at: u64,
    /// When a lost tail was last rebuilt with some of its requests unaccounted for, since 1970. A
    /// request from before then that the venue has not reported is not working, but may have reached it.
    pub rebuilt_at: u64,
}

impl Recovery {
    /// The record's field names are a stored format, and are older than those here.
    pub fn restore(record: &SessionRecord) -> Self {
        let balance = Some(record.owed).filter(|&owed| owed != UNCOUNTED);
        Self {
            tail: match record.lost_from {
                0 => Tail::counted(balance),
                _ => Tail::AwaitingCount(balance),
            },
            reports: match (record.unverified, record.skipped) {
                (_, true) => Reports::Skipped,
                (true, false) => Reports::Missing,
                (false, false) => Reports::Complete,
            },
            unlisted: record.unlisted,
            reports_lost_at: record.blind_until,
            rebuilt_at: record.rebuilt_at,
        }
    }

    /// Adds its fields to a record that holds the session's own.
    #[inline]
    pub fn save(&self, record: &mut SessionRecord) {
        let awaits_count = matches!(self.tail, Tail::AwaitingCount(_));
        assert_eq!(awaits_count, record.lost_from != 0, "the session agrees that a count is due");
        record.owed = self.tail.balance().unwrap_or(UNCOUNTED);
        record.unverified = self.reports != Reports::Complete;
        record.skipped = self.reports == Reports::Skipped;
        record.unlisted = self.unlisted;
        record.blind_until = self.reports_lost_at;
        record.rebuilt_at = self.rebuilt_at;
    }

    /// Whether the venue may hold requests that the journal knows nothing of.
    #[inline]
    pub fn is_rebuilding(&self) -> bool {
        !matches!(self.tail, Tail::Complete | Tail::Overanswered(_))
    }

    /// Takes what the session has learnt.
    pub fn handle(&mut self, event: RecoveryEvent) {
        let balance = self.tail.balance();
        match event {
            RecoveryEvent::CountRequested => self.tail = Tail::AwaitingCount(balance),
            RecoveryEvent::Counted(count) => {
                let sum = balance.map(|balance| balance.saturating_add_unsigned(count).max(0));
                self.tail = Tail::counted(sum.filter(|&sum| sum != UNCOUNTED));
            }
            RecoveryEvent::NotCounted => self.tail = Tail::Uncounted,
            RecoveryEvent::NewStream => {
                self.tail = if self.is_rebuilding() { Tail::Uncounted } else { Tail::Complete };
            }
            RecoveryEvent::NewDay { is_first } => {
                self.handle(RecoveryEvent::NewStream);
                self.reports = if is_first { Reports::Complete } else { Reports::Missing };
                self.unlisted = false;
            }
            RecoveryEvent::ReportsMissing => self.reports = self.reports.max(Reports::Missing),
            RecoveryEvent::ReportsSkipped => self.reports = Reports::Skipped,
        }
    }

    /// The venue has answered `count` requests that the journal had never seen.
    pub fn answered(&mut self, count: i32) {
        self.tail = match self.tail {
            Tail::AwaitingCount(Some(balance)) => Tail::AwaitingCount(Some(balance - count)),
            Tail::AwaitingAnswers(due) => Tail::counted(Some(due - count)),
            other => other,
        };
    }

    /// A reconciliation has ended at `time`. With `was_listed`, the venue listed its orders. With
    /// `checked_reports`, the reconciliation allowed for missing reports.
    pub fn reconciled(&mut self, was_listed: bool, checked_reports: bool, time: u64) {
        // A request that drew a reject without its ClOrdID is among those still unanswered.
        if self.tail.balance().map_or(!was_listed, |due| due > 0) {
            self.rebuilt_at = time;
        }
        self.tail = Tail::Complete;
        if checked_reports {
            self.reports = Reports::Complete;
            self.reports_lost_at = time;
        }
    }
}

#[cfg(test)]
mod tests {
    use RecoveryEvent::{CountRequested, Counted, NewDay, NewStream, NotCounted};
    use Tail::{AwaitingAnswers, AwaitingCount, Complete, Overanswered, Uncounted};

    use super::*;

    fn at(tail: Tail) -> Recovery {
        Recovery { tail, ..Recovery::default() }
    }

    #[test]
    fn each_event_moves_the_tail_to_its_state_which_survives_the_journal() {
        for (before, event, after) in [
            (Complete, CountRequested, AwaitingCount(Some(0))),
            (AwaitingAnswers(2), CountRequested, AwaitingCount(Some(2))),
            (Uncounted, CountRequested, AwaitingCount(None)),
            (AwaitingCount(Some(0)), Counted(0), Complete),
            (AwaitingCount(Some(-1)), Counted(3), AwaitingAnswers(2)),
            (AwaitingCount(Some(-4)), Counted(3), Complete),
            (AwaitingCount(None), Counted(3), Uncounted),
            (AwaitingCount(Some(0)), NotCounted, Uncounted),
            (AwaitingAnswers(1), NewStream, Uncounted),
            (Overanswered(1), NewStream, Complete),
            (AwaitingCount(Some(0)), NewDay { is_first: false }, Uncounted),
        ] {
            let mut recovery = at(before);
            recovery.handle(event);
            assert_eq!(recovery.tail, after, "{before:?} and {event:?}");
            let lost_from = matches!(after, AwaitingCount(_)).into();
            let mut record = SessionRecord { lost_from, ..SessionRecord::default() };
            recovery.save(&mut record);
            assert_eq!(Recovery::restore(&record), recovery);
        }
    }

    #[test]
    fn answers_count_only_against_a_counted_tail() {
        for (before, after) in [
            (AwaitingCount(Some(0)), AwaitingCount(Some(-2))),
            (AwaitingAnswers(2), Complete),
            (AwaitingAnswers(1), Overanswered(1)),
            (Uncounted, Uncounted),
            (Complete, Complete),
        ] {
            let mut recovery = at(before);
            recovery.answered(2);
            assert_eq!(recovery.tail, after);
        }
    }

    #[test]
    fn retries_are_refused_only_after_a_tail_that_was_not_shown_whole() {
        for (tail, was_listed, rebuilt_at) in [
            (Uncounted, true, 0),
            (Uncounted, false, 7),
            (AwaitingAnswers(1), true, 7),
            (Complete, false, 0),
        ] {
            let mut recovery = at(tail);
            recovery.reconciled(was_listed, false, 7);
            assert_eq!(recovery, Recovery { rebuilt_at, ..at(Complete) }, "{tail:?}");
        }
    }

    #[test]
    fn skipped_reports_stay_so_until_a_reconciliation_that_allowed_for_them() {
        let mut recovery = at(Complete);
        recovery.handle(RecoveryEvent::ReportsSkipped);
        recovery.handle(RecoveryEvent::ReportsMissing);
        recovery.reconciled(true, false, 5);
        assert_eq!((recovery.reports, recovery.reports_lost_at), (Reports::Skipped, 0));
        recovery.reconciled(true, true, 6);
        assert_eq!((recovery.reports, recovery.reports_lost_at), (Reports::Complete, 6));
    }
}
