//! The FIX entrance's loop: sockets on one side, and guests' rings and the journal on the other.
//! What to say to either is `postern_fix_acceptor`'s to decide.

mod booth;
mod connection;
mod hall;
mod reading;
mod service;

use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Acquire;
use std::thread::{Scope, ScopedJoinHandle};

use anyhow::Result;
use postern_api::session::Now;
use postern_fix_acceptor::Settings;
use postern_hw::clock;
use postern_hw::cpu::Idle;
use postern_journal::disk::Directory;
use postern_standby::{Role, SharedState};

pub use self::hall::{Acceptor, FixClient};
use crate::queues::TICKETS;
use crate::registry::Registry;
use crate::threads::spawn;
use crate::{Config, Queues};

/// The rest of the node, as the entrance sees it.
#[derive(Clone)]
pub struct Node<D> {
    shared: Arc<SharedState>,
    queues: Arc<Queues>,
    disk: D,
    is_of_pair: bool,
    /// The capacity of each client's rings, for requests and for reports.
    pub rings: [usize; 2],
}

impl<D> Node<D> {
    /// A node whose journal is on `disk`.
    pub fn new(shared: Arc<SharedState>, queues: Arc<Queues>, disk: D, is_of_pair: bool) -> Self {
        Self { shared, queues, disk, is_of_pair, rings: [256 << 10, 4 << 20] }
    }

    fn is_primary(&self) -> bool {
        !self.is_of_pair || self.shared.view().role == Role::Primary
    }

    fn has_lease(&self, now: Now) -> bool {
        now.mono < self.shared.lease_until.load(Acquire)
    }

    fn is_stopping(&self) -> bool {
        self.queues.stop.load(Acquire)
    }
}

/// Starts a thread that serves every FIX client, if the node listens for any.
pub(crate) fn start<'s>(
    scope: &'s Scope<'s, '_>,
    node: Node<Directory>,
    door: Option<(&'s TcpListener, &'s Registry)>,
    closing: &'s AtomicBool,
) -> Result<Option<ScopedJoinHandle<'s, Result<()>>>> {
    let thread = |door| spawn(scope, "entrance", closing, move || serve(node, door, closing));
    door.map(thread).transpose()
}

/// It ends when this life of the node does, and every connection closes.
fn serve(
    node: Node<Directory>,
    (listener, registry): (&TcpListener, &Registry),
    closing: &AtomicBool,
) -> Result<()> {
    let (mut hall, mut idle, mut revision) = (Acceptor::new(node), Idle::backoff(), None);
    while !closing.load(Acquire) {
        let clock::Reading { wall, mono } = clock::system();
        let now = Now { wall, mono };
        if let Some(config) = registry.news(&mut revision) {
            hall.set_clients(clients(&config));
        }
        let accepted = listener.accept().and_then(|(stream, peer)| {
            stream.set_nonblocking(true).and(stream.set_nodelay(true))?;
            hall.accept(stream, peer.to_string(), now);
            Ok(())
        });
        idle.after(usize::from(accepted.is_ok()) + hall.poll(now));
    }
    Ok(())
}

fn clients(config: &Config) -> Vec<FixClient> {
    let client = |client: &crate::config::Client| {
        let settings = Settings {
            ours: config.fix_comp_id.to_string(),
            theirs: client.fix_comp_id?.to_string(),
            max_requests: 2 * config.engine.max_orders,
            identities: config.identities.clone(),
        };
        Some(FixClient { id: client.id, name: client.name, key: client.key.clone()?, settings })
    };
    config.clients.iter().filter_map(client).collect()
}
