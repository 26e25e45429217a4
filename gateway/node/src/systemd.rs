//! What systemd is told, if it has started the node.

use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};

use postern_api::session::MILLISECOND;

use crate::meters::Meter;

/// No trading loop runs during a recovery, so the watchdog must wait for this long instead.
const RECOVERY_USEC: u64 = 600_000_000;
const FEEDING_INTERVAL: u64 = 100 * MILLISECOND;

pub(crate) struct Systemd {
    socket: Option<(UnixDatagram, SocketAddr)>,
    /// The unit's `WatchdogSec`, if it has one.
    watchdog_usec: Option<u64>,
    /// The trading loop's pulse when the watchdog was last fed.
    fed: Meter,
}

impl Systemd {
    pub fn from_environment() -> Self {
        let variable = |name| std::env::var(name).ok();
        let socket = variable("NOTIFY_SOCKET").and_then(|name| {
            let address = match name.strip_prefix('@') {
                Some(name) => SocketAddr::from_abstract_name(name),
                None => SocketAddr::from_pathname(&name),
            };
            let socket = UnixDatagram::unbound().ok()?;
            socket.set_nonblocking(true).ok()?;
            Some((socket, address.ok()?))
        });
        let watchdog_usec = variable("WATCHDOG_USEC").and_then(|usec| usec.parse().ok());
        Self { socket, watchdog_usec, fed: Default::default() }
    }

    pub fn recovering(&self) {
        self.watchdog_usec.inspect(|_| self.tell(&format!("WATCHDOG_USEC={RECOVERY_USEC}")));
    }

    /// The node answers at its sockets, whichever its role.
    pub fn ready(&self) {
        self.watchdog_usec.inspect(|usec| self.tell(&format!("WATCHDOG_USEC={usec}")));
        self.tell("READY=1");
    }

    /// Feeds the watchdog only if the trading loop has moved on. `pulse` is when that last ran, or
    /// all ones before it has.
    pub fn feed(&self, pulse: u64) {
        if self.watchdog_usec.is_some()
            && pulse != u64::MAX
            && pulse >= self.fed.get() + FEEDING_INTERVAL
        {
            self.fed.set(pulse);
            self.tell("WATCHDOG=1");
        }
    }

    fn tell(&self, news: &str) {
        if let Some((socket, address)) = &self.socket {
            let _ = socket.send_to_addr(news.as_bytes(), address);
        }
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
        let socket = Some((UnixDatagram::unbound()?, manager.local_addr()?));
        let systemd = Systemd { socket, watchdog_usec: Some(1), fed: Default::default() };
        let feeds = [u64::MAX, 1 << 40, 1 << 40, 1 << 40, 1 << 41].map(|pulse| {
            systemd.feed(pulse);
            manager.recv(&mut [0; 64]).is_ok()
        });
        assert_eq!(feeds, [false, true, false, false, true]);
        Ok(())
    }
}
