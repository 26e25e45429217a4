//! One transport's trial, from inside its process.

use anyhow::Result;
use postern_hw::cpu;
use postern_hw::net::{self, Kind, Transport, WithTransport};
use postern_rig::{Rig, wiring};

use super::cores::Cores;
use super::load::Load;
use super::postern::Postern;
use super::stamps::Stamps;
use crate::figure::Figure;
use crate::market;

/// The exchange has one member, and a few to spare.
const CONNECTIONS: usize = 4;

#[derive(clap::Args)]
pub struct Trial {
    transport: Kind,
    rate: u64,
    seconds: u64,
}

impl Trial {
    /// Prints its figures as one JSON array.
    pub fn run(&self) -> Result<()> {
        let (cores, load) = (Cores::choose()?, Load::new(self.rate, self.seconds));
        let threads = format!("[threads]\ntrading = {}\nidle = \"spin\"", cores.trading);
        let mut setup = market::setup(false, load.orders(), &threads)?;
        let scratch = tempfile::tempdir()?;
        match self.transport {
            Kind::Kernel => {}
            Kind::AfPacket => wiring::bridge(&mut setup)?,
            Kind::Dpdk => wiring::memif(&mut setup, &scratch.path().join("memif")),
        }
        let rig = Rig::new(std::env::current_exe()?, setup)?;
        let exchange = postern_sim::Config::load(rig.path("sim.toml"))?;
        // Every thread that is started from here on, and does not pin itself, inherits this core.
        cpu::pin(cores.journal)?;
        let transport = exchange.transport.clone();
        let figures = net::open(&transport, CONNECTIONS, Stage { rig, exchange, cores, load })??;
        let label = |figure: Figure| {
            figure
                .on(self.transport)
                .with("trading_core", cores.trading)
                .with("harness_core", cores.harness)
                .with("journal", cores.describe_journal())
        };
        let figures: Vec<_> = figures.into_iter().map(label).collect();
        Ok(serde_json::to_writer(std::io::stdout(), &figures)?)
    }
}

/// What is needed once the exchange's end of the device is open.
struct Stage {
    rig: Rig,
    exchange: postern_sim::Config,
    cores: Cores,
    load: Load,
}

impl WithTransport for Stage {
    type Output = Result<Vec<Figure>>;

    fn run<T: Transport>(mut self, transport: T) -> Self::Output {
        let stamps = Stamps::new(self.load.orders() as usize);
        let mut postern = Postern::start(&mut self.rig, self.exchange, transport, stamps)?;
        cpu::pin(self.cores.harness)?;
        self.load.interleave(&mut [&mut postern])
    }
}
