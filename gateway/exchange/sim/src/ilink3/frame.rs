//! Frames: a total length and `0xCAFE`, both little-endian `u16`s, before each SBE message.

use std::sync::LazyLock;

use sbe_codegen::Schema;

use super::Rejection;
use super::codes::terminate;
use super::wire::{self, EncodeError, Message, MessageHeader};
use crate::acceptor::Frame;
use crate::control::{Decoded, Rule};

const ENCODING: [u8; 2] = 0xCAFE_u16.to_le_bytes();
const PREFIX: usize = 4;
/// Holds the longest message, a full mass cancel report.
const MAX_FRAME: usize = 8 * 1024;
const VERSIONS: [u16; 2] = [8, 9];
const SECRETS: [&str; 3] = ["HMACSignature", "AccessKeyID", "Credentials"];

/// The template, offset and name of every optional character.
const OPTIONAL_CHARS: &[(u16, usize, &str)] =
    include!(concat!(env!("OUT_DIR"), "/ilink3_optional_chars.rs"));

/// Writes an SBE message, and returns its length.
pub(super) trait Body: FnOnce(&mut [u8]) -> Result<usize, EncodeError> {}

impl<F: FnOnce(&mut [u8]) -> Result<usize, EncodeError>> Body for F {}

pub(super) struct Writer(Box<[u8]>);

impl Default for Writer {
    fn default() -> Self {
        Self(vec![0; MAX_FRAME].into())
    }
}

impl Writer {
    pub fn frame(&mut self, body: impl Body) -> &[u8] {
        let len = PREFIX + body(&mut self.0[PREFIX..]).expect("every message fits in MAX_FRAME");
        self.0[..PREFIX].copy_from_slice([(len as u16).to_le_bytes(), ENCODING].as_flattened());
        &self.0[..len]
    }
}

/// The length that a prefix declares, if it is one.
fn declared_len(&[low, high, ref encoding @ ..]: &[u8; PREFIX]) -> Option<usize> {
    let len = usize::from(u16::from_le_bytes([low, high]));
    (*encoding == ENCODING && len >= PREFIX + MessageHeader::LEN).then_some(len)
}

pub(super) fn measure(bytes: &[u8]) -> Option<Frame> {
    const ORDERS: [u16; 3] = [
        wire::NewOrderSingle514::TEMPLATE_ID,
        wire::OrderCancelReplaceRequest515::TEMPLATE_ID,
        wire::OrderCancelRequest516::TEMPLATE_ID,
    ];
    let len = declared_len(bytes.first_chunk()?).unwrap_or(bytes.len());
    let header = message_of(bytes.get(..len)?).and_then(|sbe| MessageHeader::decode(sbe).ok());
    Some(Frame { len, is_order: header.is_some_and(|header| ORDERS.contains(&header.template_id)) })
}

/// The SBE message in a whole frame.
fn message_of(frame: &[u8]) -> Option<&[u8]> {
    let (prefix, message) = frame.split_first_chunk()?;
    (declared_len(prefix)? == frame.len()).then_some(message)
}

pub(super) fn open(frame: &[u8]) -> Result<Message<'_>, Rejection> {
    let misframed = |text| Rejection::new(terminate::FRAMING, Rule::Framing, text);
    let undecodable = |text| Rejection::new(terminate::UNDECODABLE, Rule::Framing, text);
    let sbe =
        message_of(frame).ok_or_else(|| misframed("a frame starts with its length and 0xCAFE"))?;
    let decoded = MessageHeader::decode(sbe).and_then(|header| {
        let message = Message::decode(sbe)?;
        Ok((header.version, message, message.encoded_len()?))
    });
    let (version, message, len) = decoded.map_err(|error| undecodable(error.to_string()))?;
    if !VERSIONS.contains(&version) {
        return Err(undecodable(format!("schema version {version} is not in use")));
    }
    if len != sbe.len() {
        return Err(misframed("the frame is longer than its message"));
    }
    Ok(message)
}

/// The name of a field that holds the digit 0 where an absent character must be 0x00.
pub(super) fn zero_digit_for_null(frame: &[u8]) -> Option<&'static str> {
    let sbe = message_of(frame)?;
    let (header, block) = (MessageHeader::decode(sbe).ok()?, &sbe[MessageHeader::LEN..]);
    let mut fields = OPTIONAL_CHARS.iter().filter(|(template, ..)| *template == header.template_id);
    fields.find_map(|&(_, offset, name)| (block.get(offset) == Some(&b'0')).then_some(name))
}

pub(super) const MISSING: &str = "is missing";

/// The text in a field that must have one, or what is wrong with it.
pub(super) fn required_text(field: &[u8]) -> Result<&str, &'static str> {
    let len = field.iter().rposition(|&byte| byte != 0).ok_or(MISSING)? + 1;
    let printable = |text: &&str| text.bytes().all(|byte| (b' '..=b'~').contains(&byte));
    str::from_utf8(&field[..len]).ok().filter(printable).ok_or("is not printable")
}

/// Decodes a frame for a transcript.
pub(super) fn decode(frame: &[u8]) -> Decoded {
    static SCHEMA: LazyLock<Schema> = LazyLock::new(|| {
        Schema::parse(include_str!("../../../../venues/schemas/ilink3.xml"))
            .expect("it was built from")
    });
    let decoded = message_of(frame).and_then(|sbe| SCHEMA.decode(sbe).ok());
    let Some((message, _)) = decoded else { return Decoded::undecodable(frame) };
    Decoded::blanked(message.template, message.name, message.fields, &SECRETS)
}
