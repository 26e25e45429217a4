//! Nothing allocates once a session has been made.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ops::Range;

use postern_api::Price;
use postern_api::session::{Now, SECOND};
use postern_fix::{Ending, Port, Role, Sending, Session, Step, frame, tag};

use crate::owner::{LONGEST, START, config};
use crate::peer::{AGAIN, LOGON, Peer};

thread_local!(static BLOCKS: Cell<usize> = const { Cell::new(0) });

#[global_allocator]
static TALLY: Tally = Tally;
struct Tally;

// SAFETY: the system's allocator does all the work.
unsafe impl GlobalAlloc for Tally {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        BLOCKS.with(|blocks| blocks.update(|count| count + 1));
        // SAFETY: it asks no more than our caller has promised.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the block came from it.
        unsafe { System.dealloc(block, layout) }
    }
}

fn allocations(work: impl FnOnce()) -> usize {
    let before = BLOCKS.get();
    work();
    BLOCKS.get() - before
}

/// A port that keeps only the last application message, in room that it already has.
struct Frugal {
    elapsed: u64,
    numbers: [u32; 2],
    last: (u32, Vec<u8>),
    repeats: u32,
}

impl Port for Frugal {
    fn now(&self) -> Now {
        Now { wall: START, mono: self.elapsed }
    }

    fn next_out(&mut self) -> &mut u32 {
        &mut self.numbers[0]
    }

    fn next_in(&mut self) -> &mut u32 {
        &mut self.numbers[1]
    }

    fn send(&mut self, message: &[u8], kind: Sending) {
        self.repeats += u32::from(kind == Sending::Repeat);
        if kind == Sending::Application {
            self.last.0 = self.numbers[0] - 1;
            message.clone_into(&mut self.last.1);
        }
    }

    fn stored(&mut self, numbers: Range<u32>) -> Option<&[u8]> {
        numbers.contains(&self.last.0).then_some(&self.last.1)
    }
}

#[test]
fn the_allocator_counts() {
    assert_eq!(allocations(|| drop(std::hint::black_box(Box::new(1)))), 1);
}

#[test]
fn an_absurd_body_length_is_refused_at_its_first_digits_without_allocating() {
    let count = allocations(|| {
        assert_eq!(frame::length(b"8=FIX.4.4\x019=999", LONGEST), Ok(None));
        assert_eq!(frame::length(b"8=FIX.4.4\x019=9999", LONGEST), Err(frame::TooLong));
        let huge = b"8=FIX.4.4\x019=99999999999999999999999999\x01";
        assert_eq!(frame::length(huge, LONGEST), Err(frame::TooLong));
    });
    assert_eq!(count, 0);
}

#[test]
fn nothing_allocates_from_logon_through_gaps_and_resends_to_logout() {
    let peer = Peer::connected(Role::Acceptor, 100);
    let frames = [
        peer.message("A", 1, LOGON),
        peer.message("D", 2, ""),
        peer.message("D", 5, ""),
        b"junk".to_vec(),
        peer.message("D", 3, AGAIN),
        peer.message("4", 4, "123=Y|36=5|"),
        peer.message("2", 6, "7=1|16=0|"),
        peer.message("1", 7, "112=there|"),
        peer.message("D", 8, "58=|"),
        peer.message("0", 2, ""),
    ];
    let mut session = Session::new(config(Role::Acceptor, 100));
    let last = (0, Vec::with_capacity(LONGEST));
    let port = &mut Frugal { elapsed: 0, numbers: [1, 1], last, repeats: 0 };
    let (mut held, mut orders, mut ended) = (Vec::with_capacity(LONGEST), 0, false);
    let mut take = |frame: &[u8], session: &mut Session, port: &mut Frugal| {
        assert_eq!(frame::length(frame, LONGEST), Ok(Some(frame.len())));
        let step = session.handle(frame, port);
        ended = matches!(step, Step::Ended(Ending::TooLow(2)));
        if let Step::Application(_) = step {
            orders += 1;
            session.send(b"8", port, |report| {
                report.price(tag::PRICE, Price::from_nanos(15)).data(tag::RAW_DATA_LENGTH, b"\x01");
            });
        }
    };
    let count = allocations(|| {
        session.open(port);
        for frame in &frames {
            take(frame, &mut session, port);
            while session.release(port, &mut held) {
                take(&held, &mut session, port);
            }
            while session.poll(port).is_some() {}
            port.elapsed += 40 * SECOND;
            session.keep_alive(port);
        }
    });
    assert_eq!((count, orders, port.repeats, ended), (0, 3, 3, true));
}
