//! The limits on how often a client does something.

use postern_api::session::{ClientId, MILLISECOND, Now};
use postern_api::{Cause, Reason, Terms};
use postern_journal::RequestType;

use super::{ClientState, Risk, Window, half};
use crate::State;
use crate::state::{RateEvent, fingerprint};

/// A run of identical orders.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Streak {
    print: u64,
    /// When the last was sent, in milliseconds. It wraps.
    at: u32,
    length: u32,
}

impl Streak {
    /// The run that an order sent now would be the last of.
    #[inline]
    fn then(self, print: u64, at: u32, gap_ms: u32) -> Self {
        let goes_on = print == self.print && at.wrapping_sub(self.at) <= gap_ms;
        Self { print, at, length: if goes_on { self.length + 1 } else { 1 } }
    }
}

#[inline]
fn ms(nanos: u64) -> u32 {
    (nanos / MILLISECOND) as u32
}

impl ClientState {
    #[inline]
    fn window(&mut self, kind: RequestType) -> &mut Window {
        if kind == RequestType::Cancel { &mut self.cancels } else { &mut self.orders }
    }
}

impl Risk {
    /// Counts a request against its client's rate, unless that is used up.
    #[inline]
    pub fn count_request(
        &mut self,
        client: ClientId,
        kind: RequestType,
        now: Now,
    ) -> Result<(), Reason> {
        let Some(window) = self.client_state_mut(client).map(|it| it.window(kind)) else {
            return Ok(());
        };
        if window.is_full(now.mono) {
            let cause =
                if kind == RequestType::Cancel { Cause::CancelRate } else { Cause::OrderRate };
            return Err(Reason::limit(cause, window.limit(), window.limit() + 1));
        }
        window.count(now.mono);
        Ok(())
    }

    /// Counts a fill that was made at `time`, since 1970, and says whether it is one too many.
    #[inline]
    pub fn count_fill(&mut self, client: ClientId, time: u64) -> bool {
        self.client_state_mut(client).is_some_and(|ClientState { executions, .. }| {
            let trips = executions.is_full_around(time);
            executions.count(time);
            trips
        })
    }

    #[inline]
    pub(super) fn check_repeats(
        &self,
        row: usize,
        client: ClientId,
        terms: &Terms,
        now: Now,
    ) -> Result<(), Reason> {
        let Some((most, gap_ms)) = self.rules_of(client).and_then(|it| it.max_repeats) else {
            return Ok(());
        };
        let streak = self.cell(row, self.client_column(client)).streaks[half(terms.side)];
        match streak.then(fingerprint(terms), ms(now.mono), gap_ms).length {
            length if length > most => Err(Reason::limit(Cause::RepeatedOrder, most, length)),
            _ => Ok(()),
        }
    }

    /// Notes that a new order has been sent.
    #[inline]
    pub fn count_order(&mut self, row: usize, client: ClientId, terms: &Terms, now: Now) {
        self.extend_streak(row, client, terms, fingerprint(terms), ms(now.mono));
    }

    #[inline]
    fn extend_streak(&mut self, row: usize, client: ClientId, terms: &Terms, print: u64, at: u32) {
        if let Some((_, gap_ms)) = self.rules_of(client).and_then(|it| it.max_repeats) {
            let streak =
                &mut self.cell_mut(row, self.client_column(client)).streaks[half(terms.side)];
            *streak = streak.then(print, at, gap_ms);
        }
    }

    /// Counts what an earlier leader did, `age` nanoseconds ago.
    pub fn recall(&mut self, event: RateEvent, age: u64, state: &State, now: Now) {
        let window = match event {
            RateEvent::Order(cl_ord_id, _, print) => {
                if let Some(terms) = state.orders.get(cl_ord_id).map(|entry| &entry.order.terms)
                    && let Some(row) = self.find(terms.instrument)
                {
                    let at = ms(now.mono).wrapping_sub(ms(age));
                    self.extend_streak(row, cl_ord_id.client(), terms, print, at);
                }
                self.client_state_mut(cl_ord_id.client()).map(|it| &mut it.orders)
            }
            RateEvent::Change(client, _, kind) => {
                self.client_state_mut(client).map(|it| it.window(kind))
            }
            RateEvent::Fill(client) => {
                self.count_fill(client, now.wall - age);
                None
            }
        };
        window.into_iter().for_each(|window| window.recall(now.mono, age));
    }

    /// Carries on the counts of the limits that these replace.
    pub fn inherit(&mut self, old: &Self) {
        for client_state in &mut self.clients {
            let Some(was) = old.client_state(client_state.rules.id) else { continue };
            client_state.orders.inherit(&was.orders);
            client_state.cancels.inherit(&was.cancels);
            client_state.executions.inherit(&was.executions);
        }
    }
}
