//! A rig with one node, and shorthands for its operator's commands.

use std::ops::{Deref, DerefMut};

use postern_rig::{Rig, Setup};
use postern_sim::{Exchanged, Query, Summary};
use postern_testkit::wait_for;
use postern_venues::Protocol;
use serde_json::Value;

use super::strategy::Strategy;
use crate::shell::{POSTERN, Ran, postern};

/// A journal that changes segments, and uses up its reserve, after a few thousand orders.
pub const SMALL_JOURNAL: &str = "[journal]\nsegment_mb = 1\nreserve_segments = 2";

/// The same, with frequent snapshots and no segment kept for longer than recovery needs it.
pub const SHORT_RETENTION: &str =
    "[journal]\nsegment_mb = 1\nreserve_segments = 2\nsnapshot_every = 500\nkeep_days = 0";

/// What `postern init` writes, with `top` at the top of the node's file.
pub fn setup(top: &str) -> Setup {
    setup_for(Protocol::Ilink3, top)
}

/// The same for any venue, and with no long pause before a connection.
pub fn setup_for(protocol: Protocol, top: &str) -> Setup {
    let mut setup = Setup::new(protocol, false).unwrap();
    setup.node_toml[0] = top.into();
    if protocol == Protocol::Twime {
        setup.venue.session_toml = "reconnect_ms = 20".into();
    }
    setup
}

pub struct NodeRig(Rig);

impl NodeRig {
    /// Writes the files, and starts nothing.
    pub fn new(setup: Setup) -> Self {
        Self(Rig::new(POSTERN, setup).unwrap())
    }

    pub fn start(top: &str) -> Self {
        Self::start_with(setup(top))
    }

    pub fn start_with(setup: Setup) -> Self {
        Self(Rig::start(POSTERN, setup).unwrap())
    }

    /// A running node, on which order 1 rests: a buy of 10 at 20.00.
    pub fn with_order() -> Self {
        let rig = Self::start("");
        rig.buy(1, 10, "20.00").text();
        rig
    }

    /// The exchange keeps every message.
    pub fn recorded() -> Self {
        Self::recording(setup(""))
    }

    pub fn recording(mut setup: Setup) -> Self {
        setup.venue.sim_session_toml += "\ntranscript = true";
        Self::start_with(setup)
    }

    /// Runs a command on the node's file.
    pub fn run(&self, line: &str) -> Ran {
        postern(&self.path(""), &format!("{line} -c gateway.toml"))
    }

    /// A buy order that rests at 20.00, and fills at 20.01.
    pub fn buy(&self, id: u64, qty: u64, price: &str) -> Ran {
        let new = "order new --json --instrument DEMO --side buy";
        self.run(&format!("{new} --id {id} --qty {qty} --price {price}"))
    }

    pub fn orders(&self) -> Vec<Value> {
        self.run("order list --json").rows()
    }

    /// Waits until `order list` shows this order in `state`.
    #[track_caller]
    pub fn order_in(&self, id: u64, state: &str) -> Value {
        let wanted = |order: &Value| order["id"] == id && order["state"] == state;
        wait_for(state, || self.orders().into_iter().find(wanted))
    }

    /// Waits until the session is in `state`.
    #[track_caller]
    pub fn session_in(&mut self, state: &str) -> Value {
        let status = self.wait_status(0, state, |status| status["sessions"][0]["state"] == state);
        status.unwrap()["sessions"][0].take()
    }

    /// Logs every session out, and waits until the first is.
    #[track_caller]
    pub fn log_out(&mut self) {
        self.run("session logout").text();
        self.session_in("logged-out");
    }

    #[track_caller]
    pub fn wait_log(&self, words: &str) {
        wait_for(words, || self.log(0).contains(words).then_some(()));
    }

    /// Starts the simulator and the node, and waits until the first session is ready.
    #[track_caller]
    pub fn launch(&mut self) {
        self.start_sim().unwrap();
        self.restart();
    }

    /// The text of one of the set-up's files.
    pub fn read(&self, file: &str) -> String {
        std::fs::read_to_string(self.path(file)).expect(file)
    }

    pub fn write(&self, file: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(file), contents).expect(file);
    }

    pub fn append(&self, file: &str, text: &str) {
        self.write(file, self.read(file) + text);
    }

    /// Replaces the first `old` in the node's file.
    #[track_caller]
    pub fn configure(&self, old: &str, new: &str) {
        self.edit("gateway.toml", old, new).unwrap();
    }

    /// Kills the node and removes its ring, as a loss of power would.
    pub fn kill_with_ring(&mut self) {
        self.nodes[0] = None;
        std::fs::remove_file(self.ring(0).unwrap()).unwrap();
    }

    /// Kills the node if it runs, starts it, and waits until it takes orders.
    #[track_caller]
    pub fn restart(&mut self) {
        self.start_node(0).unwrap();
        self.session_in("ready");
    }

    /// Sends SIGTERM, and waits for a clean exit.
    #[track_caller]
    pub fn stop(&mut self) {
        assert_eq!(self.nodes[0].take().unwrap().terminate().unwrap().code(), Some(0));
    }

    pub fn summary(&mut self) -> Summary {
        self.0.summary().unwrap()
    }

    pub fn instruct(&mut self, command: postern_sim::Command) {
        self.exchange(command).unwrap().done().unwrap();
    }

    pub fn connections(&mut self) -> usize {
        self.exchange(Query::Connections).unwrap().connections().unwrap().len()
    }

    pub fn transcript(&mut self) -> Vec<Exchanged> {
        let session = self.setup.venue.name.clone();
        self.0.transcript(&session).unwrap()
    }

    /// Waits until the journal has all that has happened so far.
    pub fn wait_synced(&mut self) {
        if let Some(now) = self.status(0) {
            let position = now["journal"]["position"].as_u64();
            let synced = |status: &Value| status["journal"]["synced"].as_u64() >= position;
            self.wait_status(0, "the journal to be synced", synced).unwrap();
        }
    }

    /// The dump that `filters` select, once the journal has all that has happened so far.
    pub fn facts(&mut self, filters: &str) -> Vec<Value> {
        self.wait_synced();
        self.run(&format!("journal dump --json {filters}")).rows()
    }
}

impl Deref for NodeRig {
    type Target = Rig;

    fn deref(&self) -> &Rig {
        &self.0
    }
}

impl DerefMut for NodeRig {
    fn deref_mut(&mut self) -> &mut Rig {
        &mut self.0
    }
}

/// A running node, with a client that is ready to trade.
pub fn with_strategy(setup: Setup) -> (NodeRig, Strategy) {
    let rig = NodeRig::start_with(setup);
    let strategy = Strategy::attach(&rig);
    (rig, strategy)
}
