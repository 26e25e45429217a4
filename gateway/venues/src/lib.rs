//! Session state machines and order mappings, one for each protocol.
//!
//! A [`Session`] touches nothing. Bytes and the time come in as arguments; bytes and [`Event`]s go
//! out through a [`Host`]. Dialling, keep-alive, fetching missed messages and logging out are the
//! same for every protocol and live here. What differs is a `Dialect`, in a folder of its own.

#![forbid(unsafe_code)]

pub mod b3_fix;
pub mod ccg_binary;
pub mod ccg_connect;
mod connector;
mod dialect;
mod display_factor;
mod echoed;
mod event;
mod field;
mod fix;
pub mod ilink3;
mod link;
mod listing;
mod notice;
mod password;
mod protocols;
mod replay;
mod session;
pub mod twime;

pub use connector::ConnectSettings;
pub use dialect::{Capabilities, Inquiry, Metering};
pub use display_factor::DisplayFactor;
pub use event::{Event, ExecType, Gate, Host, MassScope, OrderRequest, Outbound, ReportFields};
pub use field::Field;
pub use link::ConnectionCommand;
pub use listing::{Listing, Listings};
pub use notice::{Fault, Notice};
pub use password::{Keyring, Password, Passwords};
pub use protocols::{Protocol, Settings};
pub use replay::{ResendProgress, ResendStatus};
pub use session::{Restart, Session, Status};
