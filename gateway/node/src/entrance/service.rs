//! An entrance at work: its rings, its notes and its OMS's connection.

use std::io::{self, Read, Write};
use std::sync::atomic::Ordering::Acquire;

use anyhow::Result;
use postern_api::Name;
use postern_api::protocol::{Buffer, Downstream};
use postern_api::session::{ClientId, Now};
use postern_fix_acceptor::{ClientSession, Notice};
use postern_hw::memory::Region;
use postern_hw::ring::{Consumer, Producer};
use postern_journal::{Disk, FileList};

use super::Node;
use super::connection::Connection;

/// How many reports one pass takes.
const BURST: usize = 1024;

pub struct Service<D, S> {
    pub entrance: ClientSession,
    node: Node<D>,
    id: ClientId,
    name: Name,
    requests: Producer,
    reports: Consumer,
    connection: Option<Connection<S>>,
    /// The node had a standby at the last pass.
    paired: bool,
}

impl<D: Disk, S: Read + Write> Service<D, S> {
    pub fn new(
        node: Node<D>,
        (id, name): (ClientId, Name),
        entrance: ClientSession,
        [requests, reports]: [Region; 2],
    ) -> Result<Self> {
        let (requests, reports) = (Producer::attach(requests)?, Consumer::attach(reports)?);
        Ok(Self { entrance, node, id, name, requests, reports, connection: None, paired: false })
    }

    pub fn attach(&mut self, connection: Connection<S>) {
        self.connection = Some(connection);
        self.node.queues.tray.connected().insert(self.name);
    }

    /// Does a slice of work, and returns how much.
    pub fn poll(&mut self, now: Now) -> Result<usize> {
        self.entrance.release(self.node.shared.safe());
        let mut work = self.relay(now)?;
        work += self.converse(now).unwrap_or_else(|error| {
            tracing::info!("FIX client {}: disconnected: {error}", self.name);
            self.hang_up();
            1
        });
        if self.entrance.is_finished() {
            self.hang_up();
        } else if self.node.is_stopping() {
            self.entrance.log_out("this node is stopping", now);
        }
        self.provide_for_standby()?;
        self.entrance.poll(self.node.queues.day().0, now);
        for notice in self.entrance.notices() {
            if matches!(notice, Notice::LoggedOn(_) | Notice::LoggedOut) {
                tracing::info!("FIX client {}: {notice}", self.name);
            } else {
                tracing::warn!("FIX client {}: {notice}", self.name);
            }
        }
        Ok(work)
    }

    /// Gives the trading thread the notes that it has room for, and returns how many.
    pub fn hand_in_notes(&mut self) -> usize {
        let (tray, notes) = (&self.node.queues.tray.notes, self.entrance.notes());
        let count = notes.len().min(tray.capacity() - tray.len());
        for note in notes.drain(..count) {
            tray.push((self.id, note)).expect("there is room, and no other sender");
        }
        count
    }

    fn relay(&mut self, now: Now) -> Result<usize> {
        let (mut work, mut buffer): (_, Buffer) = (0, [0; _]);
        let mut send = |request: &mut postern_api::Request| {
            let length = request.encode(&mut buffer);
            self.requests.push(&buffer[..length])
        };
        while self.entrance.requests().pop_front_if(&mut send).is_some() {
            work += 1;
        }
        for _ in 0..BURST {
            let Some(length) = self.reports.pop_into(&mut buffer)? else { break };
            if let Some(message) = Downstream::decode(&buffer[..length])? {
                self.entrance.hear(message, now);
            }
            work += 1;
        }
        Ok(work)
    }

    fn converse(&mut self, now: Now) -> io::Result<usize> {
        let Some(connection) = &mut self.connection else { return Ok(0) };
        if self.node.shared.fenced.load(Acquire) {
            return Err(io::Error::other("this node can reach neither its peer nor the witness"));
        }
        let mut work = connection.flush(self.entrance.output())?;
        if self.entrance.wants_input() {
            // What came before the end of a connection is still taken.
            let filled = connection.fill();
            let length = self.entrance.receive(&connection.inbox, now);
            connection.inbox.drain(..length);
            work += filled.map(|()| length)?;
        }
        Ok(work)
    }

    /// Once the journal's first segment is gone, a new standby starts from a snapshot, which may
    /// be later than the anchor.
    fn provide_for_standby(&mut self) -> Result<()> {
        let paired = self.node.shared.standby_synced.load(Acquire) != u64::MAX;
        let is_new = !std::mem::replace(&mut self.paired, paired) && paired;
        if is_new && FileList::of(&self.node.disk)?.segments.first() != Some(&1) {
            self.entrance.checkpoint();
        }
        Ok(())
    }
}

impl<D, S> Service<D, S> {
    pub fn hang_up(&mut self) {
        self.connection = None;
        self.entrance.disconnect();
        self.node.queues.tray.connected().remove(&self.name);
    }
}

impl<D, S> Drop for Service<D, S> {
    fn drop(&mut self) {
        self.hang_up();
    }
}
