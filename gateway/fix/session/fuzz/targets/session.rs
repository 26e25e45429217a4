//! Any bytes, as a frame to parse and as what befalls a session.

#![no_main]

#[path = "../../tests/fix/driver.rs"]
mod driver;
#[path = "../../tests/fix/owner.rs"]
mod owner;

use std::fs;

/// Writes the seeds into the corpus, before libFuzzer reads that.
fn write_seeds() {
    let corpus = concat!(env!("CARGO_MANIFEST_DIR"), "/corpus/session");
    fs::create_dir_all(corpus).expect("a directory for the corpus");
    for (index, seed) in driver::seeds().iter().enumerate() {
        fs::write(format!("{corpus}/seed-{index}"), seed).expect("room for a seed");
    }
}

libfuzzer_sys::fuzz_target!(init: write_seeds(), |script: &[u8]| {
    driver::run(script);
});
