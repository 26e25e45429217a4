use core::fmt;
use core::marker::PhantomData;

use super::{BIG_ENDIAN, DecodeError, SCHEMA_ID, SCHEMA_VERSION};

/// Why a message could not be encoded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum EncodeError {
    /// The buffer ends before the message does.
    BufferTooShort,
    /// A group has more entries than its count may say.
    TooManyEntries,
    /// Variable data is longer than its length may say.
    DataTooLong,
}

impl fmt::Display for EncodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::BufferTooShort => "the buffer ends before the message does",
            Self::TooManyEntries => "a group has more entries than its count may say",
            Self::DataTooLong => "variable data is longer than its length may say",
        })
    }
}

impl core::error::Error for EncodeError {}

/// A number, or an array of them, in the schema's byte order.
///
/// Callers pass constant offsets into arrays, so the indexing here is checked by the optimiser.
pub trait Wire: Copy {
    fn read(bytes: &[u8]) -> Self;
    fn write(self, bytes: &mut [u8]);
}

macro_rules! numbers {
    ($($number:ty)*) => {$(
        impl Wire for $number {
            #[inline]
            fn read(bytes: &[u8]) -> Self {
                let bytes = *array(bytes, 0);
                if BIG_ENDIAN { Self::from_be_bytes(bytes) } else { Self::from_le_bytes(bytes) }
            }

            #[inline]
            fn write(self, bytes: &mut [u8]) {
                put_bytes(bytes, 0, &if BIG_ENDIAN { self.to_be_bytes() } else { self.to_le_bytes() });
            }
        }
    )*};
}

numbers!(u8 u16 u32 u64 i8 i16 i32 i64 f32 f64);

impl<T: Wire, const N: usize> Wire for [T; N] {
    #[inline]
    fn read(bytes: &[u8]) -> Self {
        core::array::from_fn(|index| T::read(&bytes[index * size_of::<T>()..]))
    }

    #[inline]
    fn write(self, bytes: &mut [u8]) {
        for (index, element) in self.into_iter().enumerate() {
            put(bytes, index * size_of::<T>(), element);
        }
    }
}

#[inline]
fn array<const N: usize>(bytes: &[u8], offset: usize) -> &[u8; N] {
    bytes[offset..].first_chunk().expect("a field lies within its block")
}

#[inline]
pub fn put<T: Wire>(block: &mut [u8], offset: usize, value: T) {
    value.write(&mut block[offset..]);
}

#[inline]
pub fn put_bytes<const N: usize>(block: &mut [u8], offset: usize, value: &[u8; N]) {
    block[offset..offset + N].copy_from_slice(value);
}

/// Writes as much of `text` as fits, and fills what is left of the field with `pad`.
#[inline]
pub fn put_text<const N: usize>(block: &mut [u8], offset: usize, text: &[u8], pad: u8) {
    let length = text.len().min(N);
    put_bytes(block, offset, &[pad; N]);
    block[offset..offset + length].copy_from_slice(&text[..length]);
}

/// What comes before the first NUL.
#[inline]
pub fn text(field: &[u8]) -> &[u8] {
    field.iter().position(|&byte| byte == 0).map_or(field, |end| &field[..end])
}

/// The same, less the padding at its end.
#[inline]
pub fn padded_text(field: &[u8], pad: u8) -> &[u8] {
    let text = text(field);
    &text[..text.iter().rposition(|&byte| byte != pad).map_or(0, |last| last + 1)]
}

/// Debugs bytes as a string.
pub struct Text<'a>(pub &'a [u8]);

impl fmt::Debug for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{}\"", self.0.escape_ascii())
    }
}

/// Debugs a set as the names of its bits, or their positions where they have none.
pub fn debug_set(f: &mut fmt::Formatter<'_>, bits: u64, names: &[(u8, &str)]) -> fmt::Result {
    let mut set = f.debug_set();
    for bit in (0..64).filter(|bit| bits >> bit & 1 == 1) {
        match names.iter().find(|(position, _)| *position == bit) {
            Some((_, name)) => set.entry(&format_args!("{name}")),
            None => set.entry(&bit),
        };
    }
    set.finish()
}

/// A length, a count or an id, within a prefix.
#[derive(Clone, Copy)]
pub struct Slot {
    offset: usize,
    size: usize,
}

/// The unsigned integer of type `T` at `offset`.
pub const fn slot<T>(offset: usize) -> Slot {
    Slot { offset, size: size_of::<T>() }
}

impl Slot {
    #[inline(always)]
    fn get(self, prefix: &[u8]) -> usize {
        let bytes = &prefix[self.offset..];
        let value = match self.size {
            1 => u8::read(bytes).into(),
            2 => u16::read(bytes).into(),
            4 => u32::read(bytes).into(),
            _ => u64::read(bytes),
        };
        usize::try_from(value).unwrap_or(usize::MAX)
    }

    #[inline(always)]
    fn id(self, prefix: &[u8]) -> u16 {
        u16::try_from(self.get(prefix)).unwrap_or(u16::MAX)
    }

    #[inline(always)]
    fn set(self, prefix: &mut [u8], value: usize) {
        match self.size {
            1 => put(prefix, self.offset, value as u8),
            2 => put(prefix, self.offset, value as u16),
            4 => put(prefix, self.offset, value as u32),
            _ => put(prefix, self.offset, value as u64),
        }
    }
}

/// The shape of the message header.
pub struct Header {
    pub size: usize,
    pub block_length: Slot,
    pub template_id: Slot,
    pub schema_id: Option<Slot>,
    pub version: Option<Slot>,
}

impl Header {
    /// The template that a message of this schema names.
    #[inline(always)]
    pub fn template(&self, bytes: &[u8]) -> Result<u16, DecodeError> {
        let header = bytes.get(..self.size).ok_or(DecodeError::Truncated)?;
        match self.schema_id.map_or(SCHEMA_ID, |slot| slot.id(header)) {
            SCHEMA_ID => Ok(self.template_id.id(header)),
            other => Err(DecodeError::WrongSchema(other)),
        }
    }

    /// The block of a message, which must be of this template. One comparison settles it if the
    /// header is the `usual` one, which this version writes before a block of `length`.
    #[inline(always)]
    pub fn open<'a, const N: usize, const H: usize>(
        &self,
        bytes: &'a [u8],
        template: u16,
        (usual, length): ([u8; H], usize),
    ) -> Result<Block<'a, N>, DecodeError> {
        if bytes.len() >= H + length && bytes[..H] == usual {
            return Block::new(&bytes[H..], length, SCHEMA_VERSION);
        }
        let found = self.template(bytes)?;
        if found != template {
            return Err(DecodeError::WrongTemplate(found));
        }
        let (header, body) = bytes.split_at(self.size);
        let version = self.version.map_or(SCHEMA_VERSION, |slot| slot.id(header));
        Block::new(body, self.block_length.get(header), version)
    }
}

/// A received block, known to have the `N` bytes that every version of it has.
#[derive(Clone, Copy)]
pub struct Block<'a, const N: usize> {
    fixed: &'a [u8; N],
    whole: &'a [u8],
    rest: &'a [u8],
    version: u16,
}

impl<'a, const N: usize> Block<'a, N> {
    #[inline]
    pub fn new(bytes: &'a [u8], length: usize, version: u16) -> Result<Self, DecodeError> {
        let (whole, rest) = bytes.split_at_checked(length).ok_or(DecodeError::Truncated)?;
        let fixed = whole.first_chunk().ok_or(DecodeError::BlockTooShort { length, needed: N })?;
        Ok(Self { fixed, whole, rest, version })
    }

    #[inline]
    pub fn get<T: Wire>(&self, offset: usize) -> T {
        T::read(&self.fixed[offset..])
    }

    #[inline]
    pub fn optional<T: Wire + PartialEq>(&self, offset: usize, null: T) -> Option<T> {
        let value = self.get(offset);
        (value != null).then_some(value)
    }

    /// A float whose null is NaN.
    #[inline]
    pub fn optional_float<T: Wire + Into<f64>>(&self, offset: usize) -> Option<T> {
        Some(self.get::<T>(offset)).filter(|&value| !value.into().is_nan())
    }

    /// A character whose null is `0`, as a byte or as a digit.
    #[inline]
    pub fn optional_char(&self, offset: usize) -> Option<u8> {
        self.optional(offset, 0).filter(|&value| value != b'0')
    }

    #[inline]
    pub fn bytes<const M: usize>(&self, offset: usize) -> &'a [u8; M] {
        array(self.fixed, offset)
    }

    /// The composite at `offset`.
    #[inline]
    pub fn part<const M: usize>(&self, offset: usize) -> Block<'a, M> {
        let whole = self.whole.get(offset..).unwrap_or_default();
        Block { fixed: self.bytes(offset), whole, rest: &[], version: self.version }
    }

    /// The field at `offset` that came with `version`, if the sender has it.
    #[inline]
    pub fn since<const M: usize>(&self, version: u16, offset: usize) -> Option<Block<'a, M>> {
        let whole = self.whole.get(offset..).filter(|_| self.version >= version)?;
        Some(Block { fixed: whole.first_chunk()?, whole, rest: &[], version: self.version })
    }

    /// The groups and data that follow the block.
    #[inline]
    pub fn tail(&self) -> Tail<'a> {
        Tail { bytes: self.rest, version: self.version }
    }

    /// The bytes from the start of the block to `end`.
    #[inline]
    pub fn length_to(&self, end: Tail<'a>) -> usize {
        self.whole.len() + self.rest.len() - end.bytes.len()
    }
}

/// The shape of a group's dimensions.
pub struct Dimensions {
    pub size: usize,
    pub block_length: Slot,
    pub count: Slot,
    pub max_count: u64,
}

/// The shape of the prefix of variable data.
pub struct Length {
    pub size: usize,
    pub length: Slot,
    pub max_length: u64,
}

/// What is left of a received message.
#[derive(Clone, Copy)]
pub struct Tail<'a> {
    bytes: &'a [u8],
    version: u16,
}

/// A value, and what follows it.
pub type Split<'a, T> = Result<(T, Tail<'a>), DecodeError>;

impl<'a> Tail<'a> {
    #[inline]
    fn take(self, length: usize) -> Split<'a, &'a [u8]> {
        let (taken, bytes) = self.bytes.split_at_checked(length).ok_or(DecodeError::Truncated)?;
        Ok((taken, Self { bytes, ..self }))
    }

    #[inline]
    pub fn block<const N: usize>(self, length: usize) -> Result<Block<'a, N>, DecodeError> {
        Block::new(self.bytes, length, self.version)
    }

    /// Data that came with version `since`. An older sender's is empty, and takes no bytes.
    #[inline(always)]
    pub fn data(self, shape: &Length, since: u16) -> Split<'a, &'a [u8]> {
        if self.version < since {
            return Ok((&[], self));
        }
        let (prefix, rest) = self.take(shape.size)?;
        rest.take(shape.length.get(prefix))
    }

    /// A group that came with version `since`. An older sender's is empty, and takes no bytes.
    #[inline(always)]
    pub fn group<E: Entry<'a>>(self, shape: &Dimensions, since: u16) -> Split<'a, Group<'a, E>> {
        if self.version < since {
            return Ok((Group { next: self, left: 0, block_length: 0, entry: PhantomData }, self));
        }
        let (prefix, next) = self.take(shape.size)?;
        let (left, block_length) = (shape.count.get(prefix), shape.block_length.get(prefix));
        let group = Group { next, left, block_length, entry: PhantomData };
        let end = group.end()?;
        Ok((group, end))
    }
}

/// The decoder of a group's entries.
pub trait Entry<'a>: Copy {
    /// Whether an entry is a block alone, with no groups or data.
    const FLAT: bool;

    /// Reads the entry that `tail` starts with.
    fn split(tail: Tail<'a>, block_length: usize) -> Split<'a, Self>;
}

/// The entries of a repeating group, all known to lie within the message.
#[derive(Clone)]
pub struct Group<'a, E> {
    next: Tail<'a>,
    left: usize,
    block_length: usize,
    entry: PhantomData<E>,
}

impl<'a, E: Entry<'a>> Group<'a, E> {
    /// Checks every entry, and returns what follows the last.
    #[inline]
    fn end(&self) -> Result<Tail<'a>, DecodeError> {
        let mut tail = self.next;
        for _ in 0..self.left {
            let (_, rest) = E::split(tail, self.block_length)?;
            let is_empty = rest.bytes.len() == tail.bytes.len();
            if is_empty && self.left > u16::MAX.into() {
                return Err(DecodeError::TooManyEmptyEntries);
            }
            // The others are then as long as this one, and need not be visited.
            if E::FLAT || is_empty {
                return Ok(self.next.take(self.left.saturating_mul(self.block_length))?.1);
            }
            tail = rest;
        }
        Ok(tail)
    }
}

impl<'a, E: Entry<'a>> Iterator for Group<'a, E> {
    type Item = E;

    #[inline]
    fn next(&mut self) -> Option<E> {
        self.left = self.left.checked_sub(1)?;
        let (entry, rest) = E::split(self.next, self.block_length).ok()?;
        self.next = rest;
        Some(entry)
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl<'a, E: Entry<'a>> ExactSizeIterator for Group<'a, E> {}

impl<'a, E: Entry<'a> + fmt::Debug> fmt::Debug for Group<'a, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}

/// A block of `N` bytes being written, and the room after it.
#[derive(Debug)]
pub struct Writer<'a, const N: usize> {
    pub block: &'a mut [u8; N],
    room: &'a mut [u8],
    pub written: usize,
}

impl<'a, const N: usize> Writer<'a, N> {
    /// Writes `header` and a block of zeros.
    #[inline]
    pub fn new<const H: usize>(buffer: &'a mut [u8], header: [u8; H]) -> Result<Self, EncodeError> {
        let (start, room) =
            buffer.split_at_mut_checked(H + N).ok_or(EncodeError::BufferTooShort)?;
        put_bytes(start, 0, &header);
        let block = start.last_chunk_mut().expect("the block follows the header");
        *block = [0; N];
        Ok(Self { block, room, written: H + N })
    }

    #[inline]
    fn take(&mut self, length: usize) -> Result<&'a mut [u8], EncodeError> {
        let taken = self.room.split_off_mut(..length).ok_or(EncodeError::BufferTooShort)?;
        self.written += length;
        Ok(taken)
    }

    #[inline(always)]
    pub fn data(mut self, shape: &Length, bytes: &[u8]) -> Result<Self, EncodeError> {
        if bytes.len() as u64 > shape.max_length {
            return Err(EncodeError::DataTooLong);
        }
        let (prefix, body) = self.take(shape.size + bytes.len())?.split_at_mut(shape.size);
        prefix.fill(0);
        shape.length.set(prefix, bytes.len());
        body.copy_from_slice(bytes);
        Ok(self)
    }

    /// Writes the dimensions of a group with no entries.
    #[inline]
    pub fn empty_group<const D: usize>(mut self, empty: [u8; D]) -> Result<Self, EncodeError> {
        put_bytes(self.take(D)?, 0, &empty);
        Ok(self)
    }

    /// Writes a group. `entry` writes an item at the start of the room, and returns its length.
    #[inline(always)]
    pub fn group<T, const D: usize>(
        mut self,
        shape: &Dimensions,
        empty: [u8; D],
        items: impl IntoIterator<Item = T>,
        mut entry: impl FnMut(&mut [u8], T) -> Result<usize, EncodeError>,
    ) -> Result<Self, EncodeError> {
        let (prefix, mut count) = (self.take(D)?, 0);
        for item in items {
            if count as u64 == shape.max_count {
                return Err(EncodeError::TooManyEntries);
            }
            let length = entry(self.room, item)?;
            self.take(length)?;
            count += 1;
        }
        put_bytes(prefix, 0, &empty);
        shape.count.set(prefix, count);
        Ok(self)
    }
}
