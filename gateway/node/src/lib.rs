//! A gateway node: its configuration, its loops, and the threads that run them.
//!
//! Each loop is a `poll` that does a slice of work and reports how much. [`run`] gives each a
//! thread. The simulation and the benchmarks call the same `poll`s from their own threads.

#![forbid(unsafe_code)]

pub mod admin;
pub mod audit_trail;
mod clients;
pub mod config;
mod home;
mod journal_loop;
pub mod lines;
mod loops;
mod meters;
mod monitor;
mod passwords;
mod queues;
mod registry;
mod resolver;
mod run;
mod snapshots;
mod supervisor;
mod systemd;
mod threads;
mod trading;
mod trading_thread;

pub use clients::{AcceptorNode, Backlog};
pub use config::{Config, LoopConfig};
pub use home::DataDirectory;
pub use journal_loop::JournalLoop;
pub use loops::{Loops, take_snapshot};
pub use queues::{Attachment, ClientConnection, ClientEvent, Effect, Queues, Reply};
pub use run::run;
pub use supervisor::Signals;
pub use trading::TradingLoop;
