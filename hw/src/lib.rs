//! Transports, rings, mapped memory, cores and the clock.
//!
//! This crate wraps the operating system and the hardware, and holds nearly all of Postern's
//! `unsafe` code. Every time is a `u64` of nanoseconds.

pub mod clock;
pub mod cpu;
pub mod memory;
pub mod net;
pub mod ring;
pub mod unix;

/// Turns the `-1` of a failed system call into its `errno`.
fn checked<T: From<i8> + PartialEq>(result: T) -> std::io::Result<T> {
    if result == T::from(-1) { Err(std::io::Error::last_os_error()) } else { Ok(result) }
}
