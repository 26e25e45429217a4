//! What a test can make the exchange do, or ask of it.

use postern_api::{Price, Side};
use serde::{Deserialize, Serialize};

use super::reply::word;

/// An instruction or a question. Orders and trades are named by the exchange's ids.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum Command {
    /// Makes one session's gateway misbehave.
    Inject {
        /// The session's name.
        session: String,
        /// What goes wrong.
        fault: Fault,
    },
    /// Trades with a resting order at its price.
    Fill {
        /// The order.
        order: u64,
        /// How much; all that is left if absent.
        qty: Option<u64>,
    },
    /// Makes many fills of one lot, oldest order first. Refused if fewer lots rest.
    FillMany {
        /// How many.
        count: u64,
    },
    /// Cancels a resting order, unasked.
    Cancel {
        /// The order.
        order: u64,
    },
    /// Cancels all of a session's resting orders, or those in one instrument.
    GlobalCancel {
        /// The session's name.
        session: String,
        /// The instrument's name; every instrument if absent.
        instrument: Option<String>,
    },
    /// Removes every session's orders in an instrument. Refused unless the market is closed.
    CorporateAction {
        /// The instrument's name.
        instrument: String,
    },
    /// Expires a resting order.
    Expire {
        /// The order.
        order: u64,
    },
    /// Voids one side of a trade.
    Bust {
        /// The trade.
        trade: u64,
    },
    /// Puts a new trade in the place of one side of an old one.
    Correct {
        /// The old trade.
        trade: u64,
        /// The new quantity: at least 1, and no more than the old.
        qty: u64,
        /// The new price.
        price: Price,
    },
    /// Opens or closes the market.
    SetPhase(Phase),
    /// Fails a router or a trading engine, or brings it back.
    SetAvailable {
        /// The `router` or `engine` of some instruments.
        part: String,
        /// Whether it works.
        available: bool,
    },
    /// Enters a day order on a FIX order entry session, as somebody other than its member would.
    Enter {
        /// The session's name.
        session: String,
        /// The instrument's name.
        instrument: String,
        /// Buy or sell.
        #[serde(deserialize_with = "word")]
        side: Side,
        /// How much.
        qty: u64,
        /// The limit.
        price: Price,
    },
    /// Expires day orders and those good until today, and frees the client ids of finished orders.
    EndDay,
    /// Ends the day. Protocols that number by the day log their member out, and start afresh.
    NewDay,
    /// Ends the day, logs every member out, and forgets the week's numbering and history, and the
    /// party details that iLink 3's service gateway has registered.
    NewWeek,
    /// Asks a question, and changes nothing.
    Query(Query),
}

/// A question, and the kind of [`Reply`](super::Reply) that answers it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum Query {
    /// [`Reply::Orders`](super::Reply::Orders): all of them, oldest first.
    Ledger,
    /// [`Reply::Orders`](super::Reply::Orders): those that rest.
    OpenOrders,
    /// [`Reply::Order`](super::Reply::Order): the one with this client id today.
    Order {
        /// The session's name.
        session: String,
        /// The member's name for the order. Except on iLink 3, any that it has had.
        client_id: String,
    },
    /// [`Reply::Summary`](super::Reply::Summary), which costs next to nothing.
    Summary,
    /// [`Reply::Positions`](super::Reply::Positions).
    Positions,
    /// [`Reply::Arrivals`](super::Reply::Arrivals): those of every request.
    Arrivals,
    /// [`Reply::Arrivals`](super::Reply::Arrivals): requests that came more than once.
    Doubled,
    /// [`Reply::Violations`](super::Reply::Violations).
    Violations,
    /// [`Reply::Connections`](super::Reply::Connections).
    Connections,
    /// [`Reply::Session`](super::Reply::Session).
    Session {
        /// The session's name.
        session: String,
    },
    /// [`Reply::Transcript`](super::Reply::Transcript).
    Transcript {
        /// The session's name.
        session: String,
        /// How many messages to skip.
        #[serde(default)]
        from: usize,
    },
}

impl From<Query> for Command {
    fn from(query: Query) -> Self {
        Self::Query(query)
    }
}

impl Command {
    /// Short for [`Command::Inject`].
    pub fn inject(session: &str, fault: Fault) -> Self {
        Self::Inject { session: session.to_owned(), fault }
    }
}

/// A way for a session's gateway to misbehave.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum Fault {
    /// Resets the primary endpoint's connections. The endpoints then swap roles.
    FailOver(When),
    /// Resets the session's connections.
    Disconnect(When),
    /// Resets the session's connections, and lets none last for a while. Its endpoints take turns
    /// at closing what they accept and at refusing.
    Outage {
        /// For how long.
        ms: u64,
    },
    /// Has an endpoint accept connections and reset them at once, or stop doing so.
    ResetOnAccept {
        /// Its place in `listen`, from 0.
        endpoint: usize,
        /// Whether to start or to stop.
        on: bool,
    },
    /// Rejects logon messages, whatever they hold.
    RejectLogons {
        /// The protocol's error code.
        code: u16,
        /// How many; 0 stops.
        count: u32,
    },
    /// Ends the logon with the protocol's own message.
    Terminate {
        /// The protocol's error code.
        code: u16,
    },
    /// Stops reading, or resumes. The exchange goes on sending, and its timers go on running.
    HaltReading(bool),
    /// Answers the next request with a business-level reject.
    RejectNext {
        /// The protocol's reason code.
        code: u16,
        /// The reject's text.
        text: String,
        /// Whether the request uses up its sequence number, which the reject then quotes.
        consumed: bool,
    },
    /// Announces each cancel and replace as pending before answering it, or stops doing so.
    PendingFirst(bool),
    /// Refuses every mass cancel and mass status request, or stops doing so.
    RefuseMassRequests(bool),
    /// Sends these bytes to the member as they are.
    SendRaw(Vec<u8>),
    /// Tells the member that its keep-alive interval has lapsed.
    SendLapsed,
    /// Makes everything sent so far impossible to retransmit.
    ForgetHistory,
    /// Sends the latest application messages again under new numbers. CCG binary and FIX only.
    Repeat {
        /// How many.
        count: u32,
    },
    /// Reports the session's last fill, bust or correction again, under a new number and with
    /// nothing to say that it is a repeat.
    RepeatTrade,
    /// Sends a numbered Generic Response. CCG binary only.
    SendGeneric,
    /// Has a drop copy session leave out its next copies, for good.
    SkipCopies {
        /// How many.
        count: u32,
    },
    /// Withdraws every fault that is armed or switched on.
    Heal,
}

/// When a connection is lost. An order here is a new order, a cancel or a replace.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum When {
    /// At once.
    Now,
    /// When the next order arrives, which is lost.
    BeforeNextOrder,
    /// Once the next order has taken effect. Its reports can be had only by retransmission.
    AfterNextOrder,
}

/// What the market accepts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Phase {
    /// Everything.
    Open,
    /// Only cancels.
    CancelOnly,
    /// Nothing.
    Closed,
}
