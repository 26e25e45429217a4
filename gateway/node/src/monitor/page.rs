//! The live page. It has no script, and reloads itself.

use std::fmt::Write;

use anyhow::Result;
use postern_api::Escaped;
use serde_json::Value;

use crate::admin::AdminServer;
use crate::meters::{Histogram, Meter};

/// Each row costs the trading thread a copy, so a table has no more than this.
const ROWS: usize = 64;

pub fn render(server: &AdminServer) -> Result<String> {
    let dashboard = server.dashboard(ROWS)?;
    let status = &dashboard["status"];
    let order = ["client", "id", "instrument", "side", "qty", "price", "filled", "state", "reason"];
    let session = ["name", "state", "endpoint", "next_out", "next_in", "reason"];
    Ok(format!(
        include_str!("page.html"),
        style = include_str!("page.css"),
        node = text(&status["node"]),
        role = text(&status["role"]),
        epoch = text(&status["epoch"]),
        time = jiff::Timestamp::now().strftime("%F %T UTC"),
        troubles = troubles(status),
        sessions = table(&status["sessions"], &session),
        plot = plot(&server.queues.meters.latency),
        positions = table(&dashboard["positions"], &["instrument", "position"]),
        limits = limits(&dashboard["limits"]),
        count = text(&status["orders"]),
        orders = table(&dashboard["orders"], &order),
        rows = ROWS,
    ))
}

/// A value as HTML, in which it is only text. Every value reaches the page through this.
fn text(value: &Value) -> String {
    let plain = match value {
        Value::Null => String::new(),
        Value::String(text) => Escaped(text.as_bytes()).to_string(),
        other => other.to_string(),
    };
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;")];
    entities.into_iter().fold(plain, |text, (raw, entity)| text.replace(raw, entity))
}

fn troubles(status: &Value) -> String {
    let (mut lines, pair) = (Vec::new(), &status["replication"]);
    for halt in status["halts"].as_array().into_iter().flatten() {
        let [scope, name, cause] = ["scope", "name", "cause"].map(|key| text(&halt[key]));
        lines.push(format!("Trading is stopped for {scope} {name} ({cause})"));
    }
    if status["journal"]["disk_full"] == true {
        lines.push("The journal's disk is full".into());
    }
    if let Some(count @ 1..) = status["unmatched_trades"].as_u64() {
        lines.push(format!("Trades that drop copy does not match: {count}"));
    }
    for (key, label) in
        [("stalled", "Not trading"), ("peer_trouble", "Peer"), ("witness_trouble", "Witness")]
    {
        lines.extend(pair.get(key).map(|trouble| format!("{label}: {}", text(trouble))));
    }
    if pair["paired"] == false {
        lines.push("No standby could take over".into());
    }
    lines.iter().map(|line| format!("<p class=\"trouble\">{line}</p>")).collect()
}

fn table(rows: &Value, keys: &[&str]) -> String {
    let mut html = String::from("<table><tr>");
    html.extend(keys.iter().map(|key| format!("<th>{}", key.replace('_', " "))));
    for row in rows.as_array().into_iter().flatten() {
        let _ = write!(html, "\n<tr data-state=\"{}\">", text(&row["state"]));
        html.extend(keys.iter().map(|&key| format!("<td class=\"{key}\">{}", text(&row[key]))));
    }
    html + "</table>"
}

fn limits(rows: &Value) -> String {
    let mut html = String::from("<table><tr><th>subject<th>open orders<th>gross<th>long<th>short");
    for row in rows.as_array().into_iter().flatten() {
        let _ = write!(html, "\n<tr><td>{}", text(&row["subject"]));
        for key in ["open_orders", "gross", "long", "short"] {
            let (used, limit) = (text(&row[key]), text(&row[format!("max_{key}")]));
            let _ = write!(html, "<td>{used}");
            if let Ok(most) = limit.parse::<f64>()
                && !used.is_empty()
            {
                let marks = format!(r#"max="{limit}" low="{}" optimum="0""#, 0.8 * most);
                let _ = write!(html, r#" of {limit} <meter value="{used}" {marks}></meter>"#);
            }
        }
    }
    html + "</table>"
}

/// A bar for each bucket. Heights are logarithmic, so that the tail shows.
fn plot(histogram: &Histogram) -> String {
    let counts = histogram.buckets.each_ref().map(Meter::get);
    let height = |count: u64| (count as f64).ln_1p();
    let tallest = height(counts.into_iter().max().unwrap_or(0).max(1));
    let mut svg = String::from(r#"<svg viewBox="0 0 1050 150" role="img" aria-label="Latency">"#);
    for (index, count) in counts.into_iter().enumerate() {
        let (x, bar) = (50 * index + 25, 110.0 * height(count) / tallest);
        let bound = match histogram.bound(index) {
            Some(time @ ..1_000) => format!("{time} ns"),
            Some(time @ ..1_000_000) => format!("{} µs", time / 1_000),
            Some(time) => format!("{} ms", time / 1_000_000),
            None => "more".into(),
        };
        let _ = write!(svg, r#"<text x="{x}" y="145">{bound}</text>"#);
        if count != 0 {
            let (left, top) = (x - 20, 130.0 - bar);
            let _ = write!(svg, r#"<rect x="{left}" y="{top:.1}" width="40" height="{bar:.1}"/>"#);
            let _ = write!(svg, r#"<text x="{x}" y="{:.1}">{count}</text>"#, top - 4.0);
        }
    }
    svg + r#"<path d="M0 130H1050"/></svg>"#
}
