//! `postern demo`: a simulated exchange, a primary and a standby as processes, and this one as the
//! strategy.

use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use hdrhistogram::Histogram;
use postern_api::{Kind, Report, RequestId, Side, Terms};
use postern_client::Client;
use postern_hw::clock;
use postern_hw::net::{self, Kind as Transport};
use postern_rig::{Rig, Setup, Tally, until, wiring};
use postern_venues::Protocol;
use serde_json::{Value, json};

use crate::order::describe;
use crate::output::{Output, plain};

const NODES: [&str; 2] = ["a", "b"];
const ORDERS: u64 = 1000;
/// How many orders are shown, and how many are under way when the primary is killed.
const SHOWN: u64 = 3;
const IN_FLIGHT: u64 = 20;

#[derive(clap::Args)]
pub struct Demo {
    /// The exchange's protocol
    #[arg(long, default_value = "ilink3")]
    venue: Protocol,
    /// kernel, af-packet (in a private network namespace) or dpdk (on net_memif)
    #[arg(long, default_value = "kernel")]
    transport: Transport,
    /// This process is already in its private namespace
    #[arg(long, hide = true)]
    isolated: bool,
}

struct Strategy {
    client: Client,
    tally: Tally,
    sent: u64,
    latency: Histogram<u64>,
    interrupted: Arc<AtomicBool>,
}

impl Demo {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let binary = std::env::current_exe()?;
        if self.transport == Transport::AfPacket && !self.isolated {
            wiring::check_isolation()?;
            let mut again = Command::new(binary);
            again.args(std::env::args_os().skip(1)).arg("--isolated");
            return Err(wiring::isolated(&again).exec()).context("cannot run `unshare`");
        }
        // A signal becomes an error, so that the processes and their files are cleared away.
        let (interrupted, scratch) = (crate::stop_signal()?, tempfile::tempdir()?);
        let mut setup = Setup::new(self.venue, true)?;
        match self.transport {
            Transport::Kernel => {}
            Transport::Dpdk if !net::HAS_DPDK => return Err(net::OpenError::NoDpdk.into()),
            Transport::Dpdk => wiring::memif(&mut setup, &scratch.path().join("memif")),
            Transport::AfPacket => wiring::bridge(&mut setup)?,
        }
        let mut rig = Rig::start(binary, setup)?;
        let primary = rig.wait_paired()?;
        let endpoint = plain(&rig.status(primary).unwrap_or_default()["sessions"][0]["endpoint"]);
        out.say(format_args!(
            "Node {} has logged on to a simulated {} exchange at {endpoint}, on the {} transport.",
            NODES[primary], self.venue, self.transport
        ))?;
        out.say(format_args!("Node {} is its standby.\n", NODES[1 - primary]))?;

        let mut strategy = Strategy {
            client: rig.client("strategy")?,
            tally: Tally::default(),
            sent: 0,
            latency: Histogram::new(3)?,
            interrupted,
        };
        strategy.trade(SHOWN, out)?;
        out.say("  ...\n")?;
        strategy.trade(ORDERS / 2, out)?;
        let takeover = strategy.fail_over(&mut rig, out)?;
        rig.settle(&mut strategy.client, &mut strategy.tally)?;
        // What the primary had not sent when it died was reported as such, and is made up for.
        let not_sent = strategy.sent - strategy.tally.accepted;
        strategy.trade(ORDERS + not_sent, out)?;
        rig.settle(&mut strategy.client, &mut strategy.tally)?;

        let Strategy { tally: Tally { accepted, fills, position, .. }, sent, latency, .. } =
            strategy;
        let sent = sent - not_sent;
        let [p50, p99, max] = [0.5, 0.99, 1.0].map(|quantile| latency.value_at_quantile(quantile));
        let summary = json!({
            "transport": self.transport, "orders": sent, "acknowledged": accepted, "fills": fills,
            "not_sent": not_sent, "position": position, "p50_ns": p50, "p99_ns": p99, "takeover": takeover,
        });
        let [p50, p99, max] = [p50, p99, max].map(|nanoseconds| nanoseconds as f64 / 1e3);
        if not_sent != 0 {
            out.say(format_args!("{not_sent} more never left the gateway, and were refused."))?;
        }
        out.put(&summary, format_args!(
            "{sent} orders, {accepted} acknowledged, {fills} fills; position {position} DEMO.\n\
             The exchange's ledger agrees: every order, every fill and the position, with nothing doubled.\n\
             Order to acknowledgement: p50 {p50:.0} µs, p99 {p99:.0} µs, max {max:.0} µs \
             (no NIC, and threads that share cores and sleep when idle)."
        ))
    }
}

impl Strategy {
    /// Every third order rests. The others trade, with more bought than sold.
    fn place_order(&mut self) -> Result<RequestId> {
        let (side, qty, price) =
            [(Side::Buy, 100, "20.01"), (Side::Buy, 10, "19.95"), (Side::Sell, 60, "19.99")]
                [self.sent as usize % 3];
        self.sent += 1;
        Ok(self.client.send(Terms::limit("DEMO".parse()?, side, qty, price.parse()?))?)
    }

    fn next_report(&mut self) -> Result<Report> {
        let report = until("the gateway to answer", || {
            ensure!(!self.interrupted.load(Ordering::Relaxed), "interrupted");
            Ok(self.client.wait(Duration::from_millis(100))?)
        })?;
        self.tally.take(&report)?;
        Ok(report)
    }

    /// Sends orders one after another, until `total` have been sent.
    fn trade(&mut self, total: u64, out: &mut Output) -> Result<()> {
        while self.sent < total {
            let (started, id) = (Instant::now(), self.place_order()?);
            while !self.tally.is_answered(id)
                || self.sent <= SHOWN
                    && self.sent % 3 != 2
                    && self.tally.order(id).is_some_and(|order| order.leaves > 0)
            {
                let report = self.next_report()?;
                if report.request == Some(id) {
                    self.latency.record(started.elapsed().as_nanos() as u64)?;
                }
                if self.sent <= SHOWN {
                    out.say(format_args!("  {:<8}  {}", report.kind, describe(&json!(report))))?;
                }
            }
        }
        Ok(())
    }

    /// Sends orders one after another, until the exchange has accepted one.
    fn get_an_order_accepted(&mut self) -> Result<()> {
        let mut id = self.place_order()?;
        loop {
            let report = self.next_report()?;
            match report.kind {
                _ if report.request != Some(id) => {}
                Kind::Rejected => {
                    ensure!(self.sent < ORDERS, "{}", describe(&json!(report)));
                    id = self.place_order()?;
                }
                _ => return Ok(()),
            }
        }
    }

    /// Kills the primary with orders under way, and trades on through the standby.
    fn fail_over(&mut self, rig: &mut Rig, out: &mut Output) -> Result<Value> {
        let primary = rig.wait_paired()?;
        (0..IN_FLIGHT).try_for_each(|_| self.place_order().map(drop))?;
        let killed = clock::system().mono;
        rig.nodes[primary].as_mut().context("the primary is not running")?.kill();
        let [dead, standby] = [primary, 1 - primary].map(|node| NODES[node]);
        out.say(format_args!(
            "kill -9 node {dead}, with {IN_FLIGHT} orders just sent. Node {standby} takes over:"
        ))?;
        self.get_an_order_accepted()?;
        let answered = clock::system().mono;
        rig.nodes[primary] = None;
        let status = rig
            .wait_status(1 - primary, "the takeover", |status| status.get("takeover").is_some())?;
        let [suspected, won, logged_on, ready] =
            ["suspected_ns", "won_ns", "logged_on_ns", "ready_ns"]
                .map(|key| status["takeover"][key].as_u64().unwrap_or(0));
        let mut phases = json!({});
        for (key, what, from, to) in [
            ("detection_ns", "noticing, and waiting out the lease", killed, suspected),
            ("epoch_ns", "winning the next epoch", suspected, won),
            ("logon_ns", "logging on", won, logged_on),
            ("reconciliation_ns", "settling what was in doubt", logged_on, ready),
            ("total_ns", "from the kill to the next order's acknowledgement", killed, answered),
        ] {
            phases[key] = to.saturating_sub(from).into();
            out.say(format_args!("  {:>7.1} ms  {what}", to.saturating_sub(from) as f64 / 1e6))?;
        }
        out.say("")?;
        Ok(phases)
    }
}
