//! A newcomer's first commands: `demo`, `init`, and the set-up that it writes.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use tempfile::tempdir;

use crate::support::*;

/// Runs the demo with a directory of its own for temporary files, and checks that it cleans up.
fn demo(line: &str) -> Ran {
    let scratch = tempdir().unwrap();
    let ran = command(scratch.path(), line).env("TMPDIR", scratch.path()).output().unwrap();
    assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 0);
    ran.into()
}

#[test]
fn the_demo_gives_a_short_account() {
    let account = demo("demo").text();
    for words in ["logged on", "order 1: buy", "fills", "position", "p50", "p99"] {
        assert_says(&account, words);
    }
    assert!(account.lines().count() < 40, "{account}");
}

#[test]
fn the_demo_ends_in_one_line_of_json() {
    let summary = demo("demo --json").rows().pop().unwrap();
    assert_has(&summary, json!({ "transport": "kernel", "orders": 1000, "acknowledged": 1000 }));
    assert!(summary["fills"].as_u64() > Some(0));
}

/// Initialises `name` in `parent`, and runs it from there until the result is dropped.
pub fn start(parent: &Path, name: &str, venue: Protocol) -> [Process; 2] {
    postern(parent, &format!("init {name} --venue {venue}")).text();
    let processes = [format!("sim -c {name}/sim.toml"), format!("run -c {name}/gateway.toml")]
        .map(|line| Process::spawn(&mut command(parent, &line), &parent.join("log")).unwrap());
    wait_for("a logon", || {
        let status = postern(parent, &format!("status -c {name}/gateway.toml"));
        status.out.find(&format!("{venue}: ready"))
    });
    processes
}

fn buy(directory: &Path, config: &str) -> Value {
    let order = "order new --json --instrument DEMO --side buy --qty 100 --price 20.00";
    postern(directory, &format!("{order} -c {config}")).row()
}

pub fn stop(processes: [Process; 2]) {
    for mut process in processes.into_iter().rev() {
        assert!(process.terminate().unwrap().success(), "{}", process.log());
    }
}

#[test]
fn several_set_ups_run_at_once_and_each_admits_a_hundred_orders_of_a_hundred() {
    let parent = tempdir().unwrap();
    let running = ["one", "two"].map(|name| start(parent.path(), name, Protocol::Ilink3));
    for id in 1..=100 {
        assert_has(&buy(parent.path(), "one/gateway.toml"), json!({ "id": id, "state": "open" }));
    }
    assert_has(&buy(parent.path(), "two/gateway.toml"), json!({ "id": 1, "state": "open" }));
    assert!(parent.path().join("two/data/a/journal").is_dir());
    running.into_iter().for_each(stop);
}

#[test]
fn a_set_up_works_in_a_directory_too_deep_for_a_sockets_address() {
    let parent = tempdir().unwrap();
    let name = ["dépôt-of-some-length"; 12].join("/");
    let (running, deep) =
        (start(parent.path(), &name, Protocol::Ilink3), parent.path().join(&name));
    assert_eq!(buy(&deep, "gateway.toml")["id"], 1);
    assert_eq!(buy(parent.path(), &format!("{name}/gateway.toml"))["id"], 2);
    stop(running);
}

#[test]
fn init_writes_a_private_key_and_never_overwrites() {
    let directory = tempdir().unwrap();
    let (here, key) = (directory.path(), directory.path().join("secrets/ilink3"));
    let written = postern(here, "init . --venue ilink3 --json").rows();
    let files: Vec<_> = written.iter().map(|row| row["file"].as_str().unwrap()).collect();
    assert_eq!(files, ["./gateway.toml", "./sim.toml", "./secrets/ilink3"]);
    assert_eq!(fs::metadata(&key).unwrap().permissions().mode() & 0o777, 0o600);
    assert_says(&postern(here, "check -c gateway.toml").text(), "gateway.toml is valid");

    let before = fs::read(&key).unwrap();
    fs::remove_file(here.join("gateway.toml")).unwrap();
    postern(here, "init . --venue ilink3").fails(1, "sim.toml exists, so nothing was written");
    assert!(fs::read(&key).unwrap() == before && !here.join("gateway.toml").exists());
}

#[test]
fn init_gives_its_endpoints_to_the_gateway_and_the_simulator() {
    let (directory, [primary, backup]) =
        (tempdir().unwrap(), [(); 2].map(|()| free_port().unwrap()));
    let line = format!("init . --venue ilink3 --endpoint {primary} --endpoint {backup}");
    postern(directory.path(), &line).text();
    for file in ["gateway.toml", "sim.toml"] {
        let text = fs::read_to_string(directory.path().join(file)).unwrap();
        assert_says(&text, &format!("[\"{primary}\", \"{backup}\"]"));
    }
}

#[test]
fn bad_usage_exits_with_2_and_names_the_argument() {
    let directory = tempdir().unwrap();
    let order = "order new -c f --instrument DEMO --qty 1";
    for (line, cause) in [
        ("", "Usage"),
        ("status", "--config"),
        ("run -c absent.toml", "absent.toml: No such file"),
        ("sim -c absent.toml", "absent.toml: No such file"),
        ("init . --venue nyse", "ilink3"),
        ("init . --venue ilink3 --endpoint 127.0.0.1", "a port"),
        (&format!("{order} --side long --price 20"), "buy"),
        (&format!("{order} --side buy --price 20,5"), "decimal point"),
        (&format!("{order} --side buy --price 20 --id 0"), "--id"),
        ("order replace -c f --id 1", "--qty"),
        ("journal dump -c f --kind gossip", "report"),
        ("journal dump -c f --csv --json", "choose one"),
    ] {
        assert_eq!(postern(directory.path(), line).fails(2, cause), "");
    }
    if !postern_hw::net::HAS_DPDK {
        demo("demo --transport dpdk").fails(2, "--features dpdk");
    }
}
