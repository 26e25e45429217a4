//! No bytes make the parser or the session panic, hang or deliver a number twice.

use fastrand::Rng;

use crate::driver::{run, seeds};

fn mutate(script: &mut Vec<u8>, other: &[u8], rng: &mut Rng) {
    let at = rng.usize(..script.len());
    let digit = script[at..].iter().position(u8::is_ascii_digit).map_or(at, |found| at + found);
    match rng.u32(..6) {
        0 => script[at] = rng.u8(..),
        1 => _ = script.remove(at),
        2 | 3 => script[digit] = rng.u8(b'0'..=b'9'),
        4 => _ = script.splice(digit..=digit, *b"4294967295"),
        _ => {
            let lines: Vec<_> = other.split_inclusive(|&byte| byte == b'\n').collect();
            let start = script[..at].iter().rposition(|&byte| byte == b'\n').map_or(1, |at| at + 1);
            script.splice(start..start, lines[rng.usize(..lines.len())].iter().copied());
        }
    }
}

#[test]
fn mutated_dialogues_do_no_harm() {
    let (mut rng, seeds, mut delivered) = (Rng::with_seed(3), seeds(), 0);
    for _ in 0..30_000 {
        let mut script = seeds[rng.usize(..seeds.len())].clone();
        for _ in 0..rng.u32(1..10) {
            mutate(&mut script, &seeds[rng.usize(..seeds.len())], &mut rng);
        }
        delivered += run(&script);
    }
    assert!(delivered > 10_000, "only {delivered} messages got as far as delivery");
}

#[test]
fn arbitrary_bytes_deliver_nothing() {
    let mut rng = Rng::with_seed(4);
    let pieces: [&[u8]; 8] =
        [b"8=FIX.4.4\x019=", b"\x01", b"10=", b"35=", b"95=", b"96=", b"1", b"\nr"];
    for _ in 0..10_000 {
        let mut script = [&[rng.u8(..)][..], b"mA|34=1|108=30|\nr"].concat();
        for _ in 0..rng.u32(..100) {
            let byte = [rng.u8(..)];
            script.extend(*pieces.get(rng.usize(..10)).unwrap_or(&&byte[..]));
        }
        assert_eq!(run(&script), 0);
    }
}
