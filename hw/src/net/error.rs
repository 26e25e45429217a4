//! Why a connection, or a whole transport, does not work.

use std::io;

/// Why a connection or a listener failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NetError {
    /// Nothing listens at the peer's port.
    #[error("connection refused")]
    Refused,
    /// The peer reset the connection.
    #[error("connection reset by the peer")]
    Reset,
    /// The peer ended the stream in good order.
    #[error("connection closed by the peer")]
    Closed,
    /// The peer stopped answering, or never did.
    #[error("connection timed out")]
    TimedOut,
    /// There is no route, or the next hop does not answer ARP.
    #[error("host unreachable: no route, or no answer to ARP")]
    Unreachable,
    /// The port has no link.
    #[error("the network link is down")]
    LinkDown,
    /// Every connection or listener that the transport was opened with is taken.
    #[error("too many connections")]
    Exhausted,
    /// The local port is taken.
    #[error("address already in use")]
    AddressInUse,
    /// The local address is not one of this transport's.
    #[error("the local address does not belong to this host or transport")]
    AddressNotLocal,
    /// Any other `errno`.
    #[error("{}", io::Error::from_raw_os_error(*.0))]
    Os(i32),
}

impl From<io::Error> for NetError {
    fn from(error: io::Error) -> Self {
        match error.raw_os_error().unwrap_or(libc::EIO) {
            libc::ECONNREFUSED => Self::Refused,
            libc::ECONNRESET | libc::ECONNABORTED | libc::EPIPE => Self::Reset,
            libc::ETIMEDOUT => Self::TimedOut,
            libc::EHOSTUNREACH | libc::ENETUNREACH => Self::Unreachable,
            libc::ENETDOWN => Self::LinkDown,
            libc::EADDRINUSE => Self::AddressInUse,
            libc::EADDRNOTAVAIL => Self::AddressNotLocal,
            errno => Self::Os(errno),
        }
    }
}

/// Why a transport could not be opened.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum OpenError {
    /// The settings contradict each other, or one is missing.
    #[error("{0}")]
    Config(String),
    /// The build lacks the `dpdk` feature.
    #[error(
        "this build has no DPDK transport: install libdpdk-dev and pkg-config, \
         then build with `--features dpdk`"
    )]
    NoDpdk,
    /// The port is missing, or would not start.
    #[error("cannot open {port}: {why}")]
    Port {
        /// The interface, PCI address or virtual device.
        port: String,
        /// The cause, and the remedy where one is known.
        why: String,
    },
}
