//! Orders, reports and prices, and the client protocol that carries them.

#![forbid(unsafe_code)]

mod price;

pub use price::{Price, PriceError};
