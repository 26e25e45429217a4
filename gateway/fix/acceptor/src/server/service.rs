//! Serves one attached client: moves data between its session, its rings and its OMS's socket.

use std::io::{self, Read, Write};

use anyhow::Result;
use postern_api::protocol::{Buffer, Downstream};
use postern_api::session::Now;
use postern_hw::memory::Region;
use postern_hw::ring::{Consumer, Producer};
use postern_journal::FileList;

use super::Node;
use super::connection::Connection;
use crate::ClientSession;

/// How many reports one pass takes.
const BURST: usize = 1024;

pub struct Service<N: Node, S> {
    pub session: ClientSession,
    node: N,
    requests: Producer,
    reports: Consumer,
    connection: Option<Connection<S>>,
    /// The node had a standby at the last pass.
    paired: bool,
}

impl<N: Node, S: Read + Write> Service<N, S> {
    pub fn new(node: N, session: ClientSession, rings: [Region; 2]) -> Result<Self> {
        let [requests, reports] = rings;
        let (requests, reports) = (Producer::attach(requests)?, Consumer::attach(reports)?);
        Ok(Self { session, node, requests, reports, connection: None, paired: false })
    }

    pub fn attach(&mut self, connection: Connection<S>) {
        self.connection = Some(connection);
        self.node.set_logged_on(self.session.settings.name, true);
    }

    /// Does a slice of work, and returns how much.
    pub fn poll(&mut self, now: Now) -> Result<usize> {
        self.session.release(self.node.safe());
        let mut work = self.relay(now)?;
        work += self.poll_socket(now).unwrap_or_else(|error| {
            tracing::info!("FIX client {}: disconnected: {error}", self.session.settings.name);
            self.disconnect();
            1
        });
        if self.session.is_finished() {
            self.disconnect();
        } else if self.node.is_stopping() {
            self.session.log_out("this node is stopping", now);
        }
        self.checkpoint_for_standby()?;
        self.session.poll(self.node.day(), now);
        Ok(work)
    }

    fn relay(&mut self, now: Now) -> Result<usize> {
        let (mut work, mut buffer): (_, Buffer) = (0, [0; _]);
        let mut send = |request: &mut postern_api::Request| {
            let length = request.encode(&mut buffer);
            self.requests.push(&buffer[..length])
        };
        while self.session.requests().pop_front_if(&mut send).is_some() {
            work += 1;
        }
        for _ in 0..BURST {
            let Some(length) = self.reports.pop_into(&mut buffer)? else { break };
            if let Some(message) = Downstream::decode(&buffer[..length])? {
                self.session.on_downstream(message, now);
            }
            work += 1;
        }
        Ok(work)
    }

    fn poll_socket(&mut self, now: Now) -> io::Result<usize> {
        let Some(connection) = &mut self.connection else { return Ok(0) };
        if self.node.is_fenced() {
            return Err(io::Error::other("this node can reach neither its peer nor the witness"));
        }
        let mut work = connection.flush(self.session.output())?;
        if self.session.wants_input() {
            // What came before the end of a connection is still taken.
            let filled = connection.fill();
            let length = self.session.receive(&connection.inbox, now);
            connection.inbox.drain(..length);
            work += filled.map(|()| length)?;
        }
        Ok(work)
    }

    /// Once the journal's first segment is gone, a new standby starts from a snapshot, which may
    /// be later than the anchor.
    fn checkpoint_for_standby(&mut self) -> Result<()> {
        let paired = self.node.has_standby();
        let is_new = !std::mem::replace(&mut self.paired, paired) && paired;
        if is_new && FileList::of(self.node.disk())?.segments.first() != Some(&1) {
            self.session.checkpoint();
        }
        Ok(())
    }
}

impl<N: Node, S> Service<N, S> {
    pub fn disconnect(&mut self) {
        self.connection = None;
        self.session.disconnect();
        self.node.set_logged_on(self.session.settings.name, false);
    }
}

impl<N: Node, S> Drop for Service<N, S> {
    fn drop(&mut self) {
        self.disconnect();
    }
}
