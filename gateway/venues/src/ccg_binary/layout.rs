//! Fixed big-endian messages, declared as data.
//!
//! One declaration gives a struct, its encoder and decoder, and a table from which any message can
//! be spelt out. Fields that overlap, or leave their message, do not compile.

use crate::Fault;

/// The type, the version and the length.
const HEADER: usize = 4;
const VERSION: u8 = b'2';
const ETX: u8 = 0x0a;
/// No message comes near this, however it may grow.
const LENGTH_MAX: u16 = 4096;

/// A field's contents.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Value<'a> {
    /// A signed integer.
    Number(i64),
    /// Characters, less their padding.
    Text(&'a [u8]),
}

/// Where a field lies.
#[derive(Debug, Clone, Copy)]
pub struct Slot {
    /// Its name in the journal's dump.
    pub name: &'static str,
    /// From the start of the message.
    pub offset: usize,
    /// In bytes.
    pub width: usize,
    /// Whether it holds characters rather than a number.
    pub is_text: bool,
}

/// One kind of message.
#[derive(Debug, Clone, Copy)]
pub struct Layout {
    /// Its name in the journal's dump.
    pub name: &'static str,
    /// Its first byte.
    pub kind: u8,
    /// Its length, with header and trailer.
    pub length: usize,
    /// Its known fields, in order. The bytes between them are sent as zeros.
    pub slots: &'static [Slot],
}

impl Layout {
    pub(super) const fn checked(self) -> Self {
        let (mut end, mut index) = (HEADER, 0);
        while index < self.slots.len() {
            assert!(self.slots[index].offset >= end, "a field overlaps the one before");
            end = self.slots[index].offset + self.slots[index].width;
            index += 1;
        }
        assert!(end < self.length, "a field leaves its message");
        self
    }

    /// The fields of `frame`, as far as it has them.
    pub fn fields<'a>(&self, frame: &'a [u8]) -> impl Iterator<Item = (&'static str, Value<'a>)> {
        self.slots.iter().filter_map(|slot| {
            let bytes = frame.get(slot.offset..slot.offset + slot.width)?;
            let shift = |number: i64, &byte: &u8| number << 8 | i64::from(byte);
            let value = match slot.is_text {
                true => Value::Text(unpadded(bytes)),
                false => Value::Number(bytes.iter().fold(-i64::from(bytes[0] >> 7), shift)),
            };
            Some((slot.name, value))
        })
    }
}

pub(super) fn unpadded(text: &[u8]) -> &[u8] {
    &text[..text.iter().rposition(|&byte| byte != 0 && byte != b' ').map_or(0, |last| last + 1)]
}

/// The length of the frame that `bytes` begin with, once its header is there.
#[inline]
pub fn length(bytes: &[u8]) -> Result<Option<usize>, Fault> {
    let Some(&[_, version, high, low]) = bytes.first_chunk() else { return Ok(None) };
    let length = u16::from_be_bytes([high, low]);
    if version != VERSION {
        Err(Fault::coded("malformed frame: its version is not '2'", version, b""))
    } else if usize::from(length) <= HEADER || length > LENGTH_MAX {
        Err(Fault::coded("malformed frame: its length is impossible", length, b""))
    } else if bytes.get(usize::from(length) - 1).is_some_and(|&last| last != ETX) {
        Err(Fault::coded("malformed frame: it does not end in ETX", length, b""))
    } else {
        Ok(Some(length.into()))
    }
}

/// An empty message of this kind and length.
#[inline]
pub(super) fn blank<const N: usize>(kind: u8) -> [u8; N] {
    let (mut frame, [high, low]) = ([0; N], (N as u16).to_be_bytes());
    frame[..HEADER].copy_from_slice(&[kind, VERSION, high, low]);
    frame[N - 1] = ETX;
    frame
}

/// What a field can hold.
pub(super) trait Item: Copy {
    const IS_TEXT: bool;
    const ZERO: Self;
    fn put(self, bytes: &mut [u8]);
    fn get(bytes: &[u8]) -> Self;
}

macro_rules! scalars {
    ($($name:ty: $is_text:literal),*) => {$(
        impl Item for $name {
            const IS_TEXT: bool = $is_text;
            const ZERO: Self = 0;

            #[inline]
            fn put(self, bytes: &mut [u8]) {
                self.to_be_bytes().put(bytes);
            }

            #[inline]
            fn get(bytes: &[u8]) -> Self {
                Self::from_be_bytes(Item::get(bytes))
            }
        }
    )*};
}

// A `u8` is one character.
scalars!(u8: true, i16: false, i32: false, i64: false);

impl<const N: usize> Item for [u8; N] {
    const IS_TEXT: bool = true;
    const ZERO: Self = [0; N];

    #[inline]
    fn put(self, bytes: &mut [u8]) {
        bytes[..N].copy_from_slice(&self);
    }

    #[inline]
    fn get(bytes: &[u8]) -> Self {
        *bytes.first_chunk().expect("the layout was checked")
    }
}

/// Declares messages: the struct, its length, each name and type byte that shares it, and then
/// each field's offset, names and type.
macro_rules! messages {
    ($($(#[$doc:meta])* $message:ident[$length:literal] = $($name:literal $kind:literal)|+ {
        $($offset:literal $label:literal $field:ident: $item:ty,)*
    })*) => {
        $(
            $(#[$doc])*
            #[derive(Debug, Clone, Copy, PartialEq, Eq)]
            pub struct $message {
                $(#[doc = $label] pub $field: $item,)*
            }

            impl Default for $message {
                fn default() -> Self {
                    Self { $($field: Item::ZERO,)* }
                }
            }

            #[allow(unused_mut, unused_variables, reason = "one message has no fields")]
            impl $message {
                const SLOTS: &[Slot] = &[$(Slot {
                    name: $label,
                    offset: $offset,
                    width: size_of::<$item>(),
                    is_text: <$item>::IS_TEXT,
                },)*];

                /// The whole message, under this type byte.
                #[inline]
                pub fn encode(&self, kind: u8) -> [u8; $length] {
                    let mut frame = blank(kind);
                    $(self.$field.put(&mut frame[$offset..]);)*
                    frame
                }

                /// Reads a whole frame, which may have grown at its end.
                #[inline]
                pub fn decode(frame: &[u8]) -> Result<Self, Fault> {
                    let frame: &[u8; $length] = frame.first_chunk().ok_or_else(|| {
                        let kind = frame.first().copied().unwrap_or(0);
                        Fault::coded("malformed frame: it is too short for its type", kind, b"")
                    })?;
                    Ok(Self { $($field: Item::get(&frame[$offset..]),)* })
                }
            }
        )*

        /// Every kind of message.
        pub const LAYOUTS: &[Layout] = &[$($(
            Layout { name: $name, kind: $kind, length: $length, slots: $message::SLOTS }.checked(),
        )+)*];
    };
}

pub(super) use messages;
