//! The replication loop: it accepts the peer's connections, and runs the current role.

use std::sync::Arc;
use std::sync::atomic::Ordering::Release;

use postern_api::session::SECOND;
use postern_hw::net::{Listener, NetError, Transport};
use postern_hw::ring::Producer;
use postern_journal::Disk;

use crate::channel::Channel;
use crate::follower::Follower;
use crate::leader::Leader;
use crate::node::{LocalNode, PairIo};
use crate::wire::Message;
use crate::witness::WitnessClient;
use crate::{Config, History, Rejoin, Setup, SharedState, View, Witness};

/// How many inbound connections may be authenticating at once, and for how long.
const HANDSHAKES_MAX: usize = 4;
const HANDSHAKE_TIMEOUT: u64 = SECOND;

enum Mode<D: Disk> {
    Follower(Follower),
    Leader(Leader<D>),
}

/// The replication loop. It starts as a follower, and may become the leader. A leader never becomes
/// a follower again: the node [rejoins](Self::rejoin) with a new `Pair` instead.
pub struct Pair<T: Transport, D: Disk, W: Witness> {
    node: LocalNode<PairIo<T, D, W>>,
    mode: Mode<D>,
    listener: Listener,
    handshakes: Vec<Channel>,
    published: View,
}

impl<T: Transport, D: Disk, W: Witness> Pair<T, D, W> {
    /// How many connections its transport needs.
    pub const CONNECTIONS: usize = HANDSHAKES_MAX + 4;

    /// Starts listening. Records from the leader will go into `feed`.
    pub fn new(
        config: Config,
        PairIo { mut net, disk, witness }: PairIo<T, D, W>,
        shared: Arc<SharedState>,
        feed: Producer,
        history: History,
        now: u64,
    ) -> Result<Self, NetError> {
        let listener = net.listen(config.listen)?;
        let mode = Mode::Follower(Follower::new(&config, feed, now));
        shared.peer_synced.store(0, Release);
        let node = LocalNode {
            config,
            net,
            disk,
            witness: WitnessClient::new(witness),
            shared,
            history,
            view: View::default(),
            rejoin: None,
            peer_connected_at: None,
            revision: 1,
            channels: 0,
        };
        Ok(Self { node, mode, listener, handshakes: Vec::new(), published: View::default() })
    }

    /// Does a slice of work, and returns how much.
    pub fn poll(&mut self, now: u64) -> usize {
        if self.node.rejoin.is_some() {
            return 0;
        }
        let mut work = self.node.net.poll(now) + self.poll_handshakes(now);
        work += match &mut self.mode {
            Mode::Leader(leader) => leader.poll(&mut self.node, now),
            Mode::Follower(follower) => {
                let (work, won) = follower.poll(&mut self.node, now);
                if let Some(won) = won {
                    self.mode = Mode::Leader(Leader::new(&mut self.node, won, now));
                }
                work
            }
        };
        self.node.view.witness_trouble.clone_from(&self.node.witness.trouble);
        if self.published != self.node.view {
            self.publish_view();
        }
        work
    }

    /// Applies a reloaded setup. Its key and its names are used from the next connection on.
    pub fn set_setup(&mut self, setup: Setup) {
        self.node.config.setup = setup;
        self.node.revision += 1;
        self.node.compare_setups();
    }

    /// Set once the node must stop and recover again.
    pub fn rejoin(&mut self) -> Option<&Rejoin> {
        self.node.rejoin.as_ref()
    }

    fn publish_view(&mut self) {
        let (old, new) = (&self.published, &self.node.view);
        for (old, new, what) in [
            (&old.peer_trouble, &new.peer_trouble, "peer"),
            (&old.witness_trouble, &new.witness_trouble, "witness"),
            (&old.difference, &new.difference, "the configurations differ"),
            (&old.stalled, &new.stalled, "not trading"),
        ] {
            if let Some(text) = new.as_ref().filter(|_| old != new) {
                tracing::warn!("{what}: {text}");
            }
        }
        if old.stalled.is_some() && new.stalled.is_none() {
            // `failover --force` applies to the stall that the operator saw, not to the next.
            self.node.shared.force.store(false, Release);
        }
        self.published.clone_from(new);
        self.node.shared.view.lock().expect("nobody panics with the view").clone_from(new);
    }

    fn poll_handshakes(&mut self, now: u64) -> usize {
        let node = &mut self.node;
        if let Some(conn) = node.net.accept(self.listener) {
            if self.handshakes.len() == HANDSHAKES_MAX {
                node.net.abort(self.handshakes.remove(0).conn);
            }
            self.handshakes.push(node.channel(conn, false, now));
        }
        let mut work = 0;
        for mut channel in std::mem::take(&mut self.handshakes) {
            let deadline = channel.since + HANDSHAKE_TIMEOUT;
            let hello = match channel.receive(&mut node.net, &node.config.setup.key, now) {
                Ok(Some(Message::Hello(hello))) => node.check_hello(hello),
                Ok(Some(message)) if node.handle_update(message) => {
                    work += 1;
                    self.handshakes.push(channel);
                    continue;
                }
                Ok(None) if now < deadline => {
                    work += channel.flush(&mut node.net, now);
                    self.handshakes.push(channel);
                    continue;
                }
                _ => {
                    channel.close(&mut node.net, now);
                    continue;
                }
            };
            work += 1;
            node.peer_connected_at = Some(now);
            node.send_updates(&mut channel);
            match (hello, &mut self.mode) {
                (Ok(hello), Mode::Leader(leader)) => {
                    leader.accept_follower(node, channel, hello, now)
                }
                (Ok(_), Mode::Follower(_)) => {
                    node.send_hello(&mut channel);
                    channel.close(&mut node.net, now);
                }
                (Err(text), _) => node.refuse(channel, text, now),
            }
        }
        work
    }
}
