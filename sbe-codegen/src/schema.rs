//! A checked schema: every type resolved, every offset known.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

pub use crate::primitive::{ByteOrder, Number, Primitive};

/// An SBE schema.
#[derive(Debug, Clone)]
pub struct Schema {
    /// Its `package`, or nothing.
    pub package: String,
    /// The id that its messages carry.
    pub id: u16,
    /// The version that its encoders write.
    pub version: u16,
    /// The order of every number's bytes.
    pub byte_order: ByteOrder,
    /// What each message starts with.
    pub header: Header,
    /// Its named types, in the order declared.
    pub types: Vec<Field>,
    /// Its messages, in the order declared.
    pub messages: Vec<Message>,
    /// The files that it was read from.
    pub files: Vec<PathBuf>,
}

/// What the schema says of anything that it names.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct About {
    /// The name.
    pub name: String,
    /// The description, or nothing.
    pub description: String,
    /// The first version that has it. For a field, no earlier than that of its type.
    pub since: u16,
    /// The version that deprecated it.
    pub deprecated: Option<u16>,
}

/// An unsigned integer that frames a message: a length, a count or an id.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Slot {
    /// Bytes from the start of its composite.
    pub offset: usize,
    /// Its width in bytes.
    pub size: usize,
    /// The most that an encoder may put in it.
    pub max: u64,
}

/// What precedes a block or a run of blocks: the part that headers and group dimensions share.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Prefix {
    /// Its own length.
    pub size: usize,
    /// The length of the block.
    pub block_length: Slot,
    /// How many groups follow the block, if it says.
    pub num_groups: Option<Slot>,
    /// How many data fields follow the block, if it says.
    pub num_data: Option<Slot>,
}

/// The message header.
#[derive(Debug, Clone)]
pub struct Header {
    /// All of its members.
    pub composite: Arc<Composite>,
    /// Its length, and that of the message's block.
    pub prefix: Prefix,
    /// The message's id.
    pub template_id: Slot,
    /// The schema's id, unless that is left out or constant.
    pub schema_id: Option<Slot>,
    /// The sender's version, unless that is left out or constant.
    pub version: Option<Slot>,
}

/// A message.
#[derive(Debug, Clone)]
pub struct Message {
    /// Its template id.
    pub id: u16,
    /// Its name and contents.
    pub block: Block,
}

/// A message's or a group entry's contents, in wire order.
#[derive(Debug, Clone)]
pub struct Block {
    /// The message's or group's name and so on.
    pub about: About,
    /// Its name after those of the message and groups around it, joined by dots.
    pub path: String,
    /// Bytes that the fields take, padding included.
    pub length: usize,
    /// The fields of fixed size.
    pub fields: Vec<Field>,
    /// The repeating groups, which follow the fields.
    pub groups: Vec<Group>,
    /// The variable-length fields, which follow the groups.
    pub data: Vec<Data>,
}

/// A repeating group.
#[derive(Debug, Clone)]
pub struct Group {
    /// Its tag.
    pub id: u32,
    /// Its dimensions.
    pub prefix: Prefix,
    /// The number of entries, within the dimensions.
    pub count: Slot,
    /// Its name, and each entry's contents.
    pub block: Block,
}

/// A variable-length field.
#[derive(Debug, Clone)]
pub struct Data {
    /// Its name and so on.
    pub about: About,
    /// Its tag.
    pub id: u32,
    /// The number of bytes, within the prefix.
    pub length: Slot,
    /// The length of the prefix that the bytes follow.
    pub prefix_size: usize,
    /// Whether the schema calls the bytes characters.
    pub is_text: bool,
}

/// A value of fixed size: a block's field, a composite's member or a named type.
#[derive(Debug, Clone, PartialEq)]
pub struct Field {
    /// Its name and so on.
    pub about: About,
    /// Its tag. Only a block's fields have one.
    pub id: Option<u32>,
    /// Bytes from the start of its block or composite.
    pub offset: usize,
    /// What it holds.
    pub ty: Type,
    /// Whether it may be null.
    pub optional: bool,
    /// What stands for null, in each element if it is an array. Zero for types that have none.
    pub null: Number,
    /// Whether the character `0` is read as null too. A `char` with `nullValue="0"` means the byte
    /// to exchanges and the digit to the reference tool, and both are found on the wire.
    pub zero_digit_is_null: bool,
    /// Its `maxValue`.
    pub max: Option<Number>,
}

/// What a [`Field`] holds.
#[derive(Debug, Clone, PartialEq)]
pub enum Type {
    /// One number or character.
    Scalar(Primitive),
    /// This many numbers or characters.
    Array(Primitive, usize),
    /// One of a list of values.
    Enum(Arc<Choices>),
    /// Any of a list of bits.
    Set(Arc<Choices>),
    /// Several members.
    Composite(Arc<Composite>),
    /// A value that is in the schema and not on the wire.
    Constant(Constant),
}

/// An enum or a set.
#[derive(Debug, PartialEq)]
pub struct Choices {
    /// Its name and so on.
    pub about: About,
    /// Its name after those of the composites that declare it, joined by dots.
    pub path: String,
    /// The integer or character that holds it.
    pub primitive: Primitive,
    /// An enum's values, or the positions of a set's bits.
    pub values: Vec<(About, i128)>,
}

/// A composite type.
#[derive(Debug, PartialEq)]
pub struct Composite {
    /// Its name and so on.
    pub about: About,
    /// Its name after those of the composites that declare it, joined by dots.
    pub path: String,
    /// Bytes on the wire.
    pub size: usize,
    /// Its members, in wire order.
    pub members: Vec<Field>,
}

/// The value of a constant.
#[derive(Debug, Clone, PartialEq)]
pub enum Constant {
    /// A number or one character.
    Scalar(Primitive, Number),
    /// Several characters.
    Text(String),
    /// The enum's value with this index.
    Variant(Arc<Choices>, usize),
}

impl Schema {
    /// The message with this template id.
    pub fn message(&self, template: u16) -> Option<&Message> {
        self.messages.iter().find(|message| message.id == template)
    }
}

impl Block {
    /// Whether groups or data follow the fields.
    pub fn has_tail(&self) -> bool {
        !(self.groups.is_empty() && self.data.is_empty())
    }

    /// The shortest block that can be decoded: one with the fields of its first version.
    pub fn min_length(&self) -> usize {
        min_length(&self.fields, self.about.since)
    }

    /// This block and those of all the groups in it, parents first.
    pub fn with_descendants(&self) -> Vec<&Self> {
        let descendants = self.groups.iter().flat_map(|group| group.block.with_descendants());
        [self].into_iter().chain(descendants).collect()
    }
}

impl Composite {
    /// The bytes that its first version took.
    pub fn min_size(&self) -> usize {
        min_length(&self.members, self.about.since)
    }

    /// The member with this name.
    pub fn member(&self, name: &str) -> Option<&Field> {
        self.members.iter().find(|member| member.about.name == name)
    }
}

fn min_length(fields: &[Field], version: u16) -> usize {
    let fields = fields.iter().map(Field::flattened);
    let present = fields.filter(|field| field.about.since <= version && !field.is_constant());
    present.map(|field| field.offset + field.min_size()).max().unwrap_or(0)
}

impl Field {
    /// Bytes on the wire.
    pub fn size(&self) -> usize {
        match &self.ty {
            Type::Scalar(primitive) => primitive.size(),
            Type::Array(primitive, length) => primitive.size() * length,
            Type::Enum(choices) | Type::Set(choices) => choices.primitive.size(),
            Type::Composite(composite) => composite.size,
            Type::Constant(_) => 0,
        }
    }

    /// The bytes that it took when it first appeared. Only composites grow.
    pub fn min_size(&self) -> usize {
        match &self.ty {
            Type::Composite(composite) => composite.min_size(),
            _ => self.size(),
        }
    }

    /// Whether its value is in the schema and not on the wire.
    pub fn is_constant(&self) -> bool {
        matches!(self.ty, Type::Constant(_))
    }

    /// The primitive that it is made of, unless it is a composite or a constant.
    pub fn primitive(&self) -> Option<Primitive> {
        match &self.ty {
            Type::Scalar(primitive) | Type::Array(primitive, _) => Some(*primitive),
            Type::Enum(choices) | Type::Set(choices) => Some(choices.primitive),
            Type::Composite(_) | Type::Constant(_) => None,
        }
    }

    /// This field, but with the type of its composite's member if only one is on the wire.
    pub fn flattened(&self) -> Self {
        let Type::Composite(composite) = &self.ty else { return self.clone() };
        let mut members = composite.members.iter().filter(|member| !member.is_constant());
        let (Some(only), None) = (members.next(), members.next()) else { return self.clone() };
        let about = About { since: self.about.since.max(only.about.since), ..self.about.clone() };
        let (offset, optional) = (self.offset + only.offset, self.optional || only.optional);
        Self { about, id: self.id, offset, optional, ..only.clone() }.flattened()
    }

    /// What it comes to once every composite is opened: members named by dotted paths, at offsets
    /// from where this field's is counted. An optional composite's first member is optional.
    pub fn leaves(&self) -> Vec<Self> {
        let Type::Composite(composite) = &self.ty else { return vec![self.clone()] };
        let mut leaves: Vec<_> = composite.members.iter().flat_map(Self::leaves).collect();
        for leaf in &mut leaves {
            leaf.about.name = format!("{}.{}", self.about.name, leaf.about.name);
            leaf.about.since = leaf.about.since.max(self.about.since);
            leaf.offset += self.offset;
        }
        if let Some(first) = leaves.iter_mut().find(|leaf| !leaf.is_constant()) {
            first.optional |= self.optional;
        }
        leaves
    }

    /// The member whose null stands for the whole of this optional composite. There is none if the
    /// first member can show a null by itself, or has no null to show.
    pub fn sentinel(&self) -> Option<Self> {
        if !self.optional || !matches!(self.ty, Type::Composite(_)) {
            return None;
        }
        let leaves = Self { optional: false, ..self.clone() }.leaves();
        let first = leaves.into_iter().find(|leaf| !leaf.is_constant())?;
        let has_null = matches!(first.ty, Type::Scalar(_) | Type::Enum(_));
        let is_always_there = first.offset + first.size() <= self.offset + self.min_size();
        (has_null && is_always_there && !first.optional).then_some(Self { optional: true, ..first })
    }
}

impl fmt::Display for Constant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Scalar(Primitive::Char, Number::Int(code)) => char::from(*code as u8).fmt(f),
            Self::Scalar(_, number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
            Self::Variant(choices, index) => choices.values[*index].0.name.fmt(f),
        }
    }
}
