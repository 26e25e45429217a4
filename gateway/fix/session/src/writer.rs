//! Writing a message, field by field.

use postern_api::Price;

use crate::value::{TimestampCache, digits};
use crate::{SOH, frame};

/// Room for BeginString and BodyLength, which are written last, up against the body.
const HEAD: usize = 24;

/// Builds one message. Only [`data`](Self::data) can put SOH in a value, so no text can add
/// a field.
#[derive(Debug, Clone)]
pub struct Writer {
    bytes: Vec<u8>,
    timestamps: TimestampCache,
}

impl Default for Writer {
    fn default() -> Self {
        Self { bytes: Vec::with_capacity(4096), timestamps: TimestampCache::default() }
    }
}

impl Writer {
    /// Begins a message of this MsgType.
    #[inline]
    pub fn begin(&mut self, kind: &[u8]) -> &mut Self {
        self.bytes.clear();
        self.bytes.extend_from_slice(&[0; HEAD]);
        self.text(crate::tag::MSG_TYPE, kind)
    }

    #[inline]
    fn field(&mut self, tag: u32, value: &[u8]) -> &mut Self {
        self.bytes.extend_from_slice(itoa::Buffer::new().format(tag).as_bytes());
        self.bytes.push(b'=');
        self.bytes.extend_from_slice(value);
        self.bytes.push(SOH);
        self
    }

    /// Adds text, with `?` for each control character. Empty text adds no field.
    #[inline]
    pub fn text(&mut self, tag: u32, value: impl AsRef<[u8]>) -> &mut Self {
        let value = value.as_ref();
        if !value.is_empty() {
            let end = self.field(tag, value).bytes.len() - 1;
            for byte in &mut self.bytes[end - value.len()..end] {
                *byte = if byte.is_ascii_control() { b'?' } else { *byte };
            }
        }
        self
    }

    /// Adds a whole number.
    #[inline]
    pub fn number(&mut self, tag: u32, value: impl Into<u64>) -> &mut Self {
        self.field(tag, itoa::Buffer::new().format(value.into()).as_bytes())
    }

    /// Adds a price, with no more decimals than it needs.
    #[inline]
    pub fn price(&mut self, tag: u32, price: Price) -> &mut Self {
        let (nanos, scale) = (price.nanos().unsigned_abs(), Price::SCALE.unsigned_abs());
        self.field(tag, if price.nanos() < 0 { b"-" } else { b"" }).bytes.pop();
        self.bytes.extend_from_slice(itoa::Buffer::new().format(nanos / scale).as_bytes());
        let decimals = digits::<9>(nanos % scale);
        if let Some(last) = decimals.iter().rposition(|&digit| digit != b'0') {
            self.bytes.push(b'.');
            self.bytes.extend_from_slice(&decimals[..=last]);
        }
        self.bytes.push(SOH);
        self
    }

    /// Adds a time, given in nanoseconds since 1970, to the millisecond.
    #[inline]
    pub fn time(&mut self, tag: u32, wall: u64) -> &mut Self {
        let text = self.timestamps.format(wall);
        self.field(tag, &text)
    }

    /// Adds a length under `length_tag`, and then the data field that the standard pairs with it.
    /// Empty data adds neither.
    ///
    /// # Panics
    /// If the standard pairs none with it.
    pub fn data(&mut self, length_tag: u32, value: &[u8]) -> &mut Self {
        let tag = crate::tag::data_after(length_tag).expect("the tag of a data field's length");
        if value.is_empty() {
            return self;
        }
        self.number(length_tag, value.len() as u64).field(tag, value)
    }

    /// Adds the fields of a message that has been parsed, apart from those that are `left_out`.
    pub fn copy(&mut self, message: &crate::Message, left_out: impl Fn(u32) -> bool) -> &mut Self {
        let kept = message.fields().filter(|&(tag, _)| !left_out(tag));
        kept.fold(self, |writer, (tag, value)| writer.field(tag, value))
    }

    /// Ends the message, and returns all of it.
    #[inline]
    pub fn finish(&mut self, version: crate::Version) -> &[u8] {
        let mut length = itoa::Buffer::new();
        let length = length.format(self.bytes.len() - HEAD).as_bytes();
        let mut start = HEAD;
        for part in [&[SOH], length, b"\x019=", version.as_bytes(), b"8="] {
            start -= part.len();
            self.bytes[start..][..part.len()].copy_from_slice(part);
        }
        let sum = digits::<3>(frame::checksum(&self.bytes[start..]).into());
        &self.field(crate::tag::CHECK_SUM, &sum).bytes[start..]
    }
}
