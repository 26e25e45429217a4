//! Telling clients that cancel on disconnect applies to their orders, before the venue can say so.
//!
//! Only the venue knows what traded first, so such an order stays open, and its client is told that
//! a cancel is pending. If the order proves to have survived, the client is told that too. These
//! reports are journalled, but leave the order table as it is: the client may still cancel.

use postern_api::session::{ClOrdId, Now};
use postern_api::{Cause, Kind, OrderState, Report};
use postern_journal::ReportRecord;
use postern_venues::{Capabilities, Inquiry, Status};
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::books::{Books, Show};
use crate::line::Line;
use crate::{Entry, Sink};

/// How many orders one step looks at.
const SLICE: usize = 256;

/// How far the order table can be trusted to agree with the venue.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// The session has not been ready since the start, or since an operator logged it out.
    Starting,
    /// Nothing is in doubt.
    Ready,
    /// It is logged on, and is checking its orders.
    Recovering,
    /// The connection was lost, and the session has not been ready since.
    Disconnected,
}

pub(crate) struct PendingCancels {
    /// The orders whose clients have been told.
    told: FxHashSet<ClOrdId>,
    phase: Phase,
    /// How many instruments were unavailable, and the day, when the last pass began.
    seen: (usize, u32),
    /// Where the pass under way goes on.
    next_slot: Option<usize>,
}

impl PendingCancels {
    /// `None` unless the venue cancels on disconnect, and can be asked whether it has.
    pub fn new(capabilities: Capabilities, max_orders: usize) -> Option<Self> {
        let applies = capabilities.cancels_on_disconnect && capabilities.inquiry == Inquiry::Status;
        applies.then(|| Self {
            told: FxHashSet::with_capacity_and_hasher(max_orders, FxBuildHasher),
            phase: Phase::Starting,
            seen: (0, 0),
            next_slot: None,
        })
    }

    /// Whether the order works, and its client has been told that the venue is to cancel it.
    pub fn includes(&self, entry: &Entry) -> bool {
        entry.order.state.is_live() && self.told.contains(&entry.key)
    }

    /// Begins a pass over the orders if the session or its instruments have changed.
    fn observe(&mut self, status: Status, is_settled: bool, seen: (usize, u32)) {
        let phase = match (self.phase, status) {
            _ if is_settled => Phase::Ready,
            (Phase::Starting, _) | (_, Status::LoggedOut) => Phase::Starting,
            (Phase::Disconnected, _) | (_, Status::Down | Status::Connecting) => {
                Phase::Disconnected
            }
            _ => Phase::Recovering,
        };
        if (phase, seen) != (self.phase, self.seen) {
            self.phase = phase;
            self.seen = seen;
            self.next_slot = (phase != Phase::Starting).then_some(0);
        }
    }

    /// What is news to the client of an order that cancel on disconnect covers.
    fn report_on(&mut self, entry: &Entry, is_unavailable: bool) -> Option<Report> {
        let mut report = Report::new(Kind::ChangePending, entry.order);
        if entry.order.state != OrderState::Open || entry.order.cancelling {
            None
        } else if is_unavailable || self.phase == Phase::Disconnected {
            report.order.cancelling = true;
            report.reason = Some(Cause::Disconnect.into());
            self.told.insert(entry.key).then_some(report)
        } else {
            report.kind = Kind::ChangeRejected;
            report.reason = Some(Cause::Reconciled.into());
            (self.phase == Phase::Ready && self.told.remove(&entry.key)).then_some(report)
        }
    }
}

impl Line {
    /// Takes one step of telling the clients, and says whether there was one to take.
    #[inline(never)]
    pub fn tell_pending_cancels(
        &mut self,
        books: &mut Books,
        now: Now,
        sink: &mut impl Sink,
    ) -> bool {
        let (status, id) = (self.status(), self.drawer.id);
        let is_settled = self.ready && !self.drawer.audit.wanted;
        let Some(pending) = &mut self.pending_cancels else { return false };
        let unavailable = &books.state.session(id).unavailable;
        pending.observe(status, is_settled, (unavailable.len(), books.state.day().0));
        let Some(from) = pending.next_slot else { return false };
        for slot in from..from + SLICE {
            let Some(entry) = books.state.orders().get(slot) else {
                if pending.phase == Phase::Ready && unavailable.is_empty() {
                    pending.told.clear();
                }
                pending.next_slot = None;
                break;
            };
            pending.next_slot = Some(slot + 1);
            if entry.session == id
                && entry.key.client() != 0
                && !entry.order.terms.tif.outlasts_day()
                && let Some(report) =
                    pending.report_on(entry, unavailable.contains(&entry.security_id))
            {
                let told = ReportRecord { kept: false, ..entry.told(report) };
                books.tell(told, Show::WhenSafe, now, sink);
                books.commit(now, sink);
                break;
            }
        }
        true
    }
}
