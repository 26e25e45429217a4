//! Pairs to test, and ways to look at them.

use postern_api::Side;
use postern_client::Client;
pub use postern_rig::{Rig, Setup, Tally, until};
pub use postern_testkit::wait_for;
pub use postern_venues::Protocol;
use serde_json::Value;

use crate::load::{Load, TIMING, order, takes_over};
pub use crate::shell::{POSTERN, assert_says, on_node};

/// What `init --pair` writes, with a longer lease and suspicion time.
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
        if takes_over(rig, 1 - primary) {
            load.wait_for_flow();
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

/// The one object that a command line prints with `--json`.
#[track_caller]
pub fn json(rig: &Rig, node: usize, line: &str) -> Value {
    on_node(rig, node, &format!("{line} --json")).row()
}

/// A running pair, and which of its nodes leads.
pub fn paired() -> (Rig, usize) {
    let mut rig = Rig::start(POSTERN, setup()).unwrap();
    let primary = rig.wait_paired().unwrap();
    (rig, primary)
}

/// A running pair, through which orders flow.
pub fn under_load(setup: Setup) -> (Rig, Load) {
    let rig = Rig::start(POSTERN, setup).unwrap();
    let load = load(&rig);
    (rig, load)
}

#[track_caller]
pub fn wait_alone(rig: &mut Rig, node: usize) {
    rig.wait_status(node, "it to go on alone", |it| it["replication"]["paired"] == false).unwrap();
}

pub fn position(rig: &Rig, node: usize) -> u64 {
    rig.status(node).unwrap()["journal"]["position"].as_u64().unwrap()
}

/// Sends two orders at `price`, of which only node a records the second. Then kills both nodes,
/// and starts node b.
pub fn take_over_with_a_lost_tail(setup: Setup, price: &str) -> (Rig, Client, Tally) {
    let mut rig = Rig::new(POSTERN, setup).unwrap();
    // Node a trades on for a whole lease after it has lost its standby.
    rig.edit("a.toml", TIMING, "lease_ms = 2000\nsuspicion_ms = 4000").unwrap();
    rig.start_all().unwrap();
    let (mut client, mut tally) = (rig.client("strategy").unwrap(), Tally::default());
    client.send(order(Side::Buy, price)).unwrap();
    rig.settle(&mut client, &mut tally).unwrap();
    rig.wait_paired().unwrap();
    let paired_at = Some(position(&rig, 1));
    rig.wait_status(1, "a sync", |it| it["journal"]["synced"].as_u64() >= paired_at).unwrap();

    // With the witness locked, node a cannot win an epoch of its own.
    let witness = std::fs::File::open(rig.path("witness")).unwrap();
    witness.lock().unwrap();
    rig.nodes[1] = None;
    let id = client.send(order(Side::Buy, price)).unwrap();
    until("the order to reach the exchange", || rig.order_at_exchange(id)).unwrap();
    rig.nodes[0] = None;
    witness.unlock().unwrap();
    rig.start_node(1).unwrap();
    (rig, client, tally)
}
