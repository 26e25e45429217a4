//! Where the engine's output goes: the journal's ring, the clients' rings and the log's queue.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use postern_api::protocol::{Buffer, Downstream};
use postern_api::session::{ClientId, MAX_CLIENT};
use postern_api::{Name, Place, Report};
use postern_engine::{STEP_BYTES, Sink};
use postern_hw::ring::Producer;
use postern_journal::Record;
use postern_venues::Notice;

use crate::queues::Ending;
use crate::{ClientConnection, Queues};

const NOBODY: u16 = u16::MAX;

pub(super) struct Ports {
    journal: Producer,
    pub guests: Vec<ClientConnection>,
    /// Each client's index in `guests`.
    seats: Box<[u16; MAX_CLIENT as usize + 1]>,
    queues: Arc<Queues>,
    buffer: Buffer,
}

impl Ports {
    pub fn new(journal: Producer, clients: usize, queues: Arc<Queues>) -> Self {
        Self {
            journal,
            guests: Vec::with_capacity(clients),
            seats: Box::new([NOBODY; _]),
            queues,
            buffer: [0; _],
        }
    }

    /// Passes on a record of the primary's. It is not beaten: a copy never vouches for the tail.
    #[inline]
    pub fn copy(&mut self, record: Record) {
        assert!(self.journal.push(record.bytes()), "room was checked");
    }

    /// Takes a record, and leaves the ring to be [prepared](Self::prepare) for the next.
    #[inline]
    pub fn record_hastily(&mut self, record: Record) {
        self.journal.beat(record.place().position);
        assert!(self.journal.push_hastily(record.bytes()), "room was checked");
    }

    #[inline]
    pub fn prepare(&mut self) {
        self.journal.prepare();
    }

    /// Seats a guest, and returns the client's earlier one.
    pub fn seat(&mut self, guest: ClientConnection) -> Option<ClientConnection> {
        let seat = &mut self.seats[usize::from(guest.client)];
        if let Some(earlier) = self.guests.get_mut(usize::from(*seat)) {
            return Some(std::mem::replace(earlier, guest));
        }
        *seat = self.guests.len() as u16;
        self.guests.push(guest);
        None
    }

    /// Takes out one guest whose link has ended.
    pub fn unseat(&mut self) -> Option<(ClientConnection, Ending)> {
        let (index, ending) = self
            .guests
            .iter()
            .enumerate()
            .find_map(|(index, guest)| Some((index, guest.ending?)))?;
        let guest = self.guests.swap_remove(index);
        self.seats[usize::from(guest.client)] = NOBODY;
        if let Some(moved) = self.guests.get(index) {
            self.seats[usize::from(moved.client)] = index as u16;
        }
        Some((guest, ending))
    }

    /// Moves every client's cursor on, so that a quiet client's next catch-up stays short.
    pub fn progress(&mut self, place: Place) {
        let length = Downstream::Progress(place).encode(&mut self.buffer);
        for guest in self.guests.iter_mut().filter(|guest| guest.ending.is_none()) {
            guest.reports.push(&self.buffer[..length]);
        }
    }
}

impl Sink for Ports {
    #[inline]
    fn has_room(&mut self) -> bool {
        self.journal.has_room(STEP_BYTES)
    }

    #[inline]
    fn record(&mut self, record: Record) {
        self.record_hastily(record);
        self.prepare();
    }

    #[inline]
    fn report(&mut self, client: ClientId, report: &Report) {
        let seat = self.seats[usize::from(client & MAX_CLIENT)];
        if let Some(guest) =
            self.guests.get_mut(usize::from(seat)).filter(|guest| guest.ending.is_none())
        {
            let length = report.encode(&mut self.buffer);
            if !guest.reports.push(&self.buffer[..length]) {
                guest.ending = Some(Ending::Slow);
            }
        }
        self.queues.meters.count(report);
    }

    fn notice(&mut self, session: Name, notice: Notice) {
        if self.queues.notices.push((session, notice)).is_err() {
            self.queues.lost_notices.fetch_add(1, Relaxed);
        }
    }
}
