//! The client protocol: values to SBE messages and back.
//!
//! A ring carries one message a slot. On a socket, each message follows its length as a
//! little-endian `u16`.

mod orders;

use hmac::{Hmac, Mac};
use sha2::Sha256;

pub use self::orders::{Extras, terms};
use crate::wire::{self, DecodeError, EncodeError};
use crate::{Name, Place, Report, Text};

/// No message is longer.
pub const MAX_MESSAGE: usize = 512;

/// Room for any one message.
pub type Buffer = [u8; MAX_MESSAGE];

/// Why bytes are not a message of the protocol.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Malformed {
    /// Not SBE of our schema.
    #[error(transparent)]
    Sbe(#[from] DecodeError),
    /// A field, or the message itself, has no meaning here.
    #[error("the {0} is not valid")]
    Invalid(&'static str),
}

/// Where a client's reports should start.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Start {
    /// With the next one to be made.
    Now,
    /// With the oldest that the journal still has.
    Oldest,
    /// After this place in the journal with this identity.
    After(u64, Place),
}

/// Asks to attach as a client.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Hello {
    /// The client's name in the configuration.
    pub client: Name,
    /// Tells this process from another that uses the same name.
    pub instance: u64,
    /// Where its reports should start.
    pub start: Start,
}

/// Accepts a [`Hello`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Welcome {
    /// The journal's identity, which the nodes of a pair share.
    pub journal: u64,
    /// No order of this client has this id or a higher one.
    pub next_order: u64,
    /// The same for cancels and replaces.
    pub next_change: u64,
}

/// What the gateway sends.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::large_enum_variant, reason = "boxing a report would allocate")]
pub enum Downstream {
    /// Over TCP, the first message: a nonce for the client to sign.
    Challenge([u8; 32]),
    /// The client is attached.
    Welcome(Welcome),
    /// The client is not attached.
    Denied {
        /// Whether another node, or a later attempt, may accept.
        retry: bool,
        /// Why.
        text: Text,
    },
    /// Every report up to here has been sent.
    Progress(Place),
    /// A report.
    Report(Report),
}

#[inline]
fn fitted(encode: impl FnOnce() -> Result<usize, EncodeError>) -> usize {
    encode().expect("every message fits in MAX_MESSAGE")
}

impl Hello {
    /// Writes the message and returns its length.
    pub fn encode(&self, buffer: &mut Buffer) -> usize {
        let (journal, after) = match self.start {
            Start::Now => (None, Place::default()),
            Start::Oldest => (Some(0), Place::default()),
            Start::After(journal, place) => (Some(journal), place),
        };
        fitted(|| {
            Ok(wire::HelloEncoder::new(buffer)?
                .client_raw(self.client.field())
                .instance(self.instance)
                .journal(journal)
                .epoch(after.epoch)
                .position(after.position)
                .finish())
        })
    }

    /// Reads the message.
    pub fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let m = wire::Hello::decode(bytes)?;
        let start = match m.journal() {
            None => Start::Now,
            Some(0) => Start::Oldest,
            Some(id) => Start::After(id, Place { epoch: m.epoch(), position: m.position() }),
        };
        Ok(Self { client: Name::from_field(*m.client_raw()), instance: m.instance(), start })
    }
}

/// A client's answer to a challenge.
pub struct Proof(Hmac<Sha256>);

impl Proof {
    /// What `client`, who holds `key`, must answer to `nonce`.
    pub fn new(key: &[u8], nonce: &[u8; 32], client: Name) -> Self {
        let mac = Hmac::new_from_slice(key).expect("any length of key will do");
        Self(Mac::chain_update(mac, nonce).chain_update(client.field()))
    }

    /// Writes the message and returns its length.
    pub fn encode(self, buffer: &mut Buffer) -> usize {
        let digest = self.0.finalize().into_bytes().into();
        fitted(|| Ok(wire::ProofEncoder::new(buffer)?.digest_raw(&digest).finish()))
    }

    /// Whether `bytes` are this answer. The comparison takes the same time either way.
    pub fn matches(self, bytes: &[u8]) -> bool {
        wire::Proof::decode(bytes).is_ok_and(|m| self.0.verify_slice(m.digest_raw()).is_ok())
    }
}

impl Downstream {
    /// Writes the message and returns its length.
    pub fn encode(&self, buffer: &mut Buffer) -> usize {
        fitted(|| {
            Ok(match self {
                Self::Challenge(nonce) => {
                    wire::ChallengeEncoder::new(buffer)?.nonce_raw(nonce).finish()
                }
                Self::Welcome(welcome) => wire::WelcomeEncoder::new(buffer)?
                    .journal(welcome.journal)
                    .next_order(welcome.next_order)
                    .next_change(welcome.next_change)
                    .finish(),
                Self::Denied { retry, text } => wire::DeniedEncoder::new(buffer)?
                    .retry((*retry).into())
                    .text(text.bytes())?
                    .finish(),
                Self::Progress(place) => wire::ProgressEncoder::new(buffer)?
                    .epoch(place.epoch)
                    .position(place.position)
                    .finish(),
                Self::Report(report) => report.encode(buffer),
            })
        })
    }

    /// Reads the message. `None` is the clock, or one that is newer than this library.
    #[inline]
    pub fn decode(bytes: &[u8]) -> Result<Option<Self>, Malformed> {
        Ok(Some(match wire::Message::decode(bytes) {
            Ok(wire::Message::Report(_)) => Self::Report(Report::decode(bytes)?),
            Ok(wire::Message::Progress(m)) => {
                Self::Progress(Place { epoch: m.epoch(), position: m.position() })
            }
            Ok(wire::Message::Challenge(m)) => Self::Challenge(*m.nonce_raw()),
            Ok(wire::Message::Welcome(m)) => Self::Welcome(Welcome {
                journal: m.journal(),
                next_order: m.next_order(),
                next_change: m.next_change(),
            }),
            Ok(wire::Message::Denied(m)) => {
                Self::Denied { retry: m.retry() != 0, text: Text::new(m.text()?) }
            }
            Ok(wire::Message::Clock(_)) | Err(DecodeError::UnknownTemplate(_)) => return Ok(None),
            Ok(_) => return Err(Malformed::Invalid("kind of message")),
            Err(error) => return Err(error.into()),
        }))
    }
}

/// The first version of the protocol in which a client over TCP is told the gateway's clock.
const CLOCK_SINCE: u16 = 2;

/// Whether the sender of `message` knows of the gateway's clock. If not, its `sentAt` over TCP
/// means nothing.
pub fn knows_clock(message: &[u8]) -> bool {
    wire::MessageHeader::decode(message).is_ok_and(|header| header.version >= CLOCK_SINCE)
}

/// Writes the message that tells the gateway's clock, and returns its length.
pub fn encode_clock(time: u64, buffer: &mut Buffer) -> usize {
    fitted(|| Ok(wire::ClockEncoder::new(buffer)?.time(time).finish()))
}

/// The gateway's clock, if that is what `message` tells.
pub fn decode_clock(message: &[u8]) -> Option<u64> {
    wire::Clock::decode(message).ok().map(|m| m.time())
}

/// Appends `message` to the bytes of a socket.
pub fn put_frame(stream: &mut Vec<u8>, message: &[u8]) {
    stream.extend_from_slice(&(message.len() as u16).to_le_bytes());
    stream.extend_from_slice(message);
}

/// Splits the first message off `bytes`, if all of it is there.
#[inline]
pub fn take_frame<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (length, rest) = bytes.split_first_chunk()?;
    let (message, rest) = rest.split_at_checked(u16::from_le_bytes(*length).into())?;
    *bytes = rest;
    Some(message)
}
