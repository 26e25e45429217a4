//! A node's status, as JSON.

use std::sync::atomic::Ordering::Acquire;

use postern_api::Date;
use postern_engine::SessionConfig;
use postern_standby::Role;
use serde_json::{Value, json};

use super::AdminServer;
use crate::queues::{Overview, SessionSummary};

const UNLISTED: &str =
    "the venue has refused a mass request, so it may hold orders that are not known here";

pub(super) fn describe(office: &AdminServer, overview: &Overview) -> Value {
    let AdminServer { shared, queues, registry, .. } = *office;
    let config = registry.current();
    let view = shared.view();
    let role = match view.role {
        _ if overview.leading => Role::Primary,
        Role::Primary => Role::Standby,
        role => role,
    };
    let sessions = config.engine.sessions.iter().zip(&overview.sessions).map(|(it, standing)| {
        if !overview.leading {
            return json!({ "name": it.name, "state": "standby" });
        }
        let mut entry = session(it, standing);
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
        "network": overview.network,
    });
    if config.engine.sessions.iter().any(|session| session.settings.drop_copy_of().is_some()) {
        status["unmatched_trades"] = overview.unmatched.into();
    }
    if !overview.halts.is_empty() {
        let mut switches = office.switches(overview);
        ["halts", "cancelling"].into_iter().for_each(|key| status[key] = switches[key].take());
    }
    let kept = shared.kills.list();
    if config.pair.is_some() && !kept.is_empty() {
        status["unreplicated_kills"] = kept.into_iter().map(|kill| kill.what).collect();
    }
    if config.fix_listen.is_some() {
        status["fix_logons"] = json!(*queues.tray.connected());
    }
    if config.pair.is_some() {
        status["replication"] = json!(view);
        if let ((suspected, won), [logged_on, ready @ (1..)]) = (view.claimed, overview.milestones)
        {
            status["takeover"] = json!({ "suspected_ns": suspected, "won_ns": won, "logged_on_ns": logged_on, "ready_ns": ready });
        }
    }
    status
}

fn session(session: &SessionConfig, standing: &SessionSummary) -> Value {
    let SessionSummary { status: state, fault, numbers, unavailable, .. } = standing;
    let mut entry = json!({ "name": session.name, "state": state });
    let endpoint = usize::from(numbers.endpoint);
    entry["endpoint"] = match session.hosts.get(endpoint) {
        Some(Some(host)) => json!(host),
        _ => json!(session.connect.endpoints.get(endpoint)),
    };
    if *unavailable != 0 {
        entry["unavailable"] = json!(unavailable);
    }
    (entry["next_out"], entry["next_in"]) = (numbers.next_out.into(), numbers.next_in.into());
    if let Some(connected) = standing.has_backup {
        entry["backup"] = if connected { "connected" } else { "down" }.into();
    }
    if let Some(day) = standing.key_expires {
        entry["key_expires"] = json!(day.try_into().ok().and_then(Date::from_days));
    }
    if numbers.unlisted {
        entry["reason"] = UNLISTED.into();
    }
    if let Some(fault) = fault {
        entry["reason"] = fault.to_string().into();
    }
    entry
}
