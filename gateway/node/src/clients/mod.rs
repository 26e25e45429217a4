//! The client listener. It authenticates clients, replays the reports that they have missed, and
//! relays for those on TCP. The trading thread sees only rings.

mod backlog;
mod connection;
mod fix;
mod socket;

use std::collections::VecDeque;
use std::net::TcpListener;
use std::os::fd::AsFd;
use std::os::unix::net::UnixListener;
use std::sync::Arc;
use std::sync::atomic::Ordering::Acquire;
use std::time::Duration;

use postern_hw::unix;
use postern_journal::disk::Directory;
use postern_standby::{Role, SharedState};

pub use self::backlog::Backlog;
use self::connection::{Connection, Disconnect};
pub use self::fix::AcceptorNode;
pub(crate) use self::fix::start_acceptor;
use self::socket::Stream;
use crate::queues::Ending;
use crate::registry::Registry;
use crate::{ClientEvent, Config, Queues, Reply};

/// How many connections may be open without having authenticated. Beyond that the oldest is closed.
const PENDING_MAX: usize = 64;

/// The sockets that clients connect to. They outlive a node's changes of role.
pub struct ListeningSockets {
    pub local: UnixListener,
    /// Open to every user, each as the client that has their uid.
    pub shared: Option<UnixListener>,
    pub tcp: Option<TcpListener>,
    pub fix: Option<TcpListener>,
}

impl ListeningSockets {
    fn unix(&self) -> impl Iterator<Item = &UnixListener> {
        [&self.local].into_iter().chain(&self.shared)
    }
}

pub struct ClientListener<'a> {
    registry: &'a Registry,
    config: Arc<Config>,
    revision: Option<u64>,
    sockets: &'a ListeningSockets,
    disk: Directory,
    shared: &'a SharedState,
    queues: &'a Queues,
    connections: Vec<Connection>,
    last_id: u64,
    /// Events that did not yet fit in the trading thread's queue.
    events: VecDeque<ClientEvent>,
}

impl<'a> ClientListener<'a> {
    pub fn new(
        registry: &'a Registry,
        sockets: &'a ListeningSockets,
        disk: Directory,
        shared: &'a SharedState,
        queues: &'a Queues,
    ) -> Self {
        Self {
            registry,
            config: registry.current(),
            revision: None,
            sockets,
            disk,
            shared,
            queues,
            connections: Vec::new(),
            last_id: 0,
            events: Default::default(),
        }
    }

    pub fn poll(&mut self, now: u64) -> usize {
        let mut work = self.accept(now);
        if let Some(config) = self.registry.changed(&mut self.revision) {
            self.config = config;
            self.disconnect_revoked();
        }
        while let Some(reply) = self.queues.next_reply() {
            self.on_reply(reply);
            work += 1;
        }
        let written = self.shared.written.load(Acquire);
        for index in (0..self.connections.len()).rev() {
            let authenticated = self.authenticate(index, now);
            match authenticated.and_then(|()| self.connections[index].serve(written)) {
                Ok(done) => work += done,
                Err(reason) => self.disconnect(index, reason),
            }
        }
        while let Some(event) = self.events.pop_front() {
            if let Err(event) = self.queues.client_events.push(event) {
                self.events.push_front(event);
                break;
            }
        }
        work
    }

    /// Sleeps until a socket is readable, unless a connection has work that no socket would signal.
    pub fn rest(&self) -> bool {
        if self.connections.iter().any(Connection::is_active) {
            return false;
        }
        let listening = self.sockets.unix().map(AsFd::as_fd);
        let listening = listening.chain(self.sockets.tcp.as_ref().map(AsFd::as_fd));
        let fds: Vec<_> =
            listening.chain(self.connections.iter().map(|it| it.socket.fd())).collect();
        unix::wait_readable(&fds, Duration::from_millis(5)).is_ok()
    }

    fn accept(&mut self, now: u64) -> usize {
        let local = self.sockets.unix().filter_map(|it| Some(Stream::Local(it.accept().ok()?.0)));
        let tcp = self.sockets.tcp.as_ref().and_then(|it| Some(Stream::Tcp(it.accept().ok()?.0)));
        local.chain(tcp).fold(0, |work, stream| {
            let is_pending = |connection: &Connection| connection.identity.is_none();
            if self.connections.iter().filter(|it| is_pending(it)).count() >= PENDING_MAX
                && let Some(oldest) = self.connections.iter().position(is_pending)
            {
                self.connections.remove(oldest);
            }
            self.last_id += 1;
            self.connections.extend(Connection::new(stream, self.last_id, now));
            work + 1
        })
    }

    fn authenticate(&mut self, index: usize, now: u64) -> Result<(), Disconnect> {
        let Some((client, hello)) = self.connections[index].authenticate(&self.config, now)? else {
            return Ok(());
        };
        if client.fix_comp_id.is_some() {
            return Err(Disconnect::Denied(false, format!("{} is a FIX client", client.name)));
        }
        // This spares a standby the making of rings for each client that is searching.
        if self.config.pair.is_some() && self.shared.view().role != Role::Primary {
            return Err(Disconnect::Denied(true, Ending::NotPrimary.to_string()));
        }
        let mut others = self.connections.iter().filter_map(|it| it.identity.as_ref());
        if others.any(|(other, instance)| other.id == client.id && *instance != hello.instance) {
            let why = format!("another process is attached as {}", client.name);
            return Err(Disconnect::Denied(true, why));
        }
        let gateway_ends = self.connections[index].make_rings(client, hello.instance)?;
        self.events.push_back(ClientEvent::Arrive(gateway_ends, hello.start));
        Ok(())
    }

    fn on_reply(&mut self, reply: Reply) {
        let Some(index) = self.connections.iter().position(|it| it.id == reply.id()) else {
            return;
        };
        let name = self.connections[index].name();
        match reply {
            Reply::Attached(_, attachment) => {
                tracing::debug!("client {name} has attached");
                if let Err(error) = self.connections[index].welcome(attachment, &self.disk) {
                    self.disconnect(index, error.into());
                }
            }
            Reply::Ended(_, ending) => {
                use Ending::{Corrupt, Malformed, OtherJournal, Slow};
                let at_fault = matches!(ending, Corrupt(_) | Malformed(_) | OtherJournal);
                if at_fault || ending == Slow {
                    tracing::warn!("client {name} is detached: {ending}");
                }
                self.connections.remove(index).deny(!at_fault, &ending.to_string());
            }
        }
    }

    /// Closes the connections whose credentials a reload has changed. Each may try to attach again.
    fn disconnect_revoked(&mut self) {
        for index in (0..self.connections.len()).rev() {
            if self.connections[index].is_revoked(&self.config) {
                let why = "a reload has changed the client's name, key or user";
                tracing::warn!("client {} is detached: {why}", self.connections[index].name());
                self.disconnect(index, Disconnect::Denied(true, why.into()));
            }
        }
    }

    fn disconnect(&mut self, index: usize, reason: Disconnect) {
        let connection = self.connections.remove(index);
        self.events.extend(connection.identity.as_ref().map(|_| ClientEvent::Leave(connection.id)));
        if let Disconnect::Denied(retry, why) = reason {
            if !retry {
                tracing::warn!("a client is refused: {why}");
            }
            connection.deny(retry, &why);
        }
    }
}
