//! The `postern-bench` command. `docs/reference/performance.md` has the method.
//!
//! Figures go to standard output, and everything else to standard error. It exits with 1 if a
//! benchmark breaks or, with `--check`, misses a goal.

#![forbid(unsafe_code)]

mod codec;
mod figure;
mod latency;
mod market;
mod page;
mod replay;
mod report;
mod stop;
mod takeover;
mod testbed;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::{Args, Parser, Subcommand, ValueEnum};

use postern_hw::net::{HAS_DPDK, Kind};
use postern_testkit::allocations::Counting;

use crate::latency::{Subjects, Trial};
use crate::report::{Report, Skip};

/// For `quiet`, which has this binary play the gateway.
#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[derive(Parser)]
#[command(name = "postern-bench", version, about, disable_help_subcommand = true)]
struct Cli {
    /// Run smaller and fewer trials, in under 40 seconds
    #[arg(long, global = true)]
    quick: bool,
    /// Print one JSON object a line
    #[arg(long, global = true)]
    json: bool,
    /// Exit with 1 if a goal is missed
    #[arg(long)]
    check: bool,
    /// Also write JSON, HdrHistogram logs, plots and report.html there
    #[arg(long, global = true, value_name = "DIR")]
    report: Option<PathBuf>,
    /// Orders a second, wherever a benchmark has no rate of its own
    #[arg(long, global = true, default_value_t = 10_000, value_parser = clap::value_parser!(u64).range(1..=200_000))]
    rate: u64,
    /// What to run; by default all but codec-peers and soak, and with --quick not standby, scale, matrix or quiet either
    #[arg(value_name = "NAME")]
    names: Vec<Name>,
    #[command(subcommand)]
    part: Option<Part>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Name {
    /// From the client's call to the order's arrival at the exchange
    OrderToWire,
    /// From the client's call to its acknowledgement
    RoundTrip,
    /// From the exchange's fill to the client
    WireToClient,
    /// Acknowledged orders a second
    Throughput,
    /// order-to-wire at 100 orders a second, against 100,000
    Sparse,
    /// order-to-wire with a standby, against without
    Standby,
    /// order-to-wire and memory with a million open orders, against a tenth
    Scale,
    /// order-to-wire for each protocol, transport and durability
    Matrix,
    /// The trading thread's system calls, allocations and page faults
    Quiet,
    /// Memory, descriptors and latency over 20 minutes of load
    Soak,
    /// What the risk controls cost
    Risk,
    /// Rebuilding the state from a journal
    Replay,
    /// From a fault to the first order acknowledged through the other node
    Takeover,
    /// The generated codecs against hand-written ones
    Codec,
    /// The same against other generators' codecs, which Cargo fetches and builds
    CodecPeers,
}

/// The parts that this binary plays in the benchmarks that it runs.
#[derive(Subcommand)]
enum Part {
    /// Be the exchange for another host's `gateway`
    Exchange(latency::ExchangeHost),
    /// Time the round trip to another host's `exchange`
    Gateway(latency::GatewayHost),
    /// The subject with no logic
    #[command(hide = true)]
    Floor(testbed::Floor),
    /// A gateway node
    #[command(hide = true)]
    Run(File),
    /// The simulated exchange
    #[command(hide = true)]
    Sim(File),
    /// The client and the exchange, on one transport
    #[command(hide = true)]
    Trial(Trial),
}

#[derive(Args)]
struct File {
    #[arg(short)]
    config: PathBuf,
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    let ran = stop::on_signal().and_then(|()| match &cli.part {
        None | Some(Part::Gateway(_)) => cli.run(),
        Some(part) => part.play(),
    });
    let Err(error) = ran else { return ExitCode::SUCCESS };
    eprintln!("postern-bench: {error:#}");
    ExitCode::FAILURE
}

impl Cli {
    fn wants(&self, name: Name) -> bool {
        let lengthy =
            self.quick && matches!(name, Name::Standby | Name::Scale | Name::Matrix | Name::Quiet);
        let usual = !matches!(name, Name::CodecPeers | Name::Soak) && !lengthy;
        self.part.is_none() && (self.names.contains(&name) || self.names.is_empty() && usual)
    }

    /// The benchmarks that send orders.
    fn run_trials(&self, report: &mut Report) -> Result<()> {
        let paths = [Name::OrderToWire, Name::RoundTrip, Name::WireToClient];
        let name_of = |name: &Name| Some(name.to_possible_value()?.get_name().to_owned());
        let paths: Vec<_> =
            paths.iter().filter(|&&name| self.wants(name)).filter_map(name_of).collect();
        let scratch = tempfile::tempdir()?;
        let mut quickfix = Some(scratch.path().join("quickfix"));
        quickfix.take_if(|_| paths.is_empty() && !self.wants(Name::Throughput));
        match quickfix.as_deref().map(testbed::compile_quickfix) {
            Some(Err(error)) if error.is::<Skip>() => {
                eprintln!("skipped the subject quickfix: {error}");
                quickfix = None;
            }
            compiled => compiled.unwrap_or(Ok(()))?,
        }
        let spawn = |subjects, transport| {
            let quickfix = quickfix.clone();
            Trial { subjects, transport, rate: self.rate, quick: self.quick, quickfix }.spawn()
        };
        for transport in Kind::ALL.into_iter().filter(|_| !paths.is_empty()) {
            report.attempt(&format!("{} on {transport}", paths.join(" and ")), || {
                let mut figures = spawn(Subjects::Paths, transport)?;
                figures.retain(|figure| paths.contains(&figure.name));
                Ok(figures)
            })?;
        }
        let best = [if HAS_DPDK { Kind::Dpdk } else { Kind::Kernel }];
        for (name, subjects, transports) in [
            (Name::Throughput, Subjects::Throughput, &best[..]),
            (Name::Sparse, Subjects::Sparse, &best),
            (Name::Standby, Subjects::Standby, &best),
            (Name::Scale, Subjects::Scale, &best),
            (Name::Soak, Subjects::Soak, &best),
            (Name::Risk, Subjects::Risk, &[Kind::Dpdk]),
            (Name::Matrix, Subjects::Matrix, &Kind::ALL),
            (Name::Quiet, Subjects::Quiet, &[Kind::Dpdk]),
        ] {
            for &transport in transports.iter().filter(|_| self.wants(name)) {
                let what = format!("{} on {transport}", name_of(&name).unwrap_or_default());
                report.attempt(&what, || spawn(subjects, transport))?;
            }
        }
        Ok(())
    }

    fn run(&self) -> Result<()> {
        if cfg!(debug_assertions) {
            eprintln!("This is not a release build, so its figures say little.");
        }
        let mut report = Report::new(self.json, self.quick);
        if let Some(Part::Gateway(host)) = &self.part {
            report.attempt("round-trip", || host.run(self.rate, self.quick))?;
        }
        self.run_trials(&mut report)?;
        if self.wants(Name::Replay) {
            report.attempt("replay", || replay::run(self.quick))?;
        }
        if self.wants(Name::Takeover) {
            takeover::run(self.quick, &mut report)?;
        }
        if self.wants(Name::Codec) {
            report.attempt("codec", codec::against_hand)?;
        }
        if self.wants(Name::CodecPeers) {
            report.attempt("codec-peers", codec::against_peers)?;
        }
        self.report.iter().try_for_each(|directory| page::write(directory, &report.figures))?;
        report.conclude(self.check)
    }
}

impl Part {
    fn play(&self) -> Result<()> {
        tracing_subscriber::fmt().with_writer(std::io::stderr).with_target(false).init();
        match self {
            Self::Run(file) => {
                latency::show_allocations(&file.config);
                postern_node::run(&postern_node::Config::load(&file.config)?, &**stop::ASKED)
            }
            Self::Sim(file) => {
                Ok(postern_sim::run(postern_sim::Config::load(&file.config)?, &stop::ASKED)?)
            }
            Self::Trial(trial) => trial.run(),
            Self::Floor(floor) => floor.run(),
            Self::Exchange(host) => host.run(),
            Self::Gateway(_) => unreachable!("it reports, as a benchmark does"),
        }
    }
}
