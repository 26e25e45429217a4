//! The week's business messages to the member, stored by UUID and sequence number.

use super::report::Report;

/// A report, with all that it takes to encode it the same way again.
pub(super) struct StoredReport {
    pub time: u64,
    /// Unlike the sequence number, this never starts again.
    pub serial: u64,
    pub report: Report,
}

/// What was published under one UUID.
#[derive(Default)]
pub(super) struct Stream {
    pub uuid: u64,
    /// How many messages came before `kept`.
    forgotten: u32,
    kept: Vec<StoredReport>,
}

impl Stream {
    /// The number of the last message, or 0.
    pub fn last(&self) -> u32 {
        self.forgotten + self.kept.len() as u32
    }

    pub fn get(&self, seq: u32) -> Option<&StoredReport> {
        self.kept.get(seq.checked_sub(self.forgotten + 1)? as usize)
    }
}

#[derive(Default)]
pub(super) struct History {
    /// In order of UUID.
    earlier: Vec<Stream>,
    /// UUID 0 until the week's first Negotiate.
    pub current: Stream,
}

impl History {
    /// Starts the stream of a greater UUID.
    pub fn begin(&mut self, uuid: u64) {
        self.earlier.push(std::mem::take(&mut self.current));
        self.current.uuid = uuid;
    }

    /// Stores a report, and returns its number.
    pub fn publish(&mut self, stored: StoredReport) -> u32 {
        self.current.kept.push(stored);
        self.current.last()
    }

    pub fn stream(&self, uuid: u64) -> Option<&Stream> {
        let earlier = self.earlier.binary_search_by_key(&uuid, |stream| stream.uuid);
        earlier.ok().map(|at| &self.earlier[at]).or(Some(&self.current).filter(|s| s.uuid == uuid))
    }

    /// The UUID and number of the last message under any earlier UUID, or zeros.
    pub fn previous(&self) -> (u64, u32) {
        let used = self.earlier.iter().rfind(|stream| stream.last() > 0);
        used.map_or((0, 0), |stream| (stream.uuid, stream.last()))
    }

    /// Drops every message, and keeps the numbering.
    pub fn forget(&mut self) {
        for stream in self.earlier.iter_mut().chain([&mut self.current]) {
            stream.forgotten = stream.last();
            stream.kept = Vec::new();
        }
    }
}
