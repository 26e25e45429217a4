//! The crate as its users see it.

mod config;
mod contract;
#[cfg(feature = "dpdk")]
mod memif;
mod memory;
mod ring;
mod support;
mod unix;
mod veth;
