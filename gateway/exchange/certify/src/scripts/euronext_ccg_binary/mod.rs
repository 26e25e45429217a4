//! Euronext's testing guide for CCG binary, with a file for each of its cycles.
//!
//! The guide runs a cycle's units one after the other. Here each first brings about the state that
//! it starts from.

mod c01_logon;
mod c02_restart;
mod c03_replay;
mod c04_heartbeats;
mod guesses;
mod h01_failover;
mod needs;
mod orders;
mod p01_unsolicited;
mod p03_solicited;
mod p04_markets;
mod p05_members;
mod session;
mod sustained;

use postern_api::Escaped;
use postern_venues::Protocol;
use serde_json::{Map, Value};

use crate::script::Script;

pub const SCRIPT: Script = Script {
    name: "euronext-ccg-binary",
    title: "Euronext CCG binary, European cash markets",
    protocol: Protocol::CcgBinary,
    cycles: &[
        c01_logon::CASES,
        c02_restart::CASES,
        c03_replay::CASES,
        c04_heartbeats::CASES,
        p01_unsolicited::CASES,
        p03_solicited::CASES,
        p04_markets::CASES,
        p05_members::CASES,
        h01_failover::CASES,
    ],
    key_fields: &[
        "MsgSeqNum",
        "LastMsgSeqNum",
        "OrderID",
        "ExecutionID",
        "Symbol",
        "MIC",
        "OnBehalfOfCompID",
        "OrderQty",
        "LastQty",
        "RejCode",
        "ErrorCode",
        "Text",
    ],
    arrange: |setup| needs::shorten_timers(&mut setup.venue),
    normalize,
};

/// The sources do not name the fields of a status, and disagree on whether a change is a character.
fn normalize(fields: &mut Map<String, Value>) {
    for (theirs, ours) in [("PhaseChangeTime", "PhaseTime"), ("InstrumentClass", "Class")] {
        if let Some(value) = fields.remove(theirs) {
            fields.insert(ours.into(), value);
        }
    }
    if let Some(change) = fields.get_mut("TradeChangeType")
        && let Some(byte) = change.as_i64()
    {
        *change = Escaped(&[byte as u8]).to_string().into();
    }
}
