//! Any bytes, as what befalls a session on B3 FIX.

#![no_main]

use postern_venues_fuzz::{Protocol, run, sow};

libfuzzer_sys::fuzz_target!(init: sow(Protocol::B3Fix), |script: &[u8]| {
    run(Protocol::B3Fix, script);
});
