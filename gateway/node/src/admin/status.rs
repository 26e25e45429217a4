//! A node's status, as JSON. Users' programs read it, so every key and value is written out here.

use std::sync::atomic::Ordering::Acquire;

use anyhow::Result;
use postern_api::Date;
use postern_engine::{SessionConfig, SessionSummary};
use postern_hw::net::Stats;
use postern_standby::{Role, View};
use serde_json::{Value, json};

use super::{AdminServer, controls};
use crate::meters::{STATES, state_index};
use crate::queues::{AdminTask, Overview};
use crate::registry::lock;

const UNLISTED: &str =
    "the venue has refused a mass request, so it may hold orders that are not known here";

pub(super) fn describe(server: &AdminServer, overview: &Overview) -> Value {
    let AdminServer { shared, queues, registry, .. } = *server;
    let config = registry.current();
    let view = shared.view();
    let role = match view.role {
        _ if overview.leading => "primary",
        Role::Primary | Role::Standby => "standby",
        Role::CatchingUp => "catching-up",
    };
    let sessions = config.engine.sessions.iter().zip(&overview.sessions).map(|(it, summary)| {
        if !overview.leading {
            return json!({ "name": it.name, "state": "standby" });
        }
        let mut entry = session(it, summary);
        if view.stalled.is_some() {
            entry["state"] = "down".into();
        }
        entry
    });
    let attached = config.clients.iter().filter(|client| overview.clients.contains(&client.id));
    let mut status = json!({
        "role": role,
        "sessions": sessions.collect::<Vec<_>>(),
        "node": config.node,
        "epoch": overview.place.epoch,
        "durability": config.durability,
        "orders": overview.orders,
        "clients": attached.map(|client| client.name).collect::<Vec<_>>(),
        "journal": {
            "position": overview.place.position,
            "synced": shared.synced.load(Acquire),
            "disk_full": shared.disk_full.load(Acquire),
        },
        "network": network(&overview.network),
    });
    if config.engine.sessions.iter().any(|session| session.settings.drop_copy_of().is_some()) {
        status["unmatched_trades"] = overview.unmatched.into();
    }
    if !overview.halts.is_empty() {
        let mut switches = server.switches(overview);
        ["halts", "cancelling"].into_iter().for_each(|key| status[key] = switches[key].take());
    }
    let kept = shared.kills.list();
    if config.pair.is_some() && !kept.is_empty() {
        status["unreplicated_kills"] = kept.into_iter().map(|kill| kill.what).collect();
    }
    if config.fix_listen.is_some() {
        status["fix_logons"] = json!(*lock(&queues.acceptor.connected));
    }
    if config.pair.is_some() {
        status["replication"] = replication(&view);
        if let ((suspected, won), [logged_on, ready @ (1..)]) = (view.claimed, overview.milestones)
        {
            status["takeover"] = json!({ "suspected_ns": suspected, "won_ns": won, "logged_on_ns": logged_on, "ready_ns": ready });
        }
    }
    status
}

fn network(stats: &Stats) -> Value {
    json!({
        "link_up": stats.link_up, "link_losses": stats.link_losses,
        "bytes_sent": stats.bytes_sent, "bytes_received": stats.bytes_received,
        "frames_sent": stats.frames_sent, "frames_received": stats.frames_received,
        "bad_checksums": stats.bad_checksums, "oversized_frames": stats.oversized_frames,
        "receive_drops": stats.receive_drops, "send_drops": stats.send_drops,
        "capture_drops": stats.capture_drops,
    })
}

fn replication(view: &View) -> Value {
    let mut entry = json!({ "paired": view.paired, "lag": view.lag });
    for (key, text) in [
        ("peer_trouble", &view.peer_trouble),
        ("witness_trouble", &view.witness_trouble),
        ("difference", &view.difference),
        ("stalled", &view.stalled),
    ] {
        text.iter().for_each(|text| entry[key] = json!(text));
    }
    entry
}

fn session(session: &SessionConfig, summary: &SessionSummary) -> Value {
    let SessionSummary { status: state, fault, record, unavailable, .. } = summary;
    let mut entry = json!({ "name": session.name, "state": STATES[state_index(*state)].1 });
    let endpoint = usize::from(record.endpoint);
    entry["endpoint"] = match session.hosts.get(endpoint) {
        Some(Some(host)) => json!(host),
        _ => json!(session.connect.endpoints.get(endpoint)),
    };
    if *unavailable != 0 {
        entry["unavailable"] = json!(unavailable);
    }
    entry["next_out"] = record.next_out.into();
    entry["next_in"] = record.next_in.into();
    if let Some(connected) = summary.has_backup {
        entry["backup"] = if connected { "connected" } else { "down" }.into();
    }
    if let Some(day) = summary.key_expires {
        entry["key_expires"] = json!(day.try_into().ok().and_then(Date::from_days));
    }
    if record.unlisted {
        entry["reason"] = UNLISTED.into();
    }
    if let Some(fault) = fault {
        entry["reason"] = fault.to_string().into();
    }
    entry
}

impl AdminServer<'_> {
    /// The live page's data: the status, and at most `rows` orders (newest first), positions and
    /// limits, each in the JSON of the command that lists them all.
    pub(crate) fn dashboard(&self, rows: usize) -> Result<Value> {
        let overview = self.overview()?;
        let from = overview.orders.saturating_sub(rows);
        let (
            AdminTask::Orders(_, orders),
            AdminTask::Positions(mut positions, _),
            AdminTask::Usage(_, limits),
        ) = (
            self.run(AdminTask::Orders(from, Vec::with_capacity(rows)))?,
            self.run(AdminTask::Positions(Vec::with_capacity(rows), false))?,
            self.run(AdminTask::Usage(0, Vec::with_capacity(rows)))?,
        )
        else {
            unreachable!("a task comes back as the same variant")
        };
        positions.sort_unstable();
        let orders: Value = orders.iter().rev().map(|order| json!(self.row(order))).collect();
        let positions: Value = positions.iter().map(|it| controls::position(it.0, it.1)).collect();
        let limits: Value = limits.iter().map(controls::describe).collect();
        let status = describe(self, &overview);
        Ok(json!({ "status": status, "orders": orders, "positions": positions, "limits": limits }))
    }
}
