//! The subject `postern`: the client library and a gateway process, with every control on.

use std::fmt::Write;
use std::fs;
use std::process::Command;

use anyhow::{Context, Result, anyhow, ensure};
use postern_api::{Kind as ReportKind, Terms};
use postern_client::{Client, Error};
use postern_hw::cpu::Idle;
use postern_hw::net::{self, Kind};
use postern_rig::{Rig, Setup, until};
use postern_venues::Protocol;

use super::{ArrivalLog, ClientEnd, Exchange, StubExchange, Subject, Testbed, listen, simulated};
use crate::market;

/// What every party is limited by. No load here comes near any of it.
const LIMITS: &str = "max_qty = 1000
max_value = \"100000\"
max_open_orders = 100000000
max_long = 1000000000
max_short = 1000000000
max_gross = \"1000000000000\"";

/// How a gateway is set up.
#[derive(Clone)]
pub struct GatewaySpec {
    pub name: &'static str,
    pub protocol: Protocol,
    pub transport: Kind,
    pub durability: &'static str,
    pub standby: bool,
    pub max_orders: u64,
    /// More than one only on iLink 3, against the stub exchange.
    pub instruments: u64,
    /// What its rate limits must allow.
    pub peak_rate: u64,
    /// Without them, only the instrument's own limits on single orders are set.
    pub controls: bool,
    /// Whether the exchange is the simulator, and not the stub.
    pub simulated: bool,
    pub fills: bool,
    /// If its other threads share the harness's core, they run only while the harness does not.
    pub idle_priority: bool,
    pub snapshot_every: u64,
}

impl GatewaySpec {
    /// The production configuration, on iLink 3.
    pub fn new(transport: Kind, max_orders: u64) -> Self {
        Self {
            name: "postern",
            protocol: Protocol::Ilink3,
            transport,
            durability: "process",
            standby: false,
            max_orders,
            instruments: 1,
            peak_rate: 250_000,
            controls: true,
            simulated: false,
            fills: false,
            idle_priority: true,
            snapshot_every: 1 << 40,
        }
    }

    /// For a closed loop, in which the journal must keep up.
    pub fn unthrottled(self) -> Self {
        Self { idle_priority: false, peak_rate: 5_000_000, ..self }
    }

    fn has_account(&self) -> bool {
        self.controls && self.protocol == Protocol::Ilink3 && !self.simulated
    }

    /// With the trading thread on `core`.
    pub fn setup(&self, core: usize) -> Result<Setup> {
        let rate = self.peak_rate;
        let mut tables = format!("[journal]\nsnapshot_every = {}\n", self.snapshot_every);
        for index in 1..self.instruments {
            let (name, id) = (market::instrument(index), index + 1);
            write!(
                tables,
                "[[instrument]]\nname = \"{name}\"\nsession = \"ilink3\"\nsecurity_id = {id}\ntick = \"0.01\"\n\
                 reference_price = \"20\"\nmax_distance = \"2\"\n{LIMITS}\n"
            )?;
        }
        if self.controls {
            tables += &format!("[limits]\n{LIMITS}\n");
            tables += "prevent_self_match = true\nmax_price_levels = 64\n";
        }
        if self.has_account() {
            write!(tables, "[[account]]\nname = \"A\"\n{LIMITS}\n")?;
        }
        let mut setup = market::setup(self.protocol, self.standby, self.max_orders, &tables)?;
        for top in &mut setup.node_toml {
            *top =
                format!("durability = \"{}\"\nmax_request_age_ms = 60000\n{top}", self.durability);
        }
        write!(setup.node_toml[0], "[threads]\ntrading = {core}\nidle = \"spin\"")?;
        // A subject is stopped while the others have their turns.
        let keep_alive_ms = if self.protocol == Protocol::Twime { 15_000 } else { 60_000 };
        setup.venue.session_toml = format!("keep_alive_ms = {keep_alive_ms}\ntimeout_ms = 60000\n");
        setup.pair_toml += "\nlease_ms = 5000";
        if self.controls {
            setup.venue.session_toml += &format!("orders_per_second = {rate}\n");
            setup.venue.session_toml += "cancels_per_second = 1000";
            setup.limits_toml = format!(
                "{LIMITS}\nmax_orders_per_second = {rate}\nmax_executions = {rate}\nmax_repeats = 100"
            );
        }
        if self.has_account() {
            setup.venue.protocol_toml += "\naccounts = { A = 1002 }";
        }
        Ok(setup)
    }

    /// Writes the files of `setup`.
    pub fn write(&self, setup: Setup) -> Result<Rig> {
        let rig = Rig::new(std::env::current_exe()?, setup)?;
        for file in rig.setup.node_files() {
            if self.has_account() {
                rig.edit(file, "\"strategy\"\nid = 2", "\"strategy\"\nid = 2\naccounts = [\"A\"]")?;
            }
            for _ in (0..2).filter(|_| !self.controls) {
                rig.edit(file, &format!("[client.limits]\n{}", rig.setup.limits_toml), "")?;
            }
        }
        Ok(rig)
    }
}

impl Testbed {
    pub fn gateway(&mut self, spec: &GatewaySpec) -> Result<Subject> {
        let (mut setup, stamps) = (spec.setup(self.cores.trading)?, ArrivalLog::default());
        let (device, address) = (self.wire(&mut setup, spec.transport)?, setup.venue.listen[0]);
        let mut rig = spec.write(setup)?;
        let pipe = || listen(&device, Some(address));
        let mut exchange: Option<Box<dyn Exchange>> = match spec.protocol {
            _ if self.remote.is_some() => None,
            _ if spec.simulated => {
                let config = postern_sim::Config::load(rig.path("sim.toml"))?;
                Some(net::open(&device, 4, simulated::Opening(config, stamps.clone()))??)
            }
            Protocol::Ilink3 => Some(Box::new(StubExchange::ilink3(pipe()?, spec.fills, &stamps))),
            _ => Some(Box::new(StubExchange::fix(pipe()?, &stamps))),
        };
        rig.start_node(0)?;
        serve_while(&mut exchange, || rig.wait_ready())?;
        if spec.standby {
            rig.start_node(1)?;
            serve_while(&mut exchange, || rig.wait_paired())?;
        }
        let client = serve_while(&mut exchange, || rig.client("strategy"))?;
        let is_idle_priority = spec.idle_priority
            && self.cores.journal == self.cores.harness
            && set_idle_priority(&rig).is_ok();
        let journal = self.cores.describe_journal()
            + if is_idle_priority { ", at idle priority" } else { "" };
        let mut client = Box::new(Gateway { client, rig });
        client.pause(true)?;
        let subject = Subject::new(spec.name, spec.transport, client, exchange, stamps);
        Ok(Subject { fills: spec.fills, instruments: spec.instruments, ..subject }
            .with("protocol", spec.protocol.as_str())
            .with("durability", spec.durability)
            .with("standby", spec.standby)
            .with("instruments", spec.instruments)
            .with("exchange", if spec.simulated { "simulator" } else { "mirror" })
            .with("journal", journal))
    }
}

/// Polls the exchange while another thread waits for something.
fn serve_while<R: Send>(
    exchange: &mut Option<Box<dyn Exchange>>,
    wait: impl FnOnce() -> Result<R> + Send,
) -> Result<R> {
    std::thread::scope(|scope| {
        let (waiting, mut idle) = (scope.spawn(wait), Idle::backoff());
        while !waiting.is_finished() {
            exchange.iter_mut().try_for_each(|exchange| exchange.poll())?;
            idle.after(0);
        }
        waiting.join().map_err(|_| anyhow!("the client has died"))?
    })
}

/// Each thread of a rig's first node, as its id and its name.
fn threads(rig: &Rig) -> Result<Vec<(String, String)>> {
    let node = rig.nodes[0].as_ref().context("no node runs")?;
    let tasks = fs::read_dir(format!("/proc/{}/task", node.id()))?.flatten();
    let named = tasks.filter_map(|task| {
        let name = fs::read_to_string(task.path().join("comm")).ok()?;
        Some((task.file_name().into_string().ok()?, name.trim().to_owned()))
    });
    Ok(named.collect())
}

/// The id of that node's thread with this name.
pub fn thread_named(rig: &Rig, wanted: &str) -> Result<String> {
    let found = threads(rig)?.into_iter().find(|(_, name)| name == wanted);
    found.map(|(id, _)| id).with_context(|| format!("the node has no {wanted} thread"))
}

fn set_idle_priority(rig: &Rig) -> Result<()> {
    for (id, _) in threads(rig)?.iter().filter(|(_, name)| name != "trading" && name != "operator")
    {
        ensure!(Command::new("chrt").args(["--idle", "--pid", "0", id]).status()?.success());
    }
    Ok(())
}

struct Gateway {
    client: Client,
    rig: Rig,
}

impl ClientEnd for Gateway {
    #[inline]
    fn send(&mut self, terms: &Terms) -> Result<bool> {
        match self.client.send(*terms) {
            Err(Error::Busy) => Ok(false),
            sent => Ok(sent.map(|_| true)?),
        }
    }

    #[inline]
    fn poll(&mut self) -> Result<bool> {
        let Some(report) = self.client.poll()? else { return Ok(false) };
        let is_expected = matches!(report.kind, ReportKind::Accepted | ReportKind::Fill);
        ensure!(is_expected, "an order went wrong: {report:?}");
        Ok(true)
    }

    /// Before a pause, waits for the journal to catch up.
    fn pause(&mut self, paused: bool) -> Result<()> {
        if paused {
            let synced = |status: &serde_json::Value| {
                status["journal"]["synced"] == status["journal"]["position"]
            };
            until("the journal", || Ok(self.rig.status(0).filter(synced)))?;
        }
        self.rig.nodes.iter().flatten().try_for_each(|node| node.pause(paused))
    }

    fn rig(&mut self) -> Option<&mut Rig> {
        Some(&mut self.rig)
    }
}
