//! A DPDK port: a NIC named by its PCI address, or a virtual device.

mod eal;
mod monitor;

use std::ffi::{CString, c_int};
use std::ops::Range;
use std::ptr::null_mut;
use std::sync::{Arc, Mutex};

use dpdk_sys as sys;

use self::monitor::{Driver, PortMonitor};
use super::port::{Health, MAX_FRAME, Mac, Port, Received};
use super::{Config, OpenError};

/// Vectorised drivers return nothing to a caller that asks for only a few.
const BURST: usize = 32;
const DESCRIPTORS: u16 = 1024;
/// Enough for both queues and the cache. Pools are most compact one below a power of two.
const BUFFERS: u32 = 4095;
const BUFFER_CACHE: u32 = 256;
/// Room for a frame, and DPDK's headroom.
const BUFFER_ROOM: u16 = 2048 + 128;

/// DPDK lets one thread at a time attach and detach devices.
static SET_UP: Mutex<()> = Mutex::new(());

/// One queue each way, polled with no system call.
pub(super) struct Dpdk {
    monitor: Arc<PortMonitor>,
    pool: *mut sys::Mempool,
    mac: Mac,
    fills_checksums: bool,
    received: [*mut sys::Mbuf; BURST],
    /// The entries of `received` that still hold a buffer.
    unread: Range<usize>,
    staged: [*mut sys::Mbuf; BURST],
    staged_len: usize,
    dropped: usize,
}

impl Dpdk {
    pub fn open(config: &Config, mac: Option<Mac>) -> Result<Self, OpenError> {
        let device = config.pci.as_deref().or(config.vdev.as_deref()).unwrap_or_default();
        let name = device.split(',').next().unwrap_or_default();
        let driver = Driver::of(device);
        let started = eal::start(config, monitor::wait_for_bursts);
        let opened = started.and_then(|()| attach(device, name, driver)).and_then(|monitor| {
            let mut this = Self::new(monitor);
            this.set_up(mac, driver).map(|()| this)
        });
        opened.map_err(|mut why| {
            if config.pci.is_some() {
                why += " (a NIC needs huge pages, its driver installed, and usually vfio-pci)";
            }
            OpenError::Port { port: format!("DPDK port {name}"), why }
        })
    }

    fn new(monitor: Arc<PortMonitor>) -> Self {
        Self {
            monitor,
            pool: null_mut(),
            mac: [0; 6],
            fills_checksums: false,
            received: [null_mut(); BURST],
            unread: 0..0,
            staged: [null_mut(); BURST],
            staged_len: 0,
            dropped: 0,
        }
    }

    fn set_up(&mut self, mac: Option<Mac>, driver: Driver) -> Result<(), String> {
        let _alone = SET_UP.lock();
        let port = self.monitor.port;
        // Failure only means that buffers come from the pool itself, a little more slowly.
        sys::rte_thread_register();
        self.pool = create_pool(port)?;
        // SAFETY: the port is attached and ours, and the pool outlives it.
        step("configuring the port", unsafe {
            sys::postern_port_configure(port, self.pool, DESCRIPTORS, &mut self.fills_checksums)
        })?;
        if driver != Driver::MemifClient {
            // SAFETY: the port has been configured.
            step("starting the port", unsafe { sys::rte_eth_dev_start(port) })?;
        }
        self.mac = settle_mac(port, mac)?;
        self.monitor.clone().begin();
        Ok(())
    }

    #[inline]
    fn send_staged(&mut self) {
        let staged = &mut self.staged[..std::mem::take(&mut self.staged_len)];
        // SAFETY: every entry is a buffer of ours, and only this thread uses the queue.
        let sent = self.monitor.tx_burst(|port| unsafe {
            sys::postern_tx_burst(port, staged.as_mut_ptr(), staged.len() as u16)
        });
        let unsent = &mut staged[sent..];
        if !unsent.is_empty() {
            self.dropped += unsent.len();
            // SAFETY: the port did not take these, and they are no longer counted as staged.
            unsafe { sys::rte_pktmbuf_free_bulk(unsent.as_mut_ptr(), unsent.len() as u32) };
        }
    }
}

impl Port for Dpdk {
    const BACKLOG: usize = 4 * DESCRIPTORS as usize;

    fn mac(&self) -> Mac {
        self.mac
    }

    fn fills_checksums(&self) -> bool {
        self.fills_checksums
    }

    #[inline]
    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME]) -> Option<Received> {
        if self.unread.is_empty() {
            let list = self.received.as_mut_ptr();
            // SAFETY: the list has room for a burst, and only this thread uses the queue.
            let burst = |port| unsafe { sys::postern_rx_burst(port, list, BURST as u16) };
            self.unread = 0..self.monitor.burst(burst);
        }
        let mbuf = self.received[self.unread.next()?];
        // SAFETY: the buffer has just left `unread`, so it is taken once. The length is true.
        let frame = unsafe { sys::postern_mbuf_take(mbuf, buffer.as_mut_ptr(), MAX_FRAME as u32) };
        let stripped_tag = frame.tag_stripped.then_some(frame.tag);
        Some(Received { len: frame.len as usize, stripped_tag, verified: frame.verified })
    }

    #[inline]
    fn stage(&mut self, frame: &[u8]) -> bool {
        if self.staged_len == BURST {
            self.send_staged();
        }
        let (bytes, len) = (frame.as_ptr(), frame.len() as u16);
        // SAFETY: the pool is live, `bytes` has `len` bytes, and our frames are well formed.
        let mbuf = unsafe { sys::postern_mbuf_make(self.pool, bytes, len, self.fills_checksums) };
        self.staged[self.staged_len] = mbuf;
        self.staged_len += usize::from(!mbuf.is_null());
        !mbuf.is_null()
    }

    #[inline]
    fn flush(&mut self) -> usize {
        self.send_staged();
        std::mem::take(&mut self.dropped)
    }

    fn health(&mut self) -> Health {
        self.monitor.health()
    }
}

impl Drop for Dpdk {
    fn drop(&mut self) {
        let _alone = SET_UP.lock();
        if self.monitor.clone().end() {
            // SAFETY: the port is gone. Any buffers still listed here go with their pool.
            unsafe { sys::rte_mempool_free(self.pool) };
        }
    }
}

fn step(what: &str, result: c_int) -> Result<c_int, String> {
    if result < 0 { Err(eal::explain(what, -result)) } else { Ok(result) }
}

fn attach(device: &str, name: &str, driver: Driver) -> Result<Arc<PortMonitor>, String> {
    let _alone = SET_UP.lock();
    let (Ok(device), Ok(name)) = (CString::new(device), CString::new(name)) else {
        return Err("its name contains a NUL".into());
    };
    eal::take_log();
    // SAFETY: DPDK has started, and both are C strings.
    let port = unsafe {
        // Start-up has already attached the first NIC.
        if sys::postern_port_find(name.as_ptr()) < 0 {
            step("attaching the device", sys::rte_dev_probe(device.as_ptr()))?;
        }
        step("finding the device's port", sys::postern_port_find(name.as_ptr()))? as u16
    };
    if monitor::is_monitored(port) {
        return Err("this process already uses it".into());
    }
    Ok(PortMonitor::new(port, driver))
}

fn create_pool(port: u16) -> Result<*mut sys::Mempool, String> {
    let name = CString::new(format!("postern-{port}")).expect("no NUL");
    // SAFETY: DPDK has started, and copies the name.
    let pool = unsafe {
        let node = sys::rte_eth_dev_socket_id(port);
        sys::rte_pktmbuf_pool_create(name.as_ptr(), BUFFERS, BUFFER_CACHE, 0, BUFFER_ROOM, node)
    };
    if pool.is_null() {
        return Err(eal::explain("allocating packet buffers", sys::postern_errno()));
    }
    Ok(pool)
}

/// The port's Ethernet address, after changing it to `wanted` if that is given.
fn settle_mac(port: u16, wanted: Option<Mac>) -> Result<Mac, String> {
    let mut words = [0; 3];
    let Some(mac) = wanted else {
        // SAFETY: `words` has the size and alignment of an address.
        step("reading the port's address", unsafe { sys::rte_eth_macaddr_get(port, &mut words) })?;
        return Ok(std::array::from_fn(|octet| words[octet / 2].to_ne_bytes()[octet % 2]));
    };
    words = std::array::from_fn(|word| u16::from_ne_bytes([mac[2 * word], mac[2 * word + 1]]));
    // SAFETY: as above.
    if unsafe { sys::rte_eth_dev_default_mac_addr_set(port, &mut words) } < 0 {
        // SAFETY: the port is attached.
        let result = unsafe { sys::rte_eth_promiscuous_enable(port) };
        // A driver that has neither operation does not filter by address at all.
        if result != -libc::ENOTSUP {
            step("setting the port's address", result)?;
        }
    }
    Ok(mac)
}
