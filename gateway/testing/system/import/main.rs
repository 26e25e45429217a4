//! `postern instruments import`, on CME's sample and on lines that are written here.

mod files;
mod prices;
mod sample;
mod selection;
#[path = "../common/shell.rs"]
mod shell;
mod support;
