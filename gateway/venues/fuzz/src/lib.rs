//! The property test's driver, for the fuzz targets.

#[path = "../../tests/session/driver.rs"]
mod driver;
#[path = "../../tests/session/harness.rs"]
mod harness;
#[path = "../../tests/session/messages.rs"]
mod messages;
#[path = "../../tests/session/tags.rs"]
mod tags;

use std::fs;
use std::path::Path;

pub use driver::run;
pub use postern_venues::Protocol;

/// Writes a protocol's seeds into its corpus. A target does so before libFuzzer reads that.
pub fn sow(protocol: Protocol) {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(protocol.as_str());
    fs::create_dir_all(&corpus).expect("a directory for the corpus");
    for (index, seed) in driver::seeds(protocol).iter().enumerate() {
        fs::write(corpus.join(format!("seed-{index}")), seed).expect("room for a seed");
    }
}
