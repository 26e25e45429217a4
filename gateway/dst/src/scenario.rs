//! What a world is set up with.

use std::net::SocketAddrV4;

use fastrand::Rng;
use postern_api::Price;
use postern_api::session::MILLISECOND;
use postern_engine::{
    ClientRules, Instrument, Leg, Limits, Rules, SessionConfig, Throttle, WINDOW,
};
use postern_node::config::Durability;
use postern_venues::{Dialing, Protocol};

use crate::Cme;
use crate::network::{EXCHANGE, address};

/// The session's name, and the instruments: two outrights and their spread.
pub const SESSION: &str = "venue";
/// On FIX, the name of its drop copy, to which the second client subscribes.
pub const DROP_COPY: &str = "copy";
pub const INSTRUMENTS: [(&str, i64); 3] = [("NEAR", 2000), ("FAR", 2050), ("SPREAD", -50)];
/// On iLink 3, the name of the session with the service gateway.
pub const SERVICE: &str = "service";
/// What buying the spread trades, on iLink 3.
pub const LEGS: [(&str, i32); 2] = [("NEAR", 1), ("FAR", -1)];
pub const MAX_QTY: u64 = 100;
pub const MAX_DISTANCE_TICKS: i64 = 5;

pub fn ticks(count: i64) -> Price {
    Price::from_nanos(count * Price::SCALE / 100)
}

/// The choices that stay fixed through one run.
#[derive(Debug, Clone)]
pub struct Scenario {
    /// The session's protocol.
    pub protocol: Protocol,
    /// Whether the exchange takes the other reading wherever its sources leave two.
    pub variant: bool,
    /// Whether CCG binary sends again what the exchange never had, and B3 cuts resends short.
    pub resend: bool,
    /// One, or a pair.
    pub nodes: usize,
    /// What must hold before an order leaves.
    pub durability: Durability,
    /// The bound on a lost tail, in records.
    pub window: u32,
    /// What only iLink 3 has.
    pub cme: Cme,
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
    /// The limits of each instrument.
    pub limits: Limits,
    /// What a contract is worth for each unit of its price.
    pub multiplier: Price,
    /// All other limits.
    pub rules: Rules,
}

impl Default for Scenario {
    fn default() -> Self {
        Self {
            protocol: Protocol::Ilink3,
            variant: false,
            resend: false,
            nodes: 1,
            durability: Durability::Process,
            window: WINDOW,
            cme: Cme::default(),
            cancel_on_disconnect: false,
            bypass: false,
            delay: MILLISECOND / 2,
            amnesia: false,
            transcript: true,
            max_orders: 10_000,
            limits: Limits { max_qty: MAX_QTY, max_value: ticks(1_000_000), ..Limits::NONE },
            multiplier: ticks(100),
            rules: Rules::default(),
        }
    }
}

impl Scenario {
    pub(crate) fn draw(rng: &mut Rng, protocol: Protocol, nodes: usize) -> Self {
        Self {
            protocol,
            variant: rng.bool(),
            resend: rng.bool(),
            nodes,
            durability: [Durability::Process, Durability::Disk, Durability::Standby]
                [rng.usize(..=nodes)],
            window: [400, 1024, WINDOW][rng.usize(..3)],
            cme: if protocol == Protocol::Ilink3 { Cme::draw(rng) } else { Cme::default() },
            cancel_on_disconnect: rng.bool(),
            bypass: rng.bool(),
            delay: [MILLISECOND / 10, MILLISECOND, 4 * MILLISECOND][rng.usize(..3)],
            amnesia: rng.u8(..8) == 0,
            transcript: false,
            max_orders: 2048,
            ..Self::default()
        }
        .restrain(rng)
    }

    /// Gives half of all runs limits that their load will meet.
    fn restrain(mut self, rng: &mut Rng) -> Self {
        if rng.bool() {
            return self;
        }
        (self.limits.max_long, self.limits.max_short) = (rng.u64(200..3000), rng.u64(200..3000));
        let limits = Some(Limits { max_open_orders: rng.u64(5..80), ..Limits::NONE });
        let client = |id| ClientRules { id, limits, ..ClientRules::default() };
        let throttle = Throttle { orders: rng.u32(50..400), cancels: rng.u32(20..200) };
        self.rules = Rules {
            clients: [1, 2].map(client).into(),
            price_levels: rng.bool().then_some(8),
            throttles: vec![rng.bool().then_some(throttle)],
            ..Rules::default()
        };
        self
    }

    /// Each session's name and endpoints.
    pub(crate) fn sessions(
        &self,
    ) -> impl Iterator<Item = (&'static str, Vec<SocketAddrV4>)> + use<> {
        let endpoints = |first| vec![address(EXCHANGE, first), address(EXCHANGE, first + 1)];
        let second = self.second_session().map(|name| (name, endpoints(3)));
        [(SESSION, endpoints(1))].into_iter().chain(second)
    }

    /// The drop copy, or the session with the service gateway.
    pub(crate) fn second_session(&self) -> Option<&'static str> {
        self.protocol.is_fix().then_some(DROP_COPY).or(self.cme.registers.then_some(SERVICE))
    }

    /// The legs of an instrument.
    pub(crate) fn legs(&self, name: &str) -> &'static [(&'static str, i32)] {
        if (self.protocol, name) == (Protocol::Ilink3, "SPREAD") { &LEGS } else { &[] }
    }

    pub(crate) fn engine(&self) -> postern_engine::Config {
        let (keep_alive_ms, (_, ids)) = (self.keep_alive_ms(), self.settings(false));
        let session = |(name, endpoints): (&str, _)| SessionConfig {
            name: name.parse().expect("it is a name"),
            dialing: Dialing { endpoints, reconnect_ms: 10, timeout_ms: 300, keep_alive_ms },
            settings: self.settings(name != SESSION).0,
            hosts: Vec::new(),
            subscribers: (name == DROP_COPY).then_some(2).into_iter().collect(),
        };
        let leg = |&(name, ratio): &(&str, i32)| Leg {
            instrument: name.parse().expect("it is a name"),
            ratio,
        };
        let instrument = |(&(name, reference), security_id): (&(&str, i64), i32)| Instrument {
            name: name.parse().expect("it is a name"),
            session: 0,
            security_id,
            tick: ticks(1),
            tick_table: Box::default(),
            legs: self.legs(name).iter().map(leg).collect(),
            multiplier: self.multiplier,
            reference_price: Some(ticks(reference)),
            limits: self.limits,
            max_distance: ticks(MAX_DISTANCE_TICKS),
        };
        postern_engine::Config {
            sessions: self.sessions().map(session).collect(),
            instruments: INSTRUMENTS.iter().zip(ids).map(instrument).collect(),
            rules: self.rules.clone(),
            max_orders: self.max_orders,
            max_request_age_ms: 1000,
            window: self.window,
        }
    }

    pub(crate) fn exchange(&self) -> postern_sim::Config {
        let session = |(name, listen)| postern_sim::SessionConfig {
            // On FIX it is the member who asks for that.
            cancel_on_disconnect: self.cancel_on_disconnect && !self.protocol.is_fix(),
            transcript: self.transcript,
            ..postern_sim::SessionConfig::new(name, self.acceptor(name != SESSION), listen)
        };
        let (sessions, instruments) = (self.sessions().map(session).collect(), self.listed());
        postern_sim::Config { sessions, instruments, ..Default::default() }
    }
}
