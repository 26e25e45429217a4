//! What may be traded, by whom and within what limits. All of it can change while the engine runs.

use postern_api::session::ClientId;
use postern_api::{Account, Name, Operator, Price};

/// The limits that an instrument, a client, an account and the whole gateway can each have. A figure
/// that equals its limit passes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Limits {
    /// The quantity of one order.
    pub max_qty: u64,
    /// Its quantity times its price times the multiplier, ignoring sign.
    pub max_value: Price,
    /// How many orders are pending or open.
    pub max_open_orders: u64,
    /// The position in any one instrument, if every buy were filled and no sell.
    pub max_long: u64,
    /// The reverse.
    pub max_short: u64,
    /// The larger of those two at the reference price, summed over the instruments, in whole units
    /// of currency.
    pub max_gross: u64,
}

impl Limits {
    /// The widest. They keep every sum within its type: 2^27 orders of 2^36 fit in 63 bits, and 2^20
    /// positions of 2^43, at 2^64 billionths each, in 127.
    pub const NONE: Self = Self {
        max_qty: 1 << 36,
        max_value: Price::from_nanos(i64::MAX),
        max_open_orders: u64::MAX,
        max_long: 1 << 43,
        max_short: 1 << 43,
        max_gross: u64::MAX,
    };
}

impl Default for Limits {
    fn default() -> Self {
        Self::NONE
    }
}

/// The tick of the prices whose magnitude is above a bound.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TickBand {
    /// The bound, which is not negative.
    pub above: Price,
    /// The tick, which is positive.
    pub tick: Price,
}

/// One leg of a spread.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Leg {
    /// An outright. If no instrument has this name, its position is kept but has no limits.
    pub instrument: Name,
    /// How many of it buying one spread buys, or sells if this is negative.
    pub ratio: i32,
}

/// One instrument.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Instrument {
    /// What clients call it.
    pub name: Name,
    /// The index of the session that trades it.
    pub session: usize,
    /// What the venue calls it.
    pub security_id: i32,
    /// Every price is a multiple of this, which is positive.
    pub tick: Price,
    /// The other ticks that take its place further from zero, by rising bound.
    pub tick_table: Box<[TickBand]>,
    /// Its legs, each once, if it is a spread.
    pub legs: Box<[Leg]>,
    /// What one contract is worth for each unit of its price, which is positive.
    pub multiplier: Price,
    /// Its reference price, until a client sets one.
    pub reference_price: Option<Price>,
    /// How far a price may be from the reference, either way.
    pub max_distance: Price,
    /// How far a client may move the reference at a time, if that is limited.
    pub max_reference_move: Option<Price>,
    /// On all clients' orders in it together.
    pub limits: Limits,
}

impl Instrument {
    /// The tick that `price` must be a multiple of.
    #[inline]
    pub fn tick_at(&self, price: Price) -> Price {
        let is_beyond = |band: &&TickBand| price.nanos().unsigned_abs() > band.above.nanos() as u64;
        self.tick_table.iter().rfind(is_beyond).map_or(self.tick, |band| band.tick)
    }

    /// What one contract is worth at `price`, in billionths, rounded up; unless that is absurd.
    pub fn worth(&self, price: Price) -> Option<u64> {
        let [price, multiplier] = [price, self.multiplier].map(|it| it.nanos().unsigned_abs());
        (u128::from(price) * u128::from(multiplier)).div_ceil(Price::SCALE as u128).try_into().ok()
    }

    /// What one contract counts for in a gross exposure, at this reference. Zero would lift the
    /// limit, so it gives way to the configured reference, or else to the edge of the collar.
    pub(crate) fn unit(&self, reference: Price) -> u64 {
        let prices = [reference, self.reference_price.unwrap_or_default(), self.max_distance];
        let price = prices.into_iter().find(|price| price.nanos() != 0).unwrap_or_default();
        self.worth(price).unwrap_or(u64::MAX)
    }
}

/// What an order meets when its instrument's reference price is too old, or missing.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum StaleReference {
    /// A refusal.
    #[default]
    Refuse,
    /// The collar around the last price, if there ever was one.
    UseLast,
    /// No collar. An order that must be valued at the reference still needs one.
    SkipCollar,
}

/// The most requests that a session sends in a second.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Throttle {
    /// Orders and replaces, and whatever else the venue counts with them.
    pub orders: u32,
    /// Cancels, likewise.
    pub cancels: u32,
}

/// One account.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct AccountRules {
    /// What the venue calls it.
    pub name: Account,
    /// On all clients' orders for it together.
    pub limits: Limits,
    /// The instruments that it may not trade.
    pub restricted: Vec<Name>,
}

/// One client.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct ClientRules {
    /// Its id.
    pub id: ClientId,
    /// Its name.
    pub name: Name,
    /// Without them it trades nothing.
    pub limits: Option<Limits>,
    /// The instruments that it may not trade.
    pub restricted: Vec<Name>,
    /// The indices of the sessions that it may not use, as bits.
    pub barred_sessions: u64,
    /// The accounts that it may use. The first is for orders that name none.
    pub accounts: Vec<Account>,
    /// Whether it may set reference prices.
    pub sets_references: bool,
    /// Orders and replaces in any one second.
    pub max_orders_per_second: Option<u32>,
    /// Cancels in any one second.
    pub max_cancels_per_second: Option<u32>,
    /// So many identical orders in a row, each within so many milliseconds of the last.
    pub max_repeats: Option<(u32, u32)>,
    /// So many fills in so many milliseconds. One more halts it.
    pub max_executions: Option<(u32, u32)>,
    /// Its orders are cancelled once it has been away for this long.
    pub cancel_after_ms: Option<u32>,
}

/// All the rules but those of single instruments.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Rules {
    /// On the whole gateway.
    pub limits: Limits,
    /// The instruments that nobody may trade.
    pub restricted: Vec<Name>,
    /// If there are none, every client trades under the other limits alone.
    pub clients: Vec<ClientRules>,
    /// The operators of the clients that have their own.
    pub operators: Vec<(ClientId, Operator)>,
    /// The accounts.
    pub accounts: Vec<AccountRules>,
    /// Turns self-match prevention on, with room for so many prices on each side of an instrument.
    pub price_levels: Option<usize>,
    /// A reference price is stale once it is older than this.
    pub max_reference_age_ms: Option<u32>,
    /// What follows from that.
    pub stale_reference: StaleReference,
    /// By session.
    pub throttles: Vec<Option<Throttle>>,
}
