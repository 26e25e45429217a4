//! The FIX entrance: a FIX 4.4 acceptor on one side, and a client of the engine on the other.
//!
//! An [`ClientSession`] serves one order management system (OMS). All that it knows, it writes as
//! [`Note`]s for the journal, and nothing leaves it, for the OMS or for the engine, until the note
//! behind it is safe. So whichever node carries on, a [`Recovery`] from its journal accounts for
//! everything that either side has seen.
//!
//! Nothing here does I/O or reads a clock. It does allocate: it runs off the trading thread.

#![forbid(unsafe_code)]

mod book;
mod clerk;
mod entrance;
mod gate;
mod identity;
mod instruction;
mod note;
mod operator;
mod post;
mod recovery;
mod reports;
mod requests;
mod spelling;
mod transit;

pub use entrance::{ClientSession, LONGEST, Notice, Settings};
pub use identity::{IDENTIFYING_TAGS, Identities};
pub use note::{Note, Unreadable, describe};
pub use recovery::Recovery;
