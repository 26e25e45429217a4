//! Session state machines and order mappings, one for each protocol.
//!
//! A [`Session`] touches nothing. Bytes and the time come in as arguments; bytes and [`Event`]s go
//! out through a [`Host`]. Dialling, keep-alive and logging out are the same for every protocol
//! and live here. What differs is a `Dialect`, in a folder of its own.

#![forbid(unsafe_code)]

mod dialer;
mod event;
mod hold;
pub mod ilink3;
mod link;
mod notice;
mod protocols;
mod session;

pub use dialer::Dialing;
pub use event::{Echo, Event, Gate, Host, Outbound, Outcome, Ticket};
pub use link::Wire;
pub use notice::{Fault, Notice};
pub use protocols::{Protocol, Settings};
pub use session::{Restart, Session, Status};
