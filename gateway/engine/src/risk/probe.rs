//! The controls by themselves, so that a benchmark can time them.

use postern_api::session::{ClOrdId, ClientId, Now};
use postern_api::{Cause, Reason, RequestId, Terms};
use postern_journal::RequestType;

use super::{Risk, Throttles, Traffic};
use crate::state::{Exposure, Observer};
use crate::{Config, Entry, State};

/// Does all that the controls do for a new order on the first session, and nothing else.
pub struct Probe {
    risk: Risk,
    throttles: Throttles,
    state: State,
}

impl Probe {
    /// With no order open.
    pub fn new(config: &Config) -> Self {
        let risk = Risk::new(&config.instruments, &config.rules, &[]);
        Self { risk, throttles: Throttles::of(config, 0), state: State::new(1) }
    }

    /// Finds its instrument, checks it, counts it against the rates, and adds it to the sums.
    pub fn admit(&mut self, client: ClientId, terms: &Terms, now: Now) -> Result<(), Reason> {
        let row = self.risk.find(terms.instrument).ok_or(Cause::UnknownInstrument)?;
        self.risk.count_request(client, RequestType::New, now)?;
        self.risk.halt(&self.state, 0, client, terms).map_or(Ok(()), Err)?;
        let (before, after) = (Exposure::default(), Exposure::new(terms));
        self.risk.check(row, client, terms, before, after, now)?;
        if self.throttles.is_full(Traffic::Order, now.mono) {
            return Err(Cause::SessionRate.into());
        }
        self.throttles.count(Traffic::Order, now.mono);
        self.risk.count_order(row, client, terms, now);
        self.risk.moved(&entry(client, terms), before, after, 0);
        Ok(())
    }

    /// Takes an order that was admitted out of the sums.
    pub fn release(&mut self, client: ClientId, terms: &Terms) {
        self.risk.moved(&entry(client, terms), Exposure::new(terms), Exposure::default(), 0);
    }
}

#[inline]
fn entry(client: ClientId, terms: &Terms) -> Entry {
    Entry::pending(ClOrdId::new(client, RequestId(1)), 0, 0, *terms)
}
