//! What a reconciliation does about one order: two decision tables, with a test for each row.

use postern_api::Cause;
use postern_api::session::ClOrdId;
use postern_venues::Inquiry;

use crate::recovery::Reports;

/// An order is given up once the venue has refused to cancel it so many times. A single refusal may
/// have a passing cause.
const CANCELS_MAX: u8 = 3;

/// What the venue has shown of an order in this reconciliation.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Evidence {
    Unmentioned,
    /// It was asked for singly with no result, and may be asked for so many times more.
    Queried(u8),
    /// Nothing more can be learnt of it.
    Gone,
    /// The journal's view of it stands.
    Confirmed,
    /// The same, and the venue has a change of it that it has not answered.
    Changing,
}

/// How an order stands in the journal.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    /// It is unacknowledged, and the venue can be asked about it singly.
    PendingAskable,
    /// It is unacknowledged, and a whole list of the venue's orders would have had it.
    Pending,
    Open,
    /// The gateway ended it for lack of news.
    PresumedEnded,
    Ended,
}

/// What may have become of an order that the venue does not mention.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Lifetime {
    /// It ends with the day, and a mass cancel ends it.
    Day,
    /// It is good till a date or till cancelled.
    GoodTill,
    /// Its instrument is unavailable, so the venue's silence says nothing.
    Unavailable,
}

/// A cancel or replace that was sent before the reconciliation began, and is not settled.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Change {
    Cancel(ClOrdId),
    Replace(ClOrdId),
}

/// All that the decision about one order depends on.
#[derive(Debug, Clone, Copy)]
pub(super) struct Case {
    pub inquiry: Inquiry,
    /// Whether reports were missing when the reconciliation began.
    pub reports: Reports,
    pub stage: Stage,
    pub lifetime: Lifetime,
    /// Whether a client of ours entered it, so that it can be cancelled by its ClOrdID.
    pub has_client: bool,
    pub evidence: Evidence,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Decision {
    /// Nothing about the order is in doubt.
    Settled,
    /// Ask for its status, or cancel it where there is none. This may be repeated so many times.
    Query(u8),
    /// Reject the unacknowledged order.
    Reject(Cause),
    /// End the order in the state `unknown`.
    GiveUp,
    /// The venue has this replace. Its answer will not repeat the terms, so they must be kept.
    KeepPending(ClOrdId),
    /// Reject this cancel or replace.
    RejectChange(ClOrdId, Cause),
}

impl Case {
    /// Whether the order may yet be changed by an answer from the venue.
    fn may_work(&self) -> bool {
        match self.stage {
            Stage::PresumedEnded => self.reports == Reports::Complete,
            stage => stage != Stage::Ended,
        }
    }

    /// Whether a change that the venue has called pending is sure to get its answer.
    pub fn trusts_pending_changes(&self) -> bool {
        self.inquiry != Inquiry::Status && self.may_work()
    }

    /// The first table: what the evidence is worth at this venue.
    fn weigh(&self) -> Evidence {
        use Inquiry::{Barrier, Receipt, Status};
        match (self.inquiry, self.reports, self.lifetime) {
            // A mass cancel has spared it, or was refused, or found it gone. Its own cancel must tell.
            (Receipt | Barrier, Reports::Skipped, _) if self.has_client => self.evidence,
            (_, _, Lifetime::Unavailable) => Evidence::Confirmed,
            (Status, _, _) => self.evidence,
            // With no status to be had, a day order whose reports are missing is taken to be gone.
            (_, Reports::Missing | Reports::Skipped, Lifetime::Day) => Evidence::Gone,
            // Any other is as its reports left it.
            _ => Evidence::Confirmed,
        }
    }

    /// The second table: what follows from that, given the order's unsettled `change`.
    pub fn decide(&self, change: Option<Change>) -> Decision {
        use Evidence::{Changing, Gone, Queried, Unmentioned};
        use Stage::{Open, Pending, PendingAskable};
        let cause = match (self.reports, self.inquiry) {
            (Reports::Missing | Reports::Skipped, _) => Cause::Forgotten,
            (Reports::Complete, Inquiry::Barrier) => Cause::NotSent,
            (Reports::Complete, _) => Cause::Unanswered,
        };
        let repeats = if self.inquiry == Inquiry::Status { 0 } else { CANCELS_MAX - 1 };
        let keeps_replace = self.inquiry == Inquiry::Nothing && self.may_work();
        match (self.stage, self.weigh(), change) {
            (PendingAskable | Open, Unmentioned, _) => Decision::Query(repeats),
            (PendingAskable | Pending, _, _) => Decision::Reject(cause),
            (Open, Queried(left @ 1..), _) => Decision::Query(left - 1),
            (Open, Queried(0) | Gone, _) => Decision::GiveUp,
            (_, Changing, _) | (_, _, None) => Decision::Settled,
            (_, _, Some(Change::Replace(id))) if keeps_replace => Decision::KeepPending(id),
            (_, _, Some(Change::Cancel(id) | Change::Replace(id))) => {
                Decision::RejectChange(id, cause)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use Cause::{Forgotten, NotSent, Unanswered};
    use Decision::{GiveUp, KeepPending, Query, Reject, RejectChange, Settled};
    use Evidence::{Changing, Confirmed, Gone, Queried, Unmentioned};
    use Inquiry::{Barrier, Nothing, Receipt, Status};
    use Lifetime::{Day, GoodTill, Unavailable};
    use Reports::{Complete, Missing, Skipped};
    use Stage::{Ended, Open, Pending, PendingAskable, PresumedEnded};

    use super::*;

    #[test]
    fn each_row_weighs_the_evidence() {
        for (inquiry, reports, lifetime, has_client, expected) in [
            (Receipt, Skipped, GoodTill, true, Unmentioned),
            (Barrier, Skipped, Unavailable, true, Unmentioned),
            (Status, Skipped, Unavailable, true, Confirmed),
            (Status, Complete, GoodTill, false, Unmentioned),
            (Receipt, Skipped, Day, false, Gone),
            (Nothing, Missing, Day, true, Gone),
            (Receipt, Missing, GoodTill, true, Confirmed),
            (Barrier, Complete, Day, true, Confirmed),
        ] {
            let case =
                Case { inquiry, reports, stage: Open, lifetime, has_client, evidence: Unmentioned };
            assert_eq!(case.weigh(), expected, "{case:?}");
        }
    }

    #[test]
    fn each_row_decides_its_order() {
        let id = ClOrdId(9);
        let (cancel, replace) = (Some(Change::Cancel(id)), Some(Change::Replace(id)));
        for (inquiry, reports, stage, evidence, change, expected) in [
            (Status, Complete, Open, Unmentioned, cancel, Query(0)),
            (Status, Complete, PendingAskable, Unmentioned, None, Query(0)),
            (Receipt, Skipped, Open, Unmentioned, None, Query(2)),
            (Status, Complete, Pending, Unmentioned, None, Reject(Unanswered)),
            (Status, Missing, PendingAskable, Queried(0), None, Reject(Forgotten)),
            (Barrier, Complete, PendingAskable, Unmentioned, None, Reject(NotSent)),
            (Receipt, Skipped, Open, Queried(2), None, Query(1)),
            (Status, Complete, Open, Queried(0), None, GiveUp),
            (Status, Complete, Open, Changing, cancel, Settled),
            (Status, Complete, Open, Confirmed, None, Settled),
            (Nothing, Complete, Open, Unmentioned, replace, KeepPending(id)),
            (Nothing, Complete, PresumedEnded, Unmentioned, replace, KeepPending(id)),
            (Nothing, Missing, PresumedEnded, Unmentioned, replace, RejectChange(id, Forgotten)),
            (Nothing, Complete, Ended, Unmentioned, replace, RejectChange(id, Unanswered)),
            (Status, Complete, Open, Confirmed, cancel, RejectChange(id, Unanswered)),
        ] {
            let case = Case { inquiry, reports, stage, lifetime: Day, has_client: true, evidence };
            assert_eq!(case.decide(change), expected, "{case:?}");
        }
    }
}
