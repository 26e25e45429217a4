//! The ring against a plain queue, a killed peer and a peer that writes garbage.

use std::collections::VecDeque;

use postern_hw::memory::Region;
use postern_hw::ring::{self, Consumer, Corrupt, Producer};

use crate::support::{Twin, spin_until};

const CAPACITY: usize = 2048;

fn formatted() -> Region {
    let mut region = Region::anonymous(ring::region_len(CAPACITY)).unwrap();
    ring::format(&mut region, 0);
    region
}

fn producer(region: &Region) -> Producer {
    Producer::attach(region.clone()).unwrap()
}

fn consumer(region: &Region) -> Consumer {
    Consumer::attach(region.clone()).unwrap()
}

/// Overwrites the word at `offset`, as a peer with a stray pointer would.
fn scribble(region: &Region, offset: usize, word: u64) {
    assert!(offset.is_multiple_of(8) && offset < region.len());
    // SAFETY: the word is aligned and inside the region, and nothing is on loan from it.
    unsafe { region.as_ptr().add(offset).cast::<u64>().write(word) };
}

#[test]
fn it_behaves_as_a_queue_whichever_end_is_replaced() {
    for seed in 0..20 {
        let (region, mut random) = (formatted(), fastrand::Rng::with_seed(seed));
        let (mut writer, mut reader) = (producer(&region), consumer(&region));
        let (mut batch, mut published, mut read) = (Vec::new(), VecDeque::<Vec<u8>>::new(), 0);
        for _ in 0..20_000 {
            match random.u32(..100) {
                0..35 => {
                    let longest = random.choice([60, 200, writer.max_len()]).unwrap();
                    let claimed = random.usize(..=longest);
                    let has_room = writer.has_room(claimed);
                    let Some(space) = writer.claim(claimed) else {
                        assert!(!has_room && published.len() + batch.len() > 0, "seed {seed}");
                        continue;
                    };
                    assert!(has_room && space.as_ptr().addr().is_multiple_of(8));
                    random.fill(space);
                    let len = random.choice([claimed, claimed / 3]).unwrap();
                    if random.u32(..10) > 0 {
                        batch.push(space[..len].to_vec());
                        writer.commit(len);
                    }
                }
                35..55 => {
                    writer.publish();
                    published.extend(batch.drain(..));
                }
                55..85 => {
                    let expected = published.get(read).map(Vec::as_slice);
                    assert_eq!(reader.peek(), Ok(expected), "seed {seed}");
                    reader.advance();
                    read += usize::from(expected.is_some());
                }
                85..98 => {
                    reader.release();
                    published.drain(..std::mem::take(&mut read));
                }
                98 => {
                    writer = producer(&region);
                    batch = Vec::new();
                }
                _ => {
                    reader = consumer(&region);
                    read = 0;
                }
            }
        }
    }
}

#[test]
fn only_a_release_gives_space_back() {
    let region = formatted();
    let (mut writer, mut reader) = (producer(&region), consumer(&region));
    let pushed = std::iter::from_fn(|| writer.push(&[1; 56]).then_some(())).count();
    assert_eq!(pushed, CAPACITY / ring::footprint(56) - 1);
    reader.peek().unwrap();
    reader.advance();
    assert!(!writer.has_room(1));
    reader.release();
    assert!(writer.push(&[2; 56]));
    assert!(!writer.has_room(usize::MAX));
}

#[test]
fn beats_and_the_close_reach_the_consumer() {
    let region = formatted();
    let (mut writer, mut reader) = (producer(&region), consumer(&region));
    assert_eq!((reader.beat(), reader.is_closed()), (0, false));
    writer.beat(42);
    writer.claim(3).unwrap().copy_from_slice(b"bye");
    writer.commit(3);
    writer.close();
    assert_eq!((reader.beat(), reader.is_closed()), (42, true));
    assert_eq!(reader.pop_into(&mut [0; 2]), Err(Corrupt::TooLong(3)));
    assert_eq!(reader.pop_into(&mut [0; 3]), Ok(Some(3)));
    assert_eq!(reader.pop_into(&mut [0; 3]), Ok(None));
}

#[test]
fn memory_that_is_not_this_layout_is_refused() {
    for len in [8, 4096] {
        assert_eq!(ring::tag(&Region::anonymous(len).unwrap()), Err(Corrupt::NotARing));
    }
    for (offset, word, verdict) in [
        (8, 2, Corrupt::Version(2)),
        (16, 1 << 40, Corrupt::NotARing),
        (128, 3, Corrupt::Record(3)),
        (512, 1 << 32 | 5000, Corrupt::Record(0)),
    ] {
        let region = formatted();
        scribble(&region, offset, word);
        assert_eq!(Producer::attach(region).err(), Some(verdict));
    }
}

#[test]
fn garbage_anywhere_is_reported_or_harmless() {
    let (mut random, mut reported) = (fastrand::Rng::with_seed(1), 0);
    let mut region = formatted();
    for _ in 0..2000 {
        ring::format(&mut region, 0);
        let (mut writer, mut reader) = (producer(&region), consumer(&region));
        for _ in 0..50 {
            writer.push(&[0xa5; 300][..random.usize(..300)]);
            // Words that are nearly right get further than noise does.
            let header = random.u64(..64) << 34 | random.u64(..4) << 32 | random.u64(..3) << 10;
            let words = [random.u64(..), random.u64(..8192), u64::MAX - 63, header];
            let offset = random.usize(2..region.len() / 64) * 64;
            scribble(&region, offset, random.choice(words).unwrap());
            if reader.pop_into(&mut [0; CAPACITY]).is_err() {
                reported += 1;
                break;
            }
        }
        let _ = Producer::attach(region.clone()).map(|mut late| late.push(b"x"));
    }
    assert!(reported > 100, "only {reported} were noticed");
}

#[test]
fn a_producer_killed_at_any_moment_leaves_whole_batches() {
    let message = |n: u64| n.to_le_bytes().repeat(1 + n as usize % 20);
    if let Some(part) = Twin::part() {
        let (first, path) = part.split_once(' ').unwrap();
        let mut writer = Producer::attach(Region::open(path).unwrap()).unwrap();
        for n in first.parse().unwrap()..u64::MAX {
            let bytes = message(n);
            spin_until("room", || writer.claim(bytes.len()).map(|to| to.copy_from_slice(&bytes)));
            writer.commit(bytes.len());
            if n % 3 == 2 {
                writer.publish();
            }
        }
    }
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("ring");
    ring::format(&mut Region::create(&path, ring::region_len(1 << 18)).unwrap(), 0);
    let mut next = 0;
    for _ in 0..10 {
        let mut twin = Some(Twin::spawn(&format!("{next} {}", path.display())));
        let mut reader = Consumer::attach(Region::open(&path).unwrap()).unwrap();
        let (kill_at, mut buffer) = (next + fastrand::u64(1..10_000), [0; 160]);
        spin_until("the last message", || {
            while let Some(len) = reader.pop_into(&mut buffer).unwrap() {
                assert_eq!(buffer[..len], message(next));
                next += 1;
                twin.take_if(|_| next >= kill_at);
            }
            twin.is_none().then_some(())
        });
        assert_eq!(next % 3, 0);
    }
}
