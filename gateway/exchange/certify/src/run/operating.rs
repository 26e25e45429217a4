//! What the gateway's operator does and sees.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use postern_api::{Name, OrderState, RequestId};
use postern_node::admin::{Request, SessionCommand};
use serde_json::Value;

use super::Run;
use crate::exchange::Exchange;
use crate::gateway::Gateway;

impl Run<'_> {
    /// Starts the gateway, which connects to the exchange at once.
    pub fn start_gateway(&mut self) -> Result<()> {
        if !self.is_simulated() {
            // A gateway paces its own connections, but knows nothing of the one before it.
            self.watch(self.pause(), |_| Ok(()))?;
        }
        self.gateways[self.gateway].spawn(self.options.binary)?;
        self.wait("the gateway to start", Self::status)?;
        self.try_wait("its journal to begin", |run| {
            Ok(run.gateways[run.gateway].message_log.open().ok())
        })?;
        self.client.attach(&self.gateways[self.gateway].data)
    }

    /// Stops the gateway in good order, and starts it on the same journal.
    pub fn restart_gateway(&mut self) -> Result<()> {
        self.gateways[self.gateway].stop()?;
        self.note("the gateway is restarted".into());
        if self.gateway == 0 {
            self.wait("the client to notice", |run| (!run.client.is_attached()).then_some(()))?;
        }
        self.start_gateway()
    }

    /// Sets up one more gateway with the same sessions and its own journal, and returns its index.
    pub fn add_gateway(&mut self) -> Result<usize> {
        let (mut config, index) = (self.gateways[0].config.clone(), self.gateways.len());
        config.directory.push(format!("gateway-{}", index + 1));
        self.gateways.push(Gateway::new(config)?);
        Ok(index)
    }

    /// Lays TOML over the session, from the gateway's next start on. Its table `instrument` goes
    /// over each of the session's instruments.
    pub fn configure(&mut self, settings: &str) -> Result<()> {
        let name = self.session().name.clone();
        self.note(format!("session {name} is given {settings}"));
        self.gateways[self.gateway].config.change(&name, settings)
    }

    /// Writes a file beside the gateway's configuration.
    pub fn write_file(&self, name: &str, contents: &str) -> Result<PathBuf> {
        let path = self.gateways[self.gateway].config.directory.join(name);
        std::fs::write(&path, contents).with_context(|| path.display().to_string())?;
        Ok(path)
    }

    /// Logs the session on or out.
    pub fn operate(&mut self, command: SessionCommand) -> Result<()> {
        self.note(format!("the operator asks for {command:?}"));
        self.ask(|session| Request::Session(command, session)).map(drop)
    }

    /// Has the exchange repeat its messages, and returns what the command prints.
    pub fn resend(&mut self, from: u64, count: Option<u32>) -> Result<Value> {
        self.note(format!("the operator asks for the messages from {from} again"));
        let from = Some(from.try_into()?);
        self.answer(|session| Request::Resend { session, from, count })
    }

    /// Changes the session's password, and returns the new one: against an exchange, the operator's.
    pub fn change_password(&mut self) -> Result<String> {
        let password = match self.exchange {
            Exchange::Real(environment) => environment.new_password.clone(),
            Exchange::Simulated(_) => Some("Nw7kq2Zx".into()),
        };
        let password = password.context("no new password was given")?;
        self.verdict().secrets.add(password.clone());
        ensure!(self.session().secret()? != password, "the new password is the one in use");
        self.answer(|session| Request::ChangePassword { session, password: password.clone() })?;
        Ok(password)
    }

    /// Fails unless `postern positions` shows this many lots.
    pub fn position_is(&mut self, instrument: Name, lots: i64) -> Result<()> {
        let rows = self.ask(|_| Request::Positions)?;
        let row = rows.iter().find(|row| row["instrument"] == instrument.to_string());
        let held = &row.context("the instrument has no position")?["position"];
        ensure!(*held == lots, "the position in {instrument} is {held}, and not {lots}");
        self.note(format!("the position in {instrument} is {held}"));
        Ok(())
    }

    /// Fails unless `postern order list` shows the order in this state, and as `cancelling` or not.
    pub fn is_listed(&mut self, id: RequestId, state: OrderState, cancelling: bool) -> Result<()> {
        let rows = self.ask(|_| Request::Orders)?;
        let row = rows.iter().find(|row| row["id"] == id.0).context("the order is not listed")?;
        let (tif, listed, leaving) = (&row["tif"], &row["state"], &row["cancelling"]);
        let shown = format!("order {id} ({tif}) is listed as {listed}, with cancelling {leaving}");
        ensure!(*listed == state.to_string() && *leaving == cancelling, "{shown}");
        self.note(shown);
        Ok(())
    }

    /// Fails if `postern reconcile` shows a trade that only order entry or only drop copy has.
    pub fn trades_reconcile(&mut self) -> Result<()> {
        let rows = self.ask(|_| Request::Reconcile)?;
        ensure!(rows.is_empty(), "only one side has these trades: {}", Value::from(rows));
        self.note("order entry and drop copy have the same trades".into());
        Ok(())
    }

    /// Waits until `postern status` counts so many of the session's contracts as unavailable.
    pub fn unavailable_are(&mut self, wanted: impl Fn(u64) -> bool) -> Result<()> {
        let count = |run: &Self| Some(run.status()?["unavailable"].as_u64().unwrap_or(0));
        let what = "the status to follow the contracts' availability";
        let count = self.wait(what, |run| count(run).filter(|&count| wanted(count)))?;
        self.note(format!("the status counts {count} contracts as unavailable"));
        Ok(())
    }

    /// Waits until `postern status` gives the session this state.
    pub fn session_becomes(&mut self, state: &str) -> Result<()> {
        let settled = |session: &Value| session["state"] == state || session["state"] == "halted";
        let what = format!("the session to be {state}");
        let session = self.wait(&what, |run| run.status().filter(settled))?;
        ensure!(session["state"] == state, "{}", describe(&session));
        Ok(())
    }

    /// Waits until `postern status` gives the session one of these states with a reason for it,
    /// and returns the reason.
    pub fn session_fails(&mut self, states: &[&str]) -> Result<String> {
        let failed = |it: &Value| {
            it["reason"].is_string() && states.iter().any(|&state| it["state"] == state)
        };
        let what = format!("the session to be {}", states.join(" or "));
        let session = self.wait(&what, |run| run.status().filter(failed))?;
        self.note(describe(&session));
        Ok(session["reason"].as_str().unwrap_or_default().to_owned())
    }

    pub(super) fn status(&self) -> Option<Value> {
        self.gateways[self.gateway].status(self.session)
    }

    fn ask(&self, request: impl FnOnce(Option<String>) -> Request) -> Result<Vec<Value>> {
        self.gateways[self.gateway].ask(&request(Some(self.session().name.clone())))
    }

    /// The one row that a command prints, which becomes evidence.
    fn answer(&mut self, request: impl FnOnce(Option<String>) -> Request) -> Result<Value> {
        let row = self.ask(request)?.pop().context("the command printed nothing")?;
        self.note(format!("the operator is told {row}"));
        Ok(row)
    }
}

pub(super) fn describe(session: &Value) -> String {
    let reason = session["reason"].as_str().map_or(String::new(), |reason| format!(" ({reason})"));
    format!("the session is {}{reason}", session["state"].as_str().unwrap_or_default())
}
