//! Runs the FIX acceptor in this node: its view of the node, and its thread.

use std::collections::VecDeque;
use std::io;
use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Acquire;
use std::thread::{Scope, ScopedJoinHandle};

use anyhow::Result;
use postern_api::Name;
use postern_api::protocol::Start;
use postern_api::session::{ClientId, Now};
use postern_fix_acceptor::{Acceptor, FixClient, Node, Note, ResumePoint, Settings};
use postern_hw::clock;
use postern_hw::cpu::Idle;
use postern_hw::memory::Region;
use postern_journal::Disk;
use postern_journal::disk::Directory;
use postern_standby::{Role, SharedState};

use crate::config::{Client, Config};
use crate::queues::{Attachment, ClientConnection, ClientEvent, FIRST_ACCEPTOR_ID, Queues, Reply};
use crate::registry::{Registry, lock};
use crate::threads::spawn;

/// The parts of a node that its FIX acceptor uses.
#[derive(Clone)]
pub struct AcceptorNode<D> {
    shared: Arc<SharedState>,
    queues: Arc<Queues>,
    disk: D,
    is_of_pair: bool,
    /// The capacity of each client's rings, for requests and for reports.
    pub rings: [usize; 2],
}

impl<D> AcceptorNode<D> {
    /// A node whose journal is on `disk`.
    pub fn new(shared: Arc<SharedState>, queues: Arc<Queues>, disk: D, is_of_pair: bool) -> Self {
        Self { shared, queues, disk, is_of_pair, rings: [256 << 10, 4 << 20] }
    }
}

impl<D: Disk> Node for AcceptorNode<D> {
    type Disk = D;
    const FIRST_CONNECTION_ID: u64 = FIRST_ACCEPTOR_ID;

    fn disk(&self) -> &D {
        &self.disk
    }

    fn safe(&self) -> u64 {
        self.shared.safe()
    }

    fn day(&self) -> u32 {
        self.queues.day().0
    }

    fn is_primary(&self) -> bool {
        !self.is_of_pair || self.shared.view().role == Role::Primary
    }

    fn has_lease(&self, now: Now) -> bool {
        now.mono < self.shared.lease_until.load(Acquire)
    }

    fn has_standby(&self) -> bool {
        self.shared.standby_synced.load(Acquire) != u64::MAX
    }

    fn is_fenced(&self) -> bool {
        self.shared.fenced.load(Acquire)
    }

    fn is_stopping(&self) -> bool {
        self.queues.stop.load(Acquire)
    }

    fn attach(&self, client: ClientId, id: u64) -> io::Result<Option<[Region; 2]>> {
        let (connection, rings) = ClientConnection::new(client, id, self.rings)?;
        let arrival = ClientEvent::Arrive(connection, Start::Now);
        Ok(self.queues.client_events.push(arrival).ok().map(|()| rings))
    }

    fn detach(&self, id: u64) -> bool {
        self.queues.client_events.push(ClientEvent::Leave(id)).is_ok()
    }

    fn next_reply(&self) -> Option<(u64, Result<ResumePoint, String>)> {
        Some(match self.queues.acceptor.replies.pop()? {
            Reply::Attached(id, Attachment { welcome, until, anchor, .. }) => {
                (id, Ok(ResumePoint { welcome, until, anchor }))
            }
            Reply::Ended(connection, ending) => (connection.id, Err(ending.to_string())),
        })
    }

    fn submit(&self, client: ClientId, notes: &mut VecDeque<Note>) -> usize {
        let queue = &self.queues.acceptor.notes;
        let count = notes.len().min(queue.capacity() - queue.len());
        for note in notes.drain(..count) {
            queue.push((client, note)).expect("there is room, and no other sender");
        }
        count
    }

    fn next_placed(&self) -> Option<(ClientId, u64)> {
        self.queues.acceptor.recorded.pop().map(|(client, _, position)| (client, position))
    }

    fn set_logged_on(&self, client: Name, logged_on: bool) {
        let mut clients = lock(&self.queues.acceptor.connected);
        _ = if logged_on { clients.insert(client) } else { clients.remove(&client) };
    }
}

/// Starts the thread that serves every FIX client. At `closing` it ends, and closes their sockets.
pub(crate) fn start_acceptor<'s>(
    scope: &'s Scope<'s, '_>,
    node: AcceptorNode<Directory>,
    listener: &'s TcpListener,
    registry: &'s Registry,
    closing: &'s AtomicBool,
) -> Result<ScopedJoinHandle<'s, Result<()>>> {
    spawn(scope, "fix-acceptor", closing, move || {
        let (mut acceptor, mut idle, mut revision) = (Acceptor::new(node), Idle::backoff(), None);
        while !closing.load(Acquire) {
            let clock::Reading { wall, mono } = clock::system();
            let now = Now { wall, mono };
            if let Some(config) = registry.changed(&mut revision) {
                acceptor.set_clients(clients(&config));
            }
            let accepted = listener.accept().and_then(|(stream, peer)| {
                stream.set_nonblocking(true).and(stream.set_nodelay(true))?;
                acceptor.accept(stream, peer.to_string(), now);
                Ok(())
            });
            idle.after(usize::from(accepted.is_ok()) + acceptor.poll(now));
        }
        Ok(())
    })
}

fn clients(config: &Config) -> Vec<FixClient> {
    let client = |client: &Client| {
        let settings = Settings {
            name: client.name,
            ours: config.fix_comp_id.to_string(),
            theirs: client.fix_comp_id?.to_string(),
            max_requests: 2 * config.engine.max_orders,
            identities: config.identities.clone(),
        };
        Some(FixClient { id: client.id, key: client.key.clone()?, settings })
    };
    config.clients.iter().filter_map(client).collect()
}
