//! What the slower threads and the trading thread hand each other.
//!
//! Whatever is sent to the trading thread comes back, so that it never allocates or frees.

use std::io;
use std::net::SocketAddrV4;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64};

use crossbeam::queue::ArrayQueue;
use postern_api::protocol::{Malformed, Start, Welcome};
use postern_api::session::{ClOrdId, ClientId, MAX_CLIENT, SealedPasswords, SessionRecord};
use postern_api::{Cause, Name, Order, Place, Reason};
use postern_engine::{Command, Resolution, RuleTables, Target, Usage};
use postern_hw::memory::Region;
use postern_hw::net::Stats;
use postern_hw::ring::{self, Consumer, Producer};
use postern_journal::Execution;
use postern_standby::{Setup, Switch};
use postern_venues::{Fault, Notice, ResendStatus, Status};

use crate::entrance::{AcceptorQueues, TICKETS};
use crate::meters::Meters;

/// The gateway's ends of one client's rings.
#[derive(Debug)]
pub struct ClientConnection {
    /// Tells this link from the client's earlier ones.
    pub ticket: u64,
    pub(crate) client: ClientId,
    pub(crate) requests: Consumer,
    pub(crate) reports: Producer,
    /// The client has gone. It is dropped once its last requests are taken.
    pub(crate) leaving: bool,
    pub(crate) ending: Option<Ending>,
}

impl ClientConnection {
    /// A guest, and the client's mappings of its request ring and its report ring, which hold
    /// `capacity` bytes.
    pub fn new(
        client: ClientId,
        ticket: u64,
        capacity: [usize; 2],
    ) -> io::Result<(Self, [Region; 2])> {
        let ring = |name, capacity| -> io::Result<_> {
            let mut region = Region::sealed(name, ring::region_len(capacity))?;
            ring::format(&mut region, ticket);
            Ok((region.clone(), region))
        };
        let (requests, reports) =
            (ring("postern-requests", capacity[0])?, ring("postern-reports", capacity[1])?);
        let guest = Self {
            ticket,
            client,
            requests: Consumer::attach(requests.0).map_err(io::Error::other)?,
            reports: Producer::attach(reports.0).map_err(io::Error::other)?,
            leaving: false,
            ending: None,
        };
        Ok((guest, [requests.1, reports.1]))
    }
}

/// Why a guest is given back.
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
    /// Take this one on, in place of any earlier link of the client's.
    Arrive(ClientConnection, Start),
    /// The one with this ticket has gone.
    Leave(u64),
}

/// Where a guest stands on arrival.
#[derive(Debug, Clone, Copy)]
pub struct Attachment {
    /// What to tell it.
    pub welcome: Welcome,
    /// The first position that can hold a report that it has missed; 0 for the oldest there is.
    pub from: u64,
    /// Its ring has every report after this.
    pub until: Place,
    /// The journal's numbers of the drop copy sessions that it subscribes to, as bits.
    pub copies: [u128; 2],
    /// The position of its last anchor, if it has used the FIX entrance.
    pub anchor: Option<u64>,
}

/// The trading thread's message about a client.
#[derive(Debug)]
pub enum Reply {
    /// The guest with this ticket is attached.
    Seated(u64, Attachment),
    /// This one is not, or no longer.
    Ended(ClientConnection, Ending),
}

impl Reply {
    pub(crate) fn ticket(&self) -> u64 {
        let (Self::Seated(ticket, _) | Self::Ended(ClientConnection { ticket, .. }, _)) = *self;
        ticket
    }
}

/// An operator's question, with room for its answer.
#[derive(Debug)]
pub(crate) enum AdminTask {
    Overview(Overview),
    /// Orders from this slot on, as many as the vector has room for.
    Orders(usize, Vec<(ClientId, Order, Option<Reason>)>),
    /// One order, if it is known.
    Order(ClOrdId, Option<(Order, Option<Reason>)>),
    /// How many open orders in these slots a kill switch stops, and a session that may hide more.
    CountOpen(Switch, Range<usize>, (usize, Option<Name>)),
    /// Likewise positions; the flag says whether all fitted.
    Positions(Vec<(Name, i64)>, bool),
    /// Likewise the trades that only one of order entry and drop copy has.
    Unmatched(Vec<Unmatched>),
    /// For the session with this index.
    Command(usize, Command, Result<(), &'static str>),
    /// The use of limits, from this index on.
    Usage(usize, Vec<Usage>),
    /// With the position of its last record, or 0 if it was carried out and not journalled.
    Act(Act, Result<u64, Declined>),
}

/// Something that an operator does, with the words for the journal.
#[derive(Debug)]
pub(crate) struct Act {
    pub who: String,
    pub what: String,
    pub effect: Effect,
}

/// What an operator's act does, beside going on record.
#[derive(Debug)]
pub enum Effect {
    /// Nothing.
    None,
    /// Resets a kill switch.
    Resume(Switch),
    /// Cancels an order.
    Cancel(ClOrdId),
    /// Ends an order whose end was unknown.
    Resolve(Resolution),
    /// Lets this client's next order flatten a position.
    PermitFlattening(ClientId),
    /// The limits that have this digest are now spelt out.
    Rules(u64),
    /// Puts these limits, instruments and keys in force.
    Reload(Box<RuleTables>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Declined {
    #[error("this node is not the primary")]
    NotPrimary,
    #[error("the node is stopping, or its journal is not keeping up")]
    NoRoom,
    #[error(
        "instrument {0} has open orders, so it cannot go or become another contract, nor change its display_factor"
    )]
    InUse(Name),
    #[error("{0}")]
    Refused(&'static str),
}

/// A trade, the index of its session and the name of its instrument if those are still configured,
/// and how many times more order entry has had it than drop copy.
pub(crate) type Unmatched = (Execution, Option<(usize, Option<Name>)>, i32);

/// A connection needs the address of one of its session's endpoints.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Lookup {
    pub connection: usize,
    pub session: usize,
    pub endpoint: usize,
}

/// How one session stands.
#[derive(Debug)]
pub(crate) struct SessionSummary {
    pub status: Status,
    pub fault: Option<Fault>,
    pub numbers: SessionRecord,
    pub review: ResendStatus,
    pub passwords: Option<SealedPasswords>,
    pub unavailable: usize,
    /// How many of its orders are still to be cancelled, until it is certain that none is.
    pub cancels_pending: Option<usize>,
    pub key_expires: Option<u32>,
    pub has_backup: Option<bool>,
}

#[derive(Debug, Default)]
pub(crate) struct Overview {
    pub leading: bool,
    pub place: Place,
    pub orders: usize,
    pub unmatched: usize,
    pub halts: Vec<(Target, Cause)>,
    pub cancels_pending: Option<usize>,
    /// The digest of the limits that the journal has.
    pub rules: u64,
    pub sessions: Vec<SessionSummary>,
    pub clients: Vec<ClientId>,
    pub network: Stats,
    /// When, after this node began to lead, every session had logged on, and was ready.
    pub milestones: [u64; 2],
}

/// The trading thread's letter box.
#[derive(Debug)]
pub struct Queues {
    /// From whoever admits clients.
    pub visits: ArrayQueue<ClientEvent>,
    /// To them.
    pub(crate) replies: ArrayQueue<Reply>,
    /// Lines for the log.
    pub notices: ArrayQueue<(Name, Notice)>,
    /// The trading day in the high half, and its week in the low.
    day: AtomicU64,
    /// Log out and stop.
    pub stop: AtomicBool,
    pub(crate) leading: AtomicBool,
    /// For the replication loop: what a reload has changed.
    pub(crate) setups: ArrayQueue<Setup>,
    pub(crate) lost_notices: AtomicU64,
    /// Host names to be looked up, and the answers.
    pub(crate) lookups: ArrayQueue<Lookup>,
    pub(crate) addresses: ArrayQueue<(Lookup, Option<SocketAddrV4>)>,
    pub(crate) errands: ArrayQueue<AdminTask>,
    pub(crate) errands_done: ArrayQueue<AdminTask>,
    pub(crate) tray: AcceptorQueues,
    pub(crate) meters: Meters,
}

impl Queues {
    /// A letter box for a node with up to this many clients.
    pub(crate) fn new(clients: usize) -> Self {
        let clients = clients.clamp(1, MAX_CLIENT.into());
        Self {
            visits: ArrayQueue::new(4 * clients),
            replies: ArrayQueue::new(4 * clients + 4),
            notices: ArrayQueue::new(256),
            day: 0.into(),
            stop: false.into(),
            leading: false.into(),
            setups: ArrayQueue::new(1),
            lost_notices: 0.into(),
            lookups: ArrayQueue::new(128),
            addresses: ArrayQueue::new(128),
            errands: ArrayQueue::new(1),
            errands_done: ArrayQueue::new(1),
            tray: AcceptorQueues::new(),
            meters: Meters::default(),
        }
    }

    /// The trading thread's next reply about a client. Those for the FIX entrance are passed on.
    pub fn next_reply(&self) -> Option<Reply> {
        loop {
            let reply = self.replies.pop()?;
            if reply.ticket() < TICKETS {
                return Some(reply);
            }
            self.tray.replies.push(reply);
        }
    }

    /// Says which trading day it is, and when its week began.
    pub fn set_day(&self, (day, week): (u32, u32)) {
        self.day
            .store(u64::from(day) << 32 | u64::from(week), std::sync::atomic::Ordering::Release);
    }

    pub(crate) fn day(&self) -> (u32, u32) {
        let both = self.day.load(std::sync::atomic::Ordering::Acquire);
        ((both >> 32) as u32, both as u32)
    }
}
