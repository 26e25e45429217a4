//! SBE's primitive types and their values.

use std::fmt;
use std::ops::RangeInclusive;

/// The order of a number's bytes on the wire.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ByteOrder {
    /// Least significant first; the default.
    Little,
    /// Most significant first.
    Big,
}

impl fmt::Display for ByteOrder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Big { "bigEndian" } else { "littleEndian" })
    }
}

impl ByteOrder {
    /// The integer that up to eight bytes spell.
    pub(crate) fn unsigned(self, bytes: &[u8]) -> u64 {
        let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        match self {
            Self::Little => bytes.iter().rev().fold(0, push),
            Self::Big => bytes.iter().fold(0, push),
        }
    }
}

/// A type that the standard defines.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(missing_docs, reason = "each is named as in the standard")]
pub enum Primitive {
    Char,
    Int8,
    Int16,
    Int32,
    Int64,
    Uint8,
    Uint16,
    Uint32,
    Uint64,
    Float,
    Double,
}

/// A value of a [`Primitive`]. Here NaN equals NaN, since it is the null of floats.
#[derive(Debug, Clone, Copy)]
pub enum Number {
    /// An integer, or a character's code.
    Int(i128),
    /// A float or a double.
    Float(f64),
}

impl PartialEq for Number {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => a == b,
            (Self::Float(a), Self::Float(b)) => a == b || (a.is_nan() && b.is_nan()),
            _ => false,
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(value) => value.fmt(f),
            Self::Float(value) => value.fmt(f),
        }
    }
}

impl fmt::Display for Primitive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

impl Primitive {
    pub(crate) fn named(name: &str) -> Option<Self> {
        use Primitive::{
            Char, Double, Float, Int8, Int16, Int32, Int64, Uint8, Uint16, Uint32, Uint64,
        };
        let all = [Char, Int8, Int16, Int32, Int64, Uint8, Uint16, Uint32, Uint64, Float, Double];
        all.into_iter().find(|primitive| primitive.to_string() == name)
    }

    /// Bytes on the wire.
    pub fn size(self) -> usize {
        match self {
            Self::Char | Self::Int8 | Self::Uint8 => 1,
            Self::Int16 | Self::Uint16 => 2,
            Self::Int32 | Self::Uint32 | Self::Float => 4,
            Self::Int64 | Self::Uint64 | Self::Double => 8,
        }
    }

    pub(crate) fn is_float(self) -> bool {
        matches!(self, Self::Float | Self::Double)
    }

    pub(crate) fn is_signed(self) -> bool {
        matches!(self, Self::Int8 | Self::Int16 | Self::Int32 | Self::Int64)
    }

    /// The integers that fit.
    pub(crate) fn range(self) -> RangeInclusive<i128> {
        let count = 1 << (8 * self.size());
        if self.is_signed() { -count / 2..=count / 2 - 1 } else { 0..=count - 1 }
    }

    /// The null that the standard gives it.
    pub(crate) fn null(self) -> Number {
        match self {
            Self::Char => Number::Int(0),
            Self::Float | Self::Double => Number::Float(f64::NAN),
            _ if self.is_signed() => Number::Int(*self.range().start()),
            _ => Number::Int(*self.range().end()),
        }
    }

    /// A value as a schema spells it. One character stands for itself, even a digit.
    pub(crate) fn parse(self, text: &str) -> Option<Number> {
        let text = if text.trim().is_empty() { text } else { text.trim() };
        let mut chars = text.chars();
        let value = match (self, chars.next(), chars.next()) {
            (Self::Float, ..) => return text.parse::<f32>().ok().map(|v| Number::Float(v.into())),
            (Self::Double, ..) => return text.parse().ok().map(Number::Float),
            (Self::Char, Some(only), None) => u32::from(only).into(),
            (_, Some('0'), Some('x' | 'X')) => i128::from_str_radix(chars.as_str(), 16).ok()?,
            _ => text.parse().ok()?,
        };
        self.range().contains(&value).then_some(Number::Int(value))
    }

    /// The value that `bytes` start with, if they are long enough.
    pub(crate) fn read(self, bytes: &[u8], order: ByteOrder) -> Option<Number> {
        let bits = order.unsigned(bytes.get(..self.size())?);
        let unused = 64 - 8 * self.size();
        Some(match self {
            Self::Float => Number::Float(f32::from_bits(bits as u32).into()),
            Self::Double => Number::Float(f64::from_bits(bits)),
            _ if self.is_signed() => Number::Int(((bits << unused).cast_signed() >> unused).into()),
            _ => Number::Int(bits.into()),
        })
    }
}
