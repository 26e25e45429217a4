//! What a world is set up with.

use fastrand::Rng;
use postern_api::Price;
use postern_api::session::MILLISECOND;
use postern_engine::{Instrument, SessionConfig, WINDOW};
use postern_node::config::Durability;
use postern_sim::{InstrumentConfig, Leg, ilink3 as exchange};
use postern_venues::{Dialing, Settings, ilink3};

use crate::network::{EXCHANGE, address};

/// The session's name, and the instruments: two outrights and their spread.
pub const SESSION: &str = "venue";
pub const INSTRUMENTS: [(&str, i64); 3] = [("NEAR", 2000), ("FAR", 2050), ("SPREAD", -50)];
pub const MAX_QTY: u64 = 100;
pub const MAX_DISTANCE_TICKS: i64 = 5;
const KEY: [u8; 32] = [7; 32];
const KEEP_ALIVE_MS: u16 = 200;

pub fn ticks(count: i64) -> Price {
    Price::from_nanos(count * Price::SCALE / 100)
}

/// The choices that stay fixed through one run.
#[derive(Debug, Clone)]
pub struct Scenario {
    /// One, or a pair.
    pub nodes: usize,
    /// What must hold before an order leaves.
    pub durability: Durability,
    /// The bound on a lost tail, in records.
    pub window: u32,
    /// Whether party details go with each request.
    pub on_demand: bool,
    /// Whether a failover of the exchange's starts a new UUID.
    pub renegotiate: bool,
    /// Whether the exchange cancels day orders when a logon is lost.
    pub cancel_on_disconnect: bool,
    /// Whether the nodes use user-space TCP, on one shared address.
    pub bypass: bool,
    /// The longest delay on the network.
    pub delay: u64,
    /// Whether the exchange may lose reports for good. Some orders' ends are then unknowable.
    pub amnesia: bool,
    /// Whether the exchange keeps a transcript.
    pub transcript: bool,
    /// The size of the order table.
    pub max_orders: usize,
}

impl Default for Scenario {
    fn default() -> Self {
        Self {
            nodes: 1,
            durability: Durability::Process,
            window: WINDOW,
            on_demand: false,
            renegotiate: false,
            cancel_on_disconnect: false,
            bypass: false,
            delay: MILLISECOND / 2,
            amnesia: false,
            transcript: true,
            max_orders: 10_000,
        }
    }
}

impl Scenario {
    pub(crate) fn draw(rng: &mut Rng, nodes: usize) -> Self {
        Self {
            nodes,
            durability: [Durability::Process, Durability::Disk, Durability::Standby]
                [rng.usize(..=nodes)],
            window: [400, 1024, WINDOW][rng.usize(..3)],
            on_demand: rng.bool(),
            renegotiate: rng.u8(..4) == 0,
            cancel_on_disconnect: rng.bool(),
            bypass: rng.bool(),
            delay: [MILLISECOND / 10, MILLISECOND, 4 * MILLISECOND][rng.usize(..3)],
            amnesia: rng.u8(..8) == 0,
            transcript: false,
            max_orders: 2048,
        }
    }

    pub(crate) fn engine(&self) -> postern_engine::Config {
        let parties =
            if self.on_demand { "firm = 'F', account = 'A', operator = 'O'" } else { "id = 1" };
        let after_failover = if self.renegotiate { "negotiate" } else { "establish" };
        let mut settings: ilink3::Settings = toml::from_str(&format!(
            "access_key_id = 'KEY'\nsession_id = 'ABC'\nfirm_id = '007'\nsender_id = 'S'\nlocation = 'US,IL'\n\
             parties = {{ {parties} }}\nafter_failover = '{after_failover}'"
        ))
        .expect("these are valid settings");
        settings.secret = ilink3::Secret::parse(&ilink3::Secret::spell(&KEY)).expect("it is a key");
        let endpoints = vec![address(EXCHANGE, 1), address(EXCHANGE, 2)];
        let dialing =
            Dialing { endpoints, reconnect_ms: 10, timeout_ms: 300, keep_alive_ms: KEEP_ALIVE_MS };
        let instrument = |(&(name, reference), security_id): (&(&str, i64), i32)| Instrument {
            name: name.parse().expect("it is a name"),
            session: 0,
            security_id,
            tick: ticks(1),
            reference_price: ticks(reference),
            max_qty: MAX_QTY,
            max_value: ticks(1_000_000),
            max_distance: ticks(MAX_DISTANCE_TICKS),
        };
        let name = SESSION.parse().expect("it is a name");
        postern_engine::Config {
            sessions: vec![SessionConfig { name, dialing, settings: Settings::Ilink3(settings) }],
            instruments: INSTRUMENTS.iter().zip(1..).map(instrument).collect(),
            max_orders: self.max_orders,
            max_request_age_ms: 1000,
            window: self.window,
        }
    }

    pub(crate) fn exchange(&self) -> postern_sim::Config {
        let mut settings = exchange::Settings::new(exchange::Key::new(&KEY), "ABC", "007", "KEY");
        (settings.party_details_ids, settings.min_keep_alive_ms) = (vec![1], KEEP_ALIVE_MS);
        let listen = vec![address(EXCHANGE, 1), address(EXCHANGE, 2)];
        let mut session = postern_sim::SessionConfig::new(
            SESSION,
            postern_sim::Protocol::Ilink3(settings),
            listen,
        );
        (session.cancel_on_disconnect, session.transcript) =
            (self.cancel_on_disconnect, self.transcript);
        let instrument = |(&(name, reference), id): (&(&str, i64), i32)| InstrumentConfig {
            liquidity: true,
            ..InstrumentConfig::new(name, id, ticks(1), ticks(reference))
        };
        let mut instruments: Vec<_> = INSTRUMENTS.iter().zip(1..).map(instrument).collect();
        instruments[2].legs = [("NEAR", 1), ("FAR", -1)]
            .map(|(name, ratio)| Leg { instrument: name.into(), ratio })
            .into();
        postern_sim::Config { sessions: vec![session], instruments, ..Default::default() }
    }
}
