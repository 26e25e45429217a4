//! The way out for a client's request.

use postern_api::session::ClientId;
use postern_api::{Name, Report};
use postern_engine::Sink;
use postern_hw::net::Transport;
use postern_journal::Record;
use postern_venues::Notice;

use super::ports::Ports;
use super::wires::Wires;

/// The ports, with the wires at hand, so that an order can leave as soon as it is recorded.
pub(super) struct Express<'a, T> {
    pub ports: &'a mut Ports,
    pub wires: &'a Wires,
    pub net: &'a mut T,
    pub now: u64,
    /// The first of a burst leaves at once. Those behind it share a packet.
    pub first: bool,
}

impl<T: Transport> Sink for Express<'_, T> {
    #[inline]
    fn has_room(&mut self) -> bool {
        self.ports.has_room()
    }

    #[inline]
    fn record(&mut self, record: Record) {
        self.ports.record_hastily(record);
    }

    #[inline]
    fn hurry(&mut self, session: usize, bytes: &[u8]) -> usize {
        if self.first { self.wires.send(self.net, session, bytes, self.now) } else { 0 }
    }

    #[inline]
    fn report(&mut self, client: ClientId, report: &Report) {
        self.ports.report(client, report);
    }

    fn notice(&mut self, session: Name, notice: Notice) {
        self.ports.notice(session, notice);
    }
}
