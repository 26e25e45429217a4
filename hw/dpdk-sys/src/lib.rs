//! The part of DPDK that Postern calls.
//!
//! `rte_` functions are DPDK's own. `postern_` functions are the C files beside this one, which
//! keep every DPDK structure out of Rust. An `int` result is a negated `errno` when it is negative.
//! Without the `link` feature the crate is empty.

#![cfg(feature = "link")]

use std::ffi::{c_char, c_int, c_uint, c_void};

/// A packet buffer.
#[repr(C)]
pub struct Mbuf([u8; 0]);

/// A pool of packet buffers.
#[repr(C)]
pub struct Mempool([u8; 0]);

/// What a buffer said about the frame in it.
#[repr(C)]
pub struct Frame {
    /// The frame's length.
    pub len: u32,
    /// Its VLAN tag, if `tag_stripped`.
    pub tag: u16,
    /// The port took a VLAN tag off.
    pub tag_stripped: bool,
    /// The port found both the IP and the TCP checksum right.
    pub verified: bool,
}

unsafe extern "C" {
    /// Starts DPDK, once in a process. Pins the calling thread, and may keep `argv`.
    pub fn rte_eal_init(argc: c_int, argv: *mut *mut c_char) -> c_int;
    /// The directory that [`rte_eal_init`] made for its files.
    pub fn rte_eal_get_runtime_dir() -> *const c_char;
    /// Has the control thread call `callback` once, after `micros`, which may not be 0.
    pub fn rte_eal_alarm_set(
        micros: u64,
        callback: unsafe extern "C" fn(*mut c_void),
        argument: *mut c_void,
    ) -> c_int;
    /// Gives the calling thread a cache in every pool. Leaves its affinity alone.
    pub safe fn rte_thread_register() -> c_int;
    /// Attaches the device that `arguments` describe.
    pub fn rte_dev_probe(arguments: *const c_char) -> c_int;

    /// Makes a pool. Null on failure, with the cause in [`postern_errno`].
    pub fn rte_pktmbuf_pool_create(
        name: *const c_char,
        count: c_uint,
        cache: c_uint,
        private: u16,
        room: u16,
        socket: c_int,
    ) -> *mut Mempool;
    /// Frees a pool, which may be null.
    pub fn rte_mempool_free(pool: *mut Mempool);
    /// Returns buffers to their pool.
    pub fn rte_pktmbuf_free_bulk(mbufs: *mut *mut Mbuf, count: c_uint);

    /// The port's NUMA node, or -1 for any.
    pub fn rte_eth_dev_socket_id(port: u16) -> c_int;
    /// Starts a configured port.
    pub fn rte_eth_dev_start(port: u16) -> c_int;
    /// Stops a port. No burst may be running.
    pub fn rte_eth_dev_stop(port: u16) -> c_int;
    /// Reads the port's Ethernet address into 6 bytes, aligned to 2.
    pub fn rte_eth_macaddr_get(port: u16, mac: *mut [u16; 3]) -> c_int;
    /// Replaces the port's Ethernet address.
    pub fn rte_eth_dev_default_mac_addr_set(port: u16, mac: *mut [u16; 3]) -> c_int;
    /// Has the port accept frames for any address.
    pub fn rte_eth_promiscuous_enable(port: u16) -> c_int;

    /// The calling thread's `rte_errno`.
    pub safe fn postern_errno() -> c_int;
    /// Diverts DPDK's log to a buffer that keeps its first kilobyte. Call before all else.
    pub fn postern_log_capture();
    /// Empties that buffer into `buffer`, and returns the length.
    pub fn postern_log_take(buffer: *mut u8, capacity: usize) -> usize;
    /// Has `hook` run before every `munmap` that the calling thread makes from now on.
    pub safe fn postern_before_unmap(hook: extern "C" fn());

    /// The port of the device with this PCI address or name.
    pub fn postern_port_find(name: *const c_char) -> c_int;
    /// Sets up one queue each way, with the checksum offloads that the port has.
    pub fn postern_port_configure(
        port: u16,
        pool: *mut Mempool,
        descriptors: u16,
        fills_checksums: *mut bool,
    ) -> c_int;
    /// Stops and closes a port, and detaches its device.
    pub fn postern_port_remove(port: u16);
    /// Whether the port has a link. Some drivers are slow to say.
    pub fn postern_link_is_up(port: u16) -> bool;
    /// Frames that the port has lost for want of room.
    pub fn postern_missed(port: u16) -> u64;
    /// Receives up to `count` buffers, and returns how many.
    pub fn postern_rx_burst(port: u16, mbufs: *mut *mut Mbuf, count: u16) -> u16;
    /// Offers `count` buffers, and returns how many the port took over.
    pub fn postern_tx_burst(port: u16, mbufs: *mut *mut Mbuf, count: u16) -> u16;
    /// Copies a frame out if it fits in `capacity`, and frees its buffer.
    pub fn postern_mbuf_take(mbuf: *mut Mbuf, buffer: *mut u8, capacity: u32) -> Frame;
    /// Copies a frame into a new buffer, or returns null. With `offload`, the frame must be well
    /// formed, and the port is asked to fill in its checksums.
    pub fn postern_mbuf_make(
        pool: *mut Mempool,
        frame: *const u8,
        len: u16,
        offload: bool,
    ) -> *mut Mbuf;
}
