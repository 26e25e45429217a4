//! No bytes from a venue panic or hang a session. The fuzz targets search further with the same
//! driver.

use std::panic::catch_unwind;

use fastrand::Rng;
use postern_venues::Protocol;

use crate::driver::{PHASES, STEPS, hearing, run, sample, seeds, welcome};
use crate::messages::names;

const CASES: u64 = 20_000;

/// Runs a script for each protocol and seed, and returns how many events reached the engine.
fn survive(script: impl Fn(Protocol, &mut Rng) -> Vec<u8>) -> [usize; Protocol::ALL.len()] {
    let mut failures = Vec::new();
    let events = Protocol::ALL.map(|protocol| {
        let events = (0..CASES).filter_map(|seed| {
            let script = script(protocol, &mut Rng::with_seed(seed));
            let ran = catch_unwind(|| run(protocol, &script).host.events.len());
            ran.map_err(|_| failures.push((protocol, seed))).ok()
        });
        events.sum()
    });
    assert!(failures.is_empty(), "these seeds fail: {failures:?}");
    events
}

fn byte(rng: &mut Rng) -> u8 {
    [0, 1, 0x7f, 0x80, 0xff, rng.u8(..), rng.u8(b'0'..=b'9')][rng.usize(..7)]
}

fn mutate(frame: &mut Vec<u8>, rng: &mut Rng) {
    let at = rng.usize(..frame.len());
    match rng.u8(..16) {
        0 => frame.truncate(at + 1),
        1 => frame.insert(at, byte(rng)),
        2..8 => {
            let (width, fill) = (1 << rng.u8(..4), byte(rng));
            frame.iter_mut().skip(at).take(width).for_each(|it| *it = fill);
        }
        _ => frame[at] = byte(rng),
    }
}

#[test]
fn arbitrary_bytes_in_any_phase_neither_panic_nor_hang() {
    survive(|_, rng| {
        let noise: Vec<u8> = (0..rng.usize(..2000)).map(|_| byte(rng)).collect();
        [vec![rng.u8(..PHASES)], if rng.bool() { hearing(&noise) } else { noise }].concat()
    });
}

#[test]
fn mutated_messages_in_any_phase_neither_panic_nor_hang() {
    let events = survive(|protocol, rng| {
        let names = names(protocol);
        let mut script = vec![rng.u8(..PHASES)];
        for index in 0..16 {
            let number = match rng.u8(..16) {
                0..10 => 1 + index / 2,
                10..15 => rng.u64(..4),
                _ => u64::from(u32::MAX) - rng.u64(..2),
            };
            let mut frame = sample(protocol, names[rng.usize(..names.len())], number);
            match rng.u8(..6) {
                0 => script.extend([rng.u8(1..STEPS - 3), rng.u8(..)]),
                1 => {
                    script.extend([3, 0]);
                    frame = welcome(protocol, number);
                }
                _ => {}
            }
            (0..rng.u8(..3)).for_each(|_| mutate(&mut frame, rng));
            script.extend(hearing(&frame));
        }
        script
    });
    assert!(events.iter().all(|&count| count > 500), "too few reach the engine: {events:?}");
}

#[test]
fn the_fuzzers_seeds_get_as_far_as_the_engine() {
    for protocol in Protocol::ALL {
        let seeds = seeds(protocol);
        let deep = seeds.iter().filter(|seed| !run(protocol, seed).host.events.is_empty()).count();
        assert!(deep >= usize::from(PHASES), "{protocol}: {deep} of {}", seeds.len());
    }
}
