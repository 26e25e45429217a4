//! A set-up with one node, and what its operator does with it.

use std::ops::{Deref, DerefMut};

use postern_rig::{Rig, Setup};
use postern_sim::{Exchanged, Query, Summary};
use postern_testkit::wait_for;
use postern_venues::Protocol;
use serde_json::Value;

use crate::shell::{POSTERN, Ran, postern};

/// A journal that turns its pages, and runs out of them, after a few thousand orders.
pub const SMALL_JOURNAL: &str = "[journal]\nsegment_mb = 1\nreserve_segments = 2";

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

pub struct Desk(Rig);

impl Desk {
    /// Nothing runs yet.
    pub fn written(setup: Setup) -> Self {
        Self(Rig::new(POSTERN, setup).unwrap())
    }

    pub fn open(top: &str) -> Self {
        Self::open_with(setup(top))
    }

    pub fn open_with(setup: Setup) -> Self {
        Self(Rig::start(POSTERN, setup).unwrap())
    }

    /// The exchange keeps every message.
    pub fn recorded() -> Self {
        Self::recording(setup(""))
    }

    pub fn recording(mut setup: Setup) -> Self {
        setup.venue.sim_session_toml += "\ntranscript = true";
        Self::open_with(setup)
    }

    /// Runs a command on the node's file.
    pub fn run(&self, line: &str) -> Ran {
        postern(&self.path(""), &format!("{line} -c gateway.toml"))
    }

    /// A buy order that rests at 20.00, and fills at 20.01.
    pub fn buy(&self, id: u64, qty: u64, price: &str) -> Ran {
        self.run(&format!(
            "order new --json --instrument DEMO --side buy --id {id} --qty {qty} --price {price}"
        ))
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

    #[track_caller]
    pub fn wait_log(&self, words: &str) {
        wait_for(words, || self.log(0).contains(words).then_some(()));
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
        self.exchange(Query::Summary).unwrap().summary().unwrap()
    }

    pub fn instruct(&mut self, command: postern_sim::Command) {
        self.exchange(command).unwrap().done().unwrap();
    }

    pub fn connections(&mut self) -> usize {
        self.exchange(Query::Connections).unwrap().connections().unwrap().len()
    }

    pub fn transcript(&mut self) -> Vec<Exchanged> {
        let query = Query::Transcript { session: self.setup.venue.name.clone(), from: 0 };
        self.exchange(query).unwrap().transcript().unwrap()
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

impl Deref for Desk {
    type Target = Rig;

    fn deref(&self) -> &Rig {
        &self.0
    }
}

impl DerefMut for Desk {
    fn deref_mut(&mut self) -> &mut Rig {
        &mut self.0
    }
}
