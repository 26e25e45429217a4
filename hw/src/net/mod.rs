//! TCP over the kernel, over `AF_PACKET` rings or over DPDK, behind one interface.
//!
//! Code that uses the network is generic over [`Transport`]. [`open`] picks the transport once,
//! from a [`Config`], so no packet pays for the choice.

mod af_packet;
mod capture;
mod config;
#[cfg(feature = "dpdk")]
mod dpdk;
mod error;
mod kernel;
mod port;
mod raw;
mod stack;

use std::net::SocketAddrV4;

use self::af_packet::AfPacket;
use self::capture::Tap;
pub use self::config::{Config, Kind};
pub use self::error::{NetError, OpenError};
pub use self::kernel::Kernel;
pub use self::raw::RawPort;
use self::stack::Stack;

/// Whether this build has the `dpdk` transport.
pub const HAS_DPDK: bool = cfg!(feature = "dpdk");

/// A connection: an index below the transport's `max_conns`, reused once it is freed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Conn(pub u32);

/// A listening port.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Listener(pub u32);

impl Listener {
    /// Puts `entry` in the first vacancy of a transport's list, and names it.
    fn insert<T>(list: &mut Vec<Option<T>>, entry: T) -> Self {
        let index = list.iter().position(Option::is_none).unwrap_or_else(|| {
            list.push(None);
            list.len() - 1
        });
        list[index] = Some(entry);
        Self(index as u32)
    }
}

/// A transport's counters since it was opened. The kernel transport sees no frames.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stats {
    /// Whether the port had a link when last checked. Always true for the kernel.
    pub link_up: bool,
    /// Times that the link went down.
    pub link_losses: u64,
    /// Bytes accepted by `send`.
    pub bytes_sent: u64,
    /// Bytes returned by `recv`.
    pub bytes_received: u64,
    /// Frames given to the port.
    pub frames_sent: u64,
    /// Frames taken from the port.
    pub frames_received: u64,
    /// Frames for this address that were discarded for a wrong IP or TCP checksum.
    pub bad_checksums: u64,
    /// Frames discarded as too long, which receive offloads and jumbo frames cause.
    pub oversized_frames: u64,
    /// Frames that arrived while the port had no room for them.
    pub receive_drops: u64,
    /// Frames that the port would not take. TCP sends their contents again.
    pub send_drops: u64,
    /// Frames that the capture lacks, because its file has failed or not kept up.
    pub capture_drops: u64,
}

/// A TCP stack. No method blocks, and none allocates once the transport is warm.
///
/// `now` is monotonic nanoseconds. A [`Conn`] stays valid, even after an error, until it is given
/// to [`close`](Self::close), [`abort`](Self::abort) or [`forget`](Self::forget).
pub trait Transport {
    /// Receives, retransmits and acknowledges, and returns how much it did.
    ///
    /// A user-space transport answers nothing unless it is polled, not even ARP. A standby can
    /// therefore hold the primary's address.
    fn poll(&mut self, now: u64) -> usize;

    /// Starts connecting; [`is_connected`](Self::is_connected) tells how it went.
    ///
    /// `from_port` 0 means any. Giving the port of a dead predecessor clears the connection that
    /// the peer still holds for it. The kernel transport uses another port if that one is taken.
    fn connect(&mut self, to: SocketAddrV4, from_port: u16, now: u64) -> Result<Conn, NetError>;

    /// Starts listening. Port 0 means any.
    fn listen(&mut self, on: SocketAddrV4) -> Result<Listener, NetError>;

    /// The address and port that `listener` got.
    fn listening_on(&self, listener: Listener) -> SocketAddrV4;

    /// Stops listening and frees the handle. Accepted connections carry on.
    fn unlisten(&mut self, listener: Listener);

    /// A newly established connection, if there is one.
    fn accept(&mut self, listener: Listener) -> Option<Conn>;

    /// Whether the handshake has finished, or why it failed.
    fn is_connected(&mut self, conn: Conn) -> Result<bool, NetError>;

    /// The connection's own port, known as soon as `connect` returns.
    fn local_port(&self, conn: Conn) -> u16;

    /// Takes as many of `bytes` as fit, which is 0 when the buffer is full or the handshake
    /// unfinished. They are on the wire on return, if the peer's window allows.
    fn send(&mut self, conn: Conn, bytes: &[u8], now: u64) -> Result<usize, NetError>;

    /// Reads what has arrived: 0 for nothing yet, [`NetError::Closed`] at the end of the stream.
    fn recv(&mut self, conn: Conn, buffer: &mut [u8]) -> Result<usize, NetError>;

    /// Frees the handle. What was sent is still delivered, and then the stream is ended.
    fn close(&mut self, conn: Conn);

    /// Frees the handle and resets the connection.
    fn abort(&mut self, conn: Conn);

    /// Frees the handle without a word to the peer. The kernel cannot, and resets instead.
    fn forget(&mut self, conn: Conn);

    /// Takes over the address: discards the frames that queued up while the transport was not
    /// polled, and tells the network with a gratuitous ARP. Does nothing for the kernel.
    fn announce(&mut self, now: u64);

    /// Runs the code that sends and receives on made-up traffic, which cannot reach the wire, so that
    /// it stays in the caches. Says whether it has. The kernel's cannot be reached this way.
    fn warm_caches(&mut self) -> bool {
        false
    }

    /// The counters.
    fn stats(&self) -> Stats;
}

/// Code to run on whichever transport is configured: a closure that is generic over its argument.
pub trait WithTransport {
    /// What [`run`](Self::run) returns.
    type Output;

    /// Runs with the opened transport.
    fn run<T: Transport + 'static>(self, transport: T) -> Self::Output;
}

/// Opens the configured transport, with room for `max_conns` connections, and runs `user` on it.
///
/// DPDK's drivers add to the environment as they load. While the first `dpdk` transport of a
/// process opens, no other thread may be reading it from C, as a DNS look-up does.
pub fn open<U: WithTransport>(
    config: &Config,
    max_conns: usize,
    user: U,
) -> Result<U::Output, OpenError> {
    config.validate().map_err(OpenError::Config)?;
    let mac = config.parsed_mac().map_err(OpenError::Config)?;
    let tap = config.capture.as_ref().map(|path| {
        let unusable = |cause| OpenError::Config(format!("`capture` {}: {cause}", path.display()));
        Tap::open(path, config.capture_mb << 20).map_err(unusable)
    });
    let tap = tap.transpose()?;
    match config.kind {
        Kind::Kernel => Ok(user.run(Kernel::new(config, max_conns))),
        Kind::AfPacket => {
            let port = AfPacket::open(config.interface.as_deref().unwrap_or_default(), mac)?;
            Ok(user.run(Stack::new(port, config, max_conns).tapped(tap)))
        }
        #[cfg(feature = "dpdk")]
        Kind::Dpdk => {
            Ok(user.run(Stack::new(dpdk::Dpdk::open(config, mac)?, config, max_conns).tapped(tap)))
        }
        #[cfg(not(feature = "dpdk"))]
        Kind::Dpdk => Err(OpenError::NoDpdk),
    }
}
