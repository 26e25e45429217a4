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
use postern_api::session::{ClientId, MAX_CLIENT, MILLISECOND, Now, SECOND};
use postern_api::{Action, Cause, Name, Operator, Reason, RequestId};
use postern_journal::{Scope, Verb};
use postern_venues::{MassScope, Outbound};

use crate::controls::verdict;
use crate::parking::Arrival;
use crate::throttles::Traffic;
use crate::{Engine, Entry, Sink};

/// How many orders one step looks at.
const SLICE: usize = 256;
/// How many mass cancels may be under way. One step has room to answer them all.
const REQUESTS_MAX: usize = 256;
/// The bounds of the pause between passes, which doubles while no order goes.
const LOOK: (u64, u64) = (MILLISECOND, SECOND);
/// Those of the pause before firing again at orders whose cancels were refused.
const FIRE: (u64, u64) = (SECOND, 60 * SECOND);
/// How many of the venue's mass cancels are sent in one go. Orders beyond them are cancelled singly.
const MASS_CANCELS_MAX: usize = 64;
const NEVER: u64 = u64::MAX;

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

/// Some of one client's orders are to go.
#[derive(Debug)]
struct Sweep {
    client: ClientId,
    /// Its mass cancel, unless the reason is that it has gone.
    request: Option<RequestId>,
    instrument: Option<Name>,
    below: u64,
    /// As bits: the lines that may still have such orders, and those whose pass has found none yet.
    pending: u64,
    clean: u64,
}

impl Sweep {
    fn covers(&self, client: ClientId, order: RequestId, instrument: Name) -> bool {
        client == self.client
            && order.0 < self.below
            && self.instrument.is_none_or(|name| name == instrument)
    }

    fn motive(&self) -> Cause {
        if self.request.is_some() { Cause::MassCancel } else { Cause::ClientGone }
    }
}

pub(crate) struct Sweeps {
    list: Vec<Sweep>,
    /// By client, since when it has been away; unless it is here, or its orders have been swept.
    away_since: Box<[u64]>,
}

impl Sweeps {
    pub fn new() -> Self {
        let clients = usize::from(MAX_CLIENT) + 1;
        let list = Vec::with_capacity(REQUESTS_MAX + clients);
        Self { list, away_since: vec![NEVER; clients].into() }
    }

    /// Every client is taken to be away from `since` on, until it attaches.
    pub fn expect_clients(&mut self, since: u64) {
        self.away_since.fill(since);
    }
}

impl Engine {
    /// A client has attached, or its link has ended.
    pub fn set_present(&mut self, client: ClientId, present: bool, now: Now) {
        self.sweeps.away_since[usize::from(client)] = if present { NEVER } else { now.mono };
        if present && !self.sweeps.list.is_empty() {
            // What it sends from here on is not the dead process's.
            let (next, _) = self.next_ids(client);
            let own = self.sweeps.list.iter_mut().filter(|it| it.client == client);
            own.for_each(|sweep| sweep.below = sweep.below.min(next));
        }
    }

    /// How many orders are known to be still to cancel. `None` once it is certain that none is.
    pub fn doomed(&self) -> Option<usize> {
        (0..self.lines.len())
            .filter_map(|index| self.doomed_on(index))
            .reduce(|sum, more| sum + more)
    }

    /// The same for one session.
    pub fn doomed_on(&self, index: usize) -> Option<usize> {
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
            && line.session.abilities().cancels_all
            && !line.drawer.reaper.mass_cancels.is_full()
            && !line.drawer.charter.throttles.is_full(Traffic::Cancel, now.mono)
        {
            line.mass_cancel(scope, &mut self.books, now, sink);
        }
        Ok(())
    }

    /// A client's mass cancel. Repeating it does no harm.
    pub(crate) fn cancel_all(
        &mut self,
        arrival: &Arrival,
        (instrument, below): (Option<Name>, RequestId),
        now: Now,
        sink: &mut impl Sink,
    ) {
        let (client, id, risk) = (arrival.client, arrival.request.id, &mut self.books.risk);
        let asked = || self.sweeps.list.iter().filter(|it| it.request.is_some());
        if asked().any(|it| (it.client, it.request) == (client, Some(id))) {
            return;
        }
        let row = instrument.map(|name| risk.find(name).ok_or(Cause::UnknownInstrument));
        let checked = row.transpose().map_err(Reason::from).and_then(|row| {
            risk.count_request(client, Verb::Cancel, now)?;
            (asked().count() < REQUESTS_MAX).then_some(row).ok_or(Cause::SessionBusy.into())
        });
        match checked {
            Ok(row) => {
                let line = row.map(|row| risk.instrument(row).session);
                let pending = line.map_or(self.every_line(), |line| 1 << line);
                let (request, below) = (Some(id), below.0);
                self.sweep(Sweep { client, request, instrument, below, pending, clean: 0 });
            }
            Err(reason) => {
                self.books.remark(client, verdict(id, instrument, Some(reason)), now, sink)
            }
        }
    }

    fn every_line(&self) -> u64 {
        u64::MAX >> (64 - self.lines.len())
    }

    fn sweep(&mut self, sweep: Sweep) {
        for line in &mut self.lines {
            for arrival in &mut line.parked {
                if let Action::New(terms) = &arrival.request.action
                    && sweep.covers(arrival.client, arrival.request.id, terms.instrument)
                {
                    arrival.doom = Some(sweep.motive());
                }
            }
        }
        self.sweeps.list.push(sweep);
        self.books.risk.stirred = true;
    }

    /// Sweeps for the clients that have been away too long, and wakes the reapers if there is cause.
    #[inline(never)]
    pub(crate) fn tend(&mut self, now: Now) {
        self.tend_at = now.mono + MILLISECOND;
        self.rebuilding &= self.lines.iter().any(|line| line.session.numbers().is_rebuilding());
        for index in 0..self.config.rules.clients.len() {
            let rules = &self.config.rules.clients[index];
            let (client, Some(patience)) = (rules.id, rules.cancel_after_ms) else { continue };
            let since = &mut self.sweeps.away_since[usize::from(client)];
            if now.mono >= since.saturating_add(u64::from(patience) * MILLISECOND) {
                *since = NEVER;
                self.sweeps.list.retain(|it| it.client != client || it.request.is_some());
                let (request, instrument, pending) = (None, None, self.every_line());
                self.sweep(Sweep { client, request, instrument, below: NEVER, pending, clean: 0 });
            }
        }
        let wanted = !(self.books.state.controls.halts.is_empty() && self.sweeps.list.is_empty());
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
        self.sweeps.list.iter_mut().for_each(|sweep| sweep.clean |= 1 << index);
        self.books.state.orders().len()
    }

    /// Why an open order must go, if it must.
    fn doom(&mut self, index: usize, slot: usize, entry: &Entry) -> Option<Cause> {
        let (client, name) = (entry.key.client(), entry.order.terms.instrument);
        let mut motive = self.books.halt(entry.session, client, name);
        if slot < self.lines[index].cancel_below {
            motive = motive.or(Some(Cause::MassCancel));
        }
        for sweep in &mut self.sweeps.list {
            if sweep.covers(client, entry.order.id, name) {
                sweep.clean &= !(1 << index);
                motive = motive.or(Some(sweep.motive()));
            }
        }
        motive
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
        if !line.drawer.reaper.firing || !line.takes_cancels() || entry.order.cancelling {
            return Some(false);
        } else if self.is_busy(line)
            || line.drawer.charter.throttles.is_full(Traffic::Cancel, now.mono)
        {
            return None;
        }
        let (abilities, reaper) = (line.session.abilities(), &line.drawer.reaper);
        let spared = abilities.spares_gtc && entry.order.terms.tif.outlasts_day();
        if abilities.cancels_all && !spared && !reaper.singly {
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
        ticket.operator = Operator { manual: None, ..self.books.risk.operator(entry.key.client()) };
        // An order that was entered elsewhere has no name of ours to cancel it by.
        let can = entry.key.client() != 0 && line.session.check(Outbound::Cancel(&ticket)).is_ok();
        can.then(|| self.send(index, (Verb::Cancel, &ticket), (0, false), now, sink));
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
        self.sweeps.list.retain_mut(|sweep| {
            sweep.pending &= !(sweep.clean & u64::from(certain) << index);
            if let (0, Some(id)) = (sweep.pending, sweep.request) {
                self.books.remark(sweep.client, verdict(id, sweep.instrument, None), now, sink);
            }
            sweep.pending != 0
        });
    }
}
