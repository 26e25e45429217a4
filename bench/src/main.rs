//! The `postern-bench` command. `docs/performance.md` has the method.
//!
//! Figures go to standard output, and everything else to standard error. It exits with 1 if a
//! benchmark breaks or, with `--check`, misses a goal.

#![forbid(unsafe_code)]

mod codec;
mod figure;
mod latency;
mod market;
mod replay;
mod report;
mod stop;
mod takeover;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::{Args, Parser, Subcommand, ValueEnum};

use crate::report::Report;

#[derive(Parser)]
#[command(name = "postern-bench", version, about, disable_help_subcommand = true)]
#[command(args_conflicts_with_subcommands = true)]
struct Cli {
    /// Run smaller and fewer trials, in under 40 seconds
    #[arg(long)]
    quick: bool,
    /// Print one JSON object a line
    #[arg(long)]
    json: bool,
    /// Exit with 1 if a goal is missed
    #[arg(long)]
    check: bool,
    /// Orders a second, for order-to-wire and round-trip
    #[arg(long, default_value_t = 10_000, value_parser = clap::value_parser!(u64).range(1..=200_000))]
    rate: u64,
    /// What to run; by default, all but codec-peers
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
    /// A gateway node
    #[command(hide = true)]
    Run(File),
    /// The simulated exchange
    #[command(hide = true)]
    Sim(File),
    /// The client and the exchange, on one transport
    #[command(hide = true)]
    Trial(latency::Trial),
}

#[derive(Args)]
struct File {
    #[arg(short)]
    config: PathBuf,
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    let ran = stop::on_signal().and_then(|()| match &cli.part {
        Some(part) => part.play(),
        None => cli.run(),
    });
    let Err(error) = ran else { return ExitCode::SUCCESS };
    eprintln!("postern-bench: {error:#}");
    ExitCode::FAILURE
}

impl Cli {
    fn wants(&self, name: Name) -> bool {
        self.names.contains(&name) || self.names.is_empty() && name != Name::CodecPeers
    }

    fn run(&self) -> Result<()> {
        if cfg!(debug_assertions) {
            eprintln!("This is not a release build, so its figures say little.");
        }
        let mut report = Report::new(self.json, self.quick);
        let spans = [(Name::OrderToWire, "order-to-wire"), (Name::RoundTrip, "round-trip")];
        let spans: Vec<_> = spans.iter().filter(|it| self.wants(it.0)).map(|it| it.1).collect();
        if !spans.is_empty() {
            latency::run(&spans, self.rate, self.quick, &mut report)?;
        }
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
        report.conclude(self.check)
    }
}

impl Part {
    fn play(&self) -> Result<()> {
        tracing_subscriber::fmt().with_writer(std::io::stderr).with_target(false).init();
        match self {
            Self::Run(file) => {
                postern_node::run(&postern_node::Config::load(&file.config)?, &stop::ASKED)
            }
            Self::Sim(file) => {
                Ok(postern_sim::run(postern_sim::Config::load(&file.config)?, &stop::ASKED)?)
            }
            Self::Trial(trial) => trial.run(),
        }
    }
}
