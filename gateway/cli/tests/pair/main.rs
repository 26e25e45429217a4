//! A primary and a standby on one host, as real processes. Nothing here needs root.

mod catching_up;
mod commands;
mod copies;
mod load;
mod passwords;
mod refusals;
mod support;
mod takeover;
mod witness;
