//! A gateway and a simulated exchange, set up and run as real processes.
//!
//! `postern init` writes a [`Setup`]. The demo, certification, the benchmarks and the tests run one
//! as a [`Rig`], and compare a client's reports with the exchange's ledger using a [`Tally`].

#![forbid(unsafe_code)]

mod ports;
mod process;
mod rig;
mod setup;
mod tally;
mod template;
mod venue;
pub mod wiring;

pub use ports::free_port;
pub use process::{Process, until};
pub use rig::Rig;
pub use setup::Setup;
pub use tally::Tally;
pub use venue::Venue;
