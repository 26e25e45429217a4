//! When a session may take orders, and when it has waited too long for an answer.

use postern_api::Order;
use postern_api::session::{ClOrdId, Now, SECOND, SessionId};
use postern_venues::{Inquiry, Session, Status};

use super::Reconciliation;
use crate::recovery::Reports;
use crate::{Entry, State};

/// How long requests in doubt wait for party details to be registered. Then the venue is asked
/// anyway, since it may hold the details from an earlier registration.
const REGISTRATION_WAIT: u64 = 2 * SECOND;

/// Whether the last connection may have taken answers with it that the venue can be asked about.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum LostAnswers {
    /// This logon has not looked yet.
    #[default]
    Unchecked,
    Possible,
    No,
}

#[derive(Debug, Default)]
pub(crate) struct Readiness {
    lost_answers: LostAnswers,
    /// The oldest unanswered request, and how many answers to a lost tail are due.
    oldest: ClOrdId,
    due: Option<i32>,
    /// When either last changed.
    since: u64,
}

impl Readiness {
    /// Whether something is in doubt that waiting will not settle.
    #[inline]
    pub fn is_overdue(
        &mut self,
        venue: &Session,
        reconciliation: &Reconciliation,
        oldest: Option<ClOrdId>,
        now: Now,
    ) -> bool {
        let recovery = reconciliation.recovery();
        let (oldest, due) = (oldest.unwrap_or_default(), recovery.tail.balance());
        let in_step = venue.status() == Status::Ready && reconciliation.is_idle();
        if (oldest, due) != (self.oldest, self.due) || !in_step {
            self.oldest = oldest;
            self.due = due;
            self.since = now.mono;
        }
        let is_waiting = oldest != ClOrdId(0) || due != Some(0);
        recovery.reports != Reports::Complete
            || reconciliation.is_wanted()
            || due.is_none()
            || self.lost_answers == LostAnswers::Possible
            || is_waiting && now.mono >= self.since + reconciliation.timeout
    }

    /// Whether requests in doubt have waited long enough for party details to be registered.
    pub fn is_urgent(&self, now: Now) -> bool {
        now.mono >= self.since + REGISTRATION_WAIT
    }

    /// Whether nothing is in doubt any more. It is asked while session `id` is not ready.
    pub fn check(
        &mut self,
        venue: &Session,
        reconciliation: &Reconciliation,
        id: SessionId,
        state: &State,
    ) -> bool {
        if !venue.is_logged_on() {
            self.lost_answers = LostAnswers::Unchecked;
        } else if !(reconciliation.is_idle() || reconciliation.is_settling_unsent()) {
            self.lost_answers = LostAnswers::No;
        }
        if venue.status() != Status::Ready || !reconciliation.is_idle() {
            return false;
        }
        let answered = state.session(id).unanswered.is_empty();
        let is_changing = |entry: &Entry| {
            let Order { cancelling, replacing, .. } = entry.order;
            entry.session == id
                && (cancelling || replacing || is_cancelled_on_disconnect(venue, entry))
        };
        if self.lost_answers == LostAnswers::Unchecked {
            self.lost_answers = match venue.capabilities().inquiry {
                // What is unanswered settles itself. A change that was called pending may not, nor
                // a cancel on disconnect.
                Inquiry::Status if !answered => LostAnswers::Unchecked,
                Inquiry::Status if state.orders().iter().any(is_changing) => LostAnswers::Possible,
                Inquiry::Barrier if !answered => LostAnswers::Possible,
                _ => LostAnswers::No,
            };
        }
        let recovery = reconciliation.recovery();
        let is_whole = recovery.reports == Reports::Complete && !recovery.is_rebuilding();
        answered && is_whole && !reconciliation.is_wanted() && self.lost_answers == LostAnswers::No
    }
}

/// Whether the venue has been asked to cancel `entry` when the connection is lost.
pub(crate) fn is_cancelled_on_disconnect(venue: &Session, entry: &Entry) -> bool {
    venue.capabilities().cancels_on_disconnect
        && entry.order.state.is_live()
        && !entry.order.terms.tif.outlasts_day()
}
