//! A node's configuration, checked and with every file read.

mod external;
mod file;
mod fix;
mod fix_tags;
mod instruments;
mod invalid;
mod legs;
mod limits_text;
mod load;
mod reload;
mod rules;
mod schedule;
mod session;
mod setup;
mod sheet;
mod ticks;

use std::collections::HashSet;
use std::net::{SocketAddr, SocketAddrV4};
use std::path::PathBuf;
use std::sync::Arc;

pub(crate) use external::{read_text, resolve};
pub use file::{Durability, Idling, Threads};
pub(crate) use limits_text::{LimitsText, stated};
pub use load::ConfigError;
use postern_api::Name;
use postern_api::session::{ClientId, MAX_CLIENT};
use postern_engine::Instrument;
use postern_fix_acceptor::Identities;
use postern_hw::memory::Region;
use postern_journal::Sizes;
use postern_standby::witness::{Store, etcd, file::LockedFile};
use postern_venues::{DisplayFactor, ilink3};
pub use schedule::Schedule;
pub(crate) use setup::login;

/// What `gateway.toml` says. `docs/reference/configuration.md` describes each key.
#[derive(Clone)]
pub struct Config {
    /// The file that it was read from.
    pub path: PathBuf,
    /// That file's text.
    text: Arc<str>,
    /// The node's name.
    pub node: Name,
    /// Its data directory.
    pub data: PathBuf,
    /// What must hold before an order leaves.
    pub durability: Durability,
    /// Where it takes clients over TCP.
    pub client_listen: Option<SocketAddr>,
    /// Where it takes clients that run as other users of this host.
    pub shared_socket: Option<PathBuf>,
    /// Where it takes FIX clients.
    pub fix_listen: Option<SocketAddr>,
    /// Its CompID to them.
    pub fix_comp_id: Name,
    /// Where it serves its metrics and its live page.
    pub monitor: Option<SocketAddr>,
    /// Cores and idling.
    pub threads: Threads,
    /// How it reaches the venues.
    pub transport: postern_hw::net::Config,
    /// Sizes and retention.
    pub journal: Journal,
    /// When days and weeks end.
    pub schedule: Schedule,
    /// Sessions, instruments and limits.
    pub engine: postern_engine::Config,
    /// What a FIX client's order may say of each instrument.
    pub(crate) identities: Arc<Identities>,
    /// Each session's key file.
    pub key_files: Vec<PathBuf>,
    /// The digests of the keys in those files.
    session_keys: Vec<[u8; 32]>,
    /// Who may trade.
    pub clients: Vec<Client>,
    /// Its peer, if it has one.
    pub pair: Option<Pair>,
}

/// What a node's loops are made from, apart from its disk.
#[derive(Debug, Clone)]
pub struct LoopConfig {
    /// Sessions, instruments and limits.
    pub engine: postern_engine::Config,
    /// What must hold before an order leaves.
    pub durability: Durability,
    /// The journal's sizes.
    pub sizes: Sizes,
    /// Whether the trading loop warms its caches while idle, which helps if it has its own core.
    pub warms_caches: bool,
    /// The most clients that the node may have.
    pub clients: usize,
    /// The identity of the node's data directory.
    pub identity: u64,
    /// The identity to give the journal, if this node starts one.
    pub fresh_journal: u64,
    /// Memory for the ring from the replication loop. Without that, the node leads at once.
    pub feed: Option<Region>,
}

/// The journal's sizes and retention.
#[derive(Debug, Clone)]
pub struct Journal {
    /// The size of a segment, in MiB.
    pub segment_mb: usize,
    /// How many empty segments are kept ready.
    pub reserve_segments: usize,
    /// A snapshot is made after this many records.
    pub snapshot_every: u64,
    /// Segments that recovery does not need are removed after this many days.
    pub keep_days: u32,
    /// A directory in memory, for the ring that feeds the journal.
    pub ring_directory: PathBuf,
}

/// A strategy that may attach.
#[derive(Clone, PartialEq, Eq)]
pub struct Client {
    /// What it calls itself.
    pub name: Name,
    /// Its part of every ClOrdID.
    pub id: ClientId,
    /// Without one, it cannot attach over TCP.
    pub key: Option<String>,
    /// With one, it trades through the FIX acceptor, and in no other way.
    pub fix_comp_id: Option<Name>,
    /// The user who may attach under its name at the shared socket.
    pub uid: Option<u32>,
}

/// A node's half of a pair.
#[derive(Clone)]
pub struct Pair {
    /// Where it listens for its peer.
    pub listen: SocketAddrV4,
    /// Where the peer listens.
    pub peer: SocketAddrV4,
    /// The peer's data directory, if that is on this host.
    pub peer_data: Option<PathBuf>,
    /// The peer's `client_listen`.
    pub peer_clients: Option<SocketAddr>,
    /// The key that the two share.
    pub key: String,
    /// How long one acknowledgement lets the primary send.
    pub lease_ms: u32,
    /// How long the primary may be silent before the standby tries to take over.
    pub suspicion_ms: u32,
    /// Who decides between them.
    pub witness: Witness,
}

/// Where a pair's claim is kept.
#[derive(Clone)]
pub enum Witness {
    /// In this file.
    File(PathBuf),
    /// In etcd. Paths in the settings are relative to the directory.
    Etcd(etcd::Settings, PathBuf),
}

impl Witness {
    /// Readies it, without asking it anything.
    pub fn open(&self) -> Result<Box<dyn Store>, String> {
        Ok(match self {
            Self::File(path) => Box::new(LockedFile(path.clone())),
            Self::Etcd(settings, base) => Box::new(etcd::Etcd::new(settings, base)?),
        })
    }
}

impl Config {
    /// The client with this name.
    pub fn client(&self, name: Name) -> Option<&Client> {
        self.clients.iter().find(|client| client.name == name)
    }

    /// The name of the client with this id. One that the file no longer has goes by `#` and its id.
    pub fn client_name(&self, id: ClientId) -> Name {
        let known = self.clients.iter().find(|client| client.id == id);
        known.map_or_else(|| format!("#{id}").parse().unwrap_or_default(), |client| client.name)
    }

    /// The id of the client with this name, which may be `#` and an id.
    pub fn client_id(&self, name: Name) -> Option<ClientId> {
        let number =
            || name.to_string().strip_prefix('#')?.parse().ok().filter(|&id| id <= MAX_CLIENT);
        self.client(name).map(|client| client.id).or_else(number)
    }

    /// What an operator should know of it, though it is valid.
    pub fn warnings(&self) -> Vec<String> {
        let clients = &self.engine.rules.clients;
        let idle = clients.iter().filter(|it| it.limits.is_none() && !it.sets_references);
        let idle = idle
            .map(|it| format!("client {} has no [client.limits], so it trades nothing", it.name));
        let lax =
            "no client has [client.limits], so each trades under the instruments' limits alone";
        let capture = self.transport.capture.as_ref().map(|path| {
            format!("{} captures every frame, with the logons and their passwords", path.display())
        });
        let lax = (clients.is_empty() && !self.clients.is_empty()).then(|| lax.into());
        let sessions = self.engine.sessions.iter().flat_map(|session| {
            let warnings = session.settings.ilink3().map(ilink3::Settings::warnings);
            warnings.into_iter().flatten().map(|it| format!("session {}: {it}", session.name))
        });
        idle.chain(lax).chain(capture).chain(sessions).chain(self.unlimited_legs()).collect()
    }

    fn unlimited_legs(&self) -> Option<String> {
        let instruments = &self.engine.instruments;
        let names: HashSet<_> = instruments.iter().map(|it| it.name).collect();
        let mut spreads = instruments
            .iter()
            .filter(|it| it.legs.iter().any(|leg| !names.contains(&leg.instrument)));
        let (first, others) = (spreads.next()?.name, spreads.count());
        Some(format!(
            "{first} and {others} other spreads have legs that are not configured, and so have no limits"
        ))
    }

    /// What makes an instrument more than an outright with one tick and quoted prices, by its keys.
    fn particulars(&self, it: &Instrument) -> Vec<(&'static str, String)> {
        let listing = self.engine.sessions[it.session].settings.listings().get(&it.security_id);
        let factor = listing.map(|it| it.display_factor).filter(|&it| it != DisplayFactor::ONE);
        let stated = [
            ("display_factor", factor.map(|factor| factor.to_string()).unwrap_or_default()),
            ("tick_table", ticks::TickTable(it.tick_table.clone()).to_string()),
            ("legs", legs::Legs(it.legs.clone()).to_string()),
        ];
        stated.into_iter().filter(|(_, value)| !value.is_empty()).collect()
    }
}

/// Reads values that the file writes as text with their `FromStr`.
macro_rules! deserialize_from_text {
    ($($name:ty),*) => {$(
        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                String::deserialize(input)?.parse().map_err(serde::de::Error::custom)
            }
        }
    )*};
}
deserialize_from_text!(fix_tags::FixTags, legs::Legs, ticks::TickTable);
