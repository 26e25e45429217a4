//! A listening address, and the outage that can take it away.

use std::net::SocketAddrV4;

use postern_hw::net::{Listener, NetError, Transport};

use crate::acceptor::MILLISECOND;

pub(super) struct Endpoint {
    /// `None` while connections are refused.
    pub listener: Option<Listener>,
    pub address: SocketAddrV4,
    pub resets: bool,
}

impl Endpoint {
    pub fn open(transport: &mut impl Transport, address: SocketAddrV4) -> Result<Self, NetError> {
        let listener = transport.listen(address)?;
        let address = transport.listening_on(listener);
        Ok(Self { listener: Some(listener), address, resets: false })
    }

    /// Starts or stops listening. If the address cannot be had back, the next call tries again.
    pub fn set_listening(&mut self, transport: &mut impl Transport, on: bool) {
        if on {
            self.listener = self.listener.or_else(|| transport.listen(self.address).ok());
        } else if let Some(listener) = self.listener.take() {
            while let Some(conn) = transport.accept(listener) {
                transport.abort(conn);
            }
            transport.unlisten(listener);
        }
    }
}

/// A time in which no connection lasts. The default is over.
#[derive(Clone, Copy, Default)]
pub(super) struct Outage {
    start: u64,
    length: u64,
}

impl Outage {
    pub fn new(now: u64, ms: u64) -> Self {
        Self { start: now, length: ms.saturating_mul(MILLISECOND) }
    }

    pub fn is_on(self, now: u64) -> bool {
        now.saturating_sub(self.start) < self.length
    }

    /// Connections are refused in its second and fourth fifths, and otherwise accepted and closed.
    pub fn refuses(self, now: u64) -> bool {
        self.is_on(now) && now.saturating_sub(self.start) / (self.length / 5) % 2 == 1
    }
}
