//! Monitors a port's link from DPDK's control thread, so that the polling thread never has to.
//!
//! # memif
//!
//! The driver needs help twice. A client tries to connect only when it is started, so it is
//! restarted until it has a server. And when the peer goes, the driver marks the port disconnected
//! and unmaps the rings without waiting for a burst that is already reading them. The control
//! thread's `munmap` is therefore hooked to [`wait_for_bursts`] first.
//!
//! A server has one client at a time. So that two nodes can share a link as they would an address,
//! a client holds it only while it is being polled.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64, fence};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use dpdk_sys as sys;

use super::eal;
use crate::net::port::Health;

const INTERVAL_WHILE_UP: Duration = Duration::from_millis(100);
const INTERVAL_WHILE_DOWN: Duration = Duration::from_millis(5);
/// How long a memif client's handshake may take before it is begun again.
const HANDSHAKE: Duration = Duration::from_millis(500);
/// How long a memif client keeps its link after it was last polled.
const HOLD: Duration = Duration::from_millis(250);

static MONITORS: Mutex<Vec<Weak<PortMonitor>>> = Mutex::new(Vec::new());

/// The drivers that need different handling.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Driver {
    MemifClient,
    MemifServer,
    Other,
}

impl Driver {
    pub fn of(device: &str) -> Self {
        let serves = device.split(',').any(|part| matches!(part, "role=server" | "role=master"));
        match (device.starts_with("net_memif"), serves) {
            (true, true) => Self::MemifServer,
            (true, false) => Self::MemifClient,
            (false, _) => Self::Other,
        }
    }
}

/// What the polling thread and the control thread share about a port.
#[repr(align(128))]
pub(super) struct PortMonitor {
    pub port: u16,
    driver: Driver,
    link_up: AtomicBool,
    missed: AtomicU64,
    /// The port has been polled since the last check.
    polled: AtomicBool,
    in_burst: AtomicBool,
    removed: AtomicBool,
}

/// A memif client's connection state, kept from one check to the next.
#[derive(Default)]
struct MemifState {
    polled_at: Option<Instant>,
    was_polled: bool,
    /// When its handshake began, if that has not been seen to end.
    begun_at: Option<Instant>,
}

impl PortMonitor {
    pub fn new(port: u16, driver: Driver) -> Arc<Self> {
        let [link_up, polled, in_burst, removed] = [false; 4].map(AtomicBool::new);
        let missed = 0.into();
        let monitor = Arc::new(Self { port, driver, link_up, missed, polled, in_burst, removed });
        let mut monitors = MONITORS.lock().expect("nothing panics under the lock");
        monitors.retain(|other| other.strong_count() > 0);
        monitors.push(Arc::downgrade(&monitor));
        monitor
    }

    /// Begins the regular checks of a configured port. A memif client is started by them.
    pub fn begin(self: Arc<Self>) {
        eal::on_control_thread(|| self.check(MemifState::default()));
    }

    /// Ends the checks and removes the port. False if the port may still be in use.
    pub fn end(self: Arc<Self>) -> bool {
        let remove = move || {
            self.removed.store(true, Relaxed);
            if self.driver == Driver::MemifServer {
                // Closing it would leave the driver's socket listening, with its state freed.
                // SAFETY: the port's owner is waiting for this, and makes no more calls on it.
                unsafe { sys::rte_eth_dev_stop(self.port) };
                std::mem::forget(self);
            } else {
                // SAFETY: as above.
                unsafe { sys::postern_port_remove(self.port) };
            }
        };
        eal::on_control_thread(remove).is_some()
    }

    /// The stack asks this regularly, for as long as it is polled.
    pub fn health(&self) -> Health {
        self.polled.store(true, Relaxed);
        Health { link_up: self.link_up.load(Relaxed), missed: self.missed.load(Relaxed) }
    }

    /// Runs a burst if the port is fit for one, and otherwise returns 0.
    #[inline]
    pub fn burst(&self, burst: impl FnOnce(u16) -> u16) -> usize {
        if self.driver == Driver::Other {
            return burst(self.port).into();
        }
        // Either the control thread sees this flag, or the burst sees what that thread has done.
        self.in_burst.store(true, SeqCst);
        let may_be_stopped = self.driver == Driver::MemifClient && !self.link_up.load(SeqCst);
        let count = if may_be_stopped { 0 } else { burst(self.port) };
        self.in_burst.store(false, Release);
        count.into()
    }

    /// Runs a transmit burst, unless the link is down. A NIC would queue the frames, and send them
    /// later, when this node may no longer lead.
    #[inline]
    pub fn tx_burst(&self, burst: impl FnOnce(u16) -> u16) -> usize {
        let down = self.driver == Driver::Other && !self.link_up.load(Relaxed);
        if down { 0 } else { self.burst(burst) }
    }

    fn check(self: Arc<Self>, mut memif: MemifState) {
        if self.removed.load(Relaxed) {
            return;
        }
        // SAFETY: the port is configured, and is only removed on this thread.
        let (up, missed) =
            unsafe { (sys::postern_link_is_up(self.port), sys::postern_missed(self.port)) };
        self.link_up.store(up, SeqCst);
        self.missed.fetch_max(missed, Relaxed);
        if self.driver == Driver::MemifClient {
            self.connect_memif(up, &mut memif);
        }
        let interval =
            if self.link_up.load(Relaxed) { INTERVAL_WHILE_UP } else { INTERVAL_WHILE_DOWN };
        eal::schedule(interval, move || self.check(memif));
    }

    /// Connects a memif client that is being polled, and disconnects one that is not.
    fn connect_memif(&self, up: bool, state: &mut MemifState) {
        let MemifState { polled_at, was_polled, begun_at } = state;
        let polled = self.polled.swap(false, Relaxed);
        if polled {
            *polled_at = Some(Instant::now());
        }
        // When the whole process has been stopped, the polling thread is given one more interval.
        let lately = std::mem::replace(was_polled, polled) && up;
        let wanted = lately || polled_at.is_some_and(|at| at.elapsed() < HOLD);
        begun_at.take_if(|at| up || at.elapsed() >= HANDSHAKE);
        if wanted == up || begun_at.is_some() {
            return;
        }
        self.link_up.store(false, SeqCst);
        wait_for_bursts();
        // SAFETY: no burst is running, and none begins until `link_up` is set again.
        let begun = unsafe {
            sys::rte_eth_dev_stop(self.port) == 0
                && wanted
                && sys::rte_eth_dev_start(self.port) == 0
        };
        *begun_at = begun.then(Instant::now);
    }
}

/// Whether `port` is taken. A memif server's stays so until the process ends.
pub(super) fn is_monitored(port: u16) -> bool {
    let holds = |it: &PortMonitor| it.driver == Driver::MemifServer || !it.removed.load(Relaxed);
    monitors().any(|it| it.port == port && holds(&it))
}

/// Works on a copy of the list, because dropping a monitor under the lock could call `munmap`.
fn monitors() -> impl Iterator<Item = Arc<PortMonitor>> {
    let list = MONITORS.lock().expect("nothing panics under the lock").clone();
    list.into_iter().filter_map(|monitor| monitor.upgrade())
}

/// Returns once every memif burst that began before the call has ended.
pub(super) extern "C" fn wait_for_bursts() {
    fence(SeqCst);
    for monitor in monitors() {
        while monitor.in_burst.load(Acquire) {
            std::thread::sleep(Duration::from_micros(20));
        }
    }
}
