//! One session's scan of the order table for orders that must be cancelled.
//!
//! It passes over the table in slices, newest first, for as long as any order is to go. A pass either
//! sends a cancel for each, as fast as the throttle allows, or only counts them. When all of a
//! session's orders must go, the first pass sends the venue's mass cancels instead. If one is
//! refused, or leaves orders behind, the next cancels them singly.

use arrayvec::ArrayVec;
use postern_api::session::{MILLISECOND, Now, SECOND};
use postern_api::{Cause, Operator, OrderState};
use postern_journal::Scope;
use postern_venues::{MassScope, Outbound};

use super::requests::CancelRequests;
use crate::Entry;
use crate::recorder::{Recorder, Sink};
use crate::risk::Traffic;
use crate::session::{Submission, VenueSession};

/// How many orders one step looks at.
const SLICE: usize = 256;
/// The bounds of the pause between passes, which doubles while no order goes.
const PASS_PAUSE_MIN: u64 = MILLISECOND;
const PASS_PAUSE_MAX: u64 = SECOND;
/// Those of the pause before orders whose cancels were rejected are cancelled again.
const CANCEL_PAUSE_MIN: u64 = SECOND;
const CANCEL_PAUSE_MAX: u64 = 60 * SECOND;
/// How many of the venue's mass cancels are sent in one go. Orders beyond them are cancelled singly.
const MASS_CANCELS_MAX: usize = 64;

#[derive(Debug, Default)]
pub(crate) struct CancelScan {
    /// An operator has asked for the session's orders in the slots below this to be cancelled.
    pub cancel_below: usize,
    /// When it next has work, or `None` if no order is to be cancelled.
    due: Option<u64>,
    /// How many slots the pass under way has yet to look at.
    left: Option<usize>,
    /// Whether this pass sends cancels, and from when on a pass may.
    cancelling: bool,
    cancel_at: u64,
    pass_pause: u64,
    cancel_pause: u64,
    /// How many orders to cancel this pass has found, and the last.
    found: usize,
    found_before: usize,
    /// The venue's mass cancels that have been sent, and not refused.
    mass_cancels: ArrayVec<MassScope, MASS_CANCELS_MAX>,
    /// They have had their turn, and what is left is cancelled singly.
    singly: bool,
    /// This pass has met an order that cannot be cancelled until it is acknowledged.
    deferred: bool,
    /// It was woken in mid-pass.
    again: bool,
}

impl CancelScan {
    pub fn wake(&mut self) {
        self.due = Some(0);
        self.again = true;
    }

    /// The venue has refused a mass cancel.
    pub fn fall_back(&mut self) {
        if self.due.is_some() {
            self.mass_cancels.clear();
            self.singly = true;
            self.wake();
        }
    }

    /// The slots have changed, or the session has become ready again.
    pub fn restart(&mut self) {
        *self = Self { cancel_below: self.cancel_below, ..Self::default() };
    }

    /// How many orders it has found that are still to be cancelled, unless it is at rest.
    pub fn remaining(&self) -> Option<usize> {
        self.due.map(|_| self.found.max(self.found_before))
    }

    #[inline]
    pub fn is_due(&self, now: Now) -> bool {
        self.due.is_some_and(|due| now.mono >= due)
    }

    /// Sets out to cancel all that the session has now. If it `may_mass_cancel`, the venue's mass
    /// cancels go at once, since they also reach orders that the journal does not have.
    pub fn cancel_all(
        &mut self,
        session: &mut VenueSession,
        may_mass_cancel: bool,
        cx: &mut Recorder<impl Sink>,
    ) {
        self.cancel_below = cx.state.orders().len();
        self.restart();
        self.wake();
        while let Some(&scope) = session.context.rules.cancel_scopes.get(self.mass_cancels.len())
            && may_mass_cancel
            && !self.mass_cancels.is_full()
            && !session.is_throttled(Traffic::Cancel, cx.now)
        {
            self.mass_cancel(scope, session, cx);
        }
    }

    fn mass_cancel(
        &mut self,
        scope: MassScope,
        session: &mut VenueSession,
        cx: &mut Recorder<impl Sink>,
    ) {
        self.mass_cancels.push(scope);
        session.send_mass_request(Outbound::MassCancel(scope), cx);
        session.end_step(cx);
    }

    /// Takes one step, and says whether it could.
    #[inline(never)]
    pub fn step(
        &mut self,
        session: &mut VenueSession,
        requests: &mut CancelRequests,
        cx: &mut Recorder<impl Sink>,
    ) -> bool {
        let left = self.left.unwrap_or_else(|| {
            self.begin_pass(cx.now);
            requests.begin_pass(session.index);
            cx.state.orders().len()
        });
        self.left = Some(left);
        for slot in (left.saturating_sub(SLICE)..left).rev() {
            let (entry, mut sent) = (&cx.state.orders()[slot], false);
            if entry.session == session.context.id && entry.order.state.is_live() {
                let halt = cx.risk.halt(cx.state, entry.session, entry.owner(), &entry.order.terms);
                let by_operator = (slot < self.cancel_below).then_some(Cause::MassCancel);
                let requested = requests.reason(session.index, entry);
                if let Some(reason) = halt.or(by_operator).or(requested) {
                    let Some(cancelled) = self.cancel(*entry, reason, session, cx) else {
                        return false;
                    };
                    self.found += 1;
                    sent = cancelled;
                }
            }
            self.left = Some(slot);
            if sent {
                return true;
            }
        }
        if self.left == Some(0) {
            // Orders that the journal has lost may yet come to light.
            requests.end_pass(session.index, !session.is_rebuilding(), cx);
            self.end_pass(session, requests.awaits(session.index), cx.now);
        }
        true
    }

    fn begin_pass(&mut self, now: Now) {
        if std::mem::take(&mut self.again) {
            self.pass_pause = PASS_PAUSE_MIN;
            self.cancel_pause = CANCEL_PAUSE_MIN;
            // The venue's mass cancel is given its time, whatever else has happened.
            self.cancel_at = if self.mass_cancels.is_empty() { 0 } else { self.cancel_at };
        }
        self.cancelling = now.mono >= self.cancel_at;
        self.found_before = std::mem::take(&mut self.found);
    }

    /// Sends what cancelling `entry` takes, and says whether that was anything. `None` is a wait.
    fn cancel(
        &mut self,
        entry: Entry,
        reason: Cause,
        session: &mut VenueSession,
        cx: &mut Recorder<impl Sink>,
    ) -> Option<bool> {
        let (order, capabilities) = (&entry.order, session.venue.capabilities());
        // No cancel could overtake an order that trades at once or not at all.
        let ends_by_itself = order.cancelling
            || order.state == OrderState::Pending && order.terms.tif.is_immediate();
        if !self.cancelling || !session.takes_cancels() || ends_by_itself {
            return Some(false);
        } else if session.is_busy(cx.state) || session.is_throttled(Traffic::Cancel, cx.now) {
            return None;
        }
        let spared = capabilities.spares_gtc && order.terms.tif.outlasts_day();
        if capabilities.cancels_all && !spared && !self.singly {
            let scope = session.venue.scope_of(entry.security_id);
            let switches = [Scope::All, Scope::Session(entry.session)];
            let whole = cx.state.controls.halt(switches.into_iter()).is_some();
            let covered = whole || reason == Cause::MassCancel && self.cancel_below != 0;
            if covered && self.mass_cancels.contains(&scope) {
                return Some(false);
            } else if whole && !self.mass_cancels.is_full() {
                self.mass_cancel(scope, session, cx);
                return Some(true);
            }
        }
        if session.lacks_order_id(order.venue_id) {
            self.deferred = true;
            return Some(false);
        }
        let mut order_request = entry.order_request(cx.own_cancel(reason), order.terms);
        order_request.operator = Operator { manual: None, ..cx.risk.operator(entry.owner()) };
        // An order that was entered elsewhere has no ClOrdID of ours to cancel it by.
        let can =
            entry.owner() != 0 && session.venue.check(Outbound::Cancel(&order_request)).is_ok();
        can.then(|| session.submit(Submission::cancel(&order_request), cx));
        Some(can)
    }

    /// The scan goes on while a request `is_awaited`, even if the order that kept it waiting has ended.
    fn end_pass(&mut self, session: &VenueSession, is_awaited: bool, now: Now) {
        if self.cancelling && session.takes_cancels() {
            self.singly |= !self.mass_cancels.is_empty();
            if !std::mem::take(&mut self.deferred) {
                self.cancel_at = now.mono + self.cancel_pause;
                self.cancel_pause = (2 * self.cancel_pause).min(CANCEL_PAUSE_MAX);
            }
        } else if self.found < self.found_before {
            self.pass_pause = PASS_PAUSE_MIN;
            self.cancel_at = self.cancel_at.max(now.mono + CANCEL_PAUSE_MIN);
        }
        self.due = Some(if self.again { 0 } else { now.mono + self.pass_pause });
        self.left = None;
        self.pass_pause = (2 * self.pass_pause).min(PASS_PAUSE_MAX);
        if self.found == 0 && !session.is_rebuilding() && !self.again && !is_awaited {
            *self = Self::default();
        }
    }
}
