//! No bytes from a venue panic or hang a session. The fuzz target searches further with the same
//! driver.

use std::panic::catch_unwind;

use fastrand::Rng;
use postern_venues::Protocol;

use crate::driver::{PHASES, STEPS, greeting, hearing, run, sample, seeds, telling, welcome};
use crate::messages::names;
use crate::tags;

const CASES: u64 = 20_000;

/// Runs a script for each protocol and seed, and returns how many events reached the engine.
fn survive(script: impl Fn(Protocol, &mut Rng) -> Vec<u8>) -> [usize; Protocol::ALL.len()] {
    let mut failures = Vec::new();
    let events = Protocol::ALL.map(|protocol| {
        // Text is slower to make and to read.
        let cases = if protocol.is_fix() { CASES / 4 } else { CASES };
        let events = (0..cases).filter_map(|seed| {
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

/// Drops, repeats or rewrites one field, which leaves the rest readable.
fn mutate_field(body: &mut Vec<u8>, rng: &mut Rng) {
    const TAGS: [u32; 16] = [7, 16, 19, 20, 32, 34, 36, 41, 43, 95, 97, 123, 141, 150, 911, 35033];
    const VALUES: &str = "|0|1|2|3|8|F|G|H|Y|#|@|-1|0.5|.|NONE|4294967294|4294967295|\
                          9223372036854775807|18446744073709551616|0.0000000001";
    let mut fields: Vec<_> = body.split_inclusive(|&byte| byte == 1).map(<[u8]>::to_vec).collect();
    let at = rng.usize(..fields.len());
    let value = rng.choice(VALUES.split('|').collect::<Vec<_>>()).unwrap();
    match rng.u8(..8) {
        0 if fields.len() > 1 => drop(fields.remove(at)),
        1 => fields.push(fields[at].clone()),
        2..5 => fields.push(format!("{}={value}\x01", rng.choice(TAGS).unwrap()).into()),
        _ => {
            let tag = fields[at].split(|&byte| byte == b'=').next().unwrap();
            fields[at] = [tag, b"=", value.as_bytes(), b"\x01"].concat();
        }
    }
    *body = fields.concat();
}

/// FIX messages whose BodyLength and CheckSum are right, whatever was done to their bodies.
fn mutated_bodies(rng: &mut Rng) -> Vec<u8> {
    let mut script = vec![rng.u8(..PHASES)];
    for _ in 0..16 {
        match rng.u8(..6) {
            0 => script.extend([rng.u8(1..STEPS - 3), rng.u8(..)]),
            1 => script.extend([vec![3, 0], greeting()].concat()),
            _ => {}
        }
        let mut body = tags::body(rng.choice(tags::SAMPLES).unwrap());
        for _ in 0..rng.u8(..3) {
            if rng.u8(..4) == 0 { mutate(&mut body, rng) } else { mutate_field(&mut body, rng) }
        }
        script.extend(telling(&body));
    }
    script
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
        if protocol.is_fix() {
            return mutated_bodies(rng);
        }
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
