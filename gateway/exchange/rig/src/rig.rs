//! A set-up in a temporary directory, and its processes.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use postern_api::RequestId;
use postern_api::session::ClOrdId;
use postern_client::{Client, Options};
use postern_node::{Config, DataDirectory, admin};
use postern_sim::{Exchanged, OrderRecord, Query, Remote, Reply, Summary};
use serde_json::Value;
use tempfile::TempDir;

use crate::process::{TIMEOUT, tail, until};
use crate::{Process, Setup, Tally};

const LOGS: [&str; 2] = ["a.log", "b.log"];

/// A set-up and its processes, all of which are stopped and removed when this is dropped. Nodes are
/// numbered 0 (a) and 1 (b).
pub struct Rig {
    /// The nodes' processes. Taking one out and dropping it is `kill -9`.
    pub nodes: [Option<Process>; 2],
    /// The simulator's process.
    pub sim: Option<Process>,
    /// The set-up that was written.
    pub setup: Setup,
    binary: PathBuf,
    remote: Option<Remote>,
    directory: TempDir,
}

impl Rig {
    /// Writes `setup`, to be run by the `postern` at `binary`. Nothing is started.
    pub fn new(binary: impl Into<PathBuf>, setup: Setup) -> Result<Self> {
        let directory = tempfile::Builder::new().prefix("postern-").tempdir()?;
        setup.write(directory.path())?;
        let binary = binary.into();
        Ok(Self { nodes: [None, None], sim: None, setup, binary, remote: None, directory })
    }

    /// Writes `setup` and starts all of it. Node a leads, and its standby has caught up.
    pub fn start(binary: impl Into<PathBuf>, setup: Setup) -> Result<Self> {
        let mut rig = Self::new(binary, setup)?;
        rig.start_all().map(|()| rig)
    }

    /// Starts the simulator and each node in turn, and waits until they are ready.
    pub fn start_all(&mut self) -> Result<()> {
        self.start_sim()?;
        self.start_node(0)?;
        self.wait_ready()?;
        if self.setup.pair.is_some() {
            self.start_node(1)?;
            self.wait_paired()?;
        }
        Ok(())
    }

    /// A path in the set-up's directory.
    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    /// The `postern` that it runs.
    pub fn binary(&self) -> &Path {
        &self.binary
    }

    /// A node's configuration file.
    pub fn config(&self, node: usize) -> PathBuf {
        self.path(self.setup.node_files()[node])
    }

    /// A node's data directory.
    pub fn home(&self, node: usize) -> DataDirectory {
        DataDirectory::new(&self.path(["data/a", "data/b"][node]))
    }

    /// A node's ring in shared memory.
    pub fn ring(&self, node: usize) -> Result<PathBuf> {
        let loaded = Config::load(&self.config(node)).map(|it| it.journal.ring_directory);
        self.home(node).ring(&loaded.unwrap_or("/dev/shm".into()))
    }

    /// Replaces the first `old` in one of the set-up's files.
    pub fn edit(&self, file: &str, old: &str, new: &str) -> Result<()> {
        let text = std::fs::read_to_string(self.path(file))?;
        ensure!(text.contains(old), "{file} has no {old:?}");
        Ok(std::fs::write(self.path(file), text.replacen(old, new, 1))?)
    }

    /// Starts the simulator, and waits until it listens.
    pub fn start_sim(&mut self) -> Result<()> {
        self.start_sim_with(Command::new(&self.binary))
    }

    /// The same, where `postern` is a command that runs the binary: in a namespace, say.
    pub fn start_sim_with(&mut self, mut postern: Command) -> Result<()> {
        postern.args(["sim", "-c"]).arg(self.path("sim.toml"));
        let mut sim = Process::spawn(&mut postern, &self.path("sim.log"))?;
        let connect = || sim.ensure_running().map(|()| Remote::connect(self.path("sim.sock")).ok());
        self.remote = Some(until("the simulator to start", connect)?);
        self.sim = Some(sim);
        self.exchange(Query::Summary).map(drop)
    }

    /// Starts a node, killing any process that it had. It does not wait.
    pub fn start_node(&mut self, node: usize) -> Result<()> {
        self.start_node_with(node, Command::new(&self.binary))
    }

    /// The same, where `postern` is a command that runs the binary.
    pub fn start_node_with(&mut self, node: usize, mut postern: Command) -> Result<()> {
        self.nodes[node] = None;
        postern.args(["run", "-c"]).arg(self.config(node));
        self.nodes[node] = Some(Process::spawn(&mut postern, &self.path(LOGS[node]))?);
        Ok(())
    }

    /// All that a node's processes have logged.
    pub fn log(&self, node: usize) -> String {
        std::fs::read_to_string(self.path(LOGS[node])).unwrap_or_default()
    }

    /// A node's status, if it answers. Do not ask one that is paused.
    pub fn status(&self, node: usize) -> Option<Value> {
        self.nodes[node].as_ref().and_then(|_| admin::status(&self.home(node).admin_socket()).ok())
    }

    /// Waits until a node's status satisfies `wanted`, and returns it.
    pub fn wait_status(
        &mut self,
        node: usize,
        what: &str,
        wanted: impl Fn(&Value) -> bool,
    ) -> Result<Value> {
        let waited = until(what, || {
            self.nodes[node].as_mut().map(Process::ensure_running).transpose()?;
            Ok(self.status(node).filter(&wanted))
        });
        waited.with_context(|| format!("its status is {}", self.status(node).unwrap_or_default()))
    }

    /// Waits until some node takes orders on every session, and returns which.
    pub fn wait_ready(&mut self) -> Result<usize> {
        let waited = until("a node to take orders", || {
            self.nodes.iter_mut().flatten().try_for_each(Process::ensure_running)?;
            Ok((0..2).find(|&node| {
                self.status(node).is_some_and(|status| {
                    let sessions = status["sessions"].as_array().map_or(&[][..], Vec::as_slice);
                    !sessions.is_empty() && sessions.iter().all(|it| it["state"] == "ready")
                })
            }))
        });
        let statuses = || (0..2).filter_map(|node| self.status(node)).collect::<Value>();
        waited.map_err(|error| error.context(format!("the nodes say {}", statuses())))
    }

    /// Waits until one node takes orders and the other could take over, and returns the first.
    pub fn wait_paired(&mut self) -> Result<usize> {
        until("the standby to catch up", || {
            let primary = self.wait_ready()?;
            let (Some(first), Some(second)) = (self.status(primary), self.status(1 - primary))
            else {
                return Ok(None);
            };
            let paired =
                first["replication"]["paired"] == true && first["epoch"] == second["epoch"];
            Ok((paired && second["role"] == "standby").then_some(primary))
        })
    }

    /// How the client `name` attaches to whichever node is primary.
    pub fn options(&self, name: &str) -> Options {
        let nodes = 0..self.setup.node_files().len();
        nodes.fold(Options::new(name).timeout(TIMEOUT), |options, node| {
            options.socket(self.home(node).client_socket())
        })
    }

    /// Attaches the client `name`.
    pub fn client(&self, name: &str) -> Result<Client> {
        Ok(self.options(name).connect()?)
    }

    /// Tells or asks the simulator something.
    pub fn exchange(&mut self, command: impl Into<postern_sim::Command>) -> Result<Reply> {
        let Some(remote) = &mut self.remote else { bail!("the simulator is not running") };
        Ok(remote.control(command)?)
    }

    /// Makes the simulator's side of the session misbehave.
    pub fn inject(&mut self, fault: postern_sim::Fault) -> Result<()> {
        Ok(self.exchange(postern_sim::Command::inject(&self.setup.venue.name, fault))?.done()?)
    }

    /// The simulator's counts of orders, arrivals and violations.
    pub fn summary(&mut self) -> Result<Summary> {
        Ok(self.exchange(Query::Summary)?.summary()?)
    }

    /// Every order that the simulator has had.
    pub fn ledger(&mut self) -> Result<Vec<OrderRecord>> {
        Ok(self.exchange(Query::Ledger)?.orders()?)
    }

    /// Every message of a session that has `transcript = true` in the simulator's file.
    pub fn transcript(&mut self, session: &str) -> Result<Vec<Exchanged>> {
        Ok(self.exchange(Query::Transcript { session: session.into(), from: 0 })?.transcript()?)
    }

    /// Fails if a request has reached the exchange twice, or two connections have traded at once.
    pub fn check_at_most_once(&mut self) -> Result<()> {
        let doubled = self.exchange(Query::Doubled)?.arrivals()?;
        ensure!(doubled.is_empty(), "requests reached the exchange twice: {doubled:?}");
        Tally::one_trader_at_a_time(&self.exchange(Query::Connections)?.connections()?)
    }

    /// The exchange's record of an order of the client `strategy`.
    pub fn order_at_exchange(&mut self, id: RequestId) -> Result<Option<OrderRecord>> {
        let session = self.setup.venue.name.clone();
        let client_id = ClOrdId::new(STRATEGY, id).0.to_string();
        Ok(self.exchange(Query::Order { session, client_id })?.order()?)
    }

    /// Reads the reports of the client `strategy` until it has every answer and agrees with the
    /// exchange. Then checks that no request arrived twice, that no two connections traded at
    /// once, and that the primary's position and open orders are the exchange's.
    pub fn settle(&mut self, client: &mut Client, tally: &mut Tally) -> Result<()> {
        use postern_sim::Query::{OpenOrders, Positions};
        let mut difference = String::from("requests are unanswered");
        let agreed = until("the client to agree with the exchange", || {
            tally.read(client, Duration::from_millis(20))?;
            if client.unanswered() != 0 || !client.is_attached() {
                return Ok(None);
            }
            let compared = tally.compare(STRATEGY, &self.ledger()?);
            Ok(compared.map_err(|error| difference = error.to_string()).ok())
        });
        agreed.map_err(|error| error.context(difference))?;
        self.check_at_most_once()?;
        // A node that is deposed while it answers breaks off.
        let (ours, open) = until("a primary to show its position and orders", || {
            let primary = self.wait_ready()?;
            Ok(self.position_and_open_orders(primary).ok())
        })?;
        let theirs: i64 =
            self.exchange(Positions)?.positions()?.iter().map(|held| held.position).sum();
        ensure!(ours == theirs, "the gateway's position is {ours}, and the exchange's {theirs}");
        let theirs = self.exchange(OpenOrders)?.orders()?.len();
        ensure!(open == theirs, "the gateway has {open} open orders, and the exchange {theirs}");
        Ok(())
    }

    /// A node's position, and how many open orders it has.
    fn position_and_open_orders(&self, node: usize) -> Result<(i64, usize)> {
        let (socket, mut position, mut open) = (self.home(node).admin_socket(), 0, 0);
        admin::call(&socket, &admin::Request::Positions, |row| {
            position += row["position"].as_i64().unwrap_or(0);
            Ok(())
        })?;
        admin::call(&socket, &admin::Request::Orders, |row| {
            open += usize::from(row["state"] == "open" || row["state"] == "pending");
            Ok(())
        })?;
        Ok((position, open))
    }
}

/// The id that a set-up gives the client `strategy`.
const STRATEGY: u16 = 2;

impl Drop for Rig {
    fn drop(&mut self) {
        self.nodes = [None, None];
        self.sim = None;
        for node in 0..self.setup.node_files().len() {
            if std::thread::panicking() {
                eprintln!("-- the end of node {node}'s log\n{}", tail(&self.log(node), 40));
            }
            let _ = self.ring(node).map(std::fs::remove_file);
        }
    }
}
