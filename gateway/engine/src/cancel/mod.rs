//! Cancelling many orders: for a kill switch, a mass cancel or a client that has gone.
//!
//! Nothing here is stored. A kill switch is in the journal, a client repeats a request that has had
//! no answer, and a new leader watches for absent clients afresh.

mod requests;
mod scan;

use postern_api::session::ClOrdId;
use postern_api::{Cause, Name, RequestId};
use postern_journal::RequestType;

use self::requests::{CancelRequest, CancelRequests};
use self::scan::CancelScan;
use crate::State;
use crate::admission::{ClientRequest, PendingQueues, Wait};
use crate::orders::request_answer;
use crate::recorder::{Recorder, Sink};
use crate::session::{Sessions, VenueSession};

pub(crate) struct Cancels {
    /// By session.
    pub scans: Vec<CancelScan>,
    pub requests: CancelRequests,
}

impl Cancels {
    pub fn new(sessions: usize) -> Self {
        let scans = (0..sessions).map(|_| CancelScan::default()).collect();
        Self { scans, requests: CancelRequests::new(sessions) }
    }

    /// Wakes the scans that may have an order to cancel.
    pub fn wake(&mut self, state: &State) {
        let all = !(state.controls.halts.is_empty() && self.requests.is_empty());
        self.scans.iter_mut().filter(|it| all || it.cancel_below != 0).for_each(CancelScan::wake);
    }

    /// Takes one step of a session's scan, and says whether there was one to take.
    #[inline]
    pub fn poll(&mut self, session: &mut VenueSession, cx: &mut Recorder<impl Sink>) -> bool {
        let scan = &mut self.scans[session.index];
        scan.is_due(cx.now) && scan.step(session, &mut self.requests, cx)
    }

    /// A new day is about to drop the finished orders, which moves the others to lower slots.
    pub fn begin_day(&mut self, state: &State) {
        for scan in &mut self.scans {
            let before = &state.orders()[..scan.cancel_below];
            scan.cancel_below = before.iter().filter(|entry| !entry.is_finished()).count();
            scan.restart();
        }
    }

    /// An operator's order to cancel all that the session with this index has.
    pub fn cancel_session(
        &mut self,
        index: usize,
        sessions: &mut Sessions,
        pending: &mut PendingQueues,
        cx: &mut Recorder<impl Sink>,
    ) -> Result<(), &'static str> {
        // The venue would refuse one for want of party details, and can have no order without them.
        let is_registered = !sessions.awaits_registration(&sessions.all[index]);
        let session = &mut sessions.all[index];
        if !session.takes_cancels() {
            return Err("it is not ready for that");
        }
        for incoming in pending.get_mut(index, Wait::Session) {
            incoming.cancel_reason = Some(Cause::MassCancel);
        }
        let may_mass_cancel = is_registered && session.venue.capabilities().cancels_all;
        self.scans[index].cancel_all(session, may_mass_cancel, cx);
        Ok(())
    }

    /// An operator's order to cancel one order of any client's.
    pub fn cancel_order(
        &mut self,
        order: ClOrdId,
        sessions: &Sessions,
        pending: &mut PendingQueues,
        cx: &mut Recorder<impl Sink>,
    ) {
        let id = order.id().0;
        let mut cancel = CancelRequest::new(order.client(), Cause::MassCancel, id..id + 1);
        let session = cx.state.order(order).and_then(|entry| sessions.find(entry.session));
        cancel.pending = session.map_or(u64::MAX, |session| 1 << session.index);
        self.requests.add(cancel, pending, cx);
    }

    /// A client's mass cancel of its orders with ids `below` this. Repeating it does no harm.
    pub fn cancel_all(
        &mut self,
        incoming: &ClientRequest,
        instrument: Option<Name>,
        below: RequestId,
        sessions: &Sessions,
        pending: &mut PendingQueues,
        cx: &mut Recorder<impl Sink>,
    ) {
        let (client, id) = (incoming.client, incoming.request.id);
        if self.requests.has(client, id) {
            return;
        }
        let mut cancel = CancelRequest::new(client, Cause::MassCancel, 0..below.0);
        cancel.request = Some(id);
        cancel.instrument = instrument;
        if let Some(name) = instrument {
            // The instrument may have left the configuration, or have moved to another session.
            let configured = cx.risk.find(name).map(|row| cx.risk.instrument(row).session);
            cancel.pending =
                sessions.dropped_from(name).chain(configured).fold(0, |bits, it| bits | 1 << it);
        }
        let checked = match cancel.pending {
            0 => Err(Cause::UnknownInstrument.into()),
            _ => cx.risk.count_request(client, RequestType::Cancel, cx.now),
        };
        match checked {
            Ok(()) => self.requests.add(cancel, pending, cx),
            Err(why) => cx.report_unrecorded(client, request_answer(id, instrument, Some(why))),
        }
    }
}
