//! Where the engine's output goes: the journal's ring, the clients' rings and the log's queue.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use postern_api::session::ClientId;
use postern_api::{Name, Report};
use postern_engine::{STEP_BYTES, Sink};
use postern_hw::net::Transport;
use postern_hw::ring::Producer;
use postern_journal::Record;
use postern_venues::Notice;

use super::clients::Clients;
use super::connections::Connections;
use crate::Queues;

pub(super) struct Output {
    journal: Producer,
    pub clients: Clients,
    queues: Arc<Queues>,
}

impl Output {
    pub fn new(journal: Producer, clients: usize, queues: Arc<Queues>) -> Self {
        Self { journal, clients: Clients::new(clients), queues }
    }

    /// Journals a record of the primary's. The ring's heartbeat is left alone, because a copy does
    /// not prove that the primary's tail is here.
    #[inline]
    pub fn copy(&mut self, record: Record) {
        assert!(self.journal.push(record.bytes()), "room was checked");
    }

    /// Journals a record. [`prepare_journal`](Self::prepare_journal) must follow, and can wait
    /// until an order has left.
    #[inline]
    fn append(&mut self, record: Record) {
        self.journal.beat(record.place().position);
        assert!(self.journal.push_unprepared(record.bytes()), "room was checked");
    }

    /// Readies the journal's ring for the next record.
    #[inline]
    pub fn prepare_journal(&mut self) {
        self.journal.prepare();
    }
}

impl Sink for Output {
    #[inline]
    fn has_room(&mut self) -> bool {
        self.journal.has_room(STEP_BYTES)
    }

    #[inline]
    fn record(&mut self, record: Record) {
        self.append(record);
        self.prepare_journal();
    }

    #[inline]
    fn report(&mut self, client: ClientId, report: &Report) {
        self.clients.deliver(client, report);
        self.queues.meters.count(report);
    }

    fn notice(&mut self, session: Name, notice: Notice) {
        if self.queues.notices.push((session, notice)).is_err() {
            self.queues.lost_notices.fetch_add(1, Relaxed);
        }
    }
}

/// The sink for a client's request. It has the venues' connections too, so that an order can leave
/// as soon as it is recorded.
pub(super) struct RequestSink<'a, T> {
    pub output: &'a mut Output,
    pub connections: &'a Connections,
    pub net: &'a mut T,
    pub now: u64,
    /// The first request of a burst leaves at once. Those behind it share a packet.
    pub first: bool,
}

impl<T: Transport> Sink for RequestSink<'_, T> {
    #[inline]
    fn has_room(&mut self) -> bool {
        self.output.has_room()
    }

    #[inline]
    fn record(&mut self, record: Record) {
        self.output.append(record);
    }

    #[inline]
    fn transmit(&mut self, session: usize, bytes: &[u8]) -> usize {
        if self.first { self.connections.write(self.net, session, bytes, self.now) } else { 0 }
    }

    #[inline]
    fn report(&mut self, client: ClientId, report: &Report) {
        self.output.report(client, report);
    }

    fn notice(&mut self, session: Name, notice: Notice) {
        self.output.notice(session, notice);
    }
}
