//! A gateway node: its configuration, its loops, and the threads that turn them.
//!
//! Each loop is a `poll` that does a slice of work and reports how much. [`run`] gives each a
//! thread. The simulation and the benchmarks turn the same loops in their own way.

#![forbid(unsafe_code)]

pub mod admin;
pub mod audit_trail;
pub mod config;
mod core;
pub mod entrance;
mod front;
mod home;
pub mod lines;
mod mail;
mod meters;
mod monitor;
mod passwords;
mod resolver;
mod run;
mod scribe;
mod snapshots;
mod spelling;
mod supervisor;
mod systemd;
mod trader;

pub use config::Config;
pub use front::backlog::Backlog;
pub use home::Home;
pub use mail::{Effect, Guest, Mail, Reply, Seat, Visit};
pub use run::{Signals, run};
pub use scribe::Scribe;
pub use trader::Trader;

pub use self::core::{Core, Plan, take_snapshot};
