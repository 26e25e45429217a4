//! Framing: a length and an encoding mark before each SBE message.

use zerocopy::little_endian::{U16, U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::wire::{self, EncodeError, MessageHeader};
use crate::Fault;

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Prefix {
    /// Of the whole frame.
    length: U16,
    encoding: U16,
}

/// How every business message from CME begins, whether or not our schema has it.
#[derive(FromBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Numbered {
    seq_num: U32,
    uuid: U64,
}

/// Bytes before the SBE header.
pub const PREFIX: usize = size_of::<Prefix>();
const ENCODING: u16 = 0xCAFE;

/// Room for the most that we write at once: party details and an order.
pub(super) type Buffer = [u8; 704];

/// The length of the frame that `bytes` begin with, once its prefix is there.
#[inline]
pub fn length(bytes: &[u8]) -> Result<Option<usize>, Fault> {
    let Ok((prefix, _)) = Prefix::ref_from_prefix(bytes) else { return Ok(None) };
    let (length, encoding) = (prefix.length.get(), prefix.encoding.get());
    if encoding != ENCODING {
        return Err(Fault::coded("malformed frame: its encoding is not 0xCAFE", encoding, b""));
    }
    if usize::from(length) < PREFIX + MessageHeader::LEN {
        return Err(Fault::coded("malformed frame: it is shorter than its header", length, b""));
    }
    Ok(Some(length.into()))
}

/// A business message's UUID and SeqNum.
pub type Number = (u64, u32);

/// The SBE message in a whole frame, and its number if it is a business message.
#[inline]
pub fn open(frame: &[u8]) -> Result<(&[u8], Option<Number>), Fault> {
    let short = || Fault::new("malformed frame: it is cut short");
    let message = frame.get(PREFIX..length(frame)?.ok_or_else(short)?).ok_or_else(short)?;
    let header = MessageHeader::decode(message).map_err(|_| short())?;
    if header.schema_id != wire::SCHEMA_ID {
        let what = "malformed frame: its schema is not iLink 3";
        return Err(Fault::coded(what, header.schema_id, b""));
    }
    if header.template_id < wire::NewOrderSingle514::TEMPLATE_ID {
        return Ok((message, None));
    }
    let (head, _) =
        Numbered::ref_from_prefix(&message[MessageHeader::LEN..]).map_err(|_| short())?;
    Ok((message, Some((head.uuid.get(), head.seq_num.get()))))
}

/// Frames what `encode` writes, at the start of `buffer`.
#[inline]
pub(super) fn write(
    buffer: &mut [u8],
    encode: impl FnOnce(&mut [u8]) -> Result<usize, EncodeError>,
) -> &[u8] {
    let (prefix, body) = Prefix::mut_from_prefix(buffer).expect("a buffer holds a prefix");
    let length = PREFIX + encode(body).expect("a buffer holds any message of ours");
    *prefix = Prefix { length: (length as u16).into(), encoding: ENCODING.into() };
    &buffer[..length]
}

/// The fault of a message that is too short for its template.
pub(super) fn undecodable(message: &[u8]) -> Fault {
    let template = MessageHeader::decode(message).map_or(0, |header| header.template_id);
    Fault::coded("malformed frame: it does not fit its template", template, b"")
}
