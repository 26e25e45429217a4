//! Digests of all that a seed's run puts out, to show that a change has left behaviour as it was.

use std::cell::RefCell;
use std::hash::{DefaultHasher, Hasher};

/// What a digest covers.
#[derive(Clone, Copy)]
pub(crate) enum Output {
    /// The bytes to and from the exchange and the FIX client.
    Wire,
    /// The reports that the strategies read.
    Reports,
    /// The bytes written to the journals.
    Journal,
}

thread_local! {
    static DIGESTS: RefCell<[DefaultHasher; 3]> = RefCell::default();
}

pub(crate) fn add(output: Output, bytes: &[u8]) {
    DIGESTS.with_borrow_mut(|digests| digests[output as usize].write(bytes));
}

/// The digests of this thread's output since the last call, as one line.
pub fn take_digests() -> String {
    let [wire, reports, journal] = DIGESTS.take().map(|digest| digest.finish());
    format!("wire {wire:016x} reports {reports:016x} journal {journal:016x}")
}
