//! FIX 4.2 and 4.4: messages, and one session layer for initiators and acceptors.
//!
//! Nothing here does I/O, reads a clock, or allocates once warm. [`frame`] finds a message in a
//! stream, [`Message`] reads it in place, and a [`Session`] acts on it. The owner keeps
//! the sequence numbers and what was sent, and lends them through a [`Port`].

#![forbid(unsafe_code)]

pub mod frame;
mod message;
mod session;
pub mod tag;
pub mod value;
mod version;
mod writer;

pub use message::{Fields, Garbled, Message};
pub use session::{Config, Ending, Port, Refusal, Role, Sending, Session, Step};
pub use version::Version;
pub use writer::Writer;

/// The byte that ends each field.
pub const SOH: u8 = 1;
