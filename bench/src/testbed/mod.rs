//! What is measured. A [`Subject`] is a path from a client to an exchange and back. Both ends are
//! polled on the harness's thread, and what lies between them is a separate process.

mod arrival_log;
mod cores;
mod floor;
mod gateway;
mod pipe;
mod quickfix;
mod responder;
mod simulated;
mod stub_exchange;

use std::path::PathBuf;

use anyhow::Result;
use postern_api::Terms;
use postern_hw::net::{self, Kind};
use postern_rig::{Rig, Setup, wiring};
use serde_json::{Map, Value};

pub use self::arrival_log::ArrivalLog;
pub use self::cores::Cores;
pub use self::floor::Floor;
pub use self::gateway::{GatewaySpec, thread_named};
pub use self::pipe::listen;
pub use self::quickfix::compile as compile_quickfix;
pub use self::stub_exchange::StubExchange;

/// The client's end, and the process behind it.
pub trait ClientEnd {
    /// Sends an order, unless too many await their answers.
    fn send(&mut self, terms: &Terms) -> Result<bool>;
    /// Takes one acknowledgement or fill, if one has come.
    fn poll(&mut self) -> Result<bool>;
    /// Stops its processes, so that another subject has the core, or lets them go on.
    fn pause(&mut self, paused: bool) -> Result<()>;
    /// Its set-up, if it is a gateway.
    fn rig(&mut self) -> Option<&mut Rig> {
        None
    }
}

/// The exchange's end. It marks each order's arrival in its [`ArrivalLog`].
pub trait Exchange {
    fn poll(&mut self) -> Result<()>;
    /// Fills the oldest order that it has not filled.
    fn fill(&mut self) -> Result<()>;
    /// Fails unless it has taken exactly this many orders, and found no fault.
    fn verify(&mut self, orders: u64) -> Result<()>;
}

pub struct Subject {
    pub name: &'static str,
    /// `None` if it is the user's own.
    pub transport: Option<Kind>,
    pub client: Box<dyn ClientEnd>,
    /// `None` if it is on another host.
    pub exchange: Option<Box<dyn Exchange>>,
    pub stamps: ArrivalLog,
    /// Whether its orders are filled, once a turn has sent them all.
    pub fills: bool,
    /// How many instruments they are spread over.
    pub instruments: u64,
    /// How many it has been sent.
    pub sent: u64,
    /// The conditions to report with its figures.
    pub conditions: Map<String, Value>,
}

impl Subject {
    fn new(
        name: &'static str,
        transport: Kind,
        client: Box<dyn ClientEnd>,
        exchange: Option<Box<dyn Exchange>>,
        stamps: ArrivalLog,
    ) -> Self {
        let (transport, conditions) = (exchange.as_ref().map(|_| transport), Map::new());
        Self {
            name,
            transport,
            client,
            exchange,
            stamps,
            fills: false,
            instruments: 1,
            sent: 0,
            conditions,
        }
    }

    pub fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.conditions.insert(key.into(), value.into());
        self
    }
}

/// Makes subjects, each on a network of its own.
pub struct Testbed {
    pub cores: Cores,
    /// The `[transport]` and the address of an exchange on another host.
    pub remote: Option<(String, String)>,
    scratch: tempfile::TempDir,
    networks: usize,
}

impl Testbed {
    /// From here on, every thread that does not pin itself starts on the journal's core.
    pub fn new() -> Result<Self> {
        let cores = Cores::choose()?;
        postern_hw::cpu::pin(cores.journal)?;
        Ok(Self { cores, remote: None, scratch: tempfile::tempdir()?, networks: 0 })
    }

    fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(format!("{name}{}", self.networks))
    }

    /// Puts `setup` on a new network, and returns the exchange's end of that.
    fn wire(&mut self, setup: &mut Setup, transport: Kind) -> Result<net::Config> {
        self.networks += 1;
        match (&self.remote, transport) {
            (Some((table, address)), _) => {
                setup.transport_toml[0] = table.clone();
                setup.venue.endpoints = vec![address.clone()];
            }
            (None, Kind::Kernel) => {}
            (None, Kind::AfPacket) => wiring::tagged_bridge(setup, &format!("-{}", self.networks))?,
            (None, Kind::Dpdk) => wiring::memif(setup, &self.path("memif")),
        }
        let own =
            setup.transport_toml[2].replace("net_memif0", &format!("net_memif{}", self.networks));
        Ok(toml::from_str(&own)?)
    }
}
