//! Simulated exchanges: one matching engine, the exchange's side of each protocol, and controls
//! that make them misbehave.
//!
//! [`Server`] is the whole exchange, with no clock and no thread of its own: the same calls give
//! the same bytes. [`run`] drives one in real time, and [`Remote`] reaches it from another process.
//! Both take a [`Command`] and give a [`Reply`].

#![forbid(unsafe_code)]

mod acceptor;
pub mod b3_fix;
pub mod ccg_binary;
pub mod ccg_connect;
mod config;
mod control;
mod evidence;
mod faults;
mod feed;
mod fix;
pub mod ilink3;
mod lobby;
mod market;
mod offence;
mod outbox;
mod protocols;
mod roster;
mod run;
mod server;
mod throttle;
pub mod twime;

pub use config::{
    Config, ConfigError, Idle, InstrumentConfig, Invalid, Leg, Secret, SessionConfig,
};
pub use control::*;
pub use protocols::Protocol;
pub use run::run;
pub use server::{Server, StartError};
pub use throttle::Throttle;
