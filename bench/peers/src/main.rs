//! Times each generator's codec, Postern's first, for `postern-bench codec-peers`.
//!
//! It prints a line of JSON for each: its name, and the nanoseconds that its batches took.

#[path = "../../src/codec/workload.rs"]
mod workload;
mod ergo;
#[path = "../../src/codec/generated.rs"]
mod generated;
mod ironsbe;
mod sbe_gen;

#[allow(dead_code, reason = "two of its messages are used")]
mod wire {
    include!(concat!(env!("OUT_DIR"), "/ilink3.rs"));
}

use workload::{Candidate, Workload};
use generated::Generated;

fn main() -> Result<(), String> {
    let work = Workload::new::<Generated>(generated::write_trade);
    let mut candidates = [
        work.admit::<Generated>()?,
        work.admit::<sbe_gen::SbeGen>()?,
        work.admit::<ironsbe::IronSbe>()?,
        work.admit::<ergo::Ergo>()?,
    ];
    work.time(&mut candidates);
    for Candidate { name, encoding, decoding, .. } in candidates {
        println!("[{name:?}, [{encoding:?}, {decoding:?}]]");
    }
    Ok(())
}
