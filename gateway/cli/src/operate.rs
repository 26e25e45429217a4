//! The commands that go to a node's admin socket.

use std::cmp::Reverse;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use postern_node::admin::{self, Request};
use postern_node::{Config, DataDirectory};
use postern_rig::until;
use serde_json::Value;

use crate::Node;
use crate::output::{Output, plain};

/// How long the other node has to answer, once one has said that it leads.
const SECOND_OPINION: Duration = Duration::from_millis(100);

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
        let socket = if self.force {
            DataDirectory::new(&config.data).admin_socket()
        } else {
            primary(&config.directories())
        };
        let before = admin::status(&socket)?;
        admin::call(
            &socket,
            if self.force { &Request::Force } else { &Request::Failover },
            |result| {
                warn(&result);
                Ok(())
            },
        )?;
        let moved_on = |status: &Value| status["epoch"].as_u64() > before["epoch"].as_u64();
        let after = until("the next epoch", || Ok(admin::status(&socket).ok().filter(moved_on)))?;
        let ([node, epoch], leads) =
            (["node", "epoch"].map(|key| plain(&after[key])), after["role"] == "primary");
        anyhow::ensure!(
            leads == self.force,
            "node {node} is {} in epoch {epoch}",
            plain(&after["role"])
        );
        out.put(
            &after,
            format_args!(
                "node {node} {} in epoch {epoch}",
                if leads { "leads" } else { "has handed over, and follows" }
            ),
        )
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
    let (tell, heard) = std::sync::mpsc::channel();
    for (index, socket) in sockets.iter().cloned().enumerate() {
        let tell = tell.clone();
        std::thread::spawn(move || admin::status(&socket).map(|status| tell.send((index, status))));
    }
    drop(tell);
    // If both say that they lead, the one in the earlier epoch has yet to learn that it does not.
    let (mut best, mut patience) = (None, Duration::MAX);
    while let Ok((index, status)) = heard.recv_timeout(patience) {
        let epoch = status["epoch"].as_u64().filter(|_| status["role"] == "primary");
        best = best.max(Some((epoch, Reverse(index))));
        if epoch.is_some() {
            patience = SECOND_OPINION;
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
        out.put(
            &row,
            format_args!("{:<24} {:>12}", plain(&row["instrument"]), plain(&row["position"])),
        )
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
        out.put(
            &row,
            format_args!(
                "{session}: trade {trade} in {instrument}, {what}, is missing from {lacking}"
            ),
        )
    })?;
    anyhow::ensure!(unmatched == 0, "unmatched trades: {unmatched}");
    out.say("order entry and drop copy have the same trades")
}

/// It works even if the file is broken.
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
        out.say(format_args!(
            "session {}: {}{reason}{more}",
            plain(&session["name"]),
            plain(&session["state"])
        ))?;
    }
    crate::controls::halts(&status).iter().try_for_each(|line| out.say(line))?;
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
    out.say(format_args!(
        "journal: position {}, synced to {}{full}",
        journal["position"], journal["synced"]
    ))?;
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
        replication
            .get(key)
            .map_or(Ok(()), |text| out.say(format_args!("{label}: {}", plain(text))))?;
    }
    Ok(())
}
