//! Order state, risk and routing: all that the trading thread decides.
//!
//! The engine touches nothing. It decides, records the decision as facts, and applies them to its
//! [`State`]. That one `apply` is also what recovery and the standby run.

#![forbid(unsafe_code)]

mod admit;
mod audit;
mod backup;
mod books;
mod buffers;
mod config;
mod contracts;
mod controls;
mod copy;
mod desk;
mod engine;
mod hindsight;
mod life;
mod line;
mod outcome;
mod parking;
mod pending_cancels;
mod reaper;
mod refusals;
mod resolve;
mod risk;
mod rulebook;
mod rules;
mod state;
mod sweeps;
mod terse;
mod throttles;

pub use books::{STEP_BYTES, Sink, Watermarks};
pub use config::{Config, SessionConfig, WINDOW};
pub use controls::Target;
pub use engine::{Command, Engine};
pub use life::Mismatch;
pub use resolve::Resolution;
pub use risk::{Probe, Usage};
pub use rulebook::RuleTables;
pub use rules::{
    AccountRules, ClientRules, Instrument, Leg, Limits, Rules, StaleReference, Throttle, TickBand,
};
pub use state::{Entry, State};
