//! Frames: a type, the version `'2'` and a big-endian total length; then the fields, and an ETX.

use arrayvec::ArrayVec;

use super::layout::Layout;
use crate::acceptor::Frame;
use crate::control::Decoded;

const HEADER: usize = 4;
const VERSION: u8 = b'2';
const ETX: u8 = 0x0A;
const MAX_FRAME: usize = 200;
const FROM_MEMBER: &[u8] = b"A01DFG";
const ORDERS: &[u8] = b"DFG";

/// The layout that a header announces, or what is wrong with it.
fn announced(&[kind, version, high, low]: &[u8; HEADER]) -> Result<Layout, String> {
    let layout = Layout::of(kind).ok_or_else(|| format!("no message has the type {kind:#04x}"))?;
    let len = usize::from(u16::from_be_bytes([high, low]));
    if version != VERSION {
        Err(format!("ProtocolVersion is {version:#04x}"))
    } else if len != layout.len {
        Err(format!("{} takes {} bytes, not {len}", layout.name, layout.len))
    } else {
        Ok(layout)
    }
}

pub(super) fn measure(bytes: &[u8]) -> Option<Frame> {
    let layout = announced(bytes.first_chunk()?);
    let is_order = layout.is_ok() && ORDERS.contains(&bytes[0]);
    let len = layout.map_or(bytes.len(), |layout| layout.len);
    (len <= bytes.len()).then_some(Frame { len, is_order })
}

/// A whole message, to read.
pub(super) struct Message<'a> {
    layout: Layout,
    bytes: &'a [u8],
}

impl<'a> Message<'a> {
    fn open(bytes: &'a [u8]) -> Result<Self, String> {
        let layout = announced(bytes.first_chunk().ok_or("the header is cut short")?)?;
        if bytes.len() != layout.len || bytes.last() != Some(&ETX) {
            return Err(format!("{} does not end in ETX", layout.name));
        }
        Ok(Self { layout, bytes })
    }

    /// Opens what a member sent, which must have zeros wherever no field is known.
    pub fn from_member(bytes: &'a [u8]) -> Result<Self, String> {
        let message = Self::open(bytes)?;
        let Layout { name, len, fields } = message.layout;
        if !FROM_MEMBER.contains(&message.kind()) {
            return Err(format!("a member does not send {name}"));
        }
        let covered = |at: &usize| fields.iter().any(|field| field.span.contains(at));
        match (HEADER..len - 1).find(|at| bytes[*at] != 0 && !covered(at)) {
            Some(at) => Err(format!("byte {at} of {name} is in no field, and is not zero")),
            None => Ok(message),
        }
    }

    pub fn kind(&self) -> u8 {
        self.bytes[0]
    }

    pub fn int(&self, name: &str) -> i64 {
        let bytes = &self.bytes[self.layout.span(name)];
        let sign = i64::from(bytes[0].cast_signed() >> 7);
        bytes.iter().fold(sign, |value, &byte| value << 8 | i64::from(byte))
    }

    /// An id's 64 bits, since whether the exchange gives them a sign is unknown.
    pub fn id(&self, name: &str) -> u64 {
        self.int(name).cast_unsigned()
    }

    /// A text without its padding.
    pub fn text(&self, name: &str) -> &'a [u8] {
        let field = &self.bytes[self.layout.span(name)];
        &field[..field.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]
    }

    /// The first text that is not printable and left-aligned.
    pub fn flawed_text(&self) -> Option<&'static str> {
        let sound = |text: &[u8]| {
            text.first() != Some(&b' ') && text.iter().all(|byte| (b' '..=b'~').contains(byte))
        };
        let texts = self.layout.fields.iter().filter(|field| field.is_text);
        texts.map(|field| field.name).find(|name| !sound(self.text(name)))
    }
}

/// A whole message, to write. What is not set is zero.
pub(super) struct Draft {
    layout: Layout,
    bytes: ArrayVec<u8, MAX_FRAME>,
}

impl Draft {
    pub fn new(kind: u8) -> Self {
        let layout = Layout::of(kind).expect("the exchange sends only what has a layout");
        let [high, low] = (layout.len as u16).to_be_bytes();
        let fields = std::iter::repeat_n(0, layout.len - HEADER - 1);
        let bytes = [kind, VERSION, high, low].into_iter().chain(fields).chain([ETX]).collect();
        Self { layout, bytes }
    }

    /// Starts from a message that was written before.
    pub fn copy(frame: &[u8]) -> Self {
        let mut draft = Self::new(frame[0]);
        draft.bytes.copy_from_slice(frame);
        draft
    }

    /// Sets an integer to as many of the value's low bytes as it has.
    pub fn number(mut self, name: &str, value: u64) -> Self {
        let field = &mut self.bytes[self.layout.span(name)];
        field.copy_from_slice(&value.to_be_bytes()[8 - field.len()..]);
        self
    }

    /// Sets a text to as much of `text` as it has room for.
    pub fn text(mut self, name: &str, text: &[u8]) -> Self {
        self.bytes[self.layout.span(name)].iter_mut().zip(text).for_each(|(to, from)| *to = *from);
        self
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }
}

/// Decodes a frame for a transcript.
pub(super) fn decode(frame: &[u8]) -> Decoded {
    let Ok(m) = Message::open(frame) else { return Decoded::undecodable(frame) };
    let fields = m.layout.fields.iter().map(|field| {
        let value = match field.is_text {
            true => String::from_utf8_lossy(m.text(field.name)).into(),
            false => m.int(field.name).into(),
        };
        (field.name.to_owned(), value)
    });
    Decoded::blanked(m.kind().into(), m.layout.name.to_owned(), fields.collect(), &["LoginName"])
}
