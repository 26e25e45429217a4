//! The FIX acceptor: a FIX 4.4 server to order management systems (OMSs), and a client of the engine.
//!
//! A [`ClientSession`] serves one OMS. It touches no socket, disk or clock. It records all its state
//! in [`Note`]s for the journal, and sends nothing to the OMS or to the engine until the note behind
//! that is safe. So on whichever node carries on, a [`Recovery`] from the journal accounts for
//! everything that either side has seen.
//!
//! The [`Acceptor`] is the loop that connects those sessions to sockets and to a [`Node`]. It runs
//! off the trading thread, so this crate is free to allocate.

#![forbid(unsafe_code)]

mod client_session;
mod encode;
mod entry;
mod identity;
mod instruction;
mod note;
mod outbound;
mod pending;
mod recorder;
mod recovery;
mod reports;
mod requests;
mod server;
mod state;
mod transit;

pub use client_session::{ClientSession, MAX_BODY_LENGTH, Settings};
pub use identity::{IDENTIFYING_TAGS, Identities};
pub use note::{Note, Unreadable, describe};
pub use recovery::{Recovery, ResumePoint};
pub use server::{Acceptor, FixClient, Node};
