//! Deterministic simulation of the whole gateway.
//!
//! The real trading, journal and replication loops, and the real client logic, run against the
//! simulated exchange on one thread. Only the clock, the network, the disks and the witness are
//! made up, all from one seed, so a seed that fails fails again.
//!
//! [`run`] injects faults for a while, heals everything, and holds the promises against the
//! exchange's own ledger. A [`World`] can also be steered by hand, to test one fault exactly.

#![forbid(unsafe_code)]

mod chaos;
mod checks;
mod cme;
mod crash_timer;
mod digest;
mod disk;
mod fix_client;
mod kills;
mod limits;
mod load;
mod network;
mod node;
mod oms;
mod pipe;
mod scenario;
mod strategy;
mod venue;
mod witness;
mod world;

pub use chaos::run;
pub use cme::{Cme, Route};
pub use digest::take_digests;
pub use node::Crash;
pub use scenario::{ConfigVariant, Scenario};
pub use world::World;
