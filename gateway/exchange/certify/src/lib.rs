//! Exchanges' certification scripts, and their runner.
//!
//! A [`Script`] is a list of [`Case`]s, and a case is a function that takes the exchange's steps in
//! order. A [`Runner`] plays one with a real gateway process, against the simulator or an
//! exchange's [`Environment`], and gives a [`Verdict`]. The evidence is the gateway's own journal
//! and what a client was told, so a script is the same against either. Cases that go on from one
//! another are played in one run, and have a verdict each.
//!
//! Only the files in `scripts` know a protocol.

#![forbid(unsafe_code)]

mod client;
mod configuration;
mod cross_check;
mod exchange;
mod gateway;
mod message_log;
mod report;
mod run;
mod runner;
mod script;
mod scripts;
mod secrets;
mod sequence;
mod session_info;
mod verdict;

pub use exchange::Environment;
pub use report::{Html, Text, Totals};
pub use run::RunOptions;
pub use runner::Runner;
pub use script::{Case, Script};
pub use scripts::SCRIPTS;
pub use verdict::{Evidence, Outcome, Source, Step, Verdict};
