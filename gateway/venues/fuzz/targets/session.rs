//! Runs any bytes through the property test's driver, on the protocol in `POSTERN_FUZZ_PROTOCOL`.

#![no_main]
#![allow(dead_code, reason = "the tests use the rest of the modules below")]

#[path = "../../tests/session/driver.rs"]
mod driver;
#[path = "../../tests/session/harness.rs"]
mod harness;
#[path = "../../tests/session/messages.rs"]
mod messages;
#[path = "../../tests/session/tags.rs"]
mod tags;

use std::sync::LazyLock;
use std::{env, fs};

use postern_venues::Protocol;

static PROTOCOL: LazyLock<Protocol> = LazyLock::new(|| {
    let name = env::var("POSTERN_FUZZ_PROTOCOL").expect("a protocol in POSTERN_FUZZ_PROTOCOL");
    name.parse().unwrap_or_else(|error| panic!("{error}"))
});

/// Writes the protocol's seeds into its corpus, before libFuzzer reads that.
fn write_seeds() {
    let corpus = format!("{}/corpus/{}", env!("CARGO_MANIFEST_DIR"), *PROTOCOL);
    fs::create_dir_all(&corpus).expect("a directory for the corpus");
    for (index, seed) in driver::seeds(*PROTOCOL).iter().enumerate() {
        fs::write(format!("{corpus}/seed-{index}"), seed).expect("room for a seed");
    }
}

libfuzzer_sys::fuzz_target!(init: write_seeds(), |script: &[u8]| {
    driver::run(*PROTOCOL, script);
});
