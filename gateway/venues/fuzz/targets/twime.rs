//! Any bytes, as what befalls a session on TWIME.

#![no_main]

use postern_venues_fuzz::{Protocol, run, sow};

libfuzzer_sys::fuzz_target!(init: sow(Protocol::Twime), |script: &[u8]| {
    run(Protocol::Twime, script);
});
