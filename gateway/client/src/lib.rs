//! What a strategy links to trade through Postern.
//!
//! A [`Client`] belongs to one thread, which calls [`poll`](Client::poll) or
//! [`wait`](Client::wait) for its reports. Those calls also keep it attached: after a restart or a
//! takeover it finds the primary, reads the reports that it missed, and repeats its unanswered
//! requests under the same ids. The strategy sees each report once, and no order is doubled.
//!
//! ```no_run
#![doc = include_str!("../examples/strategy.rs")]
//! ```

#![forbid(unsafe_code)]

mod client;
mod clock_offset;
mod link;
mod options;
#[doc(hidden)]
pub mod tracker;

pub use client::Client;
pub use options::Options;
pub use postern_api::{
    Account, Cause, Date, Kind, Name, Order, OrderState, OrderType, Price, Reason, Report,
    RequestId, Side, Terms, TimeInForce, Trade,
};
pub use tracker::Cursor;

/// Why a client cannot do what was asked. A refused order is not an error, but a [`Report`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No gateway took the client in time. This says what each address answered.
    #[error("no gateway is taking clients: {0}")]
    Unreachable(String),
    /// The gateway will never take this client as it is.
    #[error("the gateway refuses this client: {0}")]
    Denied(String),
    /// Too many requests await their answers. Poll, and send this one again.
    #[error("too many requests await their answers")]
    Busy,
    /// The id is outside the range of orders.
    #[error("{0} cannot be an order's id: use 1 to 2^52 - 1")]
    BadId(RequestId),
    /// The client's name cannot be one.
    #[error(transparent)]
    BadName(#[from] postern_api::NameError),
}
