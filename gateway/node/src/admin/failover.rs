//! Handing over to the standby, and forcing this node to lead.

use std::sync::atomic::Ordering::Release;

use anyhow::{Result, bail, ensure};
use postern_standby::{Role, Switch};
use serde_json::json;

use super::{AdminServer, Output};
use crate::config::login;

impl AdminServer<'_> {
    pub(super) fn fail_over(&self, force: bool, out: &mut Output) -> Result<()> {
        ensure!(self.config.pair.is_some(), "this node is not one of a pair");
        let view = self.shared.view();
        match (force, view.role) {
            (true, _) if view.stalled.is_none() => {
                bail!("there is nothing to force: the pair has a primary")
            }
            (true, _) => {
                if let Err(why) = self.fetch_kills() {
                    let warning = "a kill that was thrown on the peer alone is not known here";
                    out.put(&json!({ "warning": format!("{warning}: {why}") }))?;
                }
                self.shared.force.store(true, Release);
            }
            (false, Role::Primary) if view.paired && view.lag.is_some() => {
                if let Some(trouble) = view.witness_trouble {
                    bail!("no node could take over while the witness is away: {trouble}");
                }
                self.check_peers_sessions()?;
                self.queues.stop.store(true, Release)
            }
            (false, Role::Primary) => bail!("no standby has caught up, so none could take over"),
            (false, _) => bail!("this node is not the primary"),
        }
        let verb = if force { "forces this node to lead" } else { "asks for a failover" };
        tracing::warn!("an operator {verb}");
        Ok(())
    }

    /// Refuses to hand open orders to a peer that lacks their session.
    fn check_peers_sessions(&self) -> Result<()> {
        let summary = self.shared.peer_summary.lock().expect("nobody panics with it").clone();
        let Some((peer, lines)) = summary else { return Ok(()) };
        for session in &self.config.engine.sessions {
            if lines.contains(&format!("{}\n", login(session))) {
                continue;
            }
            let (name, open) = (session.name, self.count_open(Switch::Session(session.name))?.0);
            ensure!(open == 0, "node {peer} lacks session {name}, which has {open} open orders");
        }
        Ok(())
    }
}
