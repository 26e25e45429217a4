//! Lines of CME's own file: E-mini futures, their calendar spreads, and options on Oman crude.

use serde_json::json;

use crate::shell::{Ran, assert_has};
use crate::support::import_file;

fn import(flags: &str) -> Option<Ran> {
    let path = postern_testkit::shared("venues/ilink3/data/secdef-sample.dat")?;
    Some(import_file(&path, flags))
}

#[test]
fn every_definition_becomes_a_row_in_quoted_prices() {
    let Some(imported) = import("") else { return };
    let rows = imported.csv_rows();
    assert_eq!(rows.len(), 110);
    for row in [
        "ESM9,cme,736,64,0.01,0.25,,50,2631.75,6.00,10,2637760.00,100,100,100,",
        "ESM8-ESZ8,cme,1691,64,0.01,0.05,,50,8.10,1.50,10,1000000.00,100,100,100,sell 1 #23252 | buy 1 #16114",
        "OQEG9 P6350,cme,22514,56,0.01,0.01,,1000,,1.00,10,1000000.00,100,100,100,",
    ] {
        assert!(rows.contains(&row), "no {row} in:\n{}", imported.out);
    }
    imported.says("Imported 110 of 110 definitions.");
    imported.says("market segments 56, 64");
    imported.says("no settlement price for 100 of the instruments");
}

#[test]
fn json_has_the_keys_that_scripts_rely_on() {
    let Some(imported) = import("--json --product ES") else { return };
    let objects = imported.rows();
    assert_eq!(objects.len(), 10);
    let named = |name| objects.iter().find(|object| object["name"] == name).unwrap();
    let wanted = json!({
        "security_id": 23252, "market_segment": 64, "tick": "0.25", "display_factor": "0.01",
        "multiplier": "50", "legs": [],
    });
    assert_has(named("ESM8"), wanted);
    let legs = json!([
        { "security_id": 23252, "side": "sell", "ratio": 1 },
        { "security_id": 16114, "side": "buy", "ratio": 1 },
    ]);
    assert_eq!(named("ESM8-ESZ8")["legs"], legs);
}
