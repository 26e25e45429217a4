//! Framing: an SBE header, and a block of the length that it gives.

use super::Settings;
use super::wire::{self, EncodeError, MessageHeader};
use crate::Fault;

/// No message comes near this, however it may grow.
const BLOCK_MAX: u16 = 4096;

/// Room for any message of ours.
pub(super) type Buffer = [u8; 160];

/// The length of the frame that `bytes` begin with, once its header is there.
#[inline]
pub fn length(bytes: &[u8]) -> Result<Option<usize>, Fault> {
    let Ok(MessageHeader { block_length, schema_id, .. }) = MessageHeader::decode(bytes) else {
        return Ok(None);
    };
    if schema_id != wire::SCHEMA_ID {
        Err(Fault::coded("malformed frame: its schema is not TWIME ASTS", schema_id, b""))
    } else if block_length > BLOCK_MAX {
        Err(Fault::coded("malformed frame: its block is too long", block_length, b""))
    } else {
        Ok(Some(MessageHeader::LEN + usize::from(block_length)))
    }
}

/// The gateway repeats a new password in its acknowledgement, and bytes that are no frame may
/// hold one.
#[inline]
pub(super) fn blank(frame: &mut [u8]) {
    /// The three timestamps before the password.
    const STAMPS: usize = 24;
    let from = match MessageHeader::decode(frame).map(|header| header.template_id) {
        _ if length(frame).is_err() => MessageHeader::LEN,
        Ok(wire::ChangePasswordAck::TEMPLATE_ID) => MessageHeader::LEN + STAMPS,
        _ => return,
    };
    frame.get_mut(from..).unwrap_or_default().fill(0);
}

/// Frames what `encode` writes, with the header version and the trailing byte that are set.
#[inline]
pub(super) fn write<'b>(
    buffer: &'b mut Buffer,
    settings: &Settings,
    encode: impl FnOnce(&mut [u8]) -> Result<usize, EncodeError>,
) -> &'b [u8] {
    const TRAILED: [u16; 2] =
        [wire::NewOrderSingle::TEMPLATE_ID, wire::OrderReplaceRequest::TEMPLATE_ID];
    let mut length = encode(buffer).expect("a buffer holds any message of ours");
    if let Some(id) = settings.compliance_id
        && TRAILED.contains(&u16::from_le_bytes([buffer[2], buffer[3]]))
    {
        buffer[length] = id.padded[0];
        length += 1;
        buffer[..2].copy_from_slice(&((length - MessageHeader::LEN) as u16).to_le_bytes());
    }
    buffer[6..8].copy_from_slice(&settings.version.to_le_bytes());
    &buffer[..length]
}

/// The fault of a message that is too short for its template.
pub(super) fn undecodable(frame: &[u8]) -> Fault {
    let template = MessageHeader::decode(frame).map_or(0, |header| header.template_id);
    Fault::coded("malformed frame: it does not fit its template", template, b"")
}
