//! Messages between the trading thread and the threads that accept clients.

use std::io;

use postern_api::Place;
use postern_api::protocol::{Malformed, Start, Welcome};
use postern_api::session::ClientId;
use postern_hw::memory::Region;
use postern_hw::ring::{self, Consumer, Producer};

/// The gateway's ends of one client's rings.
#[derive(Debug)]
pub struct ClientConnection {
    /// Tells this connection from the client's earlier ones.
    pub id: u64,
    pub(crate) client: ClientId,
    pub(crate) requests: Consumer,
    pub(crate) reports: Producer,
    /// The client has gone. It is dropped once its last requests are taken.
    pub(crate) leaving: bool,
    pub(crate) ending: Option<Ending>,
}

impl ClientConnection {
    /// A connection, and the client's mappings of its request ring and its report ring, which hold
    /// `capacity` bytes.
    pub fn new(client: ClientId, id: u64, capacity: [usize; 2]) -> io::Result<(Self, [Region; 2])> {
        let ring = |name, capacity| -> io::Result<_> {
            let mut region = Region::sealed(name, ring::region_len(capacity))?;
            ring::format(&mut region, id);
            Ok(region)
        };
        let rings = [ring("postern-requests", capacity[0])?, ring("postern-reports", capacity[1])?];
        let requests = Consumer::attach(rings[0].clone()).map_err(io::Error::other)?;
        let reports = Producer::attach(rings[1].clone()).map_err(io::Error::other)?;
        Ok((Self { id, client, requests, reports, leaving: false, ending: None }, rings))
    }
}

/// Why the trading thread ends or refuses a client connection.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Ending {
    #[error("it has left")]
    Left,
    #[error("it has attached again")]
    Replaced,
    #[error("it is not reading its reports, and must catch up from the journal")]
    Slow,
    #[error("its ring is corrupt: {0}")]
    Corrupt(ring::Corrupt),
    #[error("it sent a malformed request: {0}")]
    Malformed(Malformed),
    #[error("this node is not the primary")]
    NotPrimary,
    #[error("this node is not taking clients just now")]
    NotOpen,
    #[error("this node is behind the reports that the client has seen")]
    Behind,
    #[error("the client's cursor belongs to another journal")]
    OtherJournal,
}

/// A message to the trading thread about a client.
#[derive(Debug)]
pub enum ClientEvent {
    /// Attach this connection, in place of any earlier one of the client's.
    Arrive(ClientConnection, Start),
    /// The connection with this id has gone.
    Leave(u64),
}

/// Where a newly attached client's reports begin.
#[derive(Debug, Clone, Copy)]
pub struct Attachment {
    /// What to tell the client.
    pub welcome: Welcome,
    /// The first position that can hold a report that it has missed; 0 for the oldest there is.
    pub from: u64,
    /// Its ring has every report after this.
    pub until: Place,
    /// The journal's numbers of the drop copy sessions that it subscribes to, as bits.
    pub copies: [u128; 2],
    /// The position of its last anchor, if it has used the FIX acceptor.
    pub anchor: Option<u64>,
}

/// The trading thread's message about a client.
#[derive(Debug)]
pub enum Reply {
    /// The connection with this id is attached.
    Attached(u64, Attachment),
    /// This connection is refused, or has ended.
    Ended(ClientConnection, Ending),
}

impl Reply {
    pub(crate) fn id(&self) -> u64 {
        let (Self::Attached(id, _) | Self::Ended(ClientConnection { id, .. }, _)) = *self;
        id
    }
}
