//! The acceptor's interface to the rest of the gateway.

use std::collections::VecDeque;
use std::io;

use postern_api::Name;
use postern_api::session::{ClientId, Now};
use postern_hw::memory::Region;

use crate::{Note, ResumePoint};

/// What the acceptor needs of the node that runs it. Every clone refers to the same node.
pub trait Node: Clone {
    /// Where the journal is kept.
    type Disk: postern_journal::Disk;
    /// The ids from here on are reserved for the acceptor's connections to the trading thread.
    const FIRST_CONNECTION_ID: u64;

    /// The journal's disk.
    fn disk(&self) -> &Self::Disk;
    /// The journal's safe position.
    fn safe(&self) -> u64;
    /// The trading day.
    fn day(&self) -> u32;
    /// Whether the node is the primary. A node without a peer always is.
    fn is_primary(&self) -> bool;
    /// Whether its lease is still running.
    fn has_lease(&self, now: Now) -> bool;
    /// Whether a standby is following it.
    fn has_standby(&self) -> bool;
    /// Whether it can reach neither its peer nor the witness.
    fn is_fenced(&self) -> bool;
    /// Whether it has been told to stop.
    fn is_stopping(&self) -> bool;

    /// Asks the trading thread to attach a client as connection `id`. Returns the client's rings
    /// for requests and for reports, or `None` if the queue is full.
    fn attach(&self, client: ClientId, id: u64) -> io::Result<Option<[Region; 2]>>;
    /// Asks it to detach connection `id`. Returns false if the queue is full.
    fn detach(&self, id: u64) -> bool;
    /// Its next reply about a connection: where the client resumes, or why it is not attached.
    fn next_reply(&self) -> Option<(u64, Result<ResumePoint, String>)>;
    /// Takes as many of `notes` as there is room for, to be journalled, and returns how many.
    fn submit(&self, client: ClientId, notes: &mut VecDeque<Note>) -> usize;
    /// The client and the position of the next note that has been journalled.
    fn next_placed(&self) -> Option<(ClientId, u64)>;
    /// Publishes whether a client's OMS is logged on, for `postern status`.
    fn set_logged_on(&self, client: Name, logged_on: bool);
}
