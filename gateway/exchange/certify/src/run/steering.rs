//! Getting the exchange to play its part: the simulator by commands, and a real one by prompts.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use postern_api::{Kind, Order, OrderState, Side, Terms};
use postern_sim::{Command, Fault, Query, Rule};

use super::Run;
use crate::exchange::Exchange;

impl Run<'_> {
    /// Has the exchange do `what`, which the simulator does on these `commands`.
    pub fn exchange_must(
        &mut self,
        what: &str,
        commands: impl IntoIterator<Item = Command>,
    ) -> Result<()> {
        let mut commands = commands.into_iter().peekable();
        if self.is_simulated() && commands.peek().is_none() {
            return Ok(());
        }
        self.note(format!("the exchange is to {what}"));
        match &mut self.exchange {
            Exchange::Simulated(rig) => commands.try_for_each(|it| Ok(rig.exchange(it)?.done()?)),
            &mut Exchange::Real(environment) => {
                eprintln!("  The exchange must {what}. Press Enter when that is arranged.");
                let confirmed = |_: &Self| environment.is_confirmed().then_some(());
                self.wait(&format!("word that the exchange will {what}"), confirmed)?;
                self.since = Instant::now();
                Ok(())
            }
        }
    }

    /// The command that gives the simulator's side of the session this fault.
    pub fn fault(&self, fault: Fault) -> Command {
        Command::inject(&self.session().name, fault)
    }

    /// How long the exchange stays away, where the script sets a time for that.
    pub fn outage(&self) -> Duration {
        self.options.outage
    }

    /// Gives the current step the length of the outage on top of its own time.
    pub fn allow_for_outage(&mut self) {
        self.since += self.options.outage;
    }

    /// Has the exchange confirm that the session is not logged on.
    pub fn exchange_sees_logout(&mut self) -> Result<()> {
        self.exchange_must("confirm that the session is logged out", None)?;
        self.try_wait("the exchange to see the logout", |run| {
            let query = Query::Session { session: run.session().name.clone() };
            let Exchange::Simulated(rig) = &mut run.exchange else { return Ok(Some(())) };
            Ok((!rig.exchange(query)?.session()?.logon.established).then_some(()))
        })?;
        self.note("the exchange has the session logged out".into());
        Ok(())
    }

    /// Has the exchange confirm the state of an order, where no message can tell it yet.
    pub fn exchange_has(&mut self, order: &Order, state: OrderState) -> Result<()> {
        let id = order.venue_id;
        self.exchange_must(&format!("confirm that order {id} is {state}"), None)?;
        if let Exchange::Simulated(rig) = &mut self.exchange {
            let ledger = rig.ledger()?;
            let held = ledger.iter().find(|it| it.id == id).context("it is not in the ledger")?;
            ensure!(held.state == state, "the exchange has order {id} as {}", held.state);
            self.note(format!("the exchange has order {id} as {state}"));
        }
        Ok(())
    }

    /// Has just `lots` on offer at the price of the order `buy`. The simulator's own liquidity has
    /// no limit to its size, so there the client enters the offer itself.
    pub fn exchange_offers(&mut self, lots: u64, buy: Terms) -> Result<()> {
        let Terms { instrument, price, .. } = buy;
        if !self.is_simulated() {
            let what = format!("offer exactly {lots} of {instrument} at {price}, and none lower");
            return self.exchange_must(&what, None);
        }
        let (offer, _) = self.order(Terms::limit(instrument, Side::Sell, lots, price))?;
        self.client_next(offer, Kind::Accepted).map(drop)
    }

    /// The case breaks this rule once, on purpose. The cross-check then requires exactly that.
    pub fn provokes(&mut self, rule: Rule) {
        self.provoked.push(rule);
    }

    pub fn is_simulated(&self) -> bool {
        matches!(self.exchange, Exchange::Simulated(_))
    }
}
