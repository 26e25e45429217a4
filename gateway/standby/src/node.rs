//! The state that a node keeps in either role, and the messages that both roles exchange.

use std::sync::Arc;
use std::sync::atomic::Ordering::Acquire;

use hmac::Mac;
use postern_api::{Name, Place};
use postern_hw::net::{Conn, Transport};
use postern_journal::Disk;

use crate::channel::{Channel, hmac};
use crate::config::Subjects;
use crate::wire::{self, Message};
use crate::witness::WitnessClient;
use crate::{Config, History, Rejoin, Setup, SharedState, View, Witness};

/// What replication does its I/O through.
pub struct PairIo<T, D, W> {
    /// The transport to the peer.
    pub net: T,
    /// This node's journal.
    pub disk: D,
    /// The pair's witness.
    pub witness: W,
}

/// Names the three types of a [`PairIo`] with one parameter.
pub(crate) trait Io {
    type Net: Transport;
    type Disk: Disk;
    type Witness: Witness;
}

impl<T: Transport, D: Disk, W: Witness> Io for PairIo<T, D, W> {
    type Net = T;
    type Disk = D;
    type Witness = W;
}

/// The contents of a follower's `Hello`: who it is, and where its journal ends.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PeerHello {
    pub name: Name,
    pub identity: u64,
    pub journal: u64,
    pub place: Place,
    pub holder: u64,
}

/// This node's resources and state, which the leader and the follower both use.
pub(crate) struct LocalNode<I: Io> {
    pub config: Config,
    pub net: I::Net,
    pub disk: I::Disk,
    pub witness: WitnessClient<I::Witness>,
    pub shared: Arc<SharedState>,
    pub history: History,
    pub view: View,
    pub rejoin: Option<Rejoin>,
    /// When the peer last connected to us and authenticated.
    pub peer_connected_at: Option<u64>,
    /// The revision of `config.setup`, which each reload raises.
    pub revision: u64,
    pub channels: u64,
}

impl<I: Io> LocalNode<I> {
    pub fn channel(&mut self, conn: Conn, is_outbound: bool, now: u64) -> Channel {
        self.channels += 1;
        let parts = [self.config.seed, self.channels].map(u64::to_le_bytes);
        let nonce = hmac(&self.config.setup.key, &[b"nonce", parts.as_flattened()]).finalize();
        Channel::new(conn, is_outbound, nonce.into_bytes().into(), now)
    }

    /// Sends our kills and our summary, if they have changed since `channel` last carried them.
    pub fn send_updates(&self, channel: &mut Channel) {
        let (Config { name, setup, .. }, kills) = (&self.config, &self.shared.kills);
        let revision = kills.revision();
        if std::mem::replace(&mut channel.kills_sent, revision) != revision {
            let kills = kills.export();
            channel.queue(kills.len(), |out| {
                Ok(wire::KillsEncoder::new(out)?.kills(kills.as_bytes())?.finish())
            });
        }
        if std::mem::replace(&mut channel.setup_sent, self.revision) != self.revision {
            channel.queue(setup.summary.len(), |out| {
                let m = wire::SummaryEncoder::new(out)?.name_raw(name.field());
                Ok(m.lines(setup.summary.as_bytes())?.finish())
            });
        }
    }

    /// Handles a message from the peer's [`send_updates`](Self::send_updates). False for any other.
    pub fn handle_update(&mut self, message: Message) -> bool {
        match message {
            Message::Kills(m) => {
                if let Err(why) = self.shared.kills.import(m.kills().unwrap_or_default()) {
                    tracing::error!("the peer has kills that cannot be read: {why}");
                }
            }
            Message::Summary(m) => {
                let lines = String::from_utf8_lossy(m.lines().unwrap_or_default()).into_owned();
                let summary = Some((Name::from_field(*m.name_raw()), lines));
                *self.shared.peer_summary.lock().expect("nobody panics with it") = summary;
                self.compare_setups();
            }
            _ => return false,
        }
        true
    }

    pub fn compare_setups(&mut self) {
        let theirs = self.shared.peer_summary.lock().expect("nobody panics with it");
        let ours = Subjects::parse(self.config.name, self.config.setup.summary.as_bytes());
        let theirs = theirs.as_ref().map(|(name, lines)| Subjects::parse(*name, lines.as_bytes()));
        self.view.difference = theirs.and_then(|theirs| ours.difference(&theirs));
    }

    pub fn send_hello(&self, channel: &mut Channel) {
        let Config { name, identity, setup: Setup { names: setup, .. }, .. } = &self.config;
        channel.queue(setup.len(), |out| {
            Ok(wire::HelloEncoder::new(out)?
                .name_raw(name.field())
                .identity(*identity)
                .journal(self.shared.journal.load(Acquire))
                .epoch(self.history.place.epoch)
                .position(self.history.place.position)
                .holder(self.history.last().holder)
                .setup(setup.as_bytes())?
                .finish())
        });
    }

    pub fn refuse(&mut self, mut channel: Channel, text: String, now: u64) {
        channel.queue(text.len(), |out| {
            Ok(wire::RefuseEncoder::new(out)?.text(text.as_bytes())?.finish())
        });
        channel.close(&mut self.net, now);
        self.view.peer_trouble = Some(text);
    }

    /// Decodes the peer's `Hello`, or says why the two nodes cannot be a pair.
    pub fn check_hello(&self, hello: wire::Hello) -> Result<PeerHello, String> {
        let (ours, name) = (&self.config, Name::from_field(*hello.name_raw()));
        if name == ours.name || hello.identity() == ours.identity {
            return Err(format!("nodes {name} and {} share a name or a data directory", ours.name));
        }
        let setup = hello.setup().map_err(|error| error.to_string())?;
        let names = Subjects::parse(ours.name, ours.setup.names.as_bytes());
        if let Some(difference) = names.conflict(&Subjects::parse(name, setup)) {
            return Err(format!("the configurations differ: {difference}"));
        }
        let place = Place { epoch: hello.epoch(), position: hello.position() };
        let (identity, journal) = (hello.identity(), hello.journal());
        Ok(PeerHello { name, identity, journal, place, holder: hello.holder() })
    }
}
