//! An allocator that counts what the trading thread asks of it.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::fs::File;
use std::io::Read;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;

/// How often the trading thread has taken or given back memory.
pub static CALLS: AtomicU64 = AtomicU64::new(0);

/// For `#[global_allocator]`.
pub struct Counting;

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
