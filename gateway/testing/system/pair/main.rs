//! A primary and a standby on one host, as real processes. Nothing here needs root.

mod audit_trail;
mod catching_up;
mod commands;
mod copies;
mod kills;
mod load;
mod passwords;
mod refusals;
mod rolling;
#[path = "../common/shell.rs"]
mod shell;
mod support;
mod takeover;
#[path = "../common/trail.rs"]
mod trail;
mod witness;
