//! Which of a client's orders are to be cancelled: for its own mass cancel, for an operator, or
//! because it has gone. The [reapers](crate::reaper) do the cancelling.

use std::ops::Range;

use postern_api::session::{ClOrdId, ClientId, MAX_CLIENT, MILLISECOND, Now};
use postern_api::{Action, Cause, Name, Reason, Report, RequestId};
use postern_journal::RequestType;

use crate::controls::verdict;
use crate::parking::Arrival;
use crate::{Engine, Entry, Sink};

/// How many sweeps that were asked for may be under way. One step has room to answer them all.
const ASKED_MAX: usize = 256;
const CLIENTS: usize = MAX_CLIENT as usize + 1;
const NEVER: u64 = u64::MAX;

/// Some of one client's orders are to go.
#[derive(Debug)]
struct Sweep {
    client: ClientId,
    motive: Cause,
    /// The client's mass cancel, if that is the reason.
    request: Option<RequestId>,
    instrument: Option<Name>,
    ids: Range<u64>,
    /// As bits: the lines that may still have such orders, and those whose pass has found none yet.
    pending: u64,
    clean: u64,
}

impl Sweep {
    fn new(client: ClientId, motive: Cause, ids: Range<u64>) -> Self {
        Self { client, motive, request: None, instrument: None, ids, pending: u64::MAX, clean: 0 }
    }

    fn covers(&self, client: ClientId, order: RequestId, instrument: Name) -> bool {
        client == self.client
            && self.ids.contains(&order.0)
            && self.instrument.is_none_or(|name| name == instrument)
    }

    fn was_asked_for(&self) -> bool {
        self.motive != Cause::ClientGone
    }
}

pub(crate) struct Sweeps {
    list: Vec<Sweep>,
    /// By client, since when it has been away; unless it is here, or its orders have been swept.
    away_since: Box<[u64]>,
}

impl Sweeps {
    pub fn new() -> Self {
        let list = Vec::with_capacity(ASKED_MAX + CLIENTS);
        Self { list, away_since: vec![NEVER; CLIENTS].into() }
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// Every client is taken to be away from `since` on, until it attaches.
    pub fn expect_clients(&mut self, since: u64) {
        self.away_since.fill(since);
    }

    pub fn begin_pass(&mut self, line: usize) {
        self.list.iter_mut().for_each(|sweep| sweep.clean |= 1 << line);
    }

    /// Why an open order that a line's pass has come to must go, if it must.
    pub fn motive(&mut self, line: usize, entry: &Entry) -> Option<Cause> {
        let (client, order, mut motive) = (entry.key.client(), &entry.order, None);
        for sweep in &mut self.list {
            if sweep.covers(client, order.id, order.terms.instrument) {
                sweep.clean &= !(1 << line);
                motive = motive.or(Some(sweep.motive));
            }
        }
        motive
    }

    /// Ends the sweeps that have no order left, and gives each client's answer to `tell`. Unless
    /// the line is `certain` of its orders, its pass shows nothing.
    pub fn end_pass(&mut self, line: usize, certain: bool, mut tell: impl FnMut(ClientId, Report)) {
        self.list.retain_mut(|sweep| {
            sweep.pending &= !(sweep.clean & u64::from(certain) << line);
            if let (0, Some(id)) = (sweep.pending, sweep.request) {
                tell(sweep.client, verdict(id, sweep.instrument, None));
            }
            sweep.pending != 0
        });
    }

    /// If there is no room for another, takes out the oldest sweep of the client that has the most.
    /// So those that wait for a closed venue keep nobody's next cancel from being sent.
    fn make_room(&mut self) -> Option<Sweep> {
        let asked = || self.list.iter().enumerate().filter(|(_, it)| it.was_asked_for());
        if asked().count() < ASKED_MAX {
            return None;
        }
        let mut counts = [0_u16; CLIENTS];
        asked().for_each(|(_, it)| counts[usize::from(it.client)] += 1);
        let (oldest, _) = asked().rev().max_by_key(|(_, it)| counts[usize::from(it.client)])?;
        Some(self.list.remove(oldest))
    }
}

impl Engine {
    /// A client has attached, or its link has ended.
    pub fn set_present(&mut self, client: ClientId, present: bool, now: Now) {
        self.sweeps.away_since[usize::from(client)] = if present { NEVER } else { now.mono };
        if present && !self.sweeps.is_empty() {
            // What it sends from here on is not the dead process's.
            let (next, _) = self.next_ids(client);
            let own = self.sweeps.list.iter_mut().filter(|it| it.client == client);
            own.for_each(|sweep| sweep.ids.end = sweep.ids.end.min(next));
        }
    }

    /// An operator's order to cancel one order of any client's.
    pub fn cancel_order(&mut self, order: ClOrdId, now: Now, sink: &mut impl Sink) {
        let id = order.id().0;
        let mut sweep = Sweep::new(order.client(), Cause::MassCancel, id..id + 1);
        let line = self.books.state.order(order).and_then(|entry| self.line_of(entry.session));
        sweep.pending = line.map_or(u64::MAX, |line| 1 << line);
        self.ask_for(sweep, now, sink);
    }

    /// A client's mass cancel. Repeating it does no harm.
    pub(crate) fn cancel_all(
        &mut self,
        arrival: &Arrival,
        (instrument, below): (Option<Name>, RequestId),
        now: Now,
        sink: &mut impl Sink,
    ) {
        let (client, id) = (arrival.client, arrival.request.id);
        if self.sweeps.list.iter().any(|it| (it.client, it.request) == (client, Some(id))) {
            return;
        }
        let lines = instrument.map_or(Ok(u64::MAX), |name| self.lines_with(name));
        match lines.and_then(|it| {
            self.books.risk.count_request(client, RequestType::Cancel, now).map(|()| it)
        }) {
            Ok(pending) => {
                let sweep = Sweep::new(client, Cause::MassCancel, 0..below.0);
                self.ask_for(Sweep { request: Some(id), instrument, pending, ..sweep }, now, sink);
            }
            Err(reason) => {
                self.books.remark(client, verdict(id, instrument, Some(reason)), now, sink)
            }
        }
    }

    /// The lines that may have orders in an instrument, as bits. It may have left the configuration,
    /// or have moved to another session.
    fn lines_with(&self, name: Name) -> Result<u64, Reason> {
        let risk = &self.books.risk;
        let configured = risk.find(name).map(|row| risk.instrument(row).session);
        let lines =
            self.dropped_from(name).chain(configured).fold(0, |bits, line| bits | 1 << line);
        if lines == 0 { Err(Cause::UnknownInstrument.into()) } else { Ok(lines) }
    }

    /// Sweeps for the clients that have been away too long.
    pub(crate) fn sweep_absent_clients(&mut self, now: Now) {
        for index in 0..self.config.rules.clients.len() {
            let rules = &self.config.rules.clients[index];
            let (client, Some(patience)) = (rules.id, rules.cancel_after_ms) else { continue };
            let since = &mut self.sweeps.away_since[usize::from(client)];
            if now.mono >= since.saturating_add(u64::from(patience) * MILLISECOND) {
                *since = NEVER;
                self.sweeps.list.retain(|it| it.client != client || it.was_asked_for());
                self.sweep(Sweep::new(client, Cause::ClientGone, 0..NEVER));
            }
        }
    }

    fn ask_for(&mut self, sweep: Sweep, now: Now, sink: &mut impl Sink) {
        if let Some(Sweep { client, request: Some(id), instrument, .. }) = self.sweeps.make_room() {
            let refusal = verdict(id, instrument, Some(Cause::SessionBusy.into()));
            self.books.remark(client, refusal, now, sink);
        }
        self.sweep(sweep);
    }

    fn sweep(&mut self, mut sweep: Sweep) {
        for arrival in self.lines.iter_mut().flat_map(|line| &mut line.parked) {
            if let Action::New(terms) = &arrival.request.action
                && sweep.covers(arrival.client, arrival.request.id, terms.instrument)
            {
                arrival.doom.get_or_insert(sweep.motive);
            }
        }
        sweep.pending &= u64::MAX >> (64 - self.lines.len());
        self.sweeps.list.push(sweep);
        self.books.risk.stirred = true;
    }
}
