//! Orders, reports and prices, and the client protocol that carries them.
//!
//! The root holds what a strategy sees. [`protocol`] is how those values travel, and [`session`]
//! is the vocabulary that the gateway's own layers share.

#![forbid(unsafe_code)]

mod coded;
mod date;
mod gap_buffer;
mod operator;
mod order;
mod price;
pub mod protocol;
mod protocols;
mod reason;
mod report;
mod saved;
pub mod session;
mod terms;
mod text;

pub use coded::UnknownWord;
pub use date::{Date, DateError};
pub use operator::Operator;
pub use order::{Action, Order, OrderState, Request, RequestId};
pub use price::{Price, PriceError};
pub use reason::{Cause, Reason};
pub use report::{Kind, Origin, Place, Report, Trade};
pub use saved::{NotText, saved_text};
pub use terms::{OrderType, Side, Terms, TimeInForce};
pub use text::{Account, Escaped, Location, Name, NameError, OperatorId, Text};

/// Codecs generated from `schemas/client.xml`.
pub mod wire {
    include!(concat!(env!("OUT_DIR"), "/client.rs"));
}
