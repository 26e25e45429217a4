//! The commands that go to a node's admin socket.

use std::cmp::Reverse;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use postern_node::admin::{self, Request};
use postern_node::{Config, DataDirectory};
use postern_rig::until;
use serde_json::Value;

use crate::Node;
use crate::output::{Output, plain};

/// How long the other node has to answer, once one has said that it leads.
const PEER_TIMEOUT: Duration = Duration::from_millis(100);

#[derive(clap::Args)]
pub struct Failover {
    #[command(flatten)]
    node: Node,
    /// Make this node lead, without the witness's consent. Be sure that the peer is down
    #[arg(long)]
    force: bool,
}

impl Failover {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let config = self.node.load()?;
        let (socket, request) = match self.force {
            true => (DataDirectory::new(&config.data).admin_socket(), Request::Force),
            false => (primary(&config.directories()), Request::Failover),
        };
        let before = admin::status(&socket)?;
        admin::call(&socket, &request, |result| {
            warn(&result);
            Ok(())
        })?;
        let moved_on = |status: &Value| status["epoch"].as_u64() > before["epoch"].as_u64();
        let after = until("the next epoch", || Ok(admin::status(&socket).ok().filter(moved_on)))?;
        let [node, epoch, role] = ["node", "epoch", "role"].map(|key| plain(&after[key]));
        let leads = after["role"] == "primary";
        ensure!(leads == self.force, "node {node} is {role} in epoch {epoch}");
        let outcome = if leads { "leads" } else { "has handed over, and follows" };
        out.put(&after, format_args!("node {node} {outcome} in epoch {epoch}"))
    }
}

/// Logs the warning in a node's answer, if it has one.
pub fn warn(answer: &Value) {
    answer.get("warning").into_iter().for_each(|warning| tracing::warn!("{}", plain(warning)));
}

/// The admin socket of the primary if it has one of these data directories, or else of the first.
pub fn primary(directories: &[PathBuf]) -> PathBuf {
    let sockets: Vec<_> =
        directories.iter().map(|data| DataDirectory::new(data).admin_socket()).collect();
    if let [only] = &sockets[..] {
        return only.clone();
    }
    // A node that is paused would keep us waiting, so both are asked at once.
    let (sender, answers) = std::sync::mpsc::channel();
    for (index, socket) in sockets.iter().cloned().enumerate() {
        let sender = sender.clone();
        std::thread::spawn(move || {
            admin::status(&socket).map(|status| sender.send((index, status)))
        });
    }
    drop(sender);
    // If both say that they lead, the one in the earlier epoch has yet to learn that it does not.
    let (mut best, mut timeout) = (None, Duration::MAX);
    while let Ok((index, status)) = answers.recv_timeout(timeout) {
        let epoch = status["epoch"].as_u64().filter(|_| status["role"] == "primary");
        best = best.max(Some((epoch, Reverse(index))));
        if epoch.is_some() {
            timeout = PEER_TIMEOUT;
        }
    }
    sockets[best.map_or(0, |(_, Reverse(index))| index)].clone()
}

pub fn call(
    config: &Config,
    request: &Request,
    each: impl FnMut(Value) -> Result<()>,
) -> Result<()> {
    admin::call(&primary(&config.directories()), request, each)
}

pub fn positions(config: &Config, out: &mut Output) -> Result<()> {
    call(config, &Request::Positions, |row| {
        let [instrument, position] = ["instrument", "position"].map(|key| plain(&row[key]));
        out.put(&row, format_args!("{instrument:<24} {position:>12}"))
    })
}

/// Fails if any trade is unmatched.
pub fn reconcile(config: &Config, out: &mut Output) -> Result<()> {
    let mut unmatched = 0;
    call(config, &Request::Reconcile, |row| {
        unmatched += 1;
        let [session, instrument, trade, qty, price, lacking] =
            ["session", "instrument", "trade", "qty", "price", "missing_from"]
                .map(|key| plain(&row[key]));
        let what = if row["qty"] == 0 { "a bust".into() } else { format!("{qty} at {price}") };
        let trade = format!("trade {trade} in {instrument}, {what}");
        out.put(&row, format_args!("{session}: {trade}, is missing from {lacking}"))
    })?;
    ensure!(unmatched == 0, "unmatched trades: {unmatched}");
    out.say("order entry and drop copy have the same trades")
}

/// The switches that are on, and the orders that they have yet to cancel, from a status.
pub fn halts(status: &Value) -> Vec<String> {
    let halt = |halt: &Value| {
        let why = if halt["cause"] == "breaker" { "has tripped its breaker" } else { "is killed" };
        match halt["name"].is_null() {
            true => format!("everything {why}"),
            false => format!("{} {} {why}", plain(&halt["scope"]), plain(&halt["name"])),
        }
    };
    let mut lines: Vec<_> = status["halts"].as_array().into_iter().flatten().map(halt).collect();
    if let Some(left) = status["cancelling"].as_u64().filter(|_| !lines.is_empty()) {
        lines.push(format!("not done: {left} known orders are still open, and will be cancelled when their sessions can"));
    }
    lines
}

/// Prints a node's status. It works even if the configuration file is broken.
pub fn status(node: &Node, out: &mut Output) -> Result<()> {
    let data = Config::data_directories(&node.config)?.swap_remove(0);
    let status = admin::status(&DataDirectory::new(&data).admin_socket())?;
    let [node, role, epoch] = ["node", "role", "epoch"].map(|key| plain(&status[key]));
    out.put(&status, format_args!("node {node}: {role}, epoch {epoch}"))?;
    for session in status["sessions"].as_array().context("the status has no sessions")? {
        let reason =
            session.get("reason").map_or(String::new(), |reason| format!(" ({})", plain(reason)));
        let part = |key, label| session.get(key).map(|it| format!("; {label} {}", plain(it)));
        let more = [part("backup", "backup"), part("key_expires", "key expires")];
        let more: String = more.into_iter().flatten().collect();
        let [name, state] = ["name", "state"].map(|key| plain(&session[key]));
        out.say(format_args!("session {name}: {state}{reason}{more}"))?;
    }
    halts(&status).iter().try_for_each(|line| out.say(line))?;
    for kill in status["unreplicated_kills"].as_array().into_iter().flatten() {
        out.say(format_args!("not known to have reached the other node: {}", plain(kill)))?;
    }
    if let Some(unmatched @ 1..) = status["unmatched_trades"].as_u64() {
        out.say(format_args!(
            "drop copy: {unmatched} trades are unmatched; see `postern reconcile`"
        ))?;
    }
    let (journal, replication) = (&status["journal"], &status["replication"]);
    let full = if journal["disk_full"] == true { "; the disk is full" } else { "" };
    let (position, synced) = (&journal["position"], &journal["synced"]);
    out.say(format_args!("journal: position {position}, synced to {synced}{full}"))?;
    if let Some(lag) = replication["lag"].as_u64() {
        let able = if replication["paired"] == true { "can" } else { "cannot yet" };
        out.say(format_args!(
            "replication: the standby is {lag} records behind, and {able} take over"
        ))?;
    }
    for (key, label) in [
        ("peer_trouble", "peer"),
        ("witness_trouble", "witness"),
        ("difference", "the configurations differ"),
        ("stalled", "not trading"),
    ] {
        if let Some(text) = replication.get(key) {
            out.say(format_args!("{label}: {}", plain(text)))?;
        }
    }
    Ok(())
}
