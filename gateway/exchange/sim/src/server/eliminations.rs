//! Commands that take many orders off the book at once, with a report for each.

use postern_hw::net::Transport;

use super::Server;
use crate::control::Phase;
use crate::market::{Canceller, Order};

impl<T: Transport> Server<T> {
    pub(super) fn cancel_globally(
        &mut self,
        session: &str,
        instrument: Option<&str>,
    ) -> Result<(), String> {
        let member = self.find(session)?;
        let instrument = instrument.map(|name| self.find_instrument(name)).transpose()?;
        let chosen = |order: &Order| instrument.is_none_or(|at| at == order.instrument);
        self.world.market.withdraw_all(member, Canceller::Exchange, chosen);
        Ok(())
    }

    pub(super) fn apply_corporate_action(&mut self, instrument: &str) -> Result<(), String> {
        let instrument = self.find_instrument(instrument)?;
        if self.world.market.phase != Phase::Closed {
            return Err("a corporate action waits for the market to close".into());
        }
        for member in 0..self.sessions.len() {
            let chosen = |order: &Order| order.instrument == instrument;
            self.world.market.withdraw_all(member, Canceller::Exchange, chosen);
        }
        Ok(())
    }

    fn find_instrument(&self, name: &str) -> Result<usize, String> {
        let listed = self.world.market.instruments.iter().position(|it| it.config.name == name);
        listed.ok_or_else(|| format!("there is no instrument {name:?}"))
    }
}
