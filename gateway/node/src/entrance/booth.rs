//! One FIX client, from its node's becoming primary to its being served.

use std::io::{Read, Write};

use anyhow::Result;
use postern_api::protocol::Start;
use postern_api::session::{MAX_CLIENT, MILLISECOND, Now, SECOND};
use postern_fix::Message;
use postern_fix_acceptor::ClientSession;
use postern_hw::memory::Region;
use postern_journal::Disk;

use super::connection::Connection;
use super::reading::Reading;
use super::service::Service;
use super::{FixClient, Node, TICKETS};
use crate::{Attachment, ClientConnection, ClientEvent, Reply};

/// How soon to look again whether the node leads, and how soon to try again after a failure.
const GLANCE: u64 = 2 * MILLISECOND;
const RETRY: u64 = 5 * SECOND;

enum Stage<D: Disk, S> {
    /// A reload has removed the client.
    Closed,
    /// Until then, at least.
    Away(u64),
    /// Waiting for the trading thread, with our ends of the rings.
    Arriving([Region; 2]),
    /// Waiting for the journal to be safe as far as the seat, since what it says will be acted on.
    Seated([Region; 2], Attachment),
    Reading([Region; 2], Attachment, Box<Reading<D>>),
    Open(Box<Service<D, S>>),
}

pub struct ClientSlot<D: Disk, S> {
    pub client: FixClient,
    /// That of its latest guest.
    pub ticket: u64,
    node: Node<D>,
    stage: Stage<D, S>,
    /// Its latest guest is no longer wanted, and the trading thread has yet to be told.
    is_leaving: bool,
    /// How many of its notes the trading thread has yet to place.
    unplaced: usize,
}

impl<D: Disk, S: Read + Write> ClientSlot<D, S> {
    pub fn new(node: Node<D>, client: FixClient) -> Self {
        let ticket = TICKETS + u64::from(client.id);
        Self { client, ticket, node, stage: Stage::Away(0), is_leaving: false, unplaced: 0 }
    }

    pub fn is_closed(&self) -> bool {
        matches!(self.stage, Stage::Closed)
    }

    /// Takes the client as a reload has left it. An OMS that logged on as something else is cut off.
    pub fn renew(&mut self, client: Option<FixClient>) {
        let old = &self.client;
        let is_same =
            |new: &FixClient| (new.name, &new.settings.theirs) == (old.name, &old.settings.theirs);
        match (&client, &mut self.stage) {
            (Some(new), Stage::Open(service)) if is_same(new) => {
                service.entrance.set_identities(new.settings.identities.clone());
                if new.key != old.key {
                    service.hang_up();
                }
            }
            (Some(_), Stage::Open(_) | Stage::Closed) => self.stage = Stage::Away(0),
            (Some(_), _) | (None, Stage::Closed) => {}
            (None, _) => (self.stage, self.is_leaving) = (Stage::Closed, true),
        }
        if let Some(client) = client {
            (self.client, self.is_leaving) = (client, false);
        }
    }

    /// Takes the trading thread's word about its latest guest.
    pub fn hear(&mut self, reply: Reply, now: Now) {
        if self.is_closed() {
            return;
        }
        let stage = std::mem::replace(&mut self.stage, Stage::Away(now.mono + GLANCE));
        match (reply, stage) {
            (Reply::Seated(_, seat), Stage::Arriving(rings)) => {
                self.stage = Stage::Seated(rings, seat);
            }
            (Reply::Ended(_, ending), Stage::Open(_)) => {
                tracing::warn!("FIX client {} is disconnected: {ending}", self.client.name);
            }
            _ => {}
        }
    }

    pub fn placed(&mut self, position: u64) {
        self.unplaced -= 1;
        if let Stage::Open(service) = &mut self.stage {
            service.entrance.placed(position);
        }
    }

    /// Whether this Logon is taken. With `false`, it may be in a moment.
    pub fn admit(&mut self, logon: &Message, now: Now) -> Result<bool, &'static str> {
        match &mut self.stage {
            Stage::Open(service) if self.node.has_lease(now) => {
                service.entrance.connect(logon, now).map(|()| true)
            }
            _ => Ok(false),
        }
    }

    /// Takes the connection whose Logon it has just admitted.
    pub fn attach(&mut self, connection: Connection<S>) {
        if let Stage::Open(service) = &mut self.stage {
            service.attach(connection);
        }
    }

    /// Does a slice of work, and returns how much.
    pub fn poll(&mut self, now: Now) -> usize {
        if self.is_leaving {
            self.is_leaving =
                self.node.queues.visits.push(ClientEvent::Leave(self.ticket)).is_err();
        }
        let stage = std::mem::replace(&mut self.stage, Stage::Away(now.mono + RETRY));
        match self.advance(stage, now) {
            Ok((stage, work)) => {
                self.stage = stage;
                work
            }
            Err(error) => {
                tracing::error!("FIX client {} cannot be served: {error:#}", self.client.name);
                1
            }
        }
    }

    fn advance(&mut self, stage: Stage<D, S>, now: Now) -> Result<(Stage<D, S>, usize)> {
        let client = self.client.id;
        Ok(match stage {
            // A note that is still on its way would be placed beyond what is read.
            Stage::Away(until) if now.mono >= until && self.unplaced == 0 => (self.arrive(now)?, 0),
            Stage::Seated(rings, seat) if self.node.shared.safe() >= seat.until.position => (
                Stage::Reading(rings, seat, Reading::new(&self.node.disk, client, &seat)?.into()),
                1,
            ),
            Stage::Reading(rings, seat, mut reading) => match reading.pump()? {
                true => (Stage::Open(self.open(rings, seat, *reading, now)?.into()), 1),
                false => (Stage::Reading(rings, seat, reading), 1),
            },
            Stage::Open(mut service) => {
                let work = service.poll(now)?;
                let noted = service.hand_in_notes();
                self.unplaced += noted;
                (Stage::Open(service), work + noted)
            }
            stage => (stage, 0),
        })
    }

    fn arrive(&mut self, now: Now) -> Result<Stage<D, S>> {
        let (node, client) = (&self.node, self.client.id);
        if node.is_primary() && node.has_lease(now) && !node.is_stopping() {
            // In steps that keep it apart from every other client's.
            self.ticket += u64::from(MAX_CLIENT) + 1;
            let (guest, rings) = ClientConnection::new(client, self.ticket, node.rings)?;
            if node.queues.visits.push(ClientEvent::Arrive(guest, Start::Now)).is_ok() {
                return Ok(Stage::Arriving(rings));
            }
        }
        Ok(Stage::Away(now.mono + GLANCE))
    }

    fn open(
        &self,
        rings: [Region; 2],
        seat: Attachment,
        reading: Reading<D>,
        now: Now,
    ) -> Result<Service<D, S>> {
        let (settings, day) = (self.client.settings.clone(), self.node.queues.day().0);
        let entrance =
            ClientSession::open(settings, reading.recovery, (seat.welcome, seat.until), day, now);
        Service::new(self.node.clone(), (self.client.id, self.client.name), entrance, rings)
    }
}
