//! A gateway node: its configuration, its loops, and the threads that turn them.
//!
//! Each loop is a `poll` that does a slice of work and reports how much. [`run`] gives each a
//! thread. The simulation and the benchmarks turn the same loops in their own way.

#![forbid(unsafe_code)]

pub mod admin;
pub mod audit_trail;
mod clients;
pub mod config;
mod core;
mod home;
mod journal_loop;
pub mod lines;
mod meters;
mod monitor;
mod passwords;
mod queues;
mod registry;
mod resolver;
mod run;
mod snapshots;
mod spelling;
mod supervisor;
mod systemd;
mod threads;
mod trading;
mod trading_thread;

pub use clients::{AcceptorNode, Backlog};
pub use config::Config;
pub use home::DataDirectory;
pub use journal_loop::JournalLoop;
pub use queues::{Attachment, ClientConnection, ClientEvent, Effect, Queues, Reply};
pub use run::run;
pub use supervisor::Signals;
pub use trading::TradingLoop;

pub use self::core::{LoopConfig, Loops, take_snapshot};
