//! Runs seeds of the deterministic simulation, on every core.

use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use clap::Parser;
use postern_venues::Protocol;

/// Every restart makes a node's tables anew, and the system's allocator would map and unmap them.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[derive(Parser)]
#[command(about)]
struct Args {
    /// How many seeds
    #[arg(long, default_value_t = 10_000)]
    seeds: u64,
    /// The first seed
    #[arg(long, default_value_t = 0)]
    from: u64,
    /// The protocol [default: each in turn, by the seed]
    #[arg(long)]
    venue: Option<Protocol>,
    /// One node, or a pair
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=2))]
    nodes: u8,
    /// Stop after this long, however many seeds are left
    #[arg(long)]
    seconds: Option<u64>,
    /// Stop after this many failures
    #[arg(long, default_value_t = 1)]
    failures: u64,
    /// Print digests of each seed's wire bytes, reports and journals
    #[arg(long)]
    digests: bool,
    /// Run only this seed, and log all that happens
    #[arg(long)]
    seed: Option<u64>,
}

fn main() -> ExitCode {
    let mut args = Args::parse();
    if let Some(seed) = args.seed {
        args.from = seed;
        args.seeds = 1;
        let log = tracing_subscriber::fmt().without_time().with_target(false).with_level(false);
        log.with_max_level(tracing::Level::DEBUG).init();
    }
    let started = Instant::now();
    let [next, passed, failed] = [0; 3].map(AtomicU64::new);
    let limit = args.seconds.map_or(Duration::MAX, Duration::from_secs);
    let work = || {
        while started.elapsed() < limit && failed.load(Relaxed) < args.failures {
            let index = next.fetch_add(1, Relaxed);
            if index >= args.seeds {
                return;
            }
            let (seed, nodes) = (args.from.wrapping_add(index), args.nodes);
            let venue = args.venue.unwrap_or(Protocol::ALL[seed as usize % Protocol::ALL.len()]);
            let outcome = postern_dst::run(seed, venue, nodes.into());
            if args.digests {
                println!("seed {seed}: {}", postern_dst::take_digests());
            }
            match outcome {
                Ok(()) => passed.fetch_add(1, Relaxed),
                Err(error) => {
                    println!(
                        "seed {seed} fails: {error:#}\n  to see why: postern-dst --venue {venue} --nodes {nodes} --seed {seed}"
                    );
                    failed.fetch_add(1, Relaxed)
                }
            };
        }
    };
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(work);
        }
    });
    let (passed, failed) = (passed.into_inner(), failed.into_inner());
    println!("seeds: {passed} passed, {failed} failed");
    ExitCode::from(u8::from(failed != 0))
}
