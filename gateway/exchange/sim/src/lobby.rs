//! Connections that have yet to log on.

use std::collections::BTreeMap;

use crate::acceptor::LinkId;

/// Each connection's deadline.
#[derive(Default)]
pub(crate) struct Lobby(BTreeMap<LinkId, u64>);

impl Lobby {
    pub fn enter(&mut self, link: LinkId, deadline: u64) {
        self.0.insert(link, deadline);
    }

    pub fn leave(&mut self, link: LinkId) {
        self.0.remove(&link);
    }

    /// A connection that has run out of time.
    pub fn overdue(&self, now: u64) -> Option<LinkId> {
        self.0.iter().find_map(|(&link, &deadline)| (now >= deadline).then_some(link))
    }
}
