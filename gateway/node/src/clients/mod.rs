//! The front desk: it admits clients, reads them what they have missed, and relays for those on
//! TCP. The trading thread sees only rings.

pub mod backlog;
mod caller;
mod socket;

use std::net::TcpListener;
use std::os::fd::AsFd;
use std::os::unix::net::UnixListener;
use std::sync::Arc;
use std::sync::atomic::Ordering::Acquire;
use std::time::Duration;

use postern_hw::unix;
use postern_journal::disk::Directory;
use postern_standby::{Role, SharedState};

use self::caller::{Caller, Farewell};
use self::socket::Stream;
use crate::queues::Ending;
use crate::registry::Registry;
use crate::{ClientEvent, Config, Queues, Reply};

/// How many callers may be connected without having said who they are. The oldest makes way.
const STRANGERS_MAX: usize = 64;

/// Where clients knock. These outlive a node's changes of role.
pub struct Doors {
    pub local: UnixListener,
    /// Open to every user, each as the client that has their uid.
    pub shared: Option<UnixListener>,
    pub tcp: Option<TcpListener>,
    pub fix: Option<TcpListener>,
}

impl Doors {
    fn unix(&self) -> impl Iterator<Item = &UnixListener> {
        [&self.local].into_iter().chain(&self.shared)
    }
}

pub struct ClientListener<'a> {
    registry: &'a Registry,
    config: Arc<Config>,
    revision: Option<u64>,
    doors: &'a Doors,
    disk: Directory,
    shared: &'a SharedState,
    queues: &'a Queues,
    callers: Vec<Caller>,
    tickets: u64,
    /// What the trading thread had no room for yet.
    visits: std::collections::VecDeque<ClientEvent>,
}

impl<'a> ClientListener<'a> {
    pub fn new(
        registry: &'a Registry,
        doors: &'a Doors,
        disk: Directory,
        shared: &'a SharedState,
        queues: &'a Queues,
    ) -> Self {
        Self {
            registry,
            config: registry.current(),
            revision: None,
            doors,
            disk,
            shared,
            queues,
            callers: Vec::new(),
            tickets: 0,
            visits: Default::default(),
        }
    }

    pub fn poll(&mut self, now: u64) -> usize {
        let mut work = self.accept(now);
        if let Some(config) = self.registry.news(&mut self.revision) {
            self.config = config;
            self.dismiss_revoked();
        }
        while let Some(reply) = self.queues.next_reply() {
            self.hear(reply);
            work += 1;
        }
        let written = self.shared.written.load(Acquire);
        for index in (0..self.callers.len()).rev() {
            match self.greet(index, now).and_then(|()| self.callers[index].serve(written)) {
                Ok(done) => work += done,
                Err(farewell) => self.dismiss(index, farewell),
            }
        }
        while let Some(visit) = self.visits.pop_front() {
            if let Err(visit) = self.queues.visits.push(visit) {
                self.visits.push_front(visit);
                break;
            }
        }
        work
    }

    /// Sleeps until a socket stirs, unless some caller has work that none would signal.
    pub fn rest(&self) -> bool {
        if self.callers.iter().any(Caller::is_active) {
            return false;
        }
        let doors =
            self.doors.unix().map(AsFd::as_fd).chain(self.doors.tcp.as_ref().map(AsFd::as_fd));
        let fds: Vec<_> =
            doors.chain(self.callers.iter().map(|caller| caller.socket.fd())).collect();
        unix::wait_readable(&fds, Duration::from_millis(5)).is_ok()
    }

    fn accept(&mut self, now: u64) -> usize {
        let local = self.doors.unix().filter_map(|door| Some(Stream::Local(door.accept().ok()?.0)));
        let tcp = self
            .doors
            .tcp
            .as_ref()
            .and_then(|door| door.accept().ok())
            .map(|(stream, _)| Stream::Tcp(stream));
        let streams = local.chain(tcp);
        streams.fold(0, |work, stream| {
            let mut strangers =
                self.callers.iter().enumerate().filter(|(_, caller)| caller.who.is_none());
            if let Some((oldest, _)) =
                strangers.next().filter(|_| strangers.count() + 1 >= STRANGERS_MAX)
            {
                self.callers.remove(oldest);
            }
            self.tickets += 1;
            self.callers.extend(Caller::new(stream, self.tickets, now));
            work + 1
        })
    }

    fn greet(&mut self, index: usize, now: u64) -> Result<(), Farewell> {
        let Some((client, hello)) = self.callers[index].greet(&self.config, now)? else {
            return Ok(());
        };
        if client.fix_comp_id.is_some() {
            return Err(Farewell::Denied(false, format!("{} is a FIX client", client.name)));
        }
        // This spares a standby the making of rings for each client that is searching.
        if self.config.pair.is_some() && self.shared.view().role != Role::Primary {
            return Err(Farewell::Denied(true, Ending::NotPrimary.to_string()));
        }
        let mut others = self.callers.iter().filter_map(|caller| caller.who.as_ref());
        if others.any(|(other, instance)| other.id == client.id && *instance != hello.instance) {
            return Err(Farewell::Denied(
                true,
                format!("another process is attached as {}", client.name),
            ));
        }
        let guest = self.callers[index].arrive(client, hello.instance)?;
        self.visits.push_back(ClientEvent::Arrive(guest, hello.start));
        Ok(())
    }

    fn hear(&mut self, reply: Reply) {
        let ticket = reply.ticket();
        let Some(index) = self.callers.iter().position(|caller| caller.ticket == ticket) else {
            return;
        };
        let name = self.callers[index].name().unwrap_or_default();
        match reply {
            Reply::Seated(_, seat) => {
                tracing::debug!("client {name} has attached");
                if let Err(error) = self.callers[index].seat(seat, &self.disk) {
                    self.dismiss(index, error.into());
                }
            }
            Reply::Ended(_, ending) => {
                let at_fault = matches!(
                    ending,
                    Ending::Corrupt(_) | Ending::Malformed(_) | Ending::OtherJournal
                );
                if at_fault || ending == Ending::Slow {
                    tracing::warn!("client {name} is detached: {ending}");
                }
                self.callers.remove(index).deny(!at_fault, &ending.to_string());
            }
        }
    }

    /// Ends the links that a reload has taken the grounds from. Each may try to attach again.
    fn dismiss_revoked(&mut self) {
        for index in (0..self.callers.len()).rev() {
            if self.callers[index].is_revoked(&self.config) {
                let why = "a reload has changed the client's name, key or user";
                tracing::warn!(
                    "client {} is detached: {why}",
                    self.callers[index].name().unwrap_or_default()
                );
                self.dismiss(index, Farewell::Denied(true, why.into()));
            }
        }
    }

    fn dismiss(&mut self, index: usize, farewell: Farewell) {
        let caller = self.callers.remove(index);
        self.visits.extend(caller.who.as_ref().map(|_| ClientEvent::Leave(caller.ticket)));
        if let Farewell::Denied(retry, why) = farewell {
            if !retry {
                tracing::warn!("a client is refused: {why}");
            }
            caller.deny(retry, &why);
        }
    }
}
