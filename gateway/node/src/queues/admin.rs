//! Tasks that the admin server gives the trading thread, and their results.

use std::ops::Range;

use postern_api::session::{ClOrdId, ClientId};
use postern_api::{Cause, Name, Order, Place, Reason};
use postern_engine::{Command, Resolution, RuleTables, SessionSummary, Target, Usage};
use postern_hw::net::Stats;
use postern_journal::Execution;
use postern_standby::Switch;

/// A task for the trading thread, with room for its result.
#[derive(Debug)]
pub(crate) enum AdminTask {
    Overview(Overview),
    /// Orders from this slot on, as many as the vector has room for.
    Orders(usize, Vec<(ClientId, Order, Option<Reason>)>),
    /// One order, if it is known.
    Order(ClOrdId, Option<(Order, Option<Reason>)>),
    /// How many open orders in these slots a kill switch stops, and a session that may hide more.
    CountOpen(Switch, Range<usize>, (usize, Option<Name>)),
    /// As many positions as fit; the flag says whether all fitted.
    Positions(Vec<(Name, i64)>, bool),
    /// As many as fit of the trades that only one of order entry and drop copy has.
    Unmatched(Vec<Unmatched>),
    /// A command for the session with this index.
    Command(usize, Command, Result<(), &'static str>),
    /// The use of limits, from this index on.
    Usage(usize, Vec<Usage>),
    /// Its result is the position of its last record, or 0 if it took effect unjournalled.
    Action(Action, Result<u64, Declined>),
}

/// Something that an operator does, with the words for the journal.
#[derive(Debug)]
pub(crate) struct Action {
    pub who: String,
    pub what: String,
    pub effect: Effect,
}

/// What an operator's action does, besides being journalled.
#[derive(Debug)]
pub enum Effect {
    /// Nothing.
    None,
    /// Resets a kill switch.
    Resume(Switch),
    /// Cancels an order.
    Cancel(ClOrdId),
    /// Ends an order whose end was unknown.
    Resolve(Resolution),
    /// Lets this client's next order flatten a position.
    PermitFlattening(ClientId),
    /// Records that the journal now has the text of the limits with this digest.
    Rules(u64),
    /// Puts these limits, instruments and keys in force.
    Reload(Box<RuleTables>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Declined {
    #[error("this node is not the primary")]
    NotPrimary,
    #[error("the node is stopping, or its journal is not keeping up")]
    NoRoom,
    #[error(
        "instrument {0} has open orders, so it cannot go or become another contract, nor change its display_factor"
    )]
    InUse(Name),
    #[error("{0}")]
    Refused(&'static str),
}

/// A trade, the index of its session and the name of its instrument if those are still configured,
/// and how many times more order entry has had it than drop copy.
pub(crate) type Unmatched = (Execution, Option<(usize, Option<Name>)>, i32);

#[derive(Debug, Default)]
pub(crate) struct Overview {
    pub leading: bool,
    pub place: Place,
    pub orders: usize,
    pub unmatched: usize,
    pub halts: Vec<(Target, Cause)>,
    pub cancels_pending: Option<usize>,
    /// The digest of the limits that the journal has.
    pub rules: u64,
    pub sessions: Vec<SessionSummary>,
    pub clients: Vec<ClientId>,
    pub network: Stats,
    /// When, after this node began to lead, every session had logged on, and was ready.
    pub milestones: [u64; 2],
}
