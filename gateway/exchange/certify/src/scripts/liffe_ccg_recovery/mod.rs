//! Liffe's failure and recovery script for CCG on Connect. Each of its four sections is one run.

mod book;
mod connection;
mod contracts;
mod drop_copy;
mod guesses;

use postern_venues::ccg_connect;
use postern_venues::{Protocol, Settings};

use super::fix;
use crate::script::{Run, Script};

pub const SCRIPT: Script = Script {
    name: "liffe-ccg-recovery",
    title: "Liffe CCG on Connect, failure and recovery",
    protocol: Protocol::CcgConnect,
    cycles: &[connection::CASES, contracts::ROUTER, contracts::ENGINE, drop_copy::CASES],
    key_fields: fix::KEY_FIELDS,
    arrange: fix::arrange,
    normalize: fix::normalize,
};

fn settings<'a>(run: &'a Run) -> &'a ccg_connect::Settings {
    match &run.session().settings {
        Settings::CcgConnect(settings) => settings,
        _ => unreachable!("the session has the script's protocol"),
    }
}
