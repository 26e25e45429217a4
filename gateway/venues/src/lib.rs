//! Session state machines and order mappings, one for each protocol.
//!
//! A [`Session`] does no I/O. Bytes and the time come in as arguments; bytes and [`Event`]s go out
//! through a [`Host`]. What is the same for every protocol is in `session`. What differs is in the
//! protocol's own folder.

#![forbid(unsafe_code)]

pub mod b3_fix;
pub mod ccg_binary;
pub mod ccg_connect;
mod display_factor;
mod event;
mod field;
mod fix;
pub mod ilink3;
mod initiator;
mod listing;
mod notice;
mod protocols;
mod reported;
mod session;
pub mod twime;

pub use display_factor::DisplayFactor;
pub use event::{
    Encoded, Event, ExecType, Gate, Host, MassScope, MessageId, OrderRequest, OrderStatus,
    Outbound, RecoveryEvent, ReportFields,
};
pub use field::Field;
pub use initiator::{Restart, Session, Status};
pub use listing::{Listing, Listings};
pub use notice::{Fault, Notice};
pub use protocols::{Protocol, Settings};
pub use session::connector::ConnectSettings;
pub use session::dialect::{Capabilities, Inquiry};
pub use session::link::ConnectionCommand;
pub use session::password::{Keyring, Password, Passwords};
pub use session::replay::{ResendProgress, ResendStatus};
pub use session::settings::{Encoding, Metering, Profile, Template};
