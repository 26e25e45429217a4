//! Two hosts: the exchange on one, and the gateway on the other. They share no clock, so only the
//! round trip is timed.

use std::net::SocketAddrV4;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use postern_hw::net;

use super::load::{Pace, interleave};
use crate::figure::Figure;
use crate::stop;
use crate::testbed::{ArrivalLog, Exchange, GatewaySpec, StubExchange, Subject, Testbed, listen};

/// The lines of a `[transport]`, and what they mean.
fn read(file: Option<&Path>) -> Result<(String, net::Config)> {
    let about = || file.unwrap_or(Path::new("")).display().to_string();
    let text = file.map_or(Ok(String::new()), std::fs::read_to_string).with_context(about)?;
    let config = toml::from_str(&text).with_context(about)?;
    Ok((text, config))
}

#[derive(clap::Args)]
pub struct ExchangeHost {
    /// Where to listen
    #[arg(value_name = "IP:PORT")]
    address: SocketAddrV4,
    /// A file with the keys of a [transport]; the kernel's by default
    #[arg(long, value_name = "FILE")]
    transport: Option<PathBuf>,
}

impl ExchangeHost {
    /// Serves one member after another, until it is told to stop.
    pub fn run(&self) -> Result<()> {
        let (stamps, (_, transport)) = (ArrivalLog::default(), read(self.transport.as_deref())?);
        let mut stub =
            StubExchange::ilink3(listen(&transport, Some(self.address))?, false, &stamps);
        eprintln!("listening on {}", self.address);
        while stop::check().is_ok() {
            if !stub.is_up() || (0..10_000).try_for_each(|_| stub.poll()).is_err() {
                stub.reset();
            }
            stamps.arrived().clear();
        }
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct GatewayHost {
    /// Where `postern-bench exchange` listens
    #[arg(value_name = "IP:PORT")]
    address: SocketAddrV4,
    /// A file with the keys of a [transport]; the kernel's by default
    #[arg(long, value_name = "FILE")]
    transport: Option<PathBuf>,
}

impl GatewayHost {
    /// The gateway and then the floor, since only one of them can have a NIC at a time.
    pub fn run(&self, rate: u64, quick: bool) -> Result<Vec<Figure>> {
        let (table, transport) = read(self.transport.as_deref())?;
        let mut testbed = Testbed::new()?;
        let (pace, rounds) = (Pace::new(rate), if quick { 3 } else { 100 });
        testbed.remote = Some((table, self.address.to_string()));
        let cores = testbed.cores;
        let measure = |subject: Subject| -> Result<_> {
            let subject = subject.with("device", format!("{} to {}", transport.kind, self.address));
            let mut subjects = [(subject, pace)];
            let timings = interleave(cores, &mut subjects, rounds)?.remove(0);
            Ok(timings.figure("round-trip", &subjects[0].0, &timings.round_trip))
        };
        let ours =
            measure(testbed.gateway(&GatewaySpec::new(transport.kind, pace.turn * (rounds + 1)))?)?;
        Ok(vec![ours, measure(testbed.floor(transport.kind, true)?)?])
    }
}
