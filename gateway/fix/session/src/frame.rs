//! Finding where a message ends.

use memchr::{memchr, memmem};

use crate::SOH;

/// `8=FIXT.1.1|9=` and ten digits.
const HEAD_MAX: usize = 24;
/// `10=`, three digits and their SOH.
pub(crate) const TRAILER: usize = 7;

/// A BodyLength above the limit, or a message that does not end within it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TooLong;

/// The length of the frame that `bytes` begin with, once all of it is there.
///
/// Garbage is a frame too, up to where a message may begin, so that the reader can get back in
/// step. A BodyLength beyond `longest` is refused as soon as its digits show it.
#[inline]
pub fn length(bytes: &[u8], longest: usize) -> Result<Option<usize>, TooLong> {
    let body_end = match head(bytes, longest)? {
        Head::Sound { body_end } => body_end,
        Head::Short => return Ok(None),
        Head::Junk => return Ok(Some(junk(bytes))),
    };
    let limit = longest.saturating_add(HEAD_MAX + TRAILER);
    // With a BodyLength that is too small, the trailer comes later.
    let rest = bytes.get(body_end - 1..bytes.len().min(limit));
    let rest = rest.unwrap_or_default();
    let trailer =
        if rest.starts_with(b"\x0110=") { Some(0) } else { memmem::find(rest, b"\x0110=") };
    match trailer.and_then(|at| Some(at + 1 + memchr(SOH, &rest[at + 1..])?)) {
        Some(last) => Ok(Some(body_end + last)),
        None if bytes.len() >= limit => Err(TooLong),
        None => Ok(None),
    }
}

enum Head {
    Sound { body_end: usize },
    Short,
    Junk,
}

#[inline]
fn head(bytes: &[u8], longest: usize) -> Result<Head, TooLong> {
    let head = &bytes[..bytes.len().min(HEAD_MAX)];
    let unfinished = if head.len() < HEAD_MAX { Head::Short } else { Head::Junk };
    let agrees = |bytes: &[u8], start: &[u8]| bytes.iter().zip(start).all(|(a, b)| a == b);
    if !agrees(head, b"8=FIX") {
        return Ok(Head::Junk);
    }
    let Some(first) = head.iter().position(|&byte| byte == SOH) else { return Ok(unfinished) };
    if !agrees(&head[first + 1..], b"9=") {
        return Ok(Head::Junk);
    }
    let mut body = 0;
    for (at, &byte) in head.iter().enumerate().skip(first + 3) {
        match byte {
            b'0'..=b'9' => body = body * 10 + usize::from(byte - b'0'),
            SOH => return Ok(Head::Sound { body_end: at + 1 + body }),
            _ => return Ok(Head::Junk),
        }
        if body > longest {
            return Err(TooLong);
        }
    }
    Ok(unfinished)
}

/// How many bytes come before the next that could begin a message.
#[cold]
fn junk(bytes: &[u8]) -> usize {
    let begins = |&at: &usize| bytes[at..].iter().zip(b"8=FIX").all(|(a, b)| a == b);
    (1..bytes.len()).find(begins).unwrap_or(bytes.len())
}

/// The sum that a CheckSum field holds.
#[inline]
pub fn checksum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}
