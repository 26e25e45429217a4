//! Telling clients that cancel on disconnect applies to their orders, before the venue can say so.
//!
//! Only the venue knows what traded first, so such an order stays open, and its client is told that
//! a cancel is pending. If the order proves to have survived, the client is told that too. These
//! reports are journalled, but leave the order table as it is: the client may still cancel.

use postern_api::session::{ClOrdId, SessionId};
use postern_api::{Cause, Kind, OrderState, Report};
use postern_journal::ReportRecord;
use postern_venues::{Capabilities, Inquiry, Status};
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::Entry;
use crate::recorder::{Delivery, Recorder, Sink};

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

pub(crate) struct CancelOnDisconnect {
    /// The orders whose clients have been told.
    notified: FxHashSet<ClOrdId>,
    phase: Phase,
    /// How many instruments were unavailable, and the day, when the last pass began.
    unavailable: usize,
    day: u32,
    /// Where the pass under way goes on.
    next_slot: Option<usize>,
}

impl CancelOnDisconnect {
    /// `None` unless the venue cancels on disconnect, and can be asked whether it has.
    pub fn new(capabilities: Capabilities, max_orders: usize) -> Option<Self> {
        let applies = capabilities.cancels_on_disconnect && capabilities.inquiry == Inquiry::Status;
        applies.then(|| Self {
            notified: FxHashSet::with_capacity_and_hasher(max_orders, FxBuildHasher),
            phase: Phase::Starting,
            unavailable: 0,
            day: 0,
            next_slot: None,
        })
    }

    /// Whether the order works, and its client has been told that the venue is to cancel it.
    pub fn includes(&self, entry: &Entry) -> bool {
        entry.order.state.is_live() && self.notified.contains(&entry.cl_ord_id)
    }

    /// Begins a pass over the orders if the session or its instruments have changed.
    fn observe(&mut self, status: Status, is_settled: bool, unavailable: usize, day: u32) {
        let phase = match (self.phase, status) {
            _ if is_settled => Phase::Ready,
            (Phase::Starting, _) | (_, Status::LoggedOut) => Phase::Starting,
            (Phase::Disconnected, _) => Phase::Disconnected,
            (_, Status::Down | Status::Connecting) => Phase::Disconnected,
            _ => Phase::Recovering,
        };
        if (phase, unavailable, day) != (self.phase, self.unavailable, self.day) {
            self.phase = phase;
            self.unavailable = unavailable;
            self.day = day;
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
            self.notified.insert(entry.cl_ord_id).then_some(report)
        } else {
            report.kind = Kind::ChangeRejected;
            report.reason = Some(Cause::Reconciled.into());
            (self.phase == Phase::Ready && self.notified.remove(&entry.cl_ord_id)).then_some(report)
        }
    }

    /// Takes one step of telling the clients of session `id`, and says whether there was one to take.
    #[inline(never)]
    pub fn poll(
        &mut self,
        id: SessionId,
        status: Status,
        is_settled: bool,
        cx: &mut Recorder<impl Sink>,
    ) -> bool {
        let unavailable = &cx.state.session(id).unavailable;
        self.observe(status, is_settled, unavailable.len(), cx.state.day().0);
        let Some(from) = self.next_slot else { return false };
        for slot in from..from + SLICE {
            let Some(entry) = cx.state.orders().get(slot) else {
                if self.phase == Phase::Ready && unavailable.is_empty() {
                    self.notified.clear();
                }
                self.next_slot = None;
                break;
            };
            self.next_slot = Some(slot + 1);
            if entry.session == id
                && entry.cl_ord_id.client() != 0
                && !entry.order.terms.tif.outlasts_day()
                && let Some(report) =
                    self.report_on(entry, unavailable.contains(&entry.security_id))
            {
                let record = ReportRecord { kept: false, ..entry.record(report) };
                cx.record_report(record, Delivery::WhenSafe);
                cx.commit();
                break;
            }
        }
        true
    }
}
