//! The configuration of a simulated world.

use std::fmt::Debug;
use std::net::SocketAddrV4;
use std::ops::Range;
use std::str::FromStr;

use fastrand::Rng;
use postern_api::Price;
use postern_api::session::MILLISECOND;
use postern_engine::{
    AccountRules, ClientRules, Instrument, Leg, Limits, Rules, SessionConfig, Throttle, WINDOW,
};
use postern_node::config::Durability;
use postern_sim::Position;
use postern_venues::{ConnectSettings, Protocol};

use crate::Cme;
use crate::network::{EXCHANGE, address};

/// The name of the first session.
pub const SESSION: &str = "venue";
/// That of the session with another venue.
pub const NEIGHBOUR: &str = "other";
/// On FIX, the name of its drop copy, to which the second client subscribes.
pub const DROP_COPY: &str = "copy";
/// Two outrights and their spread at the first venue, and one at the other, with their references.
pub const INSTRUMENTS: [(&str, i64); 4] =
    [("NEAR", 2000), ("FAR", 2050), ("SPREAD", -50), ("OTHER", 3000)];
/// Every session knows the first two, which are numbers for B3. The first is also TWIME's own, and
/// the last is iLink 3's.
pub const ACCOUNTS: [&str; 3] = ["2", "3", "OWN"];
/// On iLink 3, the name of the session with the service gateway.
pub const SERVICE: &str = "service";
/// What buying the spread trades, on iLink 3.
pub const LEGS: [(&str, i32); 2] = [("NEAR", 1), ("FAR", -1)];
pub const MAX_QTY: u64 = 100;
pub const MAX_DISTANCE_TICKS: i64 = 5;

/// A name or an account that is known to be valid.
pub fn named<T: FromStr<Err: Debug>>(name: &str) -> T {
    name.parse().expect("it is a name")
}

pub fn ticks(count: i64) -> Price {
    Price::from_nanos(count * Price::SCALE / 100)
}

/// A trading day and the first day of its week, in days since 1970.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TradingDate {
    pub day: u32,
    pub week: u32,
}

/// A Monday in 2026, whose week began on the Sunday.
pub const FIRST_DAY: TradingDate = TradingDate { day: 20_458, week: 20_457 };

/// Which instruments a node's configuration has, and what quantities it allows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ConfigVariant {
    /// All that the scenario has.
    Whole,
    /// The same, with half the largest quantity.
    Halved,
    /// Only the first outright.
    First,
}

/// One session of a scenario.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SessionSpec {
    pub name: &'static str,
    pub protocol: Protocol,
    /// It is the drop copy, or the session with the service gateway.
    pub is_second: bool,
    port: u16,
}

impl SessionSpec {
    /// The instruments of its venue, by their places in [`INSTRUMENTS`].
    pub fn instruments(&self) -> Range<usize> {
        if self.name == NEIGHBOUR { 3..4 } else { 0..3 }
    }

    fn endpoints(&self) -> Vec<SocketAddrV4> {
        vec![address(EXCHANGE, self.port), address(EXCHANGE, self.port + 1)]
    }
}

/// The choices that stay fixed through one run.
#[derive(Debug, Clone)]
pub struct Scenario {
    /// The first session's protocol.
    pub protocol: Protocol,
    /// That of a session with another venue, which must differ.
    pub neighbour: Option<Protocol>,
    /// Whether a third client trades through the FIX acceptor.
    pub oms: bool,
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
    pub loses_history: bool,
    /// Whether the exchange keeps a transcript.
    pub transcript: bool,
    /// The size of the order table.
    pub max_orders: usize,
    /// The limits of each instrument.
    pub limits: Limits,
    /// What a contract is worth for each unit of its price.
    pub multiplier: Price,
    /// How far one update may move a reference price.
    pub max_reference_move: Option<Price>,
    /// All other limits.
    pub rules: Rules,
}

impl Default for Scenario {
    fn default() -> Self {
        Self {
            protocol: Protocol::Ilink3,
            neighbour: None,
            oms: false,
            variant: false,
            resend: false,
            nodes: 1,
            durability: Durability::Process,
            window: WINDOW,
            cme: Cme::default(),
            cancel_on_disconnect: false,
            bypass: false,
            delay: MILLISECOND / 2,
            loses_history: false,
            transcript: true,
            max_orders: 10_000,
            limits: Limits { max_qty: MAX_QTY, max_value: ticks(1_000_000), ..Limits::NONE },
            multiplier: ticks(100),
            max_reference_move: None,
            rules: Rules::default(),
        }
    }
}

impl Scenario {
    pub(crate) fn draw(rng: &mut Rng, protocol: Protocol, nodes: usize) -> Self {
        Self {
            protocol,
            neighbour: rng.choice(Protocol::ALL).filter(|&other| other != protocol && rng.bool()),
            oms: rng.u8(..3) == 0,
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
            loses_history: rng.u8(..8) == 0,
            transcript: false,
            max_orders: 2048,
            ..Self::default()
        }
        .draw_limits(rng)
    }

    /// Gives half of all runs limits that their load will meet.
    fn draw_limits(mut self, rng: &mut Rng) -> Self {
        // Only the first client may name an account, and so the others' orders go to the session's.
        let accounts = ACCOUNTS[..2].iter().copied().map(named).collect();
        let limits = Some(Limits::NONE);
        let client = |id, accounts| ClientRules { id, accounts, limits, ..ClientRules::default() };
        self.rules.clients =
            vec![client(1, accounts), client(2, Vec::new()), client(3, Vec::new())];
        if rng.bool() {
            return self;
        }
        self.limits.max_long = rng.u64(200..3000);
        self.limits.max_short = rng.u64(200..3000);
        let limits = Some(Limits { max_open_orders: rng.u64(5..80), ..Limits::NONE });
        self.rules.clients.iter_mut().for_each(|client| client.limits = limits);
        let throttle = Throttle { orders: rng.u32(50..400), cancels: rng.u32(20..200) };
        let limits = Limits { max_open_orders: rng.u64(5..60), ..Limits::NONE };
        let account = |name| AccountRules { name: named(name), limits, restricted: Vec::new() };
        self.rules = Rules {
            accounts: ACCOUNTS.map(account).into(),
            price_levels: rng.bool().then_some(8),
            throttles: vec![rng.bool().then_some(throttle)],
            ..self.rules
        };
        self
    }

    /// Every session, in the configuration's order.
    pub(crate) fn sessions(&self) -> impl Iterator<Item = SessionSpec> + use<> {
        let first =
            SessionSpec { name: SESSION, protocol: self.protocol, is_second: false, port: 1 };
        let second = self.protocol.is_fix().then_some(DROP_COPY);
        let second = second.or(self.cme.registers.then_some(SERVICE));
        let second = second.map(|name| SessionSpec { name, is_second: true, port: 3, ..first });
        let other = |protocol| SessionSpec { name: NEIGHBOUR, protocol, port: 5, ..first };
        [first].into_iter().chain(second).chain(self.neighbour.map(other))
    }

    /// Whether any session speaks this protocol.
    pub(crate) fn has(&self, protocol: Protocol) -> bool {
        self.protocol == protocol || self.neighbour == Some(protocol)
    }

    /// Whether a position is that of the session on which its instrument is traded.
    pub(crate) fn is_traded(position: &Position) -> bool {
        position.session
            == if position.instrument == INSTRUMENTS[3].0 { NEIGHBOUR } else { SESSION }
    }

    pub(crate) fn protocol_of(&self, session: &str) -> Protocol {
        self.neighbour.filter(|_| session == NEIGHBOUR).unwrap_or(self.protocol)
    }

    /// The legs of an instrument.
    pub(crate) fn legs(&self, name: &str) -> &'static [(&'static str, i32)] {
        if (self.protocol, name) == (Protocol::Ilink3, "SPREAD") { &LEGS } else { &[] }
    }

    pub(crate) fn engine(&self, variant: ConfigVariant) -> postern_engine::Config {
        let (mut sessions, mut instruments) = (Vec::new(), Vec::new());
        let max_qty = self.limits.max_qty >> u8::from(variant == ConfigVariant::Halved);
        let leg = |&(name, ratio): &(&str, i32)| Leg { instrument: named(name), ratio };
        for (session, spec) in self.sessions().enumerate() {
            let mut settings = self.settings(spec);
            for index in spec.instruments().filter(|&it| variant != ConfigVariant::First || it == 0)
            {
                let (name, reference) = INSTRUMENTS[index];
                let (security_id, listing) = self.listing(spec, index);
                if !(spec.is_second && spec.protocol == Protocol::Ilink3) {
                    settings.listings_mut().insert(security_id, listing);
                }
                instruments.extend((!spec.is_second).then(|| Instrument {
                    name: named(name),
                    session,
                    security_id,
                    tick: ticks(1),
                    tick_table: Box::default(),
                    legs: self.legs(name).iter().map(leg).collect(),
                    multiplier: self.multiplier,
                    reference_price: Some(ticks(reference)),
                    limits: Limits { max_qty, ..self.limits },
                    max_distance: ticks(MAX_DISTANCE_TICKS),
                    max_reference_move: self.max_reference_move,
                }));
            }
            let (endpoints, keep_alive_ms) = (spec.endpoints(), spec.keep_alive_ms());
            let connect =
                ConnectSettings { endpoints, reconnect_ms: 10, timeout_ms: 300, keep_alive_ms };
            sessions.push(SessionConfig {
                name: named(spec.name),
                connect,
                settings,
                hosts: Vec::new(),
                subscribers: (spec.name == DROP_COPY).then_some(2).into_iter().collect(),
            });
        }
        postern_engine::Config {
            sessions,
            instruments,
            rules: self.rules.clone(),
            max_orders: self.max_orders,
            max_request_age_ms: 1000,
            window: self.window,
        }
    }

    pub(crate) fn exchange(&self) -> postern_sim::Config {
        let session = |spec: SessionSpec| postern_sim::SessionConfig {
            // On FIX it is the member who asks for that.
            cancel_on_disconnect: self.cancel_on_disconnect && !spec.protocol.is_fix(),
            transcript: self.transcript,
            ..postern_sim::SessionConfig::new(spec.name, self.acceptor(spec), spec.endpoints())
        };
        let (sessions, instruments) = (self.sessions().map(session).collect(), self.listed());
        postern_sim::Config { sessions, instruments, ..Default::default() }
    }
}
