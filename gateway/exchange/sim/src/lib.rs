//! Simulated exchanges: one matching engine, the exchange's side of each protocol, and controls
//! that make them misbehave.
//!
//! [`Server`] is the whole exchange, with no clock and no thread of its own: the same calls give
//! the same bytes. [`run`] drives one in real time, and [`Remote`] reaches it from another process.
//! Both take a [`Command`] and give a [`Reply`].
//!
//! The modules form layers, from the bottom: `outbox`, `control` and `setting`; `market`;
//! `acceptor` and the parts that acceptors share; one folder for each venue; `protocols`, which
//! lists the venues; `config`; `server`.

#![forbid(unsafe_code)]

mod acceptor;
pub mod b3_fix;
pub mod ccg_binary;
pub mod ccg_connect;
mod config;
mod control;
mod faults;
mod fix;
pub mod ilink3;
mod market;
mod order_table;
mod outbound;
mod outbox;
mod protocols;
mod rejection;
mod run;
mod server;
mod session_log;
mod setting;
mod throttle;
pub mod twime;

pub use config::{Config, ConfigError, Idle, Invalid, SessionConfig};
pub use control::*;
pub use market::{InstrumentConfig, Leg};
pub use protocols::Protocol;
pub use run::run;
pub use server::{Server, StartError};
pub use setting::Secret;
pub use throttle::Throttle;
