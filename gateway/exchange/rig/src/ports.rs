//! Ports for a set-up's processes to listen on.

use std::net::{Ipv4Addr, SocketAddrV4, TcpListener};
use std::sync::atomic::{AtomicU16, Ordering};

use anyhow::{Context, Result, anyhow};

/// A loopback port that is free now, and below those that the kernel gives to connections.
pub fn free_port() -> Result<SocketAddrV4> {
    const FIRST: u16 = 10_000;
    const COUNT: u16 = 22_000;
    // Counting up from a random start keeps one process from drawing the same port twice.
    static NEXT: AtomicU16 = AtomicU16::new(0);
    let start =
        (getrandom::u32().map_err(|error| anyhow!("{error}"))? % u32::from(COUNT)) as u16 + 1;
    let _ = NEXT.compare_exchange(0, start, Ordering::Relaxed, Ordering::Relaxed);
    let ports = (0..COUNT).map(|_| FIRST + NEXT.fetch_add(1, Ordering::Relaxed) % COUNT);
    let mut addresses = ports.map(|port| SocketAddrV4::new(Ipv4Addr::LOCALHOST, port));
    addresses
        .find(|&address| TcpListener::bind(address).is_ok())
        .context("no loopback port is free")
}
