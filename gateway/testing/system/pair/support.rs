//! Pairs to test, and ways to look at them.

use std::process::Command;

use postern_rig::{Rig, Setup, until};
use postern_venues::Protocol;
use serde_json::Value;

use crate::load::{Load, TIMING, inherits};

pub const POSTERN: &str = env!("CARGO_BIN_EXE_postern");

/// What `init --pair` writes, with more patience.
pub fn setup() -> Setup {
    setup_for(Protocol::Ilink3)
}

pub fn setup_for(protocol: Protocol) -> Setup {
    let mut setup = Setup::new(protocol, true).unwrap();
    if protocol == Protocol::Twime {
        setup.venue.session_toml = "reconnect_ms = 20".into();
    }
    setup.pair_toml += &format!("\n{TIMING}");
    setup
}

/// The exchange and node a, which leads.
pub fn primary_alone(setup: Setup) -> Rig {
    let mut rig = Rig::new(POSTERN, setup).unwrap();
    rig.start_sim().unwrap();
    rig.start_node(0).unwrap();
    rig.wait_ready().unwrap();
    rig
}

pub fn load(rig: &Rig) -> Load {
    Load::start(rig.client("strategy").unwrap())
}

/// Kills the primary, waits for orders to flow through the other node, and returns the dead one.
#[track_caller]
pub fn kill_primary(rig: &mut Rig, load: &mut Load) -> usize {
    for _ in 0..3 {
        let primary = rig.wait_paired().unwrap();
        rig.nodes[primary] = None;
        if inherits(rig, 1 - primary) {
            load.flows();
            return primary;
        }
        rig.start_node(primary).unwrap();
    }
    panic!("the standby never takes over");
}

/// Waits until a node's status has `words` in the text at `pointer`.
#[track_caller]
pub fn wait_to_say(rig: &mut Rig, node: usize, pointer: &str, words: &str) -> Value {
    let says = |status: &Value| {
        status.pointer(pointer).and_then(Value::as_str).is_some_and(|text| text.contains(words))
    };
    rig.wait_status(node, &format!("{pointer} to say {words:?}"), says).unwrap()
}

/// The names of the files in a node's journal, sorted.
pub fn journal_files(rig: &Rig, node: usize) -> Vec<String> {
    let entries = rig.home(node).journal().read_dir().unwrap();
    let mut names: Vec<_> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// Waits until a node has set records aside.
#[track_caller]
pub fn wait_set_aside(rig: &Rig, node: usize) -> String {
    let find =
        || Ok(journal_files(rig, node).into_iter().find(|name| name.ends_with(".diverged-1")));
    until("records to be set aside", find).unwrap()
}

/// Runs a command line with a node's file. Returns its output, or its complaint if it refuses.
#[track_caller]
pub fn postern(rig: &Rig, node: usize, line: &str) -> Result<String, String> {
    let mut command = Command::new(POSTERN);
    let ran = command.args(line.split(' ')).arg("-c").arg(rig.config(node)).output().unwrap();
    let [output, complaint] = [ran.stdout, ran.stderr].map(|text| String::from_utf8(text).unwrap());
    match ran.status.code() {
        Some(0) => Ok(output),
        Some(1) => Err(complaint),
        _ => panic!("postern {line}: {}: {complaint}", ran.status),
    }
}

/// The one object that a command line prints with `--json`.
#[track_caller]
pub fn json(rig: &Rig, node: usize, line: &str) -> Value {
    serde_json::from_str(&postern(rig, node, &format!("{line} --json")).unwrap()).unwrap()
}
