//! A message, read in place.

use crate::frame::{TRAILER, checksum};
use crate::{SOH, tag, value};

/// Why a frame is not a valid message. The standard says to ignore such a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Garbled(pub &'static str);

/// The fields of some bytes, in order. It ends early at anything that is no field.
#[derive(Debug, Clone)]
pub struct Fields<'a> {
    rest: &'a [u8],
    /// The tag and length of the data field that the last field announced.
    data: Option<(u32, usize)>,
}

impl<'a> Fields<'a> {
    /// The fields of `bytes`, which begin with one.
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, data: None }
    }

    /// What has not been read.
    #[inline]
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }
}

impl<'a> Iterator for Fields<'a> {
    type Item = (u32, &'a [u8]);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let (mut tag, mut digits) = (0, 0);
        while let digit @ b'0'..=b'9' = *self.rest.get(digits).filter(|_| digits < 10)? {
            tag = u32::from(digit - b'0').wrapping_add(10_u32.wrapping_mul(tag));
            digits += 1;
        }
        let rest = self.rest[digits..].strip_prefix(b"=").filter(|_| digits != 0)?;
        let length = match self.data.take() {
            Some((data, length)) if data == tag => length,
            _ => rest.iter().position(|&byte| byte == SOH)?,
        };
        let (value, rest) = rest.split_at_checked(length)?;
        self.rest = rest.strip_prefix(&[SOH])?;
        self.data = tag::data_after(tag).and_then(|data| Some((data, value::number(value)?)));
        Some((tag, value))
    }
}

/// A frame whose length, checksum and fields are sound, with its header picked out.
#[derive(Debug, Clone, Copy, Default)]
pub struct Message<'a> {
    /// All of it.
    pub bytes: &'a [u8],
    /// BeginString.
    pub version: &'a [u8],
    /// MsgType.
    pub kind: &'a [u8],
    /// MsgSeqNum, if it has one that is a number.
    pub number: Option<u32>,
    /// SenderCompID.
    pub sender: &'a [u8],
    /// TargetCompID.
    pub target: &'a [u8],
    /// SendingTime, as text.
    pub time: &'a [u8],
    /// PossDupFlag: it may have come before, under this number.
    pub duplicate: bool,
    /// PossResend: it may have come before, under another.
    pub resent: bool,
    /// The first tag that has no value.
    pub(crate) empty: Option<u32>,
    /// Something in it is no field, and nothing after that has been read.
    pub(crate) malformed: bool,
}

pub(crate) const MALFORMED: Garbled = Garbled("a field is malformed");

impl<'a> Message<'a> {
    /// Checks one frame.
    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Garbled> {
        Self::read(bytes).and_then(|read| if read.malformed { Err(MALFORMED) } else { Ok(read) })
    }

    /// The same, but a frame that arrived intact is read as far as it has fields.
    #[inline]
    pub(crate) fn read(bytes: &'a [u8]) -> Result<Self, Garbled> {
        let (summed, trailer) =
            bytes.split_last_chunk::<TRAILER>().ok_or(Garbled("it is cut short"))?;
        let stated =
            trailer.strip_prefix(b"10=").and_then(|sum| value::number(sum.strip_suffix(&[SOH])?));
        let mut fields = Fields::new(summed);
        let (Some((tag::BEGIN_STRING, version)), Some((tag::BODY_LENGTH, length))) =
            (fields.next(), fields.next())
        else {
            return Err(Garbled("it does not begin with 8 and 9"));
        };
        if value::number(length) != Some(fields.rest().len()) {
            return Err(Garbled("its BodyLength is wrong"));
        } else if stated != Some(checksum(summed)) {
            return Err(Garbled("its CheckSum is wrong"));
        }
        let Some((tag::MSG_TYPE, kind)) = fields.next() else {
            return Err(Garbled("its third field is not 35"));
        };
        let mut message = Self { bytes, version, kind, ..Self::default() };
        for (tag, value) in &mut fields {
            match tag {
                _ if value.is_empty() => message.empty = message.empty.or(Some(tag)),
                tag::MSG_SEQ_NUM => message.number = value::number(value),
                tag::SENDER_COMP_ID => message.sender = value,
                tag::TARGET_COMP_ID => message.target = value,
                tag::SENDING_TIME => message.time = value,
                tag::POSS_DUP_FLAG => message.duplicate = value == b"Y",
                tag::POSS_RESEND => message.resent = value == b"Y",
                _ => {}
            }
        }
        message.malformed = !fields.rest().is_empty();
        Ok(message)
    }

    /// Every field, from BeginString to CheckSum.
    #[inline]
    pub fn fields(&self) -> Fields<'a> {
        Fields::new(self.bytes)
    }

    /// The first value of `tag`.
    pub fn get(&self, tag: u32) -> Option<&'a [u8]> {
        self.fields().find(|field| field.0 == tag).map(|(_, value)| value)
    }

    /// The same, as a number.
    pub fn count(&self, tag: u32) -> Option<u32> {
        value::number(self.get(tag)?)
    }

    /// Whether `tag` is `Y`.
    pub fn flag(&self, tag: u32) -> bool {
        self.get(tag) == Some(b"Y")
    }

    /// Whether it belongs to the session layer.
    #[inline]
    pub fn is_administrative(&self) -> bool {
        matches!(self.kind, [b'0'..=b'5' | b'A'])
    }
}
