//! One FIX client, from its node's becoming primary to its being served.

use anyhow::Result;
use postern_api::protocol::Start;
use postern_api::session::{MAX_CLIENT, MILLISECOND, Now, SECOND};
use postern_entrance::{Entrance, Settings};
use postern_fix::Message;
use postern_hw::memory::Region;

use super::connection::Connection;
use super::reading::Reading;
use super::service::Service;
use super::{Node, TICKETS};
use crate::config::Client;
use crate::{Guest, Reply, Seat, Visit};

/// The capacity of the rings for requests and for reports.
const RINGS: [usize; 2] = [256 << 10, 4 << 20];
/// How soon to look again whether the node leads, and how soon to try again after a failure.
const GLANCE: u64 = 2 * MILLISECOND;
const RETRY: u64 = 5 * SECOND;

enum Stage<'a> {
    /// Until then, at least.
    Away(u64),
    /// Waiting for the trading thread, with our ends of the rings.
    Arriving([Region; 2]),
    /// Waiting for the journal to be safe as far as the seat, since what it says will be acted on.
    Seated([Region; 2], Seat),
    Reading([Region; 2], Seat, Box<Reading>),
    Open(Box<Service<'a>>),
}

pub struct Booth<'a> {
    pub client: &'a Client,
    /// That of its latest guest.
    pub ticket: u64,
    node: Node<'a>,
    stage: Stage<'a>,
    /// How many of its notes the trading thread has yet to place.
    unplaced: usize,
}

impl<'a> Booth<'a> {
    pub fn new(node: Node<'a>, client: &'a Client) -> Self {
        let ticket = TICKETS + u64::from(client.id);
        Self { client, ticket, node, stage: Stage::Away(0), unplaced: 0 }
    }

    /// Takes the trading thread's word about its latest guest.
    pub fn hear(&mut self, reply: Reply, now: Now) {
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
    pub fn attach(&mut self, connection: Connection) {
        if let Stage::Open(service) = &mut self.stage {
            service.attach(connection);
        }
    }

    /// Does a slice of work, and returns how much.
    pub fn poll(&mut self, now: Now) -> usize {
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

    fn advance(&mut self, stage: Stage<'a>, now: Now) -> Result<(Stage<'a>, usize)> {
        let (node, client) = (self.node, self.client.id);
        Ok(match stage {
            // A note that is still on its way would be placed beyond what is read.
            Stage::Away(until) if now.mono >= until && self.unplaced == 0 => (self.arrive(now)?, 0),
            Stage::Seated(rings, seat) if node.safe() >= seat.until.position => {
                (Stage::Reading(rings, seat, Reading::new(node.disk, client, &seat)?.into()), 1)
            }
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

    fn arrive(&mut self, now: Now) -> Result<Stage<'a>> {
        let (node, client) = (self.node, self.client.id);
        if node.is_primary() && node.has_lease(now) && !node.is_stopping() {
            // In steps that keep it apart from every other client's.
            self.ticket += u64::from(MAX_CLIENT) + 1;
            let (guest, rings) = Guest::new(client, self.ticket, RINGS)?;
            if node.mail.visits.push(Visit::Arrive(guest, Start::Now)).is_ok() {
                return Ok(Stage::Arriving(rings));
            }
        }
        Ok(Stage::Away(now.mono + GLANCE))
    }

    fn open(
        &self,
        rings: [Region; 2],
        seat: Seat,
        reading: Reading,
        now: Now,
    ) -> Result<Service<'a>> {
        let (config, day) = (self.node.config, self.node.mail.day().0);
        let settings = Settings {
            ours: config.fix_comp_id.to_string(),
            theirs: self.client.fix_comp_id.unwrap_or_default().to_string(),
            max_requests: 2 * config.engine.max_orders,
        };
        let entrance =
            Entrance::open(settings, reading.recovery, (seat.welcome, seat.until), day, now);
        Service::new(self.node, self.client, entrance, rings)
    }
}
