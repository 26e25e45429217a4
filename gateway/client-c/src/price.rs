//! Prices to and from text.

use std::ffi::c_char;

use postern_client::Price;

use crate::error::{Fault, guard};
use crate::{Out, text};

/// How many of a price's units make 1.
pub const POSTERN_PRICE_SCALE: i64 = 1_000_000_000;
const _: () = assert!(POSTERN_PRICE_SCALE == Price::SCALE);

/// Room for any text of `postern_price_format`, with its NUL.
pub const POSTERN_PRICE_MAX: usize = 24;

/// Reads a decimal such as "-20.05", and returns 0. One that cannot be held exactly is an error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn postern_price_parse(decimal: *const c_char, price: Out<i64>) -> i32 {
    guard(|| {
        // SAFETY: the caller vouches for the string.
        let parsed: Price = unsafe { text::parse("decimal", decimal) }?;
        price.ok_or(Fault::Null("price"))?.write(parsed.nanos());
        Ok(0)
    })
}

/// Writes a price with every significant decimal and at least two, and returns the length.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn postern_price_format(
    price: i64,
    buffer: *mut c_char,
    capacity: usize,
) -> i32 {
    // SAFETY: the caller vouches for the buffer's capacity.
    guard(|| unsafe { text::give(&Price::from_nanos(price).to_string(), buffer, capacity) })
}
