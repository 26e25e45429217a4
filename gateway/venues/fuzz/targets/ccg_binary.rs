//! Any bytes, as what befalls a session on CCG binary.

#![no_main]

use postern_venues_fuzz::{Protocol, run, sow};

libfuzzer_sys::fuzz_target!(init: sow(Protocol::CcgBinary), |script: &[u8]| {
    run(Protocol::CcgBinary, script);
});
