//! The benchmarks that send orders through a [`Subject`](crate::testbed::Subject).
//!
//! Each trial is a process of its own, since it pins itself, may need a network namespace, and can
//! start DPDK only once.

mod contrasts;
mod load;
mod paths;
mod quiet;
mod remote;
mod risk;
mod soak;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Result, bail, ensure};
use clap::ValueEnum;
use postern_hw::net::{self, Kind, OpenError};
use postern_hw::unix;
use postern_rig::wiring;

use self::load::Pace;
pub use self::quiet::show_allocations;
pub use self::remote::{ExchangeHost, GatewayHost};
use crate::figure::Figure;
use crate::report::Skip;
use crate::testbed::{Cores, GatewaySpec, Testbed};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Subjects {
    Paths,
    Throughput,
    Sparse,
    Standby,
    Scale,
    Matrix,
    Quiet,
    Risk,
    Soak,
}

#[derive(clap::Args)]
pub struct Trial {
    pub subjects: Subjects,
    pub transport: Kind,
    #[arg(from_global)]
    pub rate: u64,
    #[arg(from_global)]
    pub quick: bool,
    /// The program for the subject `quickfix`.
    #[arg(long)]
    pub quickfix: Option<PathBuf>,
}

impl Trial {
    /// Runs it in a new process.
    pub fn spawn(&self) -> Result<Vec<Figure>> {
        Cores::choose()?;
        let subjects = self.subjects.to_possible_value().expect("none is skipped");
        let mut trial = Command::new(std::env::current_exe()?);
        trial.args(["trial", subjects.get_name(), self.transport.name()]);
        trial.args(["--rate", &self.rate.to_string()]);
        trial.args(self.quick.then_some("--quick"));
        trial.args(self.quickfix.iter().flat_map(|program| [Path::new("--quickfix"), program]));
        match self.transport {
            Kind::Dpdk if !net::HAS_DPDK => bail!(Skip(OpenError::NoDpdk.to_string())),
            Kind::AfPacket => {
                wiring::check_isolation().map_err(|why| Skip(format!("{why:#}")))?;
                trial = wiring::isolated(&trial);
            }
            Kind::Kernel | Kind::Dpdk => {}
        }
        unix::die_with_parent(trial.stderr(Stdio::inherit()));
        let output = trial.output()?;
        ensure!(output.status.success(), "the trial ended with {}", output.status);
        Ok(serde_json::from_slice(&output.stdout)?)
    }

    /// Runs it in this process, and prints its figures as one JSON array.
    pub fn run(&self) -> Result<()> {
        let testbed = &mut Testbed::new()?;
        let figures = match self.subjects {
            Subjects::Paths => self.paths(testbed),
            Subjects::Throughput => self.throughput(testbed),
            Subjects::Sparse => self.sparse(testbed),
            Subjects::Standby => self.standby(testbed),
            Subjects::Scale => self.scale(testbed),
            Subjects::Matrix => self.matrix(testbed),
            Subjects::Quiet => self.quiet(testbed),
            Subjects::Soak => self.soak(testbed),
            Subjects::Risk => self.risk(testbed),
        }?;
        let Cores { trading, harness, .. } = testbed.cores;
        let place = |it: Figure| it.with("trading_core", trading).with("harness_core", harness);
        let placed: Vec<_> = figures.into_iter().map(place).collect();
        Ok(serde_json::to_writer(std::io::stdout(), &placed)?)
    }

    /// The usual gateway, with room for the orders of `rounds` turns and one to warm up.
    fn spec(&self, pace: Pace, rounds: u64) -> GatewaySpec {
        GatewaySpec::new(self.transport, pace.turn * (rounds + 1))
    }

    /// `full`, or a tenth of it in a quick run.
    fn scaled(&self, full: u64) -> u64 {
        if self.quick { full.div_ceil(10) } else { full }
    }
}
