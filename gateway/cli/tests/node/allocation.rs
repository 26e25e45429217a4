//! The trading thread never allocates once warm. Here the node runs in this process, under an
//! allocator that counts.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::fs::File;
use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};

use postern_node::{Config, admin};
use postern_testkit::wait_for;

use crate::desk::{Desk, setup};
use crate::strategy::Strategy;

/// How often the trading thread has taken or given back memory.
static CALLS: AtomicU64 = AtomicU64::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call goes to the system's allocator unchanged, and counting does not allocate. The
// methods that are left out are made of these two.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count();
        // SAFETY: our caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count();
        // SAFETY: our caller keeps the same contract, and the memory came from `System`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

fn count() {
    thread_local! {
        /// How many more times to look at the thread's name, which it gets just after it starts.
        static LOOKS: Cell<u8> = const { Cell::new(16) };
        static TRADING: Cell<bool> = const { Cell::new(false) };
    }
    if let Some(left) = LOOKS.get().checked_sub(1) {
        LOOKS.set(left);
        let mut name = [0; 16];
        let read = File::open("/proc/thread-self/comm").and_then(|mut file| file.read(&mut name));
        TRADING.set(read.is_ok_and(|length| name[..length] == *b"trading\n"));
    }
    if TRADING.get() {
        CALLS.fetch_add(1, SeqCst);
    }
}

#[test]
fn the_trading_thread_allocates_to_start_and_never_in_100_000_warm_orders() {
    let mut desk = Desk::written(setup(""));
    desk.start_sim().unwrap();
    let (config, stop) = (Config::load(&desk.config(0)).unwrap(), Arc::new(AtomicBool::new(false)));
    let flag = stop.clone();
    let node = std::thread::spawn(move || postern_node::run(&config, &flag));
    let status = || admin::status(&desk.home(0).admin_socket()).ok();
    wait_for("a logon", || status().filter(|status| status["sessions"][0]["state"] == "ready"));
    let mut strategy = Strategy::attach(&desk);
    strategy.trade(100);
    let warm = CALLS.load(SeqCst);
    assert_ne!(warm, 0, "the counter has missed the thread's start");

    for round in 1..=10 {
        strategy.trade(10_000);
        // Operators and other clients come and go meanwhile, and one is refused.
        desk.buy(round, 1, "20.001").fails(1, "tick");
        desk.run("positions").text();
        desk.run("status").text();
    }
    strategy.drain();
    assert_eq!(CALLS.load(SeqCst), warm);
    let mix = [strategy.tally.fills, strategy.cancelled, strategy.replaced];
    assert!(mix.iter().all(|&count| count > 1000), "fills, cancels and replaces: {mix:?}");

    stop.store(true, SeqCst);
    node.join().unwrap().unwrap();
    assert!(CALLS.load(SeqCst) > warm, "the counter has missed the thread's end");
}
