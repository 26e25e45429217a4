//! The queues between the trading thread and the FIX acceptor's thread.

use std::collections::BTreeSet;
use std::sync::Mutex;

use crossbeam::queue::{ArrayQueue, SegQueue};
use postern_api::Name;
use postern_api::session::ClientId;
use postern_fix_acceptor::Note;

use super::Reply;

/// The ids of the acceptor's client connections begin here.
pub(crate) const FIRST_ACCEPTOR_ID: u64 = 1 << 63;
const NOTES: usize = 256;

#[derive(Debug)]
pub(crate) struct AcceptorQueues {
    /// For the trading thread to journal.
    pub notes: ArrayQueue<(ClientId, Note)>,
    /// The same on their way back, to be freed, with their positions.
    pub recorded: ArrayQueue<(ClientId, Note, u64)>,
    /// The trading thread's replies about the acceptor's connections, via the clients thread.
    pub replies: SegQueue<Reply>,
    /// The clients whose OMS is logged on. The trading thread never takes this lock.
    pub connected: Mutex<BTreeSet<Name>>,
}

impl AcceptorQueues {
    pub fn new() -> Self {
        Self {
            notes: ArrayQueue::new(NOTES),
            recorded: ArrayQueue::new(NOTES),
            replies: SegQueue::new(),
            connected: Mutex::default(),
        }
    }
}
