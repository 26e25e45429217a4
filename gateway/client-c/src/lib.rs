//! libpostern: what a strategy in C or C++ links to trade through Postern.
//!
//! Calling `postern_poll` or `postern_wait` keeps a client attached. After a restart or a takeover
//! it finds the primary, reads the reports that it missed, and repeats its unanswered requests
//! under the same ids. The strategy sees each report once, and no order is doubled.
//!
//! Results. A negative result is a `POSTERN_ERROR_*`, and `postern_last_error` says more. A refused
//! order is no error, but a report.
//!
//! Pointers. Each is null, or is aligned and points to what its type says until the call returns.
//! A null one is an error, unless it is said to be allowed. Strings end in a NUL, and a buffer has
//! at least `capacity` bytes. The library keeps none of the caller's pointers.
//!
//! Threads. One thread at a time may use a client, and the child of a `fork` may not. The library
//! starts no thread, and handles no signal.
//!
//! Structures. Each starts with its `size`, and later releases only append fields, in which zero
//! keeps today's meaning. Start each one with its `_init` function, which zeroes it and sets that.
//! Later releases may also add values to the enumerations.
//!
//! Prices are in billionths: 20.01 is 20010000000.

#![expect(clippy::missing_safety_doc, reason = "one contract, above, covers every function")]

mod client;
mod error;
mod growing;
mod names;
mod options;
mod price;
mod report;
mod requests;
mod terms;
mod text;

pub use client::*;
pub use error::*;
pub use names::*;
pub use options::*;
pub use price::*;
pub use report::*;
pub use requests::*;
pub use terms::*;

/// Where a result goes. C need not have initialised it.
type Out<'a, T> = Option<&'a mut std::mem::MaybeUninit<T>>;
