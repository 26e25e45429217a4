//! One FIX client's slot: it attaches to the trading thread, replays the journal, and then serves.

use std::io::{Read, Write};

use anyhow::Result;
use postern_api::Name;
use postern_api::session::{MAX_CLIENT, MILLISECOND, Now, SECOND};
use postern_fix::Message;
use postern_hw::memory::Region;

use super::connection::Connection;
use super::replay::Replay;
use super::service::Service;
use super::{FixClient, Node};
use crate::{ClientSession, ResumePoint, Settings};

/// How soon to check again whether the node is primary, and how soon to retry after a failure.
const POLL_INTERVAL: u64 = 2 * MILLISECOND;
const RETRY: u64 = 5 * SECOND;

enum Stage<N: Node, S> {
    /// A reload has removed the client.
    Closed,
    /// It will not try to attach before this time.
    Detached(u64),
    /// Waiting for the trading thread, with our ends of the rings.
    Attaching([Region; 2]),
    /// Waiting for the journal to be safe up to the resume point, since the replay is acted on.
    Attached([Region; 2], ResumePoint),
    Replaying([Region; 2], Box<Replay<N::Disk>>),
    Open(Box<Service<N, S>>),
}

pub struct ClientSlot<N: Node, S> {
    pub client: FixClient,
    /// The id of its latest connection to the trading thread.
    pub connection_id: u64,
    stage: Stage<N, S>,
    /// That connection is no longer wanted, and the trading thread has yet to be told.
    needs_detach: bool,
    /// How many of its notes the trading thread has yet to place.
    unplaced: usize,
}

impl<N: Node, S: Read + Write> ClientSlot<N, S> {
    pub fn new(client: FixClient) -> Self {
        let connection_id = N::FIRST_CONNECTION_ID + u64::from(client.id);
        Self { client, connection_id, stage: Stage::Detached(0), needs_detach: false, unplaced: 0 }
    }

    pub fn name(&self) -> Name {
        self.client.settings.name
    }

    pub fn is_closed(&self) -> bool {
        matches!(self.stage, Stage::Closed)
    }

    /// Takes the client as a reload has left it. An OMS that logged on as something else is cut off.
    pub fn reload(&mut self, client: Option<FixClient>) {
        let old = &self.client;
        let is_same =
            |new: &Settings| new.name == old.settings.name && new.theirs == old.settings.theirs;
        match (&client, &mut self.stage) {
            (Some(new), Stage::Open(service)) if is_same(&new.settings) => {
                service.session.set_identities(new.settings.identities.clone());
                if new.key != old.key {
                    service.disconnect();
                }
            }
            (Some(_), Stage::Open(_) | Stage::Closed) => self.stage = Stage::Detached(0),
            (Some(_), _) | (None, Stage::Closed) => {}
            (None, _) => {
                self.stage = Stage::Closed;
                self.needs_detach = true;
            }
        }
        if let Some(client) = client {
            self.client = client;
            self.needs_detach = false;
        }
    }

    /// Takes the trading thread's reply about its latest connection.
    pub fn on_reply(&mut self, reply: Result<ResumePoint, String>, now: Now) {
        if self.is_closed() {
            return;
        }
        let stage = std::mem::replace(&mut self.stage, Stage::Detached(now.mono + POLL_INTERVAL));
        match (reply, stage) {
            (Ok(resume), Stage::Attaching(rings)) => self.stage = Stage::Attached(rings, resume),
            (Err(reason), Stage::Open(_)) => {
                tracing::warn!("FIX client {} is disconnected: {reason}", self.name());
            }
            _ => {}
        }
    }

    pub fn placed(&mut self, position: u64) {
        self.unplaced -= 1;
        if let Stage::Open(service) = &mut self.stage {
            service.session.placed(position);
        }
    }

    /// Whether this Logon is taken. With `false`, it may be in a moment.
    pub fn admit(&mut self, node: &N, logon: &Message, now: Now) -> Result<bool, &'static str> {
        match &mut self.stage {
            Stage::Open(service) if node.has_lease(now) => {
                service.session.connect(logon, now).map(|()| true)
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
    pub fn poll(&mut self, node: &N, now: Now) -> usize {
        self.needs_detach = self.needs_detach && !node.detach(self.connection_id);
        let stage = std::mem::replace(&mut self.stage, Stage::Detached(now.mono + RETRY));
        match self.advance(node, stage, now) {
            Ok((stage, work)) => {
                self.stage = stage;
                work
            }
            Err(error) => {
                tracing::error!("FIX client {} cannot be served: {error:#}", self.name());
                1
            }
        }
    }

    fn advance(&mut self, node: &N, stage: Stage<N, S>, now: Now) -> Result<(Stage<N, S>, usize)> {
        let client = &self.client;
        Ok(match stage {
            // A note that is still queued would be placed beyond the end of the replay.
            Stage::Detached(until) if now.mono >= until && self.unplaced == 0 => {
                (self.try_attach(node, now)?, 0)
            }
            Stage::Attached(rings, resume) if node.safe() >= resume.until.position => {
                (Stage::Replaying(rings, Replay::new(node.disk(), client.id, resume)?.into()), 1)
            }
            Stage::Replaying(rings, mut replay) => {
                if !replay.pump()? {
                    return Ok((Stage::Replaying(rings, replay), 1));
                }
                let (settings, day) = (client.settings.clone(), node.day());
                let session = ClientSession::open(settings, replay.recovery, replay.end, day, now);
                (Stage::Open(Service::new(node.clone(), session, rings)?.into()), 1)
            }
            Stage::Open(mut service) => {
                let work = service.poll(now)?;
                let submitted = node.submit(client.id, service.session.notes());
                self.unplaced += submitted;
                (Stage::Open(service), work + submitted)
            }
            stage => (stage, 0),
        })
    }

    fn try_attach(&mut self, node: &N, now: Now) -> Result<Stage<N, S>> {
        if node.is_primary() && node.has_lease(now) && !node.is_stopping() {
            // A step of this size never reaches another client's id.
            self.connection_id += u64::from(MAX_CLIENT) + 1;
            if let Some(rings) = node.attach(self.client.id, self.connection_id)? {
                return Ok(Stage::Attaching(rings));
            }
        }
        Ok(Stage::Detached(now.mono + POLL_INTERVAL))
    }
}
