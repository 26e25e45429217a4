//! The attached clients' rings: requests in, and reports out.

use postern_api::protocol::{Buffer, Downstream};
use postern_api::session::{ClientId, MAX_CLIENT};
use postern_api::{Place, Report, Request};

use crate::queues::{ClientConnection, Ending};

const NO_SLOT: u16 = u16::MAX;
/// Clients are told how far the journal is after this many records, or this long after one.
const PROGRESS_RECORDS: u64 = 4096;
const PROGRESS_DELAY: u64 = 100_000_000;

pub(super) struct Clients {
    pub attached: Vec<ClientConnection>,
    /// Each client's index in `attached`.
    slots: Box<[u16; MAX_CLIENT as usize + 1]>,
    /// The position at which clients were last told how far the journal is, and when.
    progress: u64,
    progress_at: u64,
    request: Buffer,
    report: Buffer,
}

impl Clients {
    pub fn new(capacity: usize) -> Self {
        let attached = Vec::with_capacity(capacity);
        let slots = Box::new([NO_SLOT; _]);
        Self { attached, slots, progress: 0, progress_at: 0, request: [0; _], report: [0; _] }
    }

    /// A client's memory is copied before it is read, since the client can change it at any time.
    #[inline]
    pub fn next_request(&mut self, index: usize) -> Option<Request> {
        let connection = Some(&mut self.attached[index]).filter(|it| it.ending.is_none())?;
        let ending = match connection.requests.pop_into(&mut self.request) {
            Ok(None) if !connection.leaving => return None,
            Ok(None) => Ending::Left,
            Ok(Some(length)) => match Request::decode(&self.request[..length]) {
                Ok(request) => return Some(request),
                Err(malformed) => Ending::Malformed(malformed),
            },
            Err(corrupt) => Ending::Corrupt(corrupt),
        };
        connection.ending = Some(ending);
        None
    }

    #[inline]
    pub fn deliver(&mut self, client: ClientId, report: &Report) {
        let slot = usize::from(self.slots[usize::from(client & MAX_CLIENT)]);
        if let Some(connection) = self.attached.get_mut(slot).filter(|it| it.ending.is_none()) {
            let length = report.encode(&mut self.report);
            if !connection.reports.push(&self.report[..length]) {
                connection.ending = Some(Ending::Slow);
            }
        }
    }

    /// Adds a connection, and returns the client's earlier one.
    pub fn insert(&mut self, connection: ClientConnection) -> Option<ClientConnection> {
        let slot = &mut self.slots[usize::from(connection.client)];
        if let Some(earlier) = self.attached.get_mut(usize::from(*slot)) {
            return Some(std::mem::replace(earlier, connection));
        }
        *slot = self.attached.len() as u16;
        self.attached.push(connection);
        None
    }

    /// Takes out one connection that has ended.
    pub fn remove_ended(&mut self) -> Option<(ClientConnection, Ending)> {
        let index = self.attached.iter().position(|it| it.ending.is_some())?;
        let connection = self.attached.swap_remove(index);
        self.slots[usize::from(connection.client)] = NO_SLOT;
        if let Some(moved) = self.attached.get(index) {
            self.slots[usize::from(moved.client)] = index as u16;
        }
        connection.ending.map(|ending| (connection, ending))
    }

    /// Moves every client's cursor on when due, so that a quiet client's next catch-up stays short.
    pub fn report_progress(&mut self, shown: Option<Place>, now: u64) {
        let step = if now >= self.progress_at + PROGRESS_DELAY { 1 } else { PROGRESS_RECORDS };
        let Some(place) = shown.filter(|it| it.position >= self.progress + step) else { return };
        self.progress = place.position;
        self.progress_at = now;
        let length = Downstream::Progress(place).encode(&mut self.report);
        for connection in self.attached.iter_mut().filter(|it| it.ending.is_none()) {
            connection.reports.push(&self.report[..length]);
        }
    }
}
