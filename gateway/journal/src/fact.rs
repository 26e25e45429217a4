//! What the journal says. A fact is something that was decided or happened, never an input to
//! decide again, so no later release or limit can change its meaning.

use postern_api::session::{
    ClOrdId, ClientId, Contract, SealedPasswords, SessionId, SessionRecord,
};
use postern_api::{Account, Cause, Name, Price, Report, RequestId, Terms};

/// A span of the journal that one process wrote.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Epoch {
    /// Goes up with every start and takeover.
    pub number: u32,
    /// The identity of the data directory that it was written in.
    pub holder: u64,
    /// The position of its first record.
    pub since: u64,
}

/// What a request does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum RequestType {
    /// Enters an order.
    New = 1,
    /// Cancels one.
    Cancel = 2,
    /// Changes one.
    Replace = 3,
}

/// A request that passed every check and was queued for the venue.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RequestRecord {
    /// The request.
    pub cl_ord_id: ClOrdId,
    /// The request that entered the order.
    pub order: ClOrdId,
    /// What it does.
    pub kind: RequestType,
    /// The order's terms, if the venue agrees.
    pub terms: Terms,
    /// Where it went.
    pub session: SessionId,
    /// The venue's id for the instrument.
    pub security_id: i32,
    /// Its sequence number there.
    pub number: u32,
    /// When the client made it, in nanoseconds since 1970.
    pub made: u64,
    /// How much later it was queued for the venue.
    pub waited_ms: u32,
}

/// A report, which also is the new state of its order.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ReportRecord {
    /// Whose it is.
    pub client: ClientId,
    /// The order's session.
    pub session: SessionId,
    /// The venue's id for its instrument.
    pub security_id: i32,
    /// False on a refusal that the tables had no room to remember.
    pub kept: bool,
    /// The sum of the order's fills, before busts and corrections.
    pub traded: u64,
    /// The last replace that the venue accepted, or 0. Some venues know the order by it.
    pub alias: RequestId,
    /// The highest id among the order's fills.
    pub top_trade: u64,
    /// When the venue made the fill that this reports, on the gateway's clock; or else 0.
    pub traded_at: u64,
    /// What the client is told.
    pub report: Report,
}

/// A trade as it now stands, kept so that a correction can be turned into a difference.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct TradeRecord {
    /// Its order.
    pub order: ClOrdId,
    /// The venue's latest id for it.
    pub id: u64,
    /// The id of the fill that it began as.
    pub first: u64,
    /// Its quantity; 0 once busted.
    pub qty: u64,
    /// Its price.
    pub price: Price,
}

/// A report from a drop copy session.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct DropCopyRecord {
    /// The drop copy session.
    pub session: SessionId,
    /// The session whose orders it copies.
    pub source: SessionId,
    /// The instrument's number.
    pub security_id: i32,
    /// Tells it from every other of the day, under whatever number it comes.
    pub execution: u64,
    /// What subscribers are told.
    pub report: Report,
}

/// A fill, bust or correction, as order entry and drop copy must both have it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Execution {
    /// The order entry session.
    pub session: SessionId,
    /// The instrument's number.
    pub security_id: i32,
    /// The venue's id for the trade.
    pub id: u64,
    /// Its quantity, or 0 for a bust.
    pub qty: u64,
    /// Its price, or 0 for a bust.
    pub price: Price,
}

/// The highest ids that a client has used.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct LastIds {
    /// For an order.
    pub last_order: u64,
    /// For a cancel or replace.
    pub last_change: u64,
    /// For an order, before today.
    pub old_order: u64,
    /// For a cancel or replace, before today.
    pub old_change: u64,
}

/// What a kill switch stops.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Scope {
    /// Everything.
    All,
    /// One session.
    Session(SessionId),
    /// One client.
    Client(ClientId),
    /// One instrument.
    Instrument(Name),
    /// One account.
    Account(Account),
}

/// A reference price that a client has set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ReferencePrice {
    /// The price.
    pub price: Price,
    /// The configuration's at the time. The quote stands until that is changed.
    pub base: Option<Price>,
    /// When the client set it, in nanoseconds since 1970.
    pub made: u64,
    /// Which client.
    pub client: ClientId,
}

/// Whose position, and in what.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct PositionKey {
    /// The client.
    pub client: ClientId,
    /// The account, which may be empty.
    pub account: Account,
    /// The instrument.
    pub instrument: Name,
}

/// One fact.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Fact<'a> {
    /// An epoch began; with `true`, after records of the one before were lost.
    Started(Epoch, bool),
    /// Every session has logged out, and nothing follows in this epoch.
    Stopped,
    /// The standby with this identity has caught up. Once it holds this record, it may take over
    /// from this epoch.
    Paired(u64),
    /// A trading day began. Finished orders are forgotten.
    Day {
        /// Days since 1970.
        day: u32,
        /// The day on which its trading week began.
        week: u32,
    },
    /// A session was given its number, or a new name.
    Session {
        /// Its number.
        session: SessionId,
        /// Its name in the configuration.
        name: Name,
        /// Its protocol.
        protocol: Name,
        /// Who it is to the venue.
        login: Name,
    },
    /// A session's sequence or recovery state changed.
    SessionRecord(SessionId, SessionRecord),
    /// Only its next outbound and inbound numbers did.
    SeqNums(SessionId, u32, u32),
    /// These frames were queued for the venue. Secrets in them are blanked.
    Sent(SessionId, &'a [u8]),
    /// This frame came from the venue.
    Received(SessionId, &'a [u8]),
    /// A session's passwords changed, or are about to.
    Passwords(SessionId, SealedPasswords),
    /// The venue has made an instrument of this session available, or unavailable.
    Available(SessionId, i32, bool),
    /// What this session's venue means by an instrument's number; or that it may be forgotten.
    Contract(SessionId, i32, Option<Contract>),
    /// The next leg of the contract that was last described under that number, and its ratio.
    Leg(SessionId, i32, Name, i32),
    /// From now on a session's trades are matched with their drop copies, or are not.
    Watched(SessionId, bool),
    /// A request was taken.
    Request(RequestRecord),
    /// A request that the venue never had was queued again.
    Resent {
        /// Its session.
        session: SessionId,
        /// Its sequence number until now.
        was: u32,
        /// Its new one.
        number: u32,
    },
    /// A report was made. A record holds at most one, so that its position names it.
    Report(ReportRecord),
    /// A trade was made, changed or undone.
    Trade(TradeRecord),
    /// The record's trade in a spread bought so much of one leg, or sold it if that is negative.
    LegFill(PositionKey, i64),
    /// A drop copy came. It counts as its record's report.
    Copy(DropCopyRecord),
    /// The FIX acceptor made this note for a client. With `true`, the note is an anchor: that
    /// client's FIX session needs nothing from before it.
    Note(ClientId, bool, &'a [u8]),
    /// Trading was halted for this cause, or resumed.
    Halt(Scope, Option<Cause>),
    /// An instrument has a new reference price.
    Reference(Name, ReferencePrice),
    /// Someone did something, in words.
    Act {
        /// An operator, or the node.
        who: &'a [u8],
        /// A command, or lines of limits.
        what: &'a [u8],
        /// The id of the kill that it was, which must not be carried out again; or else 0.
        kill: u64,
    },
    /// The acts so far spell out the limits that have this digest, and those are in force.
    Rules(u64),
    /// In snapshots: a client's position on one account.
    Holding(PositionKey, i64),
    /// In snapshots: the drop copy of this execution has come.
    CopySeen(u64),
    /// In snapshots: how many times more order entry has had this than drop copy has.
    Unmatched(Execution, i32),
    /// In snapshots: the position of a client's last anchor.
    Anchor(ClientId, u64),
    /// In snapshots: this cancel or replace, of this order, must not be sent again.
    Seen(ClOrdId, ClOrdId),
    /// In snapshots: an instrument's position.
    Position(Name, i64),
    /// In snapshots: a client's ids.
    LastIds(ClientId, LastIds),
}
