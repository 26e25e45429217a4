//! Any bytes, as what befalls a session on iLink 3.

#![no_main]

use postern_venues_fuzz::{Protocol, run, sow};

libfuzzer_sys::fuzz_target!(init: sow(Protocol::Ilink3), |script: &[u8]| {
    run(Protocol::Ilink3, script);
});
