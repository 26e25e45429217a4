//! The choices that only iLink 3 has, and both sides' settings for them.

use fastrand::Rng;
use postern_api::Price;
use postern_sim::ilink3::{GatewayKind, Key, Settings};
use postern_venues::{DisplayFactor, Listing};

pub const KEY: [u8; 32] = [7; 32];
/// The market segment of every instrument.
pub const SEGMENT: u8 = 64;

/// What the gateway's configuration says of the exchange's gateway.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Route {
    /// Nothing, and it is an MSGW.
    #[default]
    Unstated,
    /// The segment of its MSGW.
    Msgw,
    /// That it is a CGW, and the segment of each instrument.
    Cgw,
}

/// How an iLink 3 session is set up.
#[derive(Debug, Clone, Copy, Default)]
pub struct Cme {
    /// Which gateway it connects to.
    pub route: Route,
    /// Whether party details go with each request.
    pub on_demand: bool,
    /// Otherwise, whether a second session registers them at the service gateway.
    pub registers: bool,
    /// Whether a failover of the exchange's starts a new UUID.
    pub renegotiate: bool,
    /// Whether it keeps a connection to the backup.
    pub connect_to_backup: bool,
    /// Whether it is certified to change an order that has no OrderID yet.
    pub changes_without_order_id: bool,
    /// The most messages with which the exchange answers one RetransmitRequest.
    pub retransmit_batch: Option<u16>,
    /// Whether the exchange names a new UUID as its own PreviousUUID.
    pub previous_uuid_is_current: bool,
    /// The exchange's SecretKeySecureIDExpiration.
    pub key_expiry: Option<u16>,
    /// Whether the wire's prices are a hundred times the quoted ones.
    pub wire_in_cents: bool,
}

impl Cme {
    pub(crate) fn draw(rng: &mut Rng) -> Self {
        let on_demand = rng.bool();
        Self {
            route: [Route::Unstated, Route::Msgw, Route::Cgw][rng.usize(..3)],
            on_demand,
            registers: !on_demand && rng.bool(),
            renegotiate: rng.u8(..4) == 0,
            connect_to_backup: rng.bool(),
            changes_without_order_id: rng.bool(),
            retransmit_batch: rng.bool().then(|| rng.u16(1..50)),
            wire_in_cents: rng.bool(),
            ..Self::default()
        }
    }

    /// What the exchange calls a quoted price.
    pub(crate) fn wire_price(&self, quoted: Price) -> Price {
        Price::from_nanos(quoted.nanos() * if self.wire_in_cents { 100 } else { 1 })
    }

    /// The reverse.
    pub(crate) fn quoted_price(&self, wire: Price) -> Price {
        Price::from_nanos(wire.nanos() / if self.wire_in_cents { 100 } else { 1 })
    }

    pub(crate) fn listing(&self) -> Listing {
        let factor = DisplayFactor::new(self.quoted_price(Price::from_nanos(Price::SCALE)));
        Listing {
            segment: (self.route == Route::Cgw).then_some(SEGMENT),
            display_factor: factor.expect("it is above zero"),
            ..Listing::default()
        }
    }

    /// The gateway's `[session.ilink3]`, for trading or for the `service` gateway.
    pub(crate) fn member(&self, service: bool) -> String {
        let login = "access_key_id = 'KEY'\nsession_id = 'ABC'\nfirm_id = '007'\n\
                     sender_id = 'S'\nlocation = 'US,IL'";
        if service {
            let definition = |(id, account)| {
                format!("{{ id = {id}, firm = 'F', account = '{account}', operator = 'O' }}")
            };
            let definitions = [(1, "OWN"), (2, "2"), (3, "3")].map(definition).join(", ");
            return format!("{login}\ngateway = 'service'\ndefinitions = [{definitions}]");
        }
        let route = match self.route {
            Route::Unstated => String::new(),
            Route::Msgw => format!("gateway = 'msgw'\nmarket_segment = {SEGMENT}"),
            Route::Cgw => "gateway = 'cgw'".into(),
        };
        let parties = match self.on_demand {
            true => {
                "parties = { firm = 'F', account = 'OWN', operator = 'O' }\naccounts = { 2 = {}, 3 = {} }"
            }
            false => "parties = { id = 1 }\naccounts = { 2 = 2, 3 = 3 }",
        };
        let after_failover = if self.renegotiate { "negotiate" } else { "establish" };
        let Self { connect_to_backup, changes_without_order_id, .. } = self;
        format!(
            "{login}\n{route}\n{parties}\nafter_failover = '{after_failover}'\n\
             connect_to_backup = {connect_to_backup}\n\
             changes_without_order_id = {changes_without_order_id}"
        )
    }

    /// The exchange's side of the same.
    pub(crate) fn exchange(&self, service: bool, min_keep_alive_ms: u16) -> Settings {
        let gateway = match self.route {
            _ if service => GatewayKind::Service,
            Route::Cgw => GatewayKind::Cgw,
            _ => GatewayKind::Msgw,
        };
        Settings {
            gateway,
            market_segment: (gateway == GatewayKind::Msgw).then_some(SEGMENT),
            party_details_ids: if self.registers { Vec::new() } else { vec![1, 2, 3] },
            min_keep_alive_ms,
            changes_without_order_id: self.changes_without_order_id,
            retransmit_batch: self.retransmit_batch,
            previous_uuid_is_current: self.previous_uuid_is_current,
            key_expiry: self.key_expiry,
            ..Settings::new(Key::new(&KEY), "ABC", "007", "KEY")
        }
    }
}
