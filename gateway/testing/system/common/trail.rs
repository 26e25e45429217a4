//! Compares CME's audit trail with the simulator's transcripts. Several test binaries include it.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Context, Result, bail, ensure};
use postern_api::Price;
use postern_rig::{Rig, until};
use postern_sim::{Direction, Exchanged};
use serde_json::{Map, Value};

use crate::shell::on_node;

/// The cells of a row that are not empty, by their columns' names.
pub type Row = BTreeMap<String, String>;

/// The fields that a row must repeat, with their columns.
const REPEATED: [(&str, &str); 16] = [
    ("SenderID", "Operator ID"),
    ("SecurityID", "Instrument"),
    ("OrderID", "CME Globex Order ID"),
    ("ClOrdID", "Client Order ID"),
    ("OrderRequestID", "Order Request ID"),
    ("OrderQty", "Quantity"),
    ("Price", "Limit Price"),
    ("StopPx", "Stop Price"),
    ("MinQty", "Minimum Quantity"),
    ("Location", "Country of Origin"),
    ("LastPx", "Fill Price"),
    ("LastQty", "Fill Quantity"),
    ("CumQty", "Cumulative Quantity"),
    ("LeavesQty", "Remaining Quantity"),
    ("SideTradeID", "CME Globex Message ID"),
    ("PartyDetailsListReqID", "Party Details List Request ID"),
];
/// What names a request: the first of these that it has.
const REQUEST_IDS: [(&str, &str); 4] = [
    ("MassStatusReqID", "Status Request ID"),
    ("OrdStatusReqID", "Status Request ID"),
    ("OrderRequestID", "Order Request ID"),
    ("PartyDetailsListReqID", "Party Details List Request ID"),
];

/// A row's cell, which may be empty.
pub fn cell<'a>(row: &'a Row, column: &str) -> &'a str {
    row.get(column).map_or("", String::as_str)
}

/// The rows of a trail's CSV.
pub fn parse(text: &str) -> Vec<Row> {
    let rows = csv::Reader::from_reader(text.as_bytes()).into_deserialize::<Row>();
    rows.map(|row| row.unwrap().into_iter().filter(|(_, cell)| !cell.is_empty()).collect())
        .collect()
}

/// Waits until today's trail on `node` is whole and has every business message in the transcripts
/// of these sessions, each once. Returns its rows. Trading must have stopped, and each session
/// needs `transcript = true` in the simulator's file.
#[track_caller]
pub fn assert_has_every_message(rig: &mut Rig, node: usize, sessions: &[&str]) -> Vec<Row> {
    let mut difference = String::new();
    let agreed = until("the audit trail to agree with the transcripts", || {
        let ran = on_node(rig, node, "journal audit-trail");
        if ran.code != Some(0) {
            difference = ran.err;
            return Ok(None);
        }
        let rows = parse(&ran.out);
        for &session in sessions {
            if let Err(error) = compare(&rows, session, &rig.transcript(session)?) {
                difference = format!("session {session}: {error:#}");
                return Ok(None);
            }
        }
        Ok(Some(rows))
    });
    agreed.context(difference).unwrap()
}

/// Fails unless `rows` have each business message of a session's transcript once. The only other
/// rows allowed are requests from the journal, which a dying connection may not have delivered.
pub fn compare(rows: &[Row], session: &str, transcript: &[Exchanged]) -> Result<()> {
    let mut listed: HashMap<_, Vec<&Row>> = HashMap::new();
    let is_ours = |row: &&Row| cell(row, "Session Name") == session;
    for row in rows.iter().filter(is_ours).filter(|row| cell(row, "Remark") != "earlier day") {
        listed.entry(key_of(row)).or_default().push(row);
    }
    let mut repeats = std::collections::HashSet::new();
    let mut count = 0;
    for exchanged in transcript.iter().filter(|it| it.message.template >= 514) {
        let fields = &exchanged.message.fields;
        let name = |kind, first: &str, second: &str| {
            format!("{kind} {} {first} {second}", exchanged.message.template)
        };
        let number = text(&fields["SeqNum"]);
        let found = if exchanged.direction == Direction::ToMember {
            let key = name("received", &number, &text(&fields["UUID"]));
            if !repeats.insert(key.clone()) {
                continue;
            }
            listed.remove(&key)
        } else {
            let id = REQUEST_IDS.iter().find_map(|(field, _)| fields.get(*field));
            let id = id.map(text).unwrap_or_default();
            let mut take = |key| listed.get_mut(&key).and_then(Vec::pop).map(|row| vec![row]);
            take(name("sent", &number, &timestamp(fields)?))
                .or_else(|| take(name("rebuilt", &id, "")))
        };
        let found = found.with_context(|| format!("there is no row for {exchanged:?}"))?;
        compare_cells(&found, fields).with_context(|| format!("{found:?} for {exchanged:?}"))?;
        count += 1;
    }
    ensure!(count > 0, "the transcript has no business message");
    match listed.iter().find(|(key, rows)| rows.len() > usize::from(key.starts_with("sent"))) {
        Some((_, rows)) => bail!("the transcript has no message for {rows:?}"),
        None => Ok(()),
    }
}

fn key_of(row: &Row) -> String {
    let id = REQUEST_IDS.iter().find_map(|(_, column)| row.get(*column));
    let (kind, first, second) = match (cell(row, "Message Direction"), cell(row, "Remark")) {
        ("FROM CME", _) => ("received", cell(row, "SeqNum"), cell(row, "UUID")),
        (_, "rebuilt") => ("rebuilt", id.map_or("", String::as_str), ""),
        _ => ("sent", cell(row, "SeqNum"), cell(row, "Sending Timestamps")),
    };
    format!("{kind} {} {first} {second}", cell(row, "Template ID"))
}

fn compare_cells(rows: &[&Row], fields: &Map<String, Value>) -> Result<()> {
    let affected = fields.get("NoAffectedOrders").and_then(Value::as_array);
    let affected = affected.map_or(&[][..], Vec::as_slice);
    ensure!(rows.len() == affected.len().max(1), "it has {} rows", rows.len());
    for (row, order) in rows.iter().zip(affected) {
        ensure!(cell(row, "CME Globex Order ID") == text(&order["AffectedOrderID"]), "{order}");
    }
    for (field, column) in REPEATED {
        let theirs = fields.get(field).map(text).unwrap_or_default();
        let ours = cell(rows[0], column);
        // An answer does not repeat all of its request.
        let is_unknown = ours.is_empty() && cell(rows[0], "Remark") == "rebuilt";
        let is_same_price = ours.parse::<Price>().is_ok_and(|ours| Ok(ours) == theirs.parse());
        let agrees = theirs.is_empty() || is_unknown || ours == theirs || is_same_price;
        ensure!(agrees, "{field} differs");
    }
    Ok(())
}

/// A value as a cell of CSV holds it.
pub fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

fn timestamp(fields: &Map<String, Value>) -> Result<String> {
    let nanoseconds = fields["SendingTimeEpoch"].as_u64().context("it has no sending time")?;
    let time = jiff::Timestamp::from_nanosecond(nanoseconds.into())?;
    Ok(format!("{}.{:09}", time.strftime("%Y%m%d-%H:%M:%S"), time.subsec_nanosecond()))
}
