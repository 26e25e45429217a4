//! Which endpoint to try next, and when.

use std::net::SocketAddrV4;

use postern_api::session::{MILLISECOND, SECOND};

/// How a session reaches its venue.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct ConnectSettings {
    /// The primary first, then any backups. Never empty.
    pub endpoints: Vec<SocketAddrV4>,
    /// The pause after a lost connection. It doubles each time that every endpoint has failed.
    pub reconnect_ms: u32,
    /// How long a connection, a logon or a logout may take.
    pub timeout_ms: u32,
    /// The keep-alive interval.
    pub keep_alive_ms: u16,
}

/// The pause stops doubling here, unless `reconnect_ms` starts higher.
const PAUSE_MAX: u64 = 5 * SECOND;
/// A logon that lasts this long ends the back-off. A shorter one counts as a failure, so that a
/// venue that accepts and then ends every logon is not hammered.
const STEADY: u64 = SECOND;

#[derive(Debug, Default)]
pub(crate) struct Connector {
    pub settings: ConnectSettings,
    /// The endpoint in use, or next to be tried.
    pub index: usize,
    failures: usize,
    due: u64,
    /// No attempt may be made before then, whatever became of the last.
    earliest: u64,
}

impl Connector {
    pub fn new(settings: ConnectSettings) -> Self {
        Self { settings, ..Self::default() }
    }

    pub fn endpoint(&self) -> SocketAddrV4 {
        self.settings.endpoints[self.index]
    }

    pub fn is_due(&self, now: u64) -> bool {
        now >= self.due.max(self.earliest)
    }

    /// An attempt begins, at a venue that wants a pause between any two.
    pub fn pace(&mut self, now: u64) {
        self.earliest = now + u64::from(self.settings.reconnect_ms) * MILLISECOND;
    }

    /// Forgets past failures, and connects to `index` at once.
    pub fn restart(&mut self, index: usize) {
        self.index = index % self.settings.endpoints.len();
        self.failures = 0;
        self.due = 0;
    }

    /// An attempt failed, in whatever way: the next endpoint gets its turn.
    pub fn move_on(&mut self, now: u64) {
        let endpoints = self.settings.endpoints.len();
        self.index = (self.index + 1) % endpoints;
        self.failures += 1;
        self.due = if self.failures.is_multiple_of(endpoints) { now + self.pause() } else { now };
    }

    /// A logon ended after `lasted`. Its endpoint is tried first.
    pub fn reconnect(&mut self, lasted: u64, now: u64) {
        let round = self.settings.endpoints.len();
        self.failures = if lasted >= STEADY { 0 } else { (self.failures / round + 1) * round };
        self.due = now + self.pause();
    }

    /// The endpoint is right but still holds our last connection: ask again soon.
    pub fn retry_soon(&mut self, now: u64) {
        // A fenced peer lets go within moments. A dead one's logon must lapse, which takes seconds.
        self.due = now + if self.failures < 15 { 20 * MILLISECOND } else { 500 * MILLISECOND };
        self.failures += 1;
    }

    fn pause(&self) -> u64 {
        let first = u64::from(self.settings.reconnect_ms) * MILLISECOND;
        let rounds = self.failures / self.settings.endpoints.len();
        (first << rounds.saturating_sub(1).min(10)).min(PAUSE_MAX.max(first))
    }
}
