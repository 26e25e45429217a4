use std::fmt;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use postern_api::Operator;
use postern_api::protocol::Start;

use crate::Cursor;

/// Where one node takes clients.
#[derive(Clone)]
pub(crate) enum Address {
    Local(PathBuf),
    /// With the client's key.
    Tcp(SocketAddr, Vec<u8>),
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Local(path) => path.display().fmt(f),
            Self::Tcp(address, _) => address.fmt(f),
        }
    }
}

/// How to attach. For a pair, give the addresses of both nodes.
#[derive(Clone)]
#[must_use]
pub struct Options {
    pub(crate) name: String,
    pub(crate) addresses: Vec<Address>,
    pub(crate) cursor: Cursor,
    pub(crate) timeout: Duration,
    pub(crate) operator: Operator,
}

impl Options {
    /// Attach as the client with this name in the gateway's configuration.
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            addresses: Vec::new(),
            cursor: Cursor::from(Start::Now),
            timeout: Duration::from_secs(5),
            operator: Operator::default(),
        }
    }

    /// Adds a node on this host, by its `client.sock`. Orders then go through shared memory.
    pub fn socket(mut self, path: impl Into<PathBuf>) -> Self {
        self.addresses.push(Address::Local(path.into()));
        self
    }

    /// Adds a node's TCP address. `key` is the text in the client's key file.
    pub fn tcp(mut self, address: SocketAddr, key: &str) -> Self {
        self.addresses.push(Address::Tcp(address, key.trim().into()));
        self
    }

    /// Starts with the report after `cursor`, rather than with the next to be made.
    pub fn resume(self, cursor: Cursor) -> Self {
        Self { cursor, ..self }
    }

    /// Starts with the oldest report that the journal still has.
    pub fn replay(self) -> Self {
        self.resume(Cursor::from(Start::Oldest))
    }

    /// How long [`connect`](Self::connect) keeps trying: 5 seconds by default.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Who is responsible for the orders, cancels and replaces, in place of the operator that the
    /// gateway's configuration gives this client.
    #[doc(hidden)]
    pub fn operator(self, operator: Operator) -> Self {
        Self { operator, ..self }
    }
}
