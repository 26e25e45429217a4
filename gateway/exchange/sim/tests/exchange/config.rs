//! Reading `sim.toml`.

use postern_sim::{Config, Idle, Protocol};
use tempfile::TempDir;

use crate::member::SECRET;

const FILE: &str = r#"control = "sim.sock"
idle = "backoff"

[transport]
kind = "kernel"

[[session]]
name = "cme"
protocol = "ilink3"
listen = ["127.0.0.1:0", "127.0.0.1:0"]
key_file = "key"
session_id = "ABC"
firm_id = "007"
access_key_id = "access"
party_details_ids = [77]
order_throttle = { window_ms = 3000, reject = 1500, terminate = 2250 }
transcript = true

[[instrument]]
name = "QUIET"
security_id = 1
tick = "0.01"
reference_price = "20.00"
"#;

/// A directory with `sim.toml`, changed as given, and what loading it comes to.
pub fn load(from: &str, to: &str) -> (TempDir, Result<Config, String>) {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("sim.toml");
    std::fs::write(directory.path().join("key"), format!("{SECRET}=\n")).unwrap();
    std::fs::write(&path, FILE.replacen(from, to, 1)).unwrap();
    (directory, Config::load(path).map_err(|error| error.to_string()))
}

#[test]
fn paths_are_relative_to_the_file_and_the_key_is_never_shown() {
    let (directory, config) = load("backoff", "spin");
    let config = config.unwrap();
    assert_eq!(config.control, Some(directory.path().join("sim.sock")));
    assert_eq!(config.idle, Idle::Spin);
    let Protocol::Ilink3(settings) = &config.sessions[0].protocol else { panic!("not iLink 3") };
    assert_eq!(settings.order_throttle.unwrap().reject, 1500);
    assert_eq!(format!("{:?}", settings.key), "Key(..)");
}

#[test]
fn a_tick_table_takes_the_place_of_the_tick() {
    let config = load("tick = \"0.01\"", "tick_table = 4\nmarket_segment = 54").1.unwrap();
    let instrument = &config.instruments[0];
    assert_eq!((instrument.tick_table, instrument.market_segment), (Some(4), Some(54)));
}

#[test]
fn an_error_names_the_file_the_line_and_the_cause() {
    for (from, to, line, cause) in [
        ("idle", "idel", 2, "unknown field `idel`"),
        ("kind", "sort", 5, "unknown field `sort`"),
        ("transcript", "transcrypt", 17, "unknown field `transcrypt`"),
        ("[[session]]", "[session]", 7, "[[session]]"),
        ("name = \"cme\"", "", 7, "missing field `name`"),
        ("firm_id = \"007\"", "", 7, "missing field `firm_id`"),
        ("ilink3", "fix", 9, "expected one of `ilink3`"),
        ("127.0.0.1:0", "localhost", 10, "socket address"),
        ("\"key\"", "\"absent\"", 11, "absent: No such file"),
        ("\"key\"", "\"sim.toml\"", 11, "base64url"),
        ("ABC", "ABCD", 12, "`session_id` takes 1 to 3"),
        ("2250", "1", 16, "`reject` no higher than `terminate`"),
        ("\"0.01\"", "0.01", 22, "a decimal in quotes"),
        ("\"0.01\"", "\"0\"", 22, "`tick` must be above zero"),
        ("\"20.00\"", "\"20.001\"", 23, "multiple of the tick"),
        ("tick", "legs = [{ instrument = \"X\", ratio = 1 }]\ntick", 22, "2 to 40 legs"),
        ("security_id = 1", "", 19, "`security_id` is needed without a `symbol`"),
        ("security_id = 1", "symbol = \"TWENTYONECHARACTERSXX\"", 21, "`symbol` takes 1 to 20"),
        ("tick", "collar = \"-1\"\ntick", 22, "`collar` is negative"),
        ("tick = \"0.01\"", "tick_table = 14", 22, "`tick_table` must be 0 to 4"),
        ("tick = \"0.01\"", "", 19, "`tick` must be above zero"),
        ("transcript = true", "gateway = \"drop\"", 17, "expected one of `msgw`, `cgw`, `service`"),
        ("transcript = true", "retransmit_batch = 0", 17, "must be above zero"),
        ("true", "tru", 17, ""),
    ] {
        let error = load(from, to).1.unwrap_err();
        assert!(error.contains(&format!("sim.toml:{line}: ")) && error.contains(cause), "{error}");
    }
}
