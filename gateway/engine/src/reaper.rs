//! Cancelling many orders: for a kill switch, a mass cancel or a client that has gone.
//!
//! Each session has a reaper, which passes over the order table in slices, newest first, for as long
//! as any order is doomed. A pass either *fires* a cancel at each, as fast as the throttle allows,
//! or only looks. When all of a session's orders must go, the first pass sends the venue's mass
//! cancels instead. If one is refused, or leaves orders behind, the next cancels them singly.
//!
//! Nothing here is stored. A halt is in the journal, a client repeats a request that
//! has had no answer, and a new leader watches for absent clients afresh.

use arrayvec::ArrayVec;
use postern_api::session::{MILLISECOND, Now, SECOND};
use postern_api::{Cause, Operator, OrderState};
use postern_journal::{RequestType, Scope};
use postern_venues::{MassScope, Outbound};

use crate::throttles::Traffic;
use crate::{Engine, Entry, Sink};

/// How many orders one step looks at.
const SLICE: usize = 256;
/// The bounds of the pause between passes, which doubles while no order goes.
const LOOK: (u64, u64) = (MILLISECOND, SECOND);
/// Those of the pause before firing again at orders whose cancels were refused.
const FIRE: (u64, u64) = (SECOND, 60 * SECOND);
/// How many of the venue's mass cancels are sent in one go. Orders beyond them are cancelled singly.
const MASS_CANCELS_MAX: usize = 64;

#[derive(Debug, Default)]
pub(crate) struct Reaper {
    /// When it next has work, or `None` if no order is doomed.
    due: Option<u64>,
    /// How many slots the pass under way has yet to look at.
    left: Option<usize>,
    firing: bool,
    fire_at: u64,
    /// The pauses: between passes, and before firing again.
    pauses: (u64, u64),
    /// How many doomed orders this pass has found, and the last.
    found: (usize, usize),
    /// The venue's mass cancels that have been sent, and not refused.
    pub mass_cancels: ArrayVec<MassScope, MASS_CANCELS_MAX>,
    /// They have had their turn, and what is left is cancelled singly.
    singly: bool,
    /// This pass has met an order that cannot be cancelled until it is acknowledged.
    deferred: bool,
    /// It was woken in mid-pass.
    again: bool,
}

impl Reaper {
    fn wake(&mut self) {
        (self.due, self.again) = (Some(0), true);
    }

    /// The venue has refused a mass cancel.
    pub fn fall_back(&mut self) {
        if self.due.is_some() {
            self.mass_cancels.clear();
            self.singly = true;
            self.wake();
        }
    }

    /// The slots have changed, or the session has logged on again.
    pub fn restart(&mut self) {
        *self = Self::default();
    }
}

impl Engine {
    /// How many orders are known to be still to cancel. `None` once it is certain that none is.
    pub fn cancels_pending(&self) -> Option<usize> {
        (0..self.lines.len())
            .filter_map(|index| self.cancels_pending_on(index))
            .reduce(|sum, more| sum + more)
    }

    /// The same for one session.
    pub fn cancels_pending_on(&self, index: usize) -> Option<usize> {
        let reaper = &self.lines[index].drawer.reaper;
        let found = reaper.due.map(|_| reaper.found.0.max(reaper.found.1));
        found.or(self.books.risk.stirred.then_some(0))
    }

    /// An operator's order to cancel all that a session has now. The venue's mass cancels go at
    /// once, since they also reach orders that the journal does not have.
    pub(crate) fn cancel_session(
        &mut self,
        index: usize,
        now: Now,
        sink: &mut impl Sink,
    ) -> Result<(), &'static str> {
        // The venue would refuse one for want of party details, and can have no order without them.
        let is_registered = !self.awaits_registration(&self.lines[index]);
        let line = &mut self.lines[index];
        if !line.takes_cancels() {
            return Err("it is not ready for that");
        }
        line.cancel_below = self.books.state.orders().len();
        line.parked.iter_mut().for_each(|arrival| arrival.doom = Some(Cause::MassCancel));
        line.drawer.reaper.restart();
        line.drawer.reaper.wake();
        while let Some(&scope) =
            line.drawer.charter.cancel_scopes.get(line.drawer.reaper.mass_cancels.len())
            && line.session.capabilities().cancels_all
            && is_registered
            && !line.drawer.reaper.mass_cancels.is_full()
            && !line.drawer.charter.throttles.is_full(Traffic::Cancel, now.mono)
        {
            line.mass_cancel(scope, &mut self.books, now, sink);
        }
        Ok(())
    }

    /// Sweeps for the clients that have been away too long, and wakes the reapers if there is cause.
    #[inline(never)]
    pub(crate) fn tend(&mut self, now: Now) {
        self.tend_at = now.mono + MILLISECOND;
        self.rebuilding &= self.lines.iter().any(|line| line.session.numbers().is_rebuilding());
        self.sweep_absent_clients(now);
        let wanted = !(self.books.state.controls.halts.is_empty() && self.sweeps.is_empty());
        if std::mem::take(&mut self.books.risk.stirred) {
            let lines = self.lines.iter_mut().filter(|line| wanted || line.cancel_below != 0);
            lines.for_each(|line| line.drawer.reaper.wake());
        }
    }

    /// Takes one step of a line's reaper, and says whether there was one to take.
    #[inline]
    pub(crate) fn reap(&mut self, index: usize, now: Now, sink: &mut impl Sink) -> bool {
        self.lines[index].drawer.reaper.due.is_some_and(|due| now.mono >= due)
            && self.reap_slice(index, now, sink)
    }

    #[inline(never)]
    fn reap_slice(&mut self, index: usize, now: Now, sink: &mut impl Sink) -> bool {
        let mut left =
            self.lines[index].drawer.reaper.left.unwrap_or_else(|| self.begin_pass(index, now));
        let (session, floor) = (self.lines[index].drawer.id, left.saturating_sub(SLICE));
        while left > floor {
            let entry = &self.books.state.orders()[left - 1];
            let live = entry.session == session && entry.order.state.is_live();
            if let Some(entry) = live.then_some(*entry)
                && let Some(motive) = self.doom(index, left - 1, &entry)
            {
                let Some(fired) = self.fire(index, &entry, motive, now, sink) else {
                    self.lines[index].drawer.reaper.left = Some(left);
                    return false;
                };
                self.lines[index].drawer.reaper.found.0 += 1;
                if fired {
                    self.lines[index].drawer.reaper.left = Some(left - 1);
                    return true;
                }
            }
            left -= 1;
        }
        self.lines[index].drawer.reaper.left = Some(left);
        if left == 0 {
            self.end_pass(index, now, sink);
        }
        true
    }

    fn begin_pass(&mut self, index: usize, now: Now) -> usize {
        let reaper = &mut self.lines[index].drawer.reaper;
        if std::mem::take(&mut reaper.again) {
            reaper.pauses = (LOOK.0, FIRE.0);
            // The venue's mass cancel is given its time, whatever else has happened.
            reaper.fire_at = if reaper.mass_cancels.is_empty() { 0 } else { reaper.fire_at };
        }
        reaper.firing = now.mono >= reaper.fire_at;
        reaper.found = (0, reaper.found.0);
        self.sweeps.begin_pass(index);
        self.books.state.orders().len()
    }

    /// Why an open order must go, if it must.
    fn doom(&mut self, index: usize, slot: usize, entry: &Entry) -> Option<Cause> {
        let mut motive = self.books.halt(entry.session, entry.owner(), &entry.order.terms);
        if slot < self.lines[index].cancel_below {
            motive = motive.or(Some(Cause::MassCancel));
        }
        motive.or(self.sweeps.motive(index, entry))
    }

    /// Sends what a doomed order calls for, and says whether that was anything. `None` is a wait.
    fn fire(
        &mut self,
        index: usize,
        entry: &Entry,
        motive: Cause,
        now: Now,
        sink: &mut impl Sink,
    ) -> Option<bool> {
        let (line, halts) = (&self.lines[index], &self.books.state.controls.halts);
        // No cancel could overtake an order that trades at once or not at all.
        let ends_by_itself = entry.order.cancelling
            || entry.order.state == OrderState::Pending && entry.order.terms.tif.is_immediate();
        if !line.drawer.reaper.firing || !line.takes_cancels() || ends_by_itself {
            return Some(false);
        } else if self.is_busy(line)
            || line.drawer.charter.throttles.is_full(Traffic::Cancel, now.mono)
        {
            return None;
        }
        let (capabilities, reaper) = (line.session.capabilities(), &line.drawer.reaper);
        let spared = capabilities.spares_gtc && entry.order.terms.tif.outlasts_day();
        if capabilities.cancels_all && !spared && !reaper.singly {
            let scope = line.session.scope_of(entry.security_id);
            let whole =
                [Scope::All, Scope::Session(entry.session)].iter().any(|it| halts.contains_key(it));
            let covered = whole || motive == Cause::MassCancel && line.cancel_below != 0;
            if covered && reaper.mass_cancels.contains(&scope) {
                return Some(false);
            } else if whole && !reaper.mass_cancels.is_full() {
                self.lines[index].mass_cancel(scope, &mut self.books, now, sink);
                return Some(true);
            }
        }
        if line.lacks_order_id(entry.order.venue_id) {
            self.lines[index].drawer.reaper.deferred = true;
            return Some(false);
        }
        let mut ticket = entry.ticket(self.books.own_cancel(motive), entry.order.terms);
        ticket.operator = Operator { manual: None, ..self.books.risk.operator(entry.owner()) };
        // An order that was entered elsewhere has no name of ours to cancel it by.
        let can = entry.owner() != 0 && line.session.check(Outbound::Cancel(&ticket)).is_ok();
        can.then(|| self.send(index, (RequestType::Cancel, &ticket), (0, false), now, sink));
        Some(can)
    }

    fn end_pass(&mut self, index: usize, now: Now, sink: &mut impl Sink) {
        let line = &mut self.lines[index];
        // Orders that the journal has lost may yet come to light.
        let certain = !line.session.numbers().is_rebuilding();
        let fired = line.drawer.reaper.firing && line.takes_cancels();
        let reaper = &mut line.drawer.reaper;
        let (found, before) = reaper.found;
        if fired {
            reaper.singly |= !reaper.mass_cancels.is_empty();
            if !std::mem::take(&mut reaper.deferred) {
                reaper.fire_at = now.mono + reaper.pauses.1;
                reaper.pauses.1 = (2 * reaper.pauses.1).min(FIRE.1);
            }
        } else if found < before {
            (reaper.pauses.0, reaper.fire_at) = (LOOK.0, reaper.fire_at.max(now.mono + FIRE.0));
        }
        reaper.due = Some(if reaper.again { 0 } else { now.mono + reaper.pauses.0 });
        (reaper.left, reaper.pauses.0) = (None, (2 * reaper.pauses.0).min(LOOK.1));
        if found == 0 && certain && !reaper.again {
            reaper.restart();
            line.cancel_below = 0;
        }
        self.sweeps
            .end_pass(index, certain, |client, done| self.books.remark(client, done, now, sink));
    }
}
