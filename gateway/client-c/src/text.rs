//! Strings from C, and strings for it.

use std::ffi::{CStr, c_char};
use std::str::FromStr;

use crate::error::Fault;

/// The bytes of the argument `what`.
///
/// # Safety
///
/// `text` is null, or ends in a NUL and lasts for `'a`.
#[inline]
pub(crate) unsafe fn bytes<'a>(what: &'static str, text: *const c_char) -> Result<&'a [u8], Fault> {
    if text.is_null() {
        return Err(Fault::Null(what));
    }
    // SAFETY: it is not null, and our caller vouches for the rest.
    Ok(unsafe { CStr::from_ptr(text) }.to_bytes())
}

/// The value that the argument `what` spells.
///
/// # Safety
///
/// `text` is null, or ends in a NUL.
#[inline]
pub(crate) unsafe fn parse<T>(what: &'static str, text: *const c_char) -> Result<T, Fault>
where
    T: FromStr<Err: std::error::Error + 'static>,
{
    // SAFETY: the contract is our own, and the bytes are not kept.
    let text = String::from_utf8_lossy(unsafe { bytes(what, text) }?);
    text.parse().map_err(|error: T::Err| Fault::Text(what, error.into()))
}

/// Copies `text` and a NUL to the caller's buffer, and returns its length. It is never cut short.
///
/// # Safety
///
/// `buffer` is null, or writable for `capacity` bytes.
pub(crate) unsafe fn give(text: &str, buffer: *mut c_char, capacity: usize) -> Result<i32, Fault> {
    if buffer.is_null() {
        return Err(Fault::Null("buffer"));
    } else if text.len() >= capacity {
        return Err(Fault::Capacity(capacity, text.len() + 1));
    }
    // SAFETY: the text and its NUL were just seen to fit.
    unsafe {
        buffer.copy_from_nonoverlapping(text.as_ptr().cast(), text.len());
        buffer.add(text.len()).write(0);
    }
    Ok(text.len() as i32)
}

/// `bytes`, padded with NULs.
#[inline]
pub(crate) fn field<const N: usize>(bytes: &[u8]) -> [c_char; N] {
    let mut field = [0; N];
    field.iter_mut().zip(bytes).for_each(|(to, &from)| *to = from as c_char);
    field
}
