//! The shape of the file. Values that a later check may refuse keep their place in it.

use std::net::{IpAddr, SocketAddr, SocketAddrV4};
use std::num::NonZeroU16;
use std::path::PathBuf;

use postern_api::{Account, Location, Name, OperatorId, Price};
use postern_engine::StaleReference;
use postern_standby::witness::etcd;
use postern_venues::{Field, Settings};
use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::Schedule;
use super::fix_tags::FixTags;
use super::legs::Legs;
use super::ticks::{Tick, TickTable};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct File {
    pub node: Name,
    pub data: PathBuf,
    pub durability: Option<Spanned<Durability>>,
    pub max_orders: Option<Spanned<usize>>,
    pub max_request_age_ms: Option<Spanned<u32>>,
    pub client_listen: Option<SocketAddr>,
    pub shared_socket: Option<PathBuf>,
    pub fix_listen: Option<Spanned<SocketAddr>>,
    pub fix_comp_id: Option<Name>,
    pub instruments_file: Option<Spanned<PathBuf>>,
    pub monitor: Option<Monitor>,
    #[serde(default)]
    pub threads: Threads,
    pub transport: Option<Spanned<postern_hw::net::Config>>,
    #[serde(default)]
    pub journal: Journal,
    #[serde(default)]
    pub schedule: Schedule,
    pub session: Spanned<Vec<Spanned<Session>>>,
    #[serde(default)]
    pub instrument: Vec<Instrument>,
    #[serde(default)]
    pub client: Vec<Client>,
    #[serde(default)]
    pub account: Vec<AccountTable>,
    pub limits: Option<GatewayLimits>,
    pub pair: Option<Spanned<Pair>>,
}

/// What must hold before an order leaves.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Durability {
    /// Its record is in shared memory, which outlives the process.
    #[default]
    Process,
    /// Its record is on disk.
    Disk,
    /// The standby has its record; or the disk has, while there is no standby.
    Standby,
}

/// What a loop does when it finds no work.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Idling {
    /// Yields, then sleeps briefly.
    #[default]
    Backoff,
    /// Keeps its core.
    Spin,
}

/// Where the threads run. One with no core of its own always backs off, except the trading thread.
#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Threads {
    /// The trading thread's core.
    pub trading: Option<usize>,
    /// The journal thread's.
    pub journal: Option<usize>,
    /// The replication thread's.
    pub replication: Option<usize>,
    /// What they do when idle.
    pub idle: Idling,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Monitor {
    pub port: NonZeroU16,
    pub address: Option<IpAddr>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Journal {
    pub segment_mb: Option<Spanned<usize>>,
    pub reserve_segments: Option<Spanned<usize>>,
    pub snapshot_every: Option<Spanned<u64>>,
    pub keep_days: Option<u32>,
    pub ring_directory: Option<PathBuf>,
}

/// Declares a `[[session]]`, which has an optional table for each protocol.
macro_rules! session {
    ($($variant:ident $module:ident $name:literal,)*) => {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        pub struct Session {
            pub name: Spanned<Name>,
            pub endpoints: Spanned<Vec<Spanned<String>>>,
            pub key_file: Spanned<PathBuf>,
            pub keep_alive_ms: Option<Spanned<u16>>,
            pub reconnect_ms: Option<Spanned<u32>>,
            pub timeout_ms: Option<Spanned<u32>>,
            pub orders_per_second: Option<Spanned<u32>>,
            pub cancels_per_second: Option<Spanned<u32>>,
            $(#[serde(rename = $name)] pub $module: Option<Spanned<postern_venues::$module::Settings>>,)*
        }

        impl Session {
            /// Takes out the protocols' tables that it has.
            pub fn take_protocols(&mut self) -> impl Iterator<Item = Spanned<Settings>> + use<> {
                let tables = [$(self.$module.take().map(|table| {
                    Spanned::new(table.span(), Settings::$variant(table.into_inner()))
                })),*];
                tables.into_iter().flatten()
            }
        }
    };
}

postern_api::with_protocols!(session);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Instrument {
    pub name: Spanned<Name>,
    pub session: Spanned<Name>,
    pub security_id: Option<Spanned<i32>>,
    pub symbol: Option<Spanned<Field<20>>>,
    pub market: Option<Spanned<Field<4>>>,
    pub currency: Option<Spanned<Field<3>>>,
    pub member: Option<Spanned<Field<11>>>,
    pub market_segment: Option<Spanned<u8>>,
    pub display_factor: Option<Spanned<Price>>,
    pub tick: Spanned<Tick>,
    pub tick_table: Option<TickTable>,
    pub legs: Option<Spanned<Legs>>,
    pub multiplier: Option<Spanned<Price>>,
    pub reference_price: Option<Spanned<Price>>,
    pub max_distance: Spanned<Price>,
    pub max_reference_move: Option<Spanned<Price>>,
    pub fix_tags: Option<FixTags>,
    pub max_qty: u64,
    pub max_value: Spanned<Price>,
    pub max_open_orders: Option<u64>,
    pub max_long: Option<u64>,
    pub max_short: Option<u64>,
    pub max_gross: Option<Whole>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Client {
    pub name: Spanned<Name>,
    pub id: Spanned<u16>,
    #[serde(default)]
    pub drop_copies: Vec<Spanned<Name>>,
    pub fix_comp_id: Option<Spanned<Name>>,
    pub key_file: Option<Spanned<PathBuf>>,
    pub uid: Option<u32>,
    pub operator_id: Option<Spanned<OperatorId>>,
    pub location: Option<Spanned<Location>>,
    pub manual: Option<bool>,
    pub sessions: Option<Vec<Spanned<Name>>>,
    #[serde(default)]
    pub accounts: Vec<Spanned<Account>>,
    #[serde(default)]
    pub sets_references: bool,
    pub cancel_after_ms: Option<Spanned<u32>>,
    pub limits: Option<Spanned<ClientLimits>>,
}

/// Whole units of currency, with or without quotes.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "toml::Value")]
pub struct Whole(pub u64);

impl TryFrom<toml::Value> for Whole {
    type Error = &'static str;

    fn try_from(value: toml::Value) -> Result<Self, Self::Error> {
        let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let amount = text.strip_suffix(".00").unwrap_or(&text).parse::<i64>().ok();
        let amount = amount.and_then(|amount| amount.try_into().ok());
        amount.map(Self).ok_or("write a whole amount in digits alone, such as \"5000000\"")
    }
}

/// Declares a table that has the limits common to all parties, and then its own keys.
macro_rules! limits {
    ($(#[$meta:meta])* $name:ident { $($own:tt)* }) => {
        $(#[$meta])*
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        pub struct $name {
            $($own)*
            pub max_qty: Option<u64>,
            pub max_value: Option<Spanned<Price>>,
            pub max_open_orders: Option<u64>,
            pub max_long: Option<u64>,
            pub max_short: Option<u64>,
            pub max_gross: Option<Whole>,
            #[serde(default)]
            pub restricted: Vec<Spanned<Name>>,
        }
    };
}

limits! {
    #[derive(Default)]
    GatewayLimits {
        #[serde(default)]
        pub prevent_self_match: bool,
        pub max_price_levels: Option<Spanned<usize>>,
        pub max_reference_age_ms: Option<Spanned<u32>>,
        #[serde(default, with = "StaleReferenceName")]
        pub stale_reference: StaleReference,
    }
}

limits! {
    #[derive(Default, PartialEq)]
    ClientLimits {
        pub max_orders_per_second: Option<Spanned<u32>>,
        pub max_cancels_per_second: Option<Spanned<u32>>,
        pub max_repeats: Option<Spanned<u32>>,
        pub repeat_gap_ms: Option<Spanned<u32>>,
        pub max_executions: Option<Spanned<u32>>,
        pub execution_window_ms: Option<Spanned<u32>>,
    }
}

limits! {
    AccountTable {
        pub name: Spanned<Account>,
    }
}

#[derive(Deserialize)]
#[serde(remote = "StaleReference", rename_all = "kebab-case")]
enum StaleReferenceName {
    Refuse,
    UseLast,
    SkipCollar,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pair {
    pub listen: SocketAddrV4,
    pub peer: Spanned<SocketAddrV4>,
    pub peer_data: Option<PathBuf>,
    pub peer_clients: Option<SocketAddr>,
    pub key_file: Spanned<PathBuf>,
    pub lease_ms: Option<Spanned<u32>>,
    pub suspicion_ms: Option<Spanned<u32>>,
    pub witness_file: Option<PathBuf>,
    pub etcd: Option<Spanned<etcd::Settings>>,
}
