//! The vocabulary that the venues, the journal and the engine share. Strategies need none of it.

pub use crate::gap_buffer::GapBuffer;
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

/// A request's ClOrdID at the venue: its client's number and its id, in 63 bits.
///
/// No counter goes into it, so any node can attribute any report and recognise any repeat, even of
/// a request that its own journal never saw.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ClOrdId(pub u64);

impl ClOrdId {
    /// The ClOrdID of a client's request.
    #[inline]
    pub fn new(client: ClientId, id: RequestId) -> Self {
        Self(u64::from(client) << RequestId::BITS | id.0)
    }

    /// The ClOrdID that a venue sent back, if it can be one of ours.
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
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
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

impl PreviousStream {
    /// Whether some of its messages have yet to be fetched.
    #[inline]
    pub fn has_rest(&self) -> bool {
        self.last != 0 && self.next <= self.last.min(u32::MAX - 1)
    }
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

/// A session's state as the journal stores it, and as `journal dump` shows it.
///
/// Nothing works on this form. The session's sequence state, its protocol and the engine's recovery
/// state each save their own fields here, and restore themselves from them. Their types say what
/// the fields mean.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[expect(missing_docs, reason = "each field is documented where it is owned")]
pub struct SessionRecord {
    // The sequence state, in `postern-venues`.
    pub stream: u64,
    pub first_in: u32,
    pub next_out: u32,
    pub next_in: u32,
    pub lost_from: u32,
    pub day: u32,
    pub port: u16,
    pub endpoint: u8,
    pub held: bool,
    pub offline: bool,
    // What only some protocols keep, each in its own folder there.
    pub attempted: u64,
    pub previous: PreviousStream,
    pub week: u32,
    pub registered: u64,
    pub traded: bool,
    pub after_reject: bool,
    // The recovery state, in `postern-engine`.
    pub owed: i32,
    pub unverified: bool,
    pub skipped: bool,
    pub unlisted: bool,
    pub blind_until: u64,
    pub rebuilt_at: u64,
    pub audit_due: bool,
    pub tail_lost: bool,
}
