//! Writes random messages straight from a schema, with neither decoder's help.

use sbe_codegen::Schema;
use sbe_codegen::schema::{
    Block, ByteOrder, Field, Message, Number, Prefix, Primitive, Slot, Type,
};

/// A character that is no enum's value or name.
const UNKNOWN: u8 = b'~';

pub struct Writer<'a> {
    schema: &'a Schema,
    random: fastrand::Rng,
    /// The version to write, which may be one that the schema has yet to reach.
    version: u16,
    bytes: Vec<u8>,
}

impl<'a> Writer<'a> {
    pub fn new(schema: &'a Schema) -> Self {
        Self { schema, random: fastrand::Rng::with_seed(1), version: 0, bytes: Vec::new() }
    }

    pub fn current(&mut self, message: &Message) -> Vec<u8> {
        self.message(message, self.schema.version)
    }

    pub fn any_version(&mut self, message: &Message) -> Vec<u8> {
        let newest = self.schema.version + 1;
        let version = self.random.u16(message.block.about.since.min(newest)..=newest);
        self.message(message, version)
    }

    /// Damage is likeliest at the start, where the header is, and the end, where the lengths are.
    pub fn damaged(&mut self, message: &Message) -> Vec<u8> {
        let mut bytes = self.current(message);
        let tail = self.schema.header.prefix.size + message.block.length;
        let index = match self.random.bool() && tail < bytes.len() {
            true => self.random.usize(tail..bytes.len()),
            false => self.random.usize(..self.schema.header.prefix.size),
        };
        match self.random.u8(..4) {
            0 => bytes.truncate(self.random.usize(..bytes.len())),
            1 => bytes[index] = 0,
            2 => bytes[index] = bytes[index].wrapping_sub(1),
            _ => bytes[index] = self.random.u8(..),
        }
        bytes
    }

    fn message(&mut self, message: &Message, version: u16) -> Vec<u8> {
        let (schema, header) = (self.schema, &self.schema.header);
        self.version = version;
        self.prefix(header.prefix, &message.block);
        self.slot(0, Some(header.template_id), message.id.into());
        self.slot(0, header.schema_id, schema.id.into());
        self.slot(0, header.version, version.into());
        self.block(&message.block);
        std::mem::take(&mut self.bytes)
    }

    fn length(&self, block: &Block) -> usize {
        if self.version >= self.schema.version {
            return block.length + 3 * usize::from(self.version - self.schema.version);
        }
        let leaves = block.fields.iter().flat_map(Field::leaves);
        let present = leaves.filter(|leaf| leaf.about.since <= self.version && leaf.size() > 0);
        present.map(|leaf| leaf.offset + leaf.size()).max().unwrap_or(0)
    }

    /// Appends zeros, and returns where they start.
    fn grow(&mut self, length: usize) -> usize {
        self.bytes.resize(self.bytes.len() + length, 0);
        self.bytes.len() - length
    }

    fn prefix(&mut self, prefix: Prefix, block: &Block) -> usize {
        let start = self.grow(prefix.size);
        self.slot(start, Some(prefix.block_length), self.length(block));
        self.slot(start, prefix.num_groups, block.groups.len());
        self.slot(start, prefix.num_data, block.data.len());
        start
    }

    fn block(&mut self, block: &Block) {
        let (version, start) = (self.version, self.grow(self.length(block)));
        for field in &block.fields {
            self.field(start, field);
        }
        for group in block.groups.iter().filter(|group| group.block.about.since <= version) {
            let count = self.random.u64(..=group.count.max.min(3)) as usize;
            let start = self.prefix(group.prefix, &group.block);
            self.slot(start, Some(group.count), count);
            (0..count).for_each(|_| self.block(&group.block));
        }
        for data in block.data.iter().filter(|data| data.about.since <= version) {
            let length = self.random.u64(..=data.length.max.min(9)) as usize;
            let start = self.grow(data.prefix_size);
            self.slot(start, Some(data.length), length);
            self.bytes.extend((0..length).map(|_| self.random.u8(b'a'..=b'z')));
        }
    }

    fn field(&mut self, start: usize, field: &Field) {
        let (version, is_null) = (self.version, field.optional && self.random.u8(..4) == 0);
        let leaves = field.leaves().into_iter().filter(|leaf| leaf.about.since <= version);
        for leaf in leaves.filter(|leaf| leaf.size() > 0) {
            let of = leaf.primitive().unwrap();
            let (count, is_text) = (leaf.size() / of.size(), of == Primitive::Char);
            let is_null = is_null || (leaf.optional && !field.optional && self.random.u8(..4) == 0);
            let filled = if is_text && count > 1 { self.random.usize(1..=count) } else { count };
            for index in 0..count {
                let value = match (is_null, leaf.optional) {
                    (true, false) if !is_text => Number::Int(0),
                    _ if is_null || index >= filled => leaf.null,
                    _ => self.value(&leaf, of),
                };
                let bits = match value {
                    Number::Int(value) => value as u64,
                    Number::Float(value) if of == Primitive::Float => {
                        (value as f32).to_bits().into()
                    }
                    Number::Float(value) => value.to_bits(),
                };
                self.put(start + leaf.offset + index * of.size(), of.size(), bits);
            }
        }
    }

    /// Any value but the leaf's null.
    fn value(&mut self, leaf: &Field, of: Primitive) -> Number {
        let random = &mut self.random;
        let integer = match (&leaf.ty, of) {
            (_, Primitive::Float | Primitive::Double) => {
                return Number::Float(f64::from(random.i16(..)) / 4.0 + 0.5);
            }
            (Type::Enum(it), _) if !it.values.is_empty() && random.u8(..8) > 0 => {
                random.choice(&it.values).unwrap().1
            }
            (Type::Enum(_), _) => UNKNOWN.into(),
            (_, Primitive::Char) => random.u8(b'a'..=b'z').into(),
            // A decimal's string gives its mantissa back only if it has places.
            (_, Primitive::Int8) if leaf.about.name.ends_with(".exponent") => random.i128(-9..0),
            (_, Primitive::Int8 | Primitive::Int16 | Primitive::Int32 | Primitive::Int64) => {
                (random.i64(..) >> (64 - 8 * of.size())).into()
            }
            _ => (random.u64(..) >> (64 - 8 * of.size())).into(),
        };
        if Number::Int(integer) == leaf.null { self.value(leaf, of) } else { Number::Int(integer) }
    }

    fn slot(&mut self, start: usize, slot: Option<Slot>, value: usize) {
        if let Some(slot) = slot {
            self.put(start + slot.offset, slot.size, value as u64);
        }
    }

    fn put(&mut self, offset: usize, size: usize, bits: u64) {
        let (little, big) = (bits.to_le_bytes(), bits.to_be_bytes());
        self.bytes[offset..offset + size].copy_from_slice(match self.schema.byte_order {
            ByteOrder::Little => &little[..size],
            ByteOrder::Big => &big[8 - size..],
        });
    }
}
