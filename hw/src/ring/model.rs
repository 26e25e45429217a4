//! The protocol under loom, which tries every interleaving and every stale read.
//!
//! ```text
//! RUSTFLAGS="--cfg loom" cargo test -p postern-hw --lib --target-dir target/loom ring::model
//! ```

use std::sync::atomic::Ordering::{self, Relaxed};

use loom::cell::UnsafeCell;
use loom::sync::Arc;
use loom::sync::atomic::AtomicU64;
use loom::thread;

use super::protocol::{LINE, Memory, Reader, Writer, footprint};

const LINES: usize = 4;
const ONE_LINE: usize = 56;
const TWO_LINES: usize = 120;

/// The smallest ring. Loom fails the test if a line's body is touched by both ends at once.
struct Model {
    first_words: [AtomicU64; LINES],
    bodies: [UnsafeCell<u64>; LINES],
    released: AtomicU64,
}

fn line(position: u64) -> usize {
    (position / LINE) as usize % LINES
}

fn lines(position: u64, len: usize) -> impl Iterator<Item = usize> {
    line(position)..line(position) + footprint(len) / LINE as usize
}

impl Memory for Arc<Model> {
    fn capacity(&self) -> u64 {
        LINES as u64 * LINE
    }

    fn load_header(&self, position: u64, order: Ordering) -> u64 {
        self.first_words[line(position)].load(order)
    }

    fn store_header(&self, position: u64, header: u64, order: Ordering) {
        self.first_words[line(position)].store(header, order);
    }

    fn load_released(&self, order: Ordering) -> u64 {
        self.released.load(order)
    }

    fn store_released(&self, position: u64, order: Ordering) {
        self.released.store(position, order);
    }
}

fn commit(writer: &mut Writer<Arc<Model>>, len: usize, value: u64) {
    let position = loop {
        match writer.claim(len) {
            Some(position) => break position,
            None => thread::yield_now(),
        }
    };
    for index in lines(position, len) {
        // SAFETY: loom checks that the access is exclusive.
        writer.memory.bodies[index].with_mut(|body| unsafe { *body = value });
        if index != line(position) {
            // The message runs over a word that is a header on other laps.
            writer.memory.first_words[index].store(u64::MAX, Relaxed);
        }
    }
    writer.commit(len);
}

fn expect(reader: &mut Reader<Arc<Model>>, len: usize, value: u64) {
    let (position, found) = loop {
        match reader.peek().unwrap() {
            Some(record) => break record,
            None => thread::yield_now(),
        }
    };
    assert_eq!(found, len);
    for index in lines(position, len) {
        // SAFETY: loom checks that no write is concurrent.
        assert_eq!(reader.memory.bodies[index].with(|body| unsafe { *body }), value);
    }
    reader.advance();
    reader.release();
}

/// Sends messages of the given lengths, and with `restart` replaces the writer after each batch.
fn check(batches: &'static [&'static [usize]], restart: bool) {
    loom::model(move || {
        let memory = Arc::new(Model {
            // Formatting clears only the first header.
            first_words: std::array::from_fn(|index| AtomicU64::new(index as u64)),
            bodies: std::array::from_fn(|_| UnsafeCell::new(0)),
            released: AtomicU64::new(0),
        });
        let mut reader = Reader::resume(memory.clone()).unwrap();
        let mut writer = Writer::resume(memory).unwrap();
        let producer = thread::spawn(move || {
            let mut values = 1..;
            for batch in batches {
                batch.iter().zip(&mut values).for_each(|(&len, n)| commit(&mut writer, len, n));
                writer.publish();
                if restart {
                    writer = Writer::resume(writer.memory).unwrap();
                }
            }
        });
        batches.concat().into_iter().zip(1..).for_each(|(len, n)| expect(&mut reader, len, n));
        assert_eq!(reader.peek(), Ok(None));
        producer.join().unwrap();
    });
}

#[test]
fn lines_are_reused_only_after_their_release() {
    check(&[&[TWO_LINES], &[TWO_LINES], &[ONE_LINE]], false);
}

#[test]
fn a_batch_and_a_skip_appear_whole() {
    check(&[&[ONE_LINE, TWO_LINES], &[TWO_LINES]], false);
}

#[test]
fn a_new_writer_finds_the_end_while_the_reader_runs() {
    check(&[&[TWO_LINES], &[TWO_LINES]], true);
}
