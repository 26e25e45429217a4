//! One imported instrument, as CSV or as JSON.

use std::fmt;

use anyhow::Result;
use postern_api::{Name, Price};
use serde_json::{Value, json};

use super::contract::{Contract, Leg};
use super::limits::Limits;
use super::ticks::Band;
use crate::output::{Output, ascii_json};

const HEADER: &str = "name,session,security_id,market_segment,display_factor,tick,tick_table,\
    multiplier,reference_price,max_distance,max_qty,max_value,max_open_orders,max_long,max_short,legs";

pub struct Row {
    pub session: Name,
    pub contract: Contract,
    pub multiplier: Price,
    pub limits: Limits,
}

impl Row {
    pub fn write(&self, is_first: bool, out: &mut Output) -> Result<()> {
        if out.json {
            return out.line(ascii_json(&self.json()));
        }
        if is_first {
            out.line(HEADER)?;
        }
        out.line(self.cells().join(","))
    }

    fn cells(&self) -> [String; 16] {
        let Self { contract, limits, .. } = self;
        let band = |band: &Band| format!("{} above {}", band.tick, band.above);
        let leg = |leg: &Leg| format!("{} {} #{}", leg.side, leg.ratio, leg.security_id);
        [
            quoted(contract.name),
            quoted(self.session),
            contract.security_id.to_string(),
            or_empty(contract.market_segment),
            shortest(contract.display_factor),
            contract.ticks.finest.to_string(),
            contract.ticks.table.iter().map(band).collect::<Vec<_>>().join(" | "),
            shortest(self.multiplier),
            or_empty(limits.reference_price),
            limits.max_distance.to_string(),
            limits.max_qty.to_string(),
            // Its `.00` shows the reader the decimal mark, without which 1.125 is ambiguous.
            limits.max_value.to_string(),
            limits.max_open_orders.to_string(),
            limits.max_position.to_string(),
            limits.max_position.to_string(),
            contract.legs.iter().map(leg).collect::<Vec<_>>().join(" | "),
        ]
    }

    fn json(&self) -> Value {
        let Self { contract, limits, .. } = self;
        let band = |band: &Band| json!({ "tick": band.tick, "above": band.above });
        let leg = |leg: &Leg| json!({ "security_id": leg.security_id, "side": leg.side, "ratio": leg.ratio });
        json!({
            "name": contract.name,
            "session": self.session,
            "security_id": contract.security_id,
            "market_segment": contract.market_segment,
            "display_factor": shortest(contract.display_factor),
            "tick": contract.ticks.finest,
            "tick_table": contract.ticks.table.iter().map(band).collect::<Value>(),
            "multiplier": shortest(self.multiplier),
            "reference_price": limits.reference_price,
            "max_distance": limits.max_distance,
            "max_qty": limits.max_qty,
            "max_value": limits.max_value,
            "max_open_orders": limits.max_open_orders,
            "max_long": limits.max_position,
            "max_short": limits.max_position,
            "legs": contract.legs.iter().map(leg).collect::<Value>(),
        })
    }
}

/// A name as a cell, in quotes if it needs them.
fn quoted(name: Name) -> String {
    let text = name.to_string();
    if text.contains([',', '"']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

fn or_empty(value: Option<impl fmt::Display>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

/// A number that is no price, and so needs no trailing zeros.
fn shortest(number: Price) -> String {
    number.to_string().trim_end_matches('0').trim_end_matches('.').into()
}
