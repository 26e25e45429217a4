//! Frames: an SBE header and its block, with nothing around them.

use std::sync::LazyLock;

use arrayvec::ArrayVec;
use sbe_codegen::Schema;

use super::Settings;
use super::codes::terminate;
use super::wire::{self, EncodeError, Message, MessageHeader};
use crate::acceptor::Frame;
use crate::control::{Decoded, Rule};
use crate::rejection::Rejection;

const MAX_FRAME: usize = MessageHeader::LEN + wire::ExecutionReport::BLOCK_LENGTH as usize;
const SECRETS: [&str; 2] = ["Password", "NewPassword"];

macro_rules! blocks {
    ($($message:ident),*) => {
        [$((wire::$message::TEMPLATE_ID, wire::$message::BLOCK_LENGTH)),*]
    };
}

/// The template and block length of the messages that can end in a ComplianceID.
const EXTENSIBLE: [(u16, u16); 2] = blocks!(NewOrderSingle, OrderReplaceRequest);
/// The same for the others that a member may send.
const FIXED: [(u16, u16); 7] = blocks!(
    Sequence,
    RetransmitRequest,
    Terminate,
    Establish,
    ChangePassword,
    OrderCancelRequest,
    OrderMassCancelRequest
);

/// Writes an SBE message, and returns its length.
pub(super) trait Body: FnOnce(&mut [u8]) -> Result<usize, EncodeError> {}

impl<F: FnOnce(&mut [u8]) -> Result<usize, EncodeError>> Body for F {}

pub(super) fn write(settings: &Settings, body: impl Body) -> ArrayVec<u8, MAX_FRAME> {
    let mut frame = ArrayVec::from([0; MAX_FRAME]);
    let len = body(&mut frame).expect("every message fits in MAX_FRAME");
    frame.truncate(len);
    let header = MessageHeader::decode(&frame).expect("just written");
    MessageHeader { version: settings.version, ..header }.encode(&mut frame).expect("it has room");
    frame
}

/// The length of the frame that a member's header announces, or what is wrong with it.
fn announced_len(settings: &Settings, header: &MessageHeader) -> Result<usize, String> {
    let MessageHeader { block_length, template_id, schema_id, version } = *header;
    if (schema_id, version) != (wire::SCHEMA_ID, settings.version) {
        return Err(format!("schema {schema_id}, version {version} is not in use"));
    }
    let extended = EXTENSIBLE.map(|(id, len)| (id, len + u16::from(settings.compliance_id)));
    match FIXED.into_iter().chain(extended).find(|&(id, _)| id == template_id) {
        Some((_, len)) if len == block_length => Ok(MessageHeader::LEN + usize::from(len)),
        Some((_, len)) => {
            Err(format!("template {template_id} takes {len} bytes, not {block_length}"))
        }
        None => Err(format!("a member does not send template {template_id}")),
    }
}

/// A cancel that names itself. It can find no order, and a member sends it for the numbered answer.
pub(super) fn is_probe(message: &Message) -> bool {
    matches!(message, Message::OrderCancelRequest(m) if m.orig_cl_ord_id() == Some(m.cl_ord_id()))
}

pub(super) fn is_order(message: &Message) -> bool {
    match message {
        Message::NewOrderSingle(_) | Message::OrderReplaceRequest(_) => true,
        Message::OrderCancelRequest(_) => !is_probe(message),
        _ => false,
    }
}

pub(super) fn measure(settings: &Settings, bytes: &[u8]) -> Option<Frame> {
    let len = announced_len(settings, &MessageHeader::decode(bytes).ok()?).unwrap_or(bytes.len());
    let is_order = open(settings, bytes.get(..len)?).is_ok_and(|m| is_order(&m));
    Some(Frame { len, is_order })
}

pub(super) fn open<'a>(settings: &Settings, frame: &'a [u8]) -> Result<Message<'a>, Rejection> {
    let invalid = |text| Rejection::new(terminate::INVALID_MESSAGE, Rule::Framing, text);
    let header = MessageHeader::decode(frame).map_err(|error| invalid(error.to_string()))?;
    announced_len(settings, &header).map_err(invalid)?;
    Message::decode(frame).map_err(|error| invalid(error.to_string()))
}

/// The byte that follows the schema's fields in a new order or a replace.
pub(super) fn compliance_id(frame: &[u8]) -> Option<u8> {
    let header = MessageHeader::decode(frame).ok()?;
    let usual = (header.template_id, header.block_length.checked_sub(1)?);
    let code = frame.get(MessageHeader::LEN + usize::from(usual.1));
    code.copied().filter(|_| EXTENSIBLE.contains(&usual))
}

/// A text without its padding, which may be NULs or spaces.
pub(super) fn trimmed(field: &[u8]) -> &[u8] {
    &field[..field.iter().rposition(|byte| !b"\0 ".contains(byte)).map_or(0, |last| last + 1)]
}

/// A text as the exchange sends it.
pub(super) fn padded<const N: usize>(text: &[u8]) -> [u8; N] {
    let text = trimmed(text);
    std::array::from_fn(|at| text.get(at).copied().unwrap_or(b' '))
}

/// Decodes a frame for a transcript.
pub(super) fn decode(frame: &[u8]) -> Decoded {
    static SCHEMA: LazyLock<Schema> = LazyLock::new(|| {
        Schema::parse(include_str!("../../../../venues/schemas/twime.xml"))
            .expect("it was built from")
    });
    let Ok((mut message, _)) = SCHEMA.decode(frame) else { return Decoded::undecodable(frame) };
    if let Some(code) = compliance_id(frame) {
        message.fields.insert("ComplianceID".to_owned(), char::from(code).to_string().into());
    }
    Decoded::blanked(message.template, message.name, message.fields, &SECRETS)
}

/// Starts a reply, with its three times in the order that the exchange's have.
macro_rules! stamped {
    ($encoder:ident, $body:ident, $now:expr) => {
        $crate::twime::wire::$encoder::new($body)?
            .request_time($now.saturating_sub(2))
            .time_stamp($now.saturating_sub(1))
            .sending_time($now)
    };
}

pub(super) use stamped;
