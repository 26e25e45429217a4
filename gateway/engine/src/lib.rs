//! Order state, risk and routing: all that the trading thread decides.
//!
//! The engine does no I/O. It decides, records the decision as facts, and applies them to its
//! [`State`]. That one `apply` is also what recovery and the standby run.
//!
//! Each module imports only those that are listed below it:
//!
//! | Module | Job |
//! |---|---|
//! | `engine` | Owns the parts, and is all that a caller sees |
//! | `controls`, `reload`, `contracts` | Kill switches, new limits, and instruments in the journal |
//! | `cancel` | Cancels many orders, for a kill switch or a mass cancel |
//! | `admission` | Checks a client's request, and queues, rejects or submits it |
//! | `session` | Encodes, records and transmits for one venue session, and hands on what it receives |
//! | `reconcile` | Settles with the venue what is in doubt |
//! | `orders` | Turns the venue's reports into changes of orders and reports for clients |
//! | `recorder` | Writes facts to the journal, and applies them |
//! | `risk` | Limits, and the sums that they are held against |
//! | `state`, `recovery` | What the journal adds up to |

#![forbid(unsafe_code)]

mod admission;
mod cancel;
mod config;
mod contracts;
mod controls;
mod engine;
mod orders;
mod reconcile;
mod recorder;
mod recovery;
mod reload;
mod risk;
mod rules;
mod session;
mod session_context;
mod state;

pub use config::{Config, SessionConfig, WINDOW};
pub use controls::{KillSwitches, Target};
pub use engine::Engine;
pub use orders::Resolution;
pub use recorder::{STEP_BYTES, Sink, Watermarks};
pub use reload::RuleTables;
pub use risk::{Probe, Usage};
pub use rules::{
    AccountRules, ClientRules, Instrument, Leg, Limits, Rules, StaleReference, Throttle, TickBand,
};
pub use session::{Command, Input, Mismatch, SessionSummary};
pub use state::{Entry, State};
