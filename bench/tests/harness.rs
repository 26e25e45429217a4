//! The harness runs, and prints what scripts expect. Nothing here judges a speed.

use std::process::{Command, Output};

use serde_json::Value;

fn bench(arguments: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_postern-bench")).args(arguments).output().unwrap()
}

/// The figures of a quick run, each checked for the keys that all have, and what else it said.
fn figures(arguments: &[&str]) -> (Vec<Value>, String) {
    let output = bench(&[&["--quick", "--json"], arguments].concat());
    let log = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{log}");
    let lines = String::from_utf8(output.stdout).unwrap();
    let figures: Vec<Value> =
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    for figure in &figures {
        assert!(figure["name"].is_string() && figure["subject"].is_string(), "{figure}");
        assert!(figure.get("transport").is_some() && figure["quick"] == true, "{figure}");
        let times = ["p50_ns", "p99_ns", "p99_99_ns", "max_ns"].map(|key| time(figure, key));
        assert!(times[0] > 0.0 && times.is_sorted(), "{figure}");
    }
    (figures, log)
}

fn time(figure: &Value, key: &str) -> f64 {
    figure[key].as_f64().unwrap_or_else(|| panic!("{figure} has no {key}"))
}

#[test]
fn each_transport_is_measured_or_said_to_be_skipped() {
    let (figures, log) = figures(&["--rate", "200", "order-to-wire", "round-trip"]);
    for transport in ["kernel", "af-packet", "dpdk"] {
        let on: Vec<_> = figures.iter().filter(|it| it["transport"] == transport).collect();
        let [wire, trip] = on[..] else {
            let skipped = format!("skipped order-to-wire and round-trip on {transport}: ");
            assert!(on.is_empty() && log.contains(&skipped), "{log}");
            continue;
        };
        assert_eq!([&wire["name"], &trip["name"]], ["order-to-wire", "round-trip"]);
        assert_eq!([&wire["samples"], &trip["samples"]], [200, 200]);
        assert!(time(wire, "p50_ns") <= time(trip, "p50_ns"), "an answer came before its order");
        assert!(wire["device"].as_str().unwrap().ends_with("no NIC"));
    }
}

#[test]
fn replay_compares_a_journal_with_a_tenth_of_it() {
    let (figures, _) = figures(&["replay"]);
    let [short, long] = &figures[..] else { panic!("{figures:?}") };
    assert_eq!(long["records"], 10 * short["records"].as_u64().unwrap());
    let ratio = time(long, "p50_ns") / time(short, "p50_ns");
    assert!((time(&long["goals"][0], "figure") - ratio).abs() < 1e-6, "{long}");
    assert_eq!(long["goals"][0]["met"], ratio <= 12.0);
}

#[test]
fn check_fails_exactly_when_a_goal_is_missed() {
    let output = bench(&["--check", "codec"]);
    let text = String::from_utf8(output.stdout).unwrap();
    assert_eq!(text.matches("goal: ").count(), 2, "{text}");
    assert_eq!(output.status.code(), Some(text.contains("MISSED").into()), "{text}");
}

#[test]
fn an_unknown_benchmark_is_bad_usage() {
    let output = bench(&["order-to-moon"]);
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("order-to-wire"));
}
