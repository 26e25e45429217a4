//! Any bytes, as what befalls a session on CCG on Connect.

#![no_main]

use postern_venues_fuzz::{Protocol, run, sow};

libfuzzer_sys::fuzz_target!(init: sow(Protocol::CcgConnect), |script: &[u8]| {
    run(Protocol::CcgConnect, script);
});
