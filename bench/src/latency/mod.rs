//! `order-to-wire` and `round-trip`, which come from the same orders.
//!
//! Each transport's trial is a process of its own, since it pins itself, may need a network
//! namespace, and can start DPDK only once.

mod cores;
mod load;
mod postern;
mod stamps;
mod trial;

use std::process::{Command, Stdio};

use anyhow::{Result, bail, ensure};
use postern_hw::net::{self, Kind, OpenError};
use postern_hw::unix;
use postern_rig::wiring;

use self::cores::Cores;
pub use self::trial::Trial;
use crate::figure::Figure;
use crate::report::{Report, Skip};

/// Reports the figures that are named in `wanted`, for each transport.
pub fn run(wanted: &[&str], rate: u64, quick: bool, report: &mut Report) -> Result<()> {
    let seconds = if quick { 1 } else { 20 };
    Kind::ALL.into_iter().try_for_each(|transport| {
        report.attempt(&format!("{} on {transport}", wanted.join(" and ")), || {
            let mut figures = spawn(transport, rate, seconds)?;
            figures.retain(|figure| wanted.contains(&figure.name.as_str()));
            Ok(figures)
        })
    })
}

fn spawn(transport: Kind, rate: u64, seconds: u64) -> Result<Vec<Figure>> {
    Cores::choose()?;
    let mut trial = Command::new(std::env::current_exe()?);
    trial.args(["trial", transport.name(), &rate.to_string(), &seconds.to_string()]);
    match transport {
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
