//! The commands that go to a node's admin socket.

use std::path::PathBuf;

use anyhow::{Context, Result};
use postern_node::admin::{self, Request};
use postern_node::{Config, Home};
use postern_rig::until;
use serde_json::Value;

use crate::Node;
use crate::output::{Output, plain};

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
            Home::new(&config.data).admin_socket()
        } else {
            primary(&config.directories())
        };
        let before = admin::status(&socket)?;
        admin::call(
            &socket,
            if self.force { &Request::Force } else { &Request::Failover },
            |_| Ok(()),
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

/// The admin socket of the primary if it has one of these data directories, or else of the first.
pub fn primary(directories: &[PathBuf]) -> PathBuf {
    let sockets: Vec<_> = directories.iter().map(|data| Home::new(data).admin_socket()).collect();
    if let [only] = &sockets[..] {
        return only.clone();
    }
    // A node that is paused would keep us waiting, so both are asked at once.
    let (tell, heard) = std::sync::mpsc::channel();
    for (index, socket) in sockets.iter().cloned().enumerate() {
        let tell = tell.clone();
        std::thread::spawn(move || {
            admin::status(&socket).map(|status| tell.send((index, status["role"] == "primary")))
        });
    }
    drop(tell);
    let mut running = None;
    for (index, leads) in heard {
        if leads {
            return sockets[index].clone();
        }
        running = Some(running.map_or(index, |other: usize| other.min(index)));
    }
    sockets[running.unwrap_or(0)].clone()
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

pub fn status(config: &Config, out: &mut Output) -> Result<()> {
    let status = admin::status(&Home::new(&config.data).admin_socket())?;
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
    for (key, label) in
        [("peer_trouble", "peer"), ("witness_trouble", "witness"), ("stalled", "not trading")]
    {
        replication
            .get(key)
            .map_or(Ok(()), |text| out.say(format_args!("{label}: {}", plain(text))))?;
    }
    Ok(())
}
