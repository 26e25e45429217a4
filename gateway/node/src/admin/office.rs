//! Answering an operator.

use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};

use anyhow::{Context, Result, bail, ensure};
use postern_api::session::MAX_CLIENT;
use postern_hw::cpu::Idle;
use postern_standby::{Role, SharedState, Switch};
use serde::Serialize;
use serde_json::json;

use super::{PATIENCE, Request, controls, operator, status};
use crate::config::login;
use crate::passwords::KeyFileWriter;
use crate::queues::{AdminTask, Overview};
use crate::registry::Registry;
use crate::{Config, Queues};

const REQUEST_MAX: u64 = 4096;
/// Room for the positions in instruments that are not configured, to begin with.
const SPARE: usize = 64;
const HALTS_SHOWN: usize = 1024;

pub(crate) struct AdminServer<'a> {
    pub config: &'a Config,
    pub shared: &'a SharedState,
    pub queues: &'a Queues,
    pub keeper: &'a KeyFileWriter,
    pub registry: &'a Registry,
    /// The trading thread is no longer there to ask.
    pub closing: &'a AtomicBool,
    /// The trading thread runs one errand at a time.
    pub turn: Mutex<()>,
}

pub(super) fn put(out: &mut impl Write, value: &impl Serialize) -> Result<()> {
    serde_json::to_writer(&mut *out, value)?;
    Ok(out.write_all(b"\n")?)
}

/// Keeps the operator's command waiting.
pub(super) fn say_working(out: &mut impl Write) -> Result<()> {
    put(out, &"working")?;
    Ok(out.flush()?)
}

impl AdminServer<'_> {
    pub fn serve(&self, stream: &UnixStream) -> Result<()> {
        stream.set_read_timeout(Some(PATIENCE / 10))?;
        stream.set_write_timeout(Some(PATIENCE))?;
        let (mut line, mut out) = (String::new(), BufWriter::new(stream));
        BufReader::new(stream.take(REQUEST_MAX)).read_line(&mut line)?;
        let request =
            serde_json::from_str(&line).ok().context("this node does not know the request");
        let who = operator::identify(stream);
        match who.and_then(|who| self.answer(&who, &request?, &mut out)) {
            Ok(()) => put(&mut out, &"done")?,
            Err(error) => put(&mut out, &json!({ "error": format!("{error:#}") }))?,
        }
        Ok(out.flush()?)
    }

    fn answer(&self, who: &str, request: &Request, out: &mut impl Write) -> Result<()> {
        request.words().into_iter().for_each(|words| self.record_action(who, &words));
        match request {
            Request::Kill(scope) => self.kill(who, scope, out),
            Request::Resume(scope) => self.resume(who, scope, out),
            Request::Reload => self.reload(who, out),
            Request::Limits => self.usage(|usage| put(out, &controls::describe(&usage))),
            Request::Status => put(out, &status::describe(self, &self.overview()?)),
            Request::Orders => self.orders(|order| put(out, &self.row(&order))),
            Request::Cancel { client, id } => self.cancel(who, (*client, *id), out),
            Request::Resolve { order, filled, price, reason } => {
                self.resolve(who, *order, (*filled, *price), reason, out)
            }
            Request::PermitFlattening(client) => self.permit_flattening(who, *client),
            Request::Positions => self.positions(out),
            Request::Reconcile => self.reconcile(out),
            Request::Session(command, name) => self.command(*command, name.as_deref(), out),
            Request::Resend { session, from, count } => {
                self.resend(session.as_deref(), (*from, *count), out)
            }
            Request::ChangePassword { session, password } => {
                self.change_password(session.as_deref(), password, out)
            }
            Request::Failover | Request::Force => self.fail_over(*request == Request::Force, out),
        }
    }

    pub(super) fn run(&self, errand: AdminTask) -> Result<AdminTask> {
        let (_turn, mut idle) =
            (self.turn.lock().expect("nobody panics in their turn"), Idle::backoff());
        self.queues.errands.force_push(errand);
        loop {
            if let Some(done) = self.queues.errands_done.pop() {
                return Ok(done);
            }
            ensure!(!self.closing.load(Acquire), "the node is stopping, or changing its role");
            idle.after(0);
        }
    }

    pub fn overview(&self) -> Result<Overview> {
        let sessions = Vec::with_capacity(self.config.engine.sessions.len());
        let clients = Vec::with_capacity(MAX_CLIENT.into());
        let halts = Vec::with_capacity(HALTS_SHOWN);
        let blank = Overview { sessions, clients, halts, ..Overview::default() };
        match self.run(AdminTask::Overview(blank))? {
            AdminTask::Overview(overview) => Ok(overview),
            _ => unreachable!("an errand comes back as it went"),
        }
    }

    fn positions(&self, out: &mut impl Write) -> Result<()> {
        let instruments = &self.registry.current().engine.instruments;
        let mut room = instruments.len() + SPARE;
        let traded = loop {
            match self.run(AdminTask::Positions(Vec::with_capacity(room), false))? {
                AdminTask::Positions(traded, true) => break traded,
                _ => room *= 2,
            }
        };
        let flat = instruments.iter().map(|instrument| (instrument.name, 0));
        let positions: std::collections::BTreeMap<_, _> = flat.chain(traded).collect();
        positions.iter().try_for_each(|(name, position)| {
            put(out, &json!({ "instrument": name, "position": position }))
        })
    }

    fn fail_over(&self, force: bool, out: &mut impl Write) -> Result<()> {
        ensure!(self.config.pair.is_some(), "this node is not one of a pair");
        let view = self.shared.view();
        match (force, view.role) {
            (true, _) if view.stalled.is_none() => {
                bail!("there is nothing to force: the pair has a primary")
            }
            (true, _) => {
                if let Err(why) = self.fetch_kills() {
                    let warning = "a kill that was thrown on the peer alone is not known here";
                    put(out, &json!({ "warning": format!("{warning}: {why}") }))?;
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
        tracing::warn!(
            "an operator {}",
            if force { "forces this node to lead" } else { "asks for a failover" }
        );
        Ok(())
    }

    /// Refuses to hand open orders to a peer that lacks their session.
    fn check_peers_sessions(&self) -> Result<()> {
        let summary = self.shared.peer_summary.lock().expect("nobody panics with it").clone();
        let Some((peer, lines)) = summary else { return Ok(()) };
        for session in &self.config.engine.sessions {
            if !lines.contains(&format!("{}\n", login(session))) {
                let (name, (open, _)) =
                    (session.name, self.count_open(Switch::Session(session.name))?);
                ensure!(
                    open == 0,
                    "node {peer} lacks session {name}, which has {open} open orders"
                );
            }
        }
        Ok(())
    }
}
