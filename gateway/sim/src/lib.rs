//! Simulated exchanges: one matching engine, the exchange's side of each protocol, and controls
//! that make them misbehave.
//!
//! [`Server`] is the whole exchange, with no clock and no thread of its own: the same calls give
//! the same bytes. [`run`] drives one in real time, and [`Remote`] reaches it from another process.
//! Both take a [`Command`] and give a [`Reply`].

#![forbid(unsafe_code)]

mod acceptor;
mod config;
mod control;
mod evidence;
pub mod ilink3;
mod market;
mod outbox;
mod protocols;
mod run;
mod server;
mod throttle;

pub use config::{Config, ConfigError, Idle, InstrumentConfig, Invalid, Leg, SessionConfig};
pub use control::*;
pub use protocols::Protocol;
pub use run::run;
pub use server::{Server, StartError};
pub use throttle::Throttle;
