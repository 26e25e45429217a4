//! The state that a node's threads share.

use std::sync::Mutex;
use std::sync::atomic::Ordering::Acquire;
use std::sync::atomic::{AtomicBool, AtomicU64};

use crossbeam::queue::ArrayQueue;
use crossbeam::utils::CachePadded;
use postern_api::Name;
use postern_journal::{Disk, Epoch, Error, set_aside_after, snapshot};

use crate::Kills;

/// A change of role, which the replication thread gives the trading thread to apply.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RoleCommand {
    /// Apply what is left of the feed, and lead in this epoch.
    Lead(u32),
    /// Go on in this epoch, without the standby.
    GoAlone(u32),
    /// Record that the standby with this identity has caught up.
    Pair(u64),
}

/// Why a node must recover from its disk again, as a follower.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Rejoin {
    /// Another node leads now.
    Deposed,
    /// Its records after this position are not the leader's, and must be set aside first.
    Diverged(u64),
    /// It is empty, and must store this snapshot first.
    Snapshot(Vec<u8>),
}

impl Rejoin {
    /// Does to the journal what must be done first. Nothing may be writing to it.
    pub fn prepare(&self, disk: &impl Disk) -> Result<(), Error> {
        match self {
            Self::Deposed => {}
            Self::Snapshot(bytes) => drop(snapshot::store(disk, bytes)?),
            Self::Diverged(keep) => {
                if let Some(file) = set_aside_after(disk, *keep)? {
                    tracing::warn!(
                        "the records after position {keep} are not the primary's; they are now in {file}"
                    );
                }
            }
        }
        Ok(())
    }
}

/// A node's role in its pair.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Role {
    /// It leads.
    Primary,
    /// It may take over.
    Standby,
    /// It lacks records, and may not take over yet.
    #[default]
    CatchingUp,
}

/// The pair as an operator sees it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct View {
    /// This node's role.
    pub role: Role,
    /// Whether the standby has caught up, so that it could take over.
    pub paired: bool,
    /// How many records the standby lacks, while the two are connected.
    pub lag: Option<u64>,
    /// What is wrong with the link to the peer.
    pub peer_trouble: Option<String>,
    /// What went wrong when the witness was last asked.
    pub witness_trouble: Option<String>,
    /// How the peer's limits, sessions or clients differed from this node's when it last said.
    pub difference: Option<String>,
    /// Why no node is trading, as far as this one knows.
    pub stalled: Option<String>,
    /// When this node last set out to take over, and when it had won, on the host's boot clock.
    pub claimed: (u64, u64),
}

/// The state that a node's threads share. Each field's one writer is named in brackets.
#[derive(Debug)]
pub struct SharedState {
    /// The journal's identity; 0 until it has one. (Whoever makes its first record.)
    pub journal: AtomicU64,
    /// The last record that is in a segment. (Journal.)
    pub written: CachePadded<AtomicU64>,
    /// The last that is on disk. (Journal.)
    pub synced: CachePadded<AtomicU64>,
    /// The disk is full, and the journal is using its spare segments. (Journal.)
    pub disk_full: AtomicBool,
    /// A position that something waits to see synced. (Trading, or a follower's replication.)
    pub wanted: CachePadded<AtomicU64>,
    /// Nothing may be sent to a venue from this time on. (Replication.)
    pub lease_until: CachePadded<AtomicU64>,
    /// The last position that the standby has in memory; `u64::MAX` with none. (Replication.)
    pub standby_received: AtomicU64,
    /// The last position that the standby has on disk, likewise. (Replication.)
    pub standby_synced: AtomicU64,
    /// The last position known to be on the peer's disk; `u64::MAX` with no pair. (Replication.)
    pub peer_synced: AtomicU64,
    /// Neither peer nor witness answers: disconnect, so that the peer can log on. (Replication.)
    pub fenced: AtomicBool,
    /// When the trading loop, and the journal loop, last ran. (Each its own.)
    pub pulses: [CachePadded<AtomicU64>; 2],
    /// The trading thread has made its last record. (Trading.)
    pub stopped: AtomicBool,
    /// An operator orders this node to lead, whatever the witness says. (Admin; cleared when done.)
    pub force: AtomicBool,
    /// Changes of role for the trading thread to apply. (Replication.)
    pub commands: ArrayQueue<RoleCommand>,
    /// Epochs that the trading thread has begun. (Trading.)
    pub begun: ArrayQueue<Epoch>,
    /// For `status`. The trading thread never takes this lock. (Replication.)
    pub view: Mutex<View>,
    /// The peer's name and summary, once it has given them. (Replication.)
    pub peer_summary: Mutex<Option<(Name, String)>>,
    /// Kills on their way to both journals.
    pub kills: Kills,
}

impl SharedState {
    /// The state of a node that has recovered up to `position`, and has no standby.
    pub fn new(journal: u64, position: u64) -> Self {
        let padded = |value| CachePadded::new(AtomicU64::new(value));
        Self {
            journal: journal.into(),
            written: padded(position),
            synced: padded(position),
            disk_full: false.into(),
            wanted: padded(0),
            lease_until: padded(u64::MAX),
            standby_received: u64::MAX.into(),
            standby_synced: u64::MAX.into(),
            peer_synced: u64::MAX.into(),
            fenced: false.into(),
            pulses: [padded(u64::MAX), padded(u64::MAX)],
            stopped: false.into(),
            force: false.into(),
            commands: ArrayQueue::new(8),
            begun: ArrayQueue::new(8),
            view: Mutex::default(),
            peer_summary: Mutex::default(),
            kills: Kills::default(),
        }
    }

    /// Whether a leader has stopped, and its last record is as safe as it will get. A standby that
    /// has that record takes over at once, and hangs up.
    pub fn has_handed_over(&self) -> bool {
        let safe = self.safe();
        self.stopped.load(Acquire)
            && (safe >= self.wanted.load(Acquire) || self.view().lag.is_none())
    }

    /// Up to this position, whichever node carries on will have the records.
    #[inline]
    pub fn safe(&self) -> u64 {
        self.synced.load(Acquire).min(self.standby_synced.load(Acquire))
    }

    /// Passes pending kills to the trading thread, and forgets those that are on both disks.
    pub fn tend_kills(&self) {
        self.kills.tend(self.synced.load(Acquire).min(self.peer_synced.load(Acquire)));
    }

    /// A copy of the view.
    pub fn view(&self) -> View {
        self.view.lock().expect("nobody panics with the view").clone()
    }
}
