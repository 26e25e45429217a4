//! What the exchange answers. Times are nanoseconds since 1970.

use std::net::SocketAddrV4;

use postern_api::{Date, OrderState, OrderType, Price, Side, TimeInForce};
use serde::{Deserialize, Deserializer, Serialize};

/// Why a [`Reply`] is not the one wanted.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("the simulator answered: {0}")]
pub struct Unwanted(pub String);

macro_rules! replies {
    ($($(#[$doc:meta])* $variant:ident($value:ty) => $method:ident,)*) => {
        /// The answer to a [`Command`](super::Command). Each kind has a method that unwraps it.
        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
        #[serde(rename_all = "kebab-case")]
        pub enum Reply {
            /// The instruction was carried out.
            Done,
            /// Nothing was done, for this reason.
            Refused(String),
            $($(#[$doc])* $variant($value),)*
        }

        impl Reply {
            $($(#[$doc])* pub fn $method(self) -> Result<$value, Unwanted> {
                match self {
                    Self::$variant(value) => Ok(value),
                    other => Err(other.unwanted()),
                }
            })*
        }
    };
}

replies! {
    /// Orders from the ledger.
    Orders(Vec<OrderRecord>) => orders,
    /// One order, if there is such a one.
    Order(Option<OrderRecord>) => order,
    /// Counts over all sessions.
    Summary(Summary) => summary,
    /// Every session's position in every instrument.
    Positions(Vec<Position>) => positions,
    /// How often requests arrived.
    Arrivals(Vec<Arrivals>) => arrivals,
    /// The rules that members broke, session by session and oldest first.
    Violations(Vec<Violation>) => violations,
    /// Every connection that was accepted, session by session and oldest first.
    Connections(Vec<Connection>) => connections,
    /// A session's state.
    Session(SessionState) => session,
    /// A session's messages, oldest first.
    Transcript(Vec<Exchanged>) => transcript,
}

impl Reply {
    /// Succeeds if the instruction was carried out.
    pub fn done(self) -> Result<(), Unwanted> {
        if self == Self::Done { Ok(()) } else { Err(self.unwanted()) }
    }

    fn unwanted(self) -> Unwanted {
        match self {
            Self::Refused(reason) => Unwanted(reason),
            other => Unwanted(format!("{other:?}")),
        }
    }
}

/// An order in the ledger.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct OrderRecord {
    /// The exchange's id for it.
    pub id: u64,
    /// The session that entered it.
    pub session: String,
    /// The member's name for it: its ClOrdID. Except on iLink 3, the first.
    pub client_id: String,
    /// The instrument's name.
    pub instrument: String,
    /// Where it is in its life; never pending.
    #[serde(deserialize_with = "word")]
    pub state: OrderState,
    /// Buy or sell.
    #[serde(deserialize_with = "word")]
    pub side: Side,
    /// How long it may rest.
    #[serde(deserialize_with = "word")]
    pub tif: TimeInForce,
    /// Its quantity, as of the last replace.
    pub qty: u64,
    /// Its price, as of the last replace. Zero on a market or stop order.
    pub price: Price,
    /// Its type as it was entered, even once its stop has triggered.
    #[serde(deserialize_with = "word")]
    pub order_type: OrderType,
    /// Its stop price, or zero.
    pub stop: Price,
    /// How much of it is shown at a time, or 0 for all.
    pub display: u32,
    /// The least that it may trade, or 0. A fill-or-kill order on iLink 3 shows its quantity.
    pub min_qty: u32,
    /// The last day of a GTD order.
    #[serde(deserialize_with = "date")]
    pub expiry: Option<Date>,
    /// The account that it named, or nothing. With one of `party_details_ids`, that id.
    pub account: String,
    /// Where its trades are given up to, as `FIRM/ACCOUNT`. On B3, its give-up link.
    pub give_up: Option<String>,
    /// The SenderID of the new order on iLink 3, and otherwise empty.
    pub operator_id: String,
    /// The Location of the new order on iLink 3, and otherwise empty.
    pub location: String,
    /// Whether the new order's ManualOrderIndicator on iLink 3 said that a person entered it.
    pub manual: bool,
    /// How much has traded, net of busts and corrections.
    pub filled: u64,
    /// How much can still trade.
    pub leaves: u64,
    /// Its trades, oldest first, whether or not they stand.
    pub trades: Vec<TradeRecord>,
}

pub(super) fn word<'de, D: Deserializer<'de>, T>(deserializer: D) -> Result<T, D::Error>
where
    T: std::str::FromStr<Err: std::fmt::Display>,
{
    String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
}

fn date<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Date>, D::Error> {
    let text = Option::<String>::deserialize(deserializer)?;
    text.map(|text| text.parse().map_err(serde::de::Error::custom)).transpose()
}

/// One order's side of a trade.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct TradeRecord {
    /// The exchange's id for it; the SecExecID, TrdMatchID or execution id.
    pub id: u64,
    /// How much traded.
    pub qty: u64,
    /// At what price.
    pub price: Price,
    /// Whether it still counts.
    pub state: TradeState,
}

/// Whether a trade still counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum TradeState {
    /// It does.
    Standing,
    /// It was voided.
    Busted,
    /// A later trade took its place.
    Corrected,
}

/// Counts over all sessions.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Summary {
    /// Orders in the ledger: the sum of the next five.
    pub orders: u64,
    /// Orders that rest.
    pub open: u64,
    /// Orders that traded to the end.
    pub filled: u64,
    /// Orders that were cancelled.
    pub cancelled: u64,
    /// Orders that never worked.
    pub rejected: u64,
    /// Orders whose time ran out.
    pub expired: u64,
    /// Fills that stand.
    pub trades: u64,
    /// New orders, cancels and replaces that arrived in sequence.
    pub arrivals: u64,
    /// Those among them whose request id had arrived before.
    pub doubled: u64,
    /// Times that a member broke a rule.
    pub violations: u64,
}

/// What a session holds of an instrument.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Position {
    /// The session's name.
    pub session: String,
    /// The instrument's name.
    pub instrument: String,
    /// Bought less sold, by orders in this instrument.
    pub position: i64,
    /// Bought less sold, as a leg of orders in spreads. Not part of `position`.
    pub as_leg: i64,
}

/// How often one new order, cancel or replace arrived in sequence, whatever became of it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Arrivals {
    /// The session's name.
    pub session: String,
    /// The member's number for the request; the ClOrdID, or on iLink 3 the OrderRequestID.
    pub request: u64,
    /// How often.
    pub count: u32,
}

/// A rule that a member broke.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Violation {
    /// The session's name.
    pub session: String,
    /// When.
    pub time: u64,
    /// The kind of rule.
    pub rule: Rule,
    /// What exactly was wrong.
    pub detail: String,
}

/// The kinds of rule. A sound member on a bad network can break the last three.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Rule {
    /// Bytes must be messages that a member may send.
    Framing,
    /// A logon must carry the session's identity and signature.
    Authentication,
    /// A logon's steps come in order, and name the right stream.
    Handshake,
    /// Sequence numbers never go back.
    Sequence,
    /// A retransmission request must be well formed, and wait for the last.
    Retransmission,
    /// Required fields are present, and every field holds a value that it may.
    Field,
    /// A request must have party details, or an account or a member that the session may use.
    PartyDetails,
    /// A client id names one order a day.
    ClientId,
    /// An order must fit its instrument, and a change its order.
    Order,
    /// Messages must keep to their rate.
    Throttle,
    /// Timestamps increase, and are recent.
    Timestamp,
    /// A member must not fall silent.
    KeepAlive,
    /// A session has one logon at a time.
    OneLogon,
}

/// One connection's life.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Connection {
    /// The session's name.
    pub session: String,
    /// Its number within the session, from 0.
    pub id: usize,
    /// The place in `listen` of the endpoint that accepted it.
    pub endpoint: usize,
    /// When it was accepted.
    pub opened: u64,
    /// When it ended.
    pub closed: Option<u64>,
    /// How many new orders, cancels and replaces it delivered in sequence.
    pub requests: u64,
    /// When the first and the last of those arrived.
    pub traded: Option<(u64, u64)>,
}

/// A session as the exchange sees it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct SessionState {
    /// The addresses that it listens on, with their real ports.
    pub endpoints: Vec<SocketAddrV4>,
    /// Which of them is primary.
    pub primary: usize,
    /// How many connections are open.
    pub connections: usize,
    /// The protocol's part.
    #[serde(flatten)]
    pub logon: LogonState,
}

/// Where a session's protocol stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct LogonState {
    /// Whether the member is logged on at the primary.
    pub established: bool,
    /// Whether a standby connection is established at the backup. Only iLink 3 has one.
    pub standby: bool,
    /// The id of the current numbering; on iLink 3, the UUID, or 0 before the week's first.
    /// Elsewhere, the day, counted from 1.
    pub stream: u64,
    /// The number expected on the member's next business message; 0 on TWIME, which has none.
    pub next_inbound: u64,
    /// The number of the exchange's next business message.
    pub next_outbound: u64,
    /// Whether a retransmission is under way.
    pub retransmitting: bool,
}

/// One message in a transcript.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Exchanged {
    /// When the exchange read or wrote it.
    pub time: u64,
    /// Which way it went.
    pub direction: Direction,
    /// The [`Connection::id`] that carried it.
    pub connection: usize,
    /// The place in `listen` of that connection's endpoint.
    pub endpoint: usize,
    /// The message.
    #[serde(flatten)]
    pub message: Decoded,
}

/// A message, for people and scripts to read. Signatures, keys and passwords are blanked.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Decoded {
    /// Its template id (on CCG binary, its type character as a code); 0 on FIX or if undecodable.
    pub template: u16,
    /// Its name in the schema, or `Undecodable`.
    pub name: String,
    /// Its fields by their names in the schema, or on FIX by their tags.
    pub fields: serde_json::Map<String, serde_json::Value>,
}

impl Decoded {
    pub(crate) fn blanked(
        template: u16,
        name: String,
        mut fields: serde_json::Map<String, serde_json::Value>,
        secrets: &[&str],
    ) -> Self {
        for &secret in secrets {
            fields.entry(secret).and_modify(|value| *value = "".into());
        }
        Self { template, name, fields }
    }

    /// Bytes that are no message may hold a secret, and are left out.
    pub(crate) fn undecodable(frame: &[u8]) -> Self {
        let fields = [("Length".to_owned(), frame.len().into())].into_iter().collect();
        Self { template: 0, name: "Undecodable".to_owned(), fields }
    }
}

/// Which way a message went.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Direction {
    /// From the member to the exchange.
    FromMember,
    /// From the exchange to the member.
    ToMember,
}
