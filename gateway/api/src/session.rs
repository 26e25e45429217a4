//! The vocabulary that the venues, the journal and the engine share. Strategies need none of it.

use serde::Serialize;

pub use crate::hold::GapBuffer;
use crate::{Name, Price, RequestId};

/// Nanoseconds in a millisecond.
pub const MILLISECOND: u64 = 1_000_000;
/// Nanoseconds in a second.
pub const SECOND: u64 = 1_000 * MILLISECOND;

/// The time, in nanoseconds, as logic is told it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Now {
    /// Since 1970, for timestamps. It can jump.
    pub wall: u64,
    /// Since some start, for timers and leases. It cannot.
    pub mono: u64,
}

/// A client's number, from the configuration. 0 stands for orders that are nobody's here.
pub type ClientId = u16;
/// The highest [`ClientId`].
pub const MAX_CLIENT: ClientId = 1023;

/// A session's number in the journal.
pub type SessionId = u8;

/// A request's name at the venue: its client and its id, in 63 bits.
///
/// No counter goes into it, so any node can attribute any report and recognise any repeat, even of
/// a request that its own journal never saw.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct ClOrdId(pub u64);

impl ClOrdId {
    /// The key of a client's request.
    #[inline]
    pub fn new(client: ClientId, id: RequestId) -> Self {
        Self(u64::from(client) << RequestId::BITS | id.0)
    }

    /// The key that a venue echoed, if it can be one of ours.
    #[inline]
    pub fn echoed(raw: u64) -> Option<Self> {
        let key = Self(raw);
        let numbered = key.id().is_order() || key.id().is_change();
        let has_sender = key.client() != 0 || key.id().motive().is_some();
        (key.client() <= MAX_CLIENT && has_sender && numbered).then_some(key)
    }

    /// Whose request it is.
    #[inline]
    pub fn client(self) -> ClientId {
        (self.0 >> RequestId::BITS) as ClientId
    }

    /// The client's id for it.
    #[inline]
    pub fn id(self) -> RequestId {
        RequestId(self.0 & ((1 << RequestId::BITS) - 1))
    }
}

/// An earlier run of a venue's numbering, whose last messages may still have to be fetched.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub struct PreviousStream {
    /// The venue's name for it.
    pub stream: u64,
    /// Its place among the session's streams, as in [`Origin::stream`](crate::Origin::stream).
    pub rank: u64,
    /// The first of its numbers that has not been processed.
    pub next: u32,
    /// The last of its numbers, as far as the venue has said.
    pub last: u32,
}

/// A session's passwords, encrypted and authenticated under a key that no journal holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SealedPasswords(pub [u8; 82]);

/// How a venue names and prices an instrument, as the journal keeps it for the sake of cancels.
/// Texts are padded with zeros.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Contract {
    /// What clients call it.
    pub name: Name,
    /// Its code.
    pub symbol: [u8; 20],
    /// Its board or MIC.
    pub market: [u8; 4],
    /// The currency of its prices.
    pub currency: [u8; 3],
    /// The member that it is traded for.
    pub member: [u8; 11],
    /// Its market segment.
    pub segment: Option<u8>,
    /// What its wire prices are multiplied by.
    pub display_factor: Price,
}

/// All that a session must remember across a crash.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub struct SessionRecord {
    /// The venue's name for the current run of numbers; 0 before the first.
    pub stream: u64,
    /// The last stream that we asked for, which the venue may or may not have granted. On FIX,
    /// where streams have no names, it is 1 while a new one has been asked for.
    pub attempted: u64,
    /// The venue's first number in this stream, where the protocol does not fix it.
    pub first_in: u32,
    /// The number of our next business message.
    pub next_out: u32,
    /// The number of the venue's next business message.
    pub next_in: u32,
    /// The stream before this one.
    pub previous: PreviousStream,
    /// After a lost tail, and until the venue says what it received: the first of our numbers that
    /// the journal cannot account for. Otherwise 0.
    pub lost_from: u32,
    /// Requests from a lost tail that the venue took and has not yet answered. Answers can come
    /// before the count is known, so it can be negative for a while.
    pub owed: i32,
    /// When the orders were last checked because reports were gone for good, since 1970. The venue
    /// may have finished, and forgotten, any request that a client first sent before then.
    pub blind_until: u64,
    /// When a lost tail was last rebuilt from a venue that does not repeat its refusals, since 1970.
    /// A request from before then that it has not reported is not working, but may have reached it.
    pub rebuilt_at: u64,
    /// The trading week in which the stream began.
    pub week: u32,
    /// The trading day on which it began, at a venue that numbers by the day.
    pub day: u32,
    /// The local port of a connection that the venue may still hold; 0 after a logout.
    pub port: u16,
    /// Which endpoint last accepted a logon.
    pub endpoint: u8,
    /// Reports may be gone for good, so the orders must be checked against the venue's.
    pub unverified: bool,
    /// An operator logged the session out.
    pub held: bool,
    /// The venue has reported on an order in this stream, so it has had messages of ours.
    pub traded: bool,
    /// Its last message was a reject, which may not have used up its number.
    pub after_reject: bool,
    /// Reports of this stream are gone for good, so orders in doubt may still be working.
    pub skipped: bool,
    /// The venue may hold orders that the journal lacks, and has yet to grant the mass request that
    /// would show them. It is asked again from time to time.
    pub unlisted: bool,
    /// At a service gateway: the digest of the party details registered in this stream, or 0.
    pub registered: u64,
    /// Its last connection has ended. The next logon is safe before it leaves, so a lost tail that
    /// follows this holds no request.
    pub offline: bool,
    /// Its orders are to be checked against the venue's, and that has not been done.
    pub audit_due: bool,
    /// A tail was lost while the session was not configured, and is still to be rebuilt.
    pub tail_lost: bool,
}

impl SessionRecord {
    /// The value of `owed` when the venue can no longer say how many requests it took.
    pub const UNCOUNTED: i32 = i32::MAX;

    /// Whether the venue may hold requests that the journal knows nothing of.
    pub fn is_rebuilding(&self) -> bool {
        self.lost_from != 0 || self.owed > 0
    }
}
