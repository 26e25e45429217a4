//! One node's half of a pair: what it does in either role.

use std::net::SocketAddrV4;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Release};

use hmac::Mac;
use postern_api::session::SECOND;
use postern_api::{Name, Place};
use postern_hw::net::{Conn, Listener, NetError, Transport};
use postern_hw::ring::Producer;
use postern_journal::Disk;

use crate::channel::{Channel, keyed};
use crate::follower::Follower;
use crate::leader::Leader;
use crate::setup::{conflict, difference};
use crate::wire::{self, Message};
use crate::witness::{Consulted, Question};
use crate::{History, Rejoin, Setup, SharedState, View, Witness};

/// How many connections may be proving themselves, and for how long.
const CALLERS_MAX: usize = 4;
const HANDSHAKE_MAX: u64 = SECOND;

/// How a node takes part in its pair. Times are nanoseconds.
#[derive(Clone)]
pub struct Config {
    /// Its name.
    pub name: Name,
    /// The identity of its data directory.
    pub identity: u64,
    /// Unpredictable, and different on every start.
    pub seed: u64,
    /// Where it listens for its peer.
    pub listen: SocketAddrV4,
    /// Where its peer listens.
    pub peer: SocketAddrV4,
    /// What a reload may change.
    pub setup: Setup,
    /// How long one acknowledgement lets the leader send.
    pub lease: u64,
    /// How long a standby bears silence before it takes over. A leader bears two thirds of it, so
    /// that a cut cable alone moves nothing.
    pub suspicion: u64,
    /// The engine's window, in records.
    pub window: u32,
}

/// What a peer that is not leading has said of itself.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Greeting {
    pub name: Name,
    pub identity: u64,
    pub journal: u64,
    pub place: Place,
    pub holder: u64,
}

/// What both roles work with.
pub(crate) struct Common<T, D, W> {
    pub config: Config,
    pub net: T,
    pub disk: D,
    pub witness: Consulted<W>,
    pub shared: Arc<SharedState>,
    pub history: History,
    pub view: View,
    pub rejoin: Option<Rejoin>,
    /// When the peer last called, and proved who it is.
    pub called_at: Option<u64>,
    /// Counts the setups.
    revision: u64,
    channels: u64,
}

enum Part<D: Disk> {
    Follower(Follower),
    Leader(Leader<D>),
}

/// The replication loop. It starts as a follower, and may become the leader. It never turns back:
/// for that the node [rejoins](Self::rejoin), with a new one.
pub struct Pair<T, D: Disk, W> {
    common: Common<T, D, W>,
    part: Part<D>,
    listener: Listener,
    callers: Vec<Channel>,
    shown: View,
}

impl<T: Transport, D: Disk, W: Witness> Pair<T, D, W> {
    /// How many connections its transport needs.
    pub const CONNECTIONS: usize = CALLERS_MAX + 4;

    /// Starts listening. Records from the leader will go into `feed`.
    pub fn new(
        config: Config,
        (mut net, disk, witness): (T, D, W),
        (shared, feed): (Arc<SharedState>, Producer),
        history: History,
        now: u64,
    ) -> Result<Self, NetError> {
        let listener = net.listen(config.listen)?;
        let part = Part::Follower(Follower::new(&config, feed, now));
        let (witness, view) = (Consulted::new(witness), View::default());
        shared.peer_synced.store(0, Release);
        let common = Common {
            config,
            net,
            disk,
            witness,
            shared,
            history,
            view,
            rejoin: None,
            called_at: None,
            revision: 1,
            channels: 0,
        };
        Ok(Self { common, part, listener, callers: Vec::new(), shown: View::default() })
    }

    /// Does a slice of work, and returns how much.
    pub fn poll(&mut self, now: u64) -> usize {
        if self.common.rejoin.is_some() {
            return 0;
        }
        let mut work = self.common.net.poll(now) + self.answer_callers(now);
        work += match &mut self.part {
            Part::Leader(leader) => leader.poll(&mut self.common, now),
            Part::Follower(follower) => {
                let (work, won) = follower.poll(&mut self.common, now);
                if let Some(won) = won {
                    self.part = Part::Leader(Leader::new(&mut self.common, won, now));
                }
                work
            }
        };
        self.common.view.witness_trouble.clone_from(&self.common.witness.trouble);
        if self.shown != self.common.view {
            self.show();
        }
        work
    }

    /// Takes a new setup. Its key and its names hold from the next connection on.
    pub fn set_setup(&mut self, setup: Setup) {
        self.common.config.setup = setup;
        self.common.revision += 1;
        self.common.compare();
    }

    /// Set once the node must stop and recover again.
    pub fn rejoin(&mut self) -> Option<&Rejoin> {
        self.common.rejoin.as_ref()
    }

    fn show(&mut self) {
        let (old, new) = (&self.shown, &self.common.view);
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
            // An order to force is for the stall that the operator saw, and not for the next.
            self.common.shared.force.store(false, Release);
        }
        self.shown.clone_from(new);
        self.common.shared.view.lock().expect("nobody panics with the view").clone_from(new);
    }

    fn answer_callers(&mut self, now: u64) -> usize {
        let common = &mut self.common;
        if let Some(conn) = common.net.accept(self.listener) {
            if self.callers.len() == CALLERS_MAX {
                common.net.abort(self.callers.remove(0).conn);
            }
            self.callers.push(common.channel(conn, false, now));
        }
        let mut work = 0;
        for mut caller in std::mem::take(&mut self.callers) {
            let deadline = caller.since + HANDSHAKE_MAX;
            let greeting = match caller.receive(&mut common.net, &common.config.setup.key, now) {
                Ok(Some(Message::Hello(hello))) => common.judge(hello),
                Ok(Some(message)) if common.hear(message) => {
                    work += 1;
                    self.callers.push(caller);
                    continue;
                }
                Ok(None) if now < deadline => {
                    work += caller.flush(&mut common.net, now);
                    self.callers.push(caller);
                    continue;
                }
                _ => {
                    caller.close(&mut common.net, now);
                    continue;
                }
            };
            work += 1;
            common.called_at = Some(now);
            common.tell(&mut caller);
            match (greeting, &mut self.part) {
                (Ok(greeting), Part::Leader(leader)) => leader.adopt(common, caller, greeting, now),
                (Ok(_), Part::Follower(_)) => {
                    common.greet(&mut caller);
                    caller.close(&mut common.net, now);
                }
                (Err(text), _) => common.refuse(caller, text, now),
            }
        }
        work
    }
}

impl<T: Transport, D: Disk, W: Witness> Common<T, D, W> {
    pub fn channel(&mut self, conn: Conn, dialled: bool, now: u64) -> Channel {
        self.channels += 1;
        let parts = [self.config.seed, self.channels].map(u64::to_le_bytes);
        let nonce = keyed(&self.config.setup.key, &[b"nonce", parts.as_flattened()]).finalize();
        Channel::new(conn, dialled, nonce.into_bytes().into(), now)
    }

    pub fn ask(&mut self, question: Question, now: u64) {
        self.witness.ask(question, now);
    }

    /// Sends our kills and our summary, unless `channel` has carried them as they are now.
    pub fn tell(&self, channel: &mut Channel) {
        let (Config { name, setup, .. }, kills) = (&self.config, &self.shared.kills);
        let told = std::mem::replace(&mut channel.told, (kills.revision(), self.revision));
        if told.0 != channel.told.0 {
            let kills = kills.export();
            channel.queue(kills.len(), |out| {
                Ok(wire::KillsEncoder::new(out)?.kills(kills.as_bytes())?.finish())
            });
        }
        if told.1 != channel.told.1 {
            channel.queue(setup.summary.len(), |out| {
                let m = wire::SummaryEncoder::new(out)?.name_raw(name.field());
                Ok(m.lines(setup.summary.as_bytes())?.finish())
            });
        }
    }

    /// Takes what the peer's [`tell`](Self::tell) has sent, and says whether `message` was that.
    pub fn hear(&mut self, message: Message) -> bool {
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
                self.compare();
            }
            _ => return false,
        }
        true
    }

    fn compare(&mut self) {
        let theirs = self.shared.peer_summary.lock().expect("nobody panics with it");
        let ours = (self.config.name, self.config.setup.summary.as_bytes());
        self.view.difference =
            theirs.as_ref().and_then(|(name, lines)| difference(ours, (*name, lines.as_bytes())));
    }

    pub fn greet(&self, channel: &mut Channel) {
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

    /// Reads a peer's greeting, or says why the two cannot be a pair.
    pub fn judge(&self, hello: wire::Hello) -> Result<Greeting, String> {
        let (ours, name) = (&self.config, Name::from_field(*hello.name_raw()));
        if name == ours.name || hello.identity() == ours.identity {
            return Err(format!("nodes {name} and {} share a name or a data directory", ours.name));
        }
        let setup = hello.setup().map_err(|error| error.to_string())?;
        if let Some(difference) = conflict((ours.name, ours.setup.names.as_bytes()), (name, setup))
        {
            return Err(format!("the configurations differ: {difference}"));
        }
        let place = Place { epoch: hello.epoch(), position: hello.position() };
        Ok(Greeting {
            name,
            identity: hello.identity(),
            journal: hello.journal(),
            place,
            holder: hello.holder(),
        })
    }
}
