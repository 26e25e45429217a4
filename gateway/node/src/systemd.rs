//! Readiness and watchdog notifications, if systemd has started the node.

use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::sync::atomic::Ordering::Acquire;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Duration;

use postern_api::session::MILLISECOND;

/// No trading loop runs during a recovery, so the watchdog must wait for this long instead.
const RECOVERY_USEC: u64 = 600_000_000;
const FEEDING_INTERVAL: u64 = 100 * MILLISECOND;
const POLL_INTERVAL: Duration = Duration::from_millis(5);

pub(crate) struct Systemd {
    socket: UnixDatagram,
    address: SocketAddr,
    /// The unit's `WatchdogSec`, if it has one.
    watchdog_usec: Option<u64>,
}

impl Systemd {
    pub fn from_environment() -> Option<Self> {
        let name = std::env::var("NOTIFY_SOCKET").ok()?;
        let address = match name.strip_prefix('@') {
            Some(name) => SocketAddr::from_abstract_name(name),
            None => SocketAddr::from_pathname(&name),
        };
        let socket = UnixDatagram::unbound().ok()?;
        socket.set_write_timeout(Some(20 * POLL_INTERVAL)).ok()?;
        let watchdog_usec = std::env::var("WATCHDOG_USEC").ok().and_then(|usec| usec.parse().ok());
        Some(Self { socket, address: address.ok()?, watchdog_usec })
    }

    /// Says that the node is ready, whichever its role, and feeds the watchdog until `closing` is
    /// set. It needs a thread of its own, since the main one may wait long for DNS.
    pub fn notify(&self, pulse: &AtomicU64, closing: &AtomicBool) {
        self.set_watchdog(self.watchdog_usec);
        self.send_state("READY=1");
        let mut fed = 0;
        while !closing.load(Acquire) {
            self.feed(pulse.load(Acquire), &mut fed);
            std::thread::sleep(POLL_INTERVAL);
        }
        self.set_watchdog(self.watchdog_usec.and(Some(RECOVERY_USEC)));
    }

    /// Feeds the watchdog only if the trading loop has moved on since it was `fed`. `pulse` is when
    /// that last ran, or all ones before it has.
    fn feed(&self, pulse: u64, fed: &mut u64) {
        if self.watchdog_usec.is_some() && (*fed + FEEDING_INTERVAL..u64::MAX).contains(&pulse) {
            *fed = pulse;
            self.send_state("WATCHDOG=1");
        }
    }

    fn set_watchdog(&self, usec: Option<u64>) {
        usec.inspect(|usec| self.send_state(&format!("WATCHDOG_USEC={usec}")));
    }

    fn send_state(&self, state: &str) {
        let _ = self.socket.send_to_addr(state.as_bytes(), &self.address);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_watchdog_starves_while_the_trading_loop_stands_still() -> std::io::Result<()> {
        let directory = tempfile::tempdir()?;
        let manager = UnixDatagram::bind(directory.path().join("notify"))?;
        manager.set_nonblocking(true)?;
        let (socket, address) = (UnixDatagram::unbound()?, manager.local_addr()?);
        let (systemd, mut fed) = (Systemd { socket, address, watchdog_usec: Some(1) }, 0);
        let feeds = [u64::MAX, 1 << 40, 1 << 40, 1 << 40, 1 << 41].map(|pulse| {
            systemd.feed(pulse, &mut fed);
            manager.recv(&mut [0; 64]).is_ok()
        });
        assert_eq!(feeds, [false, true, false, false, true]);
        Ok(())
    }
}
