//! Cancelling many orders: for a kill switch, a client's mass cancel or a client that has gone.
//!
//! Each session has a reaper, which passes over the order table in slices, newest first, for as long
//! as any order is doomed. A pass either *fires* a cancel at each, as fast as the throttle allows,
//! or only looks. Nothing here is stored. A halt is in the journal, a client repeats a request that
//! has had no answer, and a new leader watches for absent clients afresh.

use postern_api::session::{ClientId, MAX_CLIENT, MILLISECOND, Now, SECOND};
use postern_api::{Action, Cause, Name, Reason, RequestId};
use postern_journal::{Scope, Verb};
use postern_venues::Outbound;

use crate::controls::verdict;
use crate::parking::Arrival;
use crate::{Engine, Entry, Sink};

/// How many orders one step looks at.
const SLICE: usize = 256;
/// How many mass cancels may be under way. One step has room to answer them all.
const REQUESTS_MAX: usize = 256;
/// The bounds of the pause between passes, which doubles while no order goes.
const LOOK: (u64, u64) = (MILLISECOND, SECOND);
/// Those of the pause before firing again at orders whose cancels were refused.
const FIRE: (u64, u64) = (SECOND, 60 * SECOND);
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
    /// The venue's own mass cancel has been sent on this logon.
    massed: bool,
    /// It was woken in mid-pass.
    again: bool,
}

impl Reaper {
    fn wake(&mut self) {
        (self.due, self.again) = (Some(0), true);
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
        let reapers = self.lines.iter().map(|line| &line.reaper).filter(|it| it.due.is_some());
        let found = reapers.map(|it| it.found.0.max(it.found.1)).reduce(|sum, more| sum + more);
        found.or(self.books.risk.stirred.then_some(0))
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
        if std::mem::take(&mut self.books.risk.stirred) && wanted {
            self.lines.iter_mut().for_each(|line| line.reaper.wake());
        }
    }

    /// Takes one step of a line's reaper, and says whether there was one to take.
    #[inline]
    pub(crate) fn reap(&mut self, index: usize, now: Now, sink: &mut impl Sink) -> bool {
        self.lines[index].reaper.due.is_some_and(|due| now.mono >= due)
            && self.reap_slice(index, now, sink)
    }

    #[inline(never)]
    fn reap_slice(&mut self, index: usize, now: Now, sink: &mut impl Sink) -> bool {
        let mut left = self.lines[index].reaper.left.unwrap_or_else(|| self.begin_pass(index, now));
        let (session, floor) = (self.lines[index].drawer.id, left.saturating_sub(SLICE));
        while left > floor {
            let entry = &self.books.state.orders()[left - 1];
            let live = entry.session == session && entry.order.state.is_live();
            if let Some(entry) = live.then_some(*entry)
                && let Some(motive) = self.doom(index, &entry)
            {
                let Some(fired) = self.fire(index, &entry, motive, now, sink) else {
                    self.lines[index].reaper.left = Some(left);
                    return false;
                };
                self.lines[index].reaper.found.0 += 1;
                if fired {
                    self.lines[index].reaper.left = Some(left - 1);
                    return true;
                }
            }
            left -= 1;
        }
        self.lines[index].reaper.left = Some(left);
        if left == 0 {
            self.end_pass(index, now, sink);
        }
        true
    }

    fn begin_pass(&mut self, index: usize, now: Now) -> usize {
        let reaper = &mut self.lines[index].reaper;
        if std::mem::take(&mut reaper.again) {
            reaper.pauses = (LOOK.0, FIRE.0);
            // The venue's mass cancel is given its time, whatever else has happened.
            reaper.fire_at = if reaper.massed { reaper.fire_at } else { 0 };
        }
        reaper.firing = now.mono >= reaper.fire_at;
        reaper.found = (0, reaper.found.0);
        self.sweeps.list.iter_mut().for_each(|sweep| sweep.clean |= 1 << index);
        self.books.state.orders().len()
    }

    /// Why an open order must go, if it must.
    fn doom(&mut self, index: usize, entry: &Entry) -> Option<Cause> {
        let (client, name) = (entry.key.client(), entry.order.terms.instrument);
        let mut motive = self.books.state.controls.halt(entry.session, client, name);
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
        if !line.reaper.firing || !line.takes_cancels() || entry.order.cancelling {
            return Some(false);
        } else if self.is_busy(line) || line.drawer.charter.cancels.is_full(now.mono) {
            return None;
        }
        let whole = [Scope::All, Scope::Session(entry.session)].map(|it| halts.contains_key(&it));
        if whole != [false; 2] && line.session.abilities().cancels_all && !line.reaper.massed {
            let line = &mut self.lines[index];
            line.cancel_all(&mut self.books, now, sink);
            (line.reaper.massed, line.reaper.firing) = (true, false);
            line.reaper.fire_at = now.mono + FIRE.0;
            return Some(true);
        }
        let ticket = entry.ticket(self.books.own_cancel(motive), entry.order.terms);
        // An order that was entered elsewhere has no name of ours to cancel it by.
        let can = entry.key.client() != 0 && line.session.check(Outbound::Cancel(&ticket)).is_ok();
        can.then(|| self.send(index, (Verb::Cancel, &ticket), (0, false), now, sink));
        Some(can)
    }

    fn end_pass(&mut self, index: usize, now: Now, sink: &mut impl Sink) {
        let line = &mut self.lines[index];
        // Orders that the journal has lost may yet come to light.
        let certain = !line.session.numbers().is_rebuilding();
        let fired = line.reaper.firing && line.takes_cancels();
        let reaper = &mut line.reaper;
        let (found, before) = reaper.found;
        if fired {
            reaper.fire_at = now.mono + reaper.pauses.1;
            reaper.pauses.1 = (2 * reaper.pauses.1).min(FIRE.1);
        } else if found < before {
            (reaper.pauses.0, reaper.fire_at) = (LOOK.0, reaper.fire_at.max(now.mono + FIRE.0));
        }
        reaper.due = Some(if reaper.again { 0 } else { now.mono + reaper.pauses.0 });
        (reaper.left, reaper.pauses.0) = (None, (2 * reaper.pauses.0).min(LOOK.1));
        if found == 0 && certain && !reaper.again {
            reaper.restart();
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
