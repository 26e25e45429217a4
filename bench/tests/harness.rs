//! The harness runs, and prints what scripts expect. Nothing here judges a speed.

use std::process::{Command, Output};
use std::sync::{Mutex, PoisonError};

use serde_json::Value;

/// One at a time, since each keeps two cores spinning.
fn bench(arguments: &[&str]) -> Output {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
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
fn each_transport_is_measured_beside_its_floor_or_said_to_be_skipped() {
    let directory = tempfile::tempdir().unwrap();
    let report = directory.path().to_str().unwrap();
    let names = ["order-to-wire", "round-trip", "wire-to-client"];
    let (figures, log) = figures(&[&["--rate", "500", "--report", report], &names[..]].concat());
    for transport in ["kernel", "af-packet", "dpdk"] {
        if log.contains(&format!("wire-to-client on {transport}: ")) {
            postern_testkit::skip(&format!("the benchmark cannot use {transport} here"));
            continue;
        }
        for subject in ["postern", "floor"] {
            let own = |it: &&Value| it["transport"] == transport && it["subject"] == subject;
            let [wire, trip, back] = figures.iter().filter(own).collect::<Vec<_>>()[..] else {
                panic!("{figures:?}")
            };
            assert_eq!([wire, trip, back].map(|it| &it["samples"]), [150; 3]);
            let [out, answered] = [wire, trip].map(|it| time(it, "p50_ns"));
            assert!(out <= answered, "an answer came before its order");
            assert!(wire["device"].as_str().unwrap().ends_with("no NIC"));
        }
    }
    match figures.iter().find(|it| it["subject"] == "quickfix") {
        Some(theirs) => {
            let ours = figures.iter().find(|it| it["subject"] == "postern-fix").unwrap();
            let ratio = time(theirs, "p50_ns") / time(ours, "p50_ns");
            assert!((time(&ours["goals"][0], "figure") - ratio).abs() < 1e-6, "{ours}");
        }
        None => postern_testkit::skip("needs libquickfix-dev"),
    }
    let read = |name| std::fs::read_to_string(directory.path().join(name)).unwrap();
    let saved: Vec<Value> = read("figures.json").lines().map(|it| it.parse().unwrap()).collect();
    assert_eq!(saved, figures);
    assert_eq!(read("histograms.hlog").matches("Tag=").count(), figures.len());
    let page = read("report.html");
    assert_eq!(page.matches("<polyline").count(), figures.len());
    assert!(!page.contains("<!--") && !page.contains("src=") && !page.contains("href="));
}

#[test]
fn each_contrast_gives_its_figures() {
    let (figures, _) = figures(&["--rate", "500", "sparse", "standby", "scale", "throughput"]);
    for name in ["sparse", "standby", "scale", "throughput"] {
        let is_ours = |it: &Value| it["name"] == name && it["subject"] == "postern";
        assert!(figures.iter().any(is_ours), "no {name}");
    }
    let [alone, paired] = [false, true]
        .map(|it| figures.iter().find(|f| f["name"] == "standby" && f["standby"] == it).unwrap());
    let ratio = time(paired, "p50_ns") / time(alone, "p50_ns");
    assert!((time(&paired["goals"][0], "figure") - ratio).abs() < 1e-6, "{paired}");
}

#[test]
fn the_trading_thread_asks_nothing_of_the_kernel_or_the_allocator() {
    let (figures, log) = figures(&["--rate", "500", "quiet", "risk"]);
    if log.contains("skipped") || log.contains("not counted") {
        return postern_testkit::skip("needs the dpdk feature and strace");
    }
    assert_eq!(figures.iter().filter(|it| it["name"] == "risk").count(), 3);
    // A page fault can be the kernel's own doing, so only the benchmark judges those.
    let goals = figures.last().unwrap()["goals"].as_array().unwrap();
    assert_eq!([&goals[0]["figure"], &goals[2]["figure"]], [0.0; 2], "{goals:?}");
}

#[test]
fn two_hosts_time_the_round_trip_of_the_gateway_and_the_floor() {
    let (address, directory) =
        (postern_rig::free_port().unwrap().to_string(), tempfile::tempdir().unwrap());
    let mut far = Command::new(env!("CARGO_BIN_EXE_postern-bench"));
    let log = directory.path().join("log");
    let _far = postern_rig::Process::spawn(far.args(["exchange", &address]), &log);
    let (figures, _) = figures(&["--rate", "500", "gateway", &address]);
    assert_eq!(figures.iter().map(|it| &it["subject"]).collect::<Vec<_>>(), ["postern", "floor"]);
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
