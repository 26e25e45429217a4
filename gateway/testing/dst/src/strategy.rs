//! A simulated client, with the real tracker and real rings. It stands in for the client listener.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Acquire;

use anyhow::Result;
use fastrand::Rng;
use postern_api::protocol::{self, Buffer, Downstream, Start};
use postern_api::session::{ClientId, MILLISECOND};
use postern_api::{Action, Kind, Report, Request, RequestId, Terms};
use postern_client::tracker::Tracker;
use postern_hw::ring::{Consumer, Producer};
use postern_node::{Backlog, ClientConnection, ClientEvent, Reply};
use postern_rig::Tally;

use crate::digest::{self, Output};
use crate::disk::Disk;
use crate::node::Node;

const SUSPICION: u64 = 40 * MILLISECOND;

struct Link {
    node: usize,
    incarnation: u32,
    id: u64,
    requests: Producer,
    reports: Consumer,
    /// What the socket holds.
    socket: VecDeque<Downstream>,
    backlog: Option<Backlog<Disk>>,
    live: bool,
    ended: bool,
    /// The node's last heartbeat on the ring, and when there was last a sign of life.
    beat: u64,
    heard_at: u64,
}

pub struct Strategy {
    pub id: ClientId,
    pub tracker: Tracker,
    pub tally: Tally,
    pub reports: Vec<Report>,
    /// The orders that the venue has accepted.
    pub accepted: Vec<(RequestId, Terms)>,
    pub stalled_until: u64,
    /// Its reports are not checked. The gateway and the exchange may both have lost a report that
    /// it has seen. The gateway's state must then still come right, but the client's history
    /// cannot.
    pub unchecked: bool,
    link: Option<Link>,
    connection_ids: u64,
    connect_at: u64,
}

impl Strategy {
    pub fn new(id: ClientId) -> Self {
        Self {
            id,
            tracker: Tracker::new(Start::Oldest.into()),
            tally: Tally::default(),
            reports: Vec::new(),
            accepted: Vec::new(),
            stalled_until: 0,
            unchecked: false,
            link: None,
            connection_ids: u64::from(id) << 32,
            connect_at: 0,
        }
    }

    pub fn submit(&mut self, id: Option<RequestId>, action: Action, now: u64) -> Result<RequestId> {
        let id = self.tracker.submit(id, action, now)?;
        tracing::debug!("client {} asks {id}: {action:?}", self.id);
        Ok(id)
    }

    /// Takes a reply of node `index`, if it is about this client's link.
    pub fn handle_reply(&mut self, index: usize, node: &Node, reply: &Reply) {
        let is_ours = |link: &&mut Link| link.node == index && link.incarnation == node.incarnation;
        let Some(link) = self.link.as_mut().filter(is_ours) else { return };
        match *reply {
            Reply::Attached(id, attachment) if id == link.id => {
                link.socket.push_back(Downstream::Welcome(attachment.welcome));
                link.backlog = Some(Backlog::new(node.disk.clone(), self.id, attachment));
            }
            Reply::Ended(ref connection, _) if connection.id == link.id => {
                link.ended = true;
                link.backlog = None;
            }
            _ => {}
        }
    }

    pub fn disconnect(&mut self, nodes: &[Node]) {
        self.tracker.detach();
        if let Some(link) = self.link.take()
            && let Some(core) = nodes[link.node].core_of(link.incarnation)
        {
            // If the queue is full, the next arrival replaces the link instead.
            let _ = core.queues.client_events.push(ClientEvent::Leave(link.id));
        }
    }

    pub fn step(&mut self, nodes: &[Node], now: u64, rng: &mut Rng) -> Result<()> {
        if now < self.stalled_until {
            return Ok(());
        }
        let Some(link) = &mut self.link else { return self.connect(nodes, now, rng) };
        let core = nodes[link.node].core_of(link.incarnation);
        if let (Some(core), Some(backlog)) = (core, &mut link.backlog) {
            let mut bytes = Vec::new();
            if backlog.pump(core.shared.written.load(Acquire), &mut bytes)? {
                link.backlog = None;
            }
            let mut rest = &bytes[..];
            while let Some(frame) = protocol::take_frame(&mut rest) {
                link.socket.extend(Downstream::decode(frame)?);
            }
        }
        let (mut buffer, mut messages): (Buffer, _) = ([0; _], Vec::new());
        for _ in 0..rng.u32(1..200) {
            let message = if link.live {
                let Some(length) = link.reports.pop_into(&mut buffer)? else { break };
                Downstream::decode(&buffer[..length])?
            } else {
                link.socket.pop_front()
            };
            let Some(message) = message else { break };
            link.live |= matches!(message, Downstream::Progress(_));
            messages.push(message);
        }
        if !messages.is_empty() || link.reports.beat() != link.beat {
            link.beat = link.reports.beat();
            link.heard_at = now;
        }
        if messages.is_empty() && (core.is_none() || link.ended || now >= link.heard_at + SUSPICION)
        {
            self.disconnect(nodes);
            return Ok(());
        }
        messages.into_iter().try_for_each(|message| self.take(message))?;
        let requests = &mut self.link.as_mut().expect("it was not hung up").requests;
        self.tracker.flush(now, |request| {
            // Its clock is not the node's.
            let length = Request { sent_at: None, ..*request }.encode(&mut buffer);
            requests.push(&buffer[..length])
        });
        Ok(())
    }

    fn take(&mut self, message: Downstream) -> Result<()> {
        let Some(report) = self.tracker.handle(message) else { return Ok(()) };
        tracing::debug!("client {} hears {report:?}", self.id);
        let mut buffer = [0; _];
        let length = report.encode(&mut buffer);
        digest::add(Output::Reports, &buffer[..length]);
        let taken = self.tally.take(&report);
        if !self.unchecked {
            taken?;
        }
        if report.kind == Kind::Accepted && report.copy_of.is_none() {
            self.accepted.push((report.order.id, report.order.terms));
        }
        self.reports.push(report);
        Ok(())
    }

    fn connect(&mut self, nodes: &[Node], now: u64, rng: &mut Rng) -> Result<()> {
        let node = rng.usize(..nodes.len());
        let Some(core) = nodes[node].core() else { return Ok(()) };
        if now < self.connect_at || !core.trading.is_leading() {
            return Ok(());
        }
        self.connection_ids += 1;
        self.connect_at = now + 10 * MILLISECOND;
        let (id, sizes) = (self.connection_ids, [4096, [4096, 32 << 10][rng.usize(..2)]]);
        let (connection, [requests, reports]) = ClientConnection::new(self.id, id, sizes)?;
        let arrival = ClientEvent::Arrive(connection, self.tracker.start());
        if core.queues.client_events.push(arrival).is_ok() {
            self.link = Some(Link {
                node,
                incarnation: nodes[node].incarnation,
                id,
                requests: Producer::attach(requests)?,
                reports: Consumer::attach(reports)?,
                socket: VecDeque::new(),
                backlog: None,
                live: false,
                ended: false,
                beat: 0,
                heard_at: now,
            });
        }
        Ok(())
    }
}
