//! Order state, risk and routing: all that the trading thread decides.
//!
//! The engine touches nothing. It decides, records the decision as facts, and applies them to its
//! [`State`]. That one `apply` is also what recovery and the standby run.

#![forbid(unsafe_code)]

mod admit;
mod audit;
mod books;
mod buffers;
mod config;
mod copy;
mod desk;
mod engine;
mod life;
mod line;
mod outcome;
mod parking;
mod refusals;
mod risk;
mod state;
mod terse;

pub use books::{Horizon, STEP_BYTES, Sink};
pub use config::{Config, Instrument, SessionConfig, WINDOW};
pub use engine::{Command, Engine};
pub use life::Mismatch;
pub use state::{Entry, State};
