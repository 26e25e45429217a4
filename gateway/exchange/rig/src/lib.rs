//! A gateway and a simulated exchange, set up and run as real processes.
//!
//! `postern init` writes a [`Setup`]. The demo, certification, the benchmarks and the tests run
//! one as a [`Rig`], and hold what a client was told against the exchange's ledger with a [`Tally`].

#![forbid(unsafe_code)]

mod process;
mod rig;
mod setup;
mod tally;
mod venue;
pub mod wiring;

pub use process::Process;
pub use rig::{Rig, until};
pub use setup::{Setup, free_port};
pub use tally::Tally;
pub use venue::Venue;
