//! Decodes any message to JSON, from the schema alone.

use serde::ser::{Serialize, SerializeStruct, Serializer};
use serde_json::{Map, Value};

use crate::schema::{
    Block, Choices, Composite, Constant, Data, Field, Group, Number, Primitive, Schema, Slot, Type,
};
use crate::{DecodeError, limits, utf8_or_latin1};

/// A message as JSON.
#[derive(Debug, Clone, PartialEq)]
pub struct Decoded {
    /// Its template id.
    pub template: u16,
    /// Its name in the schema.
    pub name: String,
    /// Its fields, groups and data, by their names in the schema and in wire order.
    pub fields: Map<String, Value>,
}

impl Serialize for Decoded {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_struct("Decoded", 3)?;
        object.serialize_field("template", &self.template)?;
        object.serialize_field("name", &self.name)?;
        object.serialize_field("fields", &self.fields)?;
        object.end()
    }
}

pub fn decode(schema: &Schema, bytes: &[u8]) -> Result<(Decoded, usize), DecodeError> {
    let mut reader = Reader { schema, rest: bytes, version: 0, empty_entries: 0 };
    let shape = &schema.header;
    let header = reader.take(shape.prefix.size)?;
    let id = |slot| u16::try_from(reader.slot(header, slot)).unwrap_or(u16::MAX);
    if let Some(other) = shape.schema_id.map(id).filter(|&id| id != schema.id) {
        return Err(DecodeError::WrongSchema(other));
    }
    let template = id(shape.template_id);
    let message = schema.message(template).ok_or(DecodeError::UnknownTemplate(template))?;
    reader.version = shape.version.map_or(schema.version, id);
    let fields = reader.block(&message.block, reader.slot(header, shape.prefix.block_length))?;
    let name = message.block.about.name.clone();
    Ok((Decoded { template, name, fields }, bytes.len() - reader.rest.len()))
}

struct Reader<'a> {
    schema: &'a Schema,
    rest: &'a [u8],
    /// The sender's.
    version: u16,
    empty_entries: usize,
}

impl<'a> Reader<'a> {
    fn take(&mut self, length: usize) -> Result<&'a [u8], DecodeError> {
        self.rest.split_off(..length).ok_or(DecodeError::Truncated)
    }

    fn slot(&self, prefix: &[u8], slot: Slot) -> usize {
        let value = self.schema.byte_order.unsigned(&prefix[slot.offset..][..slot.size]);
        usize::try_from(value).unwrap_or(usize::MAX)
    }

    /// Whether the sender has something that came with `since`, in a parent that it does have.
    fn has(&self, since: u16, parent_since: u16) -> bool {
        since <= self.version.max(parent_since)
    }

    fn block(&mut self, block: &Block, length: usize) -> Result<Map<String, Value>, DecodeError> {
        let (bytes, needed, first) = (self.take(length)?, block.min_length(), block.about.since);
        if length < needed {
            return Err(DecodeError::BlockTooShort { length, needed });
        }
        let mut object = self.fields(&block.fields, bytes, first);
        for group in &block.groups {
            let about = &group.block.about;
            let entries =
                if self.has(about.since, first) { self.group(group)? } else { Vec::new() };
            object.insert(about.name.clone(), entries.into());
        }
        for data in &block.data {
            let value =
                if self.has(data.about.since, first) { self.data(data)? } else { Value::Null };
            object.insert(data.about.name.clone(), value);
        }
        Ok(object)
    }

    fn group(&mut self, group: &Group) -> Result<Vec<Value>, DecodeError> {
        let prefix = self.take(group.prefix.size)?;
        let mut entries = Vec::new();
        for _ in 0..self.slot(prefix, group.count) {
            let before = self.rest.len();
            let length = self.slot(prefix, group.prefix.block_length);
            entries.push(self.block(&group.block, length)?.into());
            // The input's length bounds every other kind of entry.
            self.empty_entries += usize::from(self.rest.len() == before);
            if self.empty_entries > limits::EMPTY_ENTRIES {
                return Err(DecodeError::TooManyEmptyEntries);
            }
        }
        Ok(entries)
    }

    fn data(&mut self, data: &Data) -> Result<Value, DecodeError> {
        let prefix = self.take(data.prefix_size)?;
        let bytes = self.take(self.slot(prefix, data.length))?;
        let is_text = data.is_text || str::from_utf8(bytes).is_ok();
        Ok(if is_text { utf8_or_latin1(bytes).into() } else { bytes.into() })
    }

    fn fields(&self, fields: &[Field], bytes: &[u8], parent_since: u16) -> Map<String, Value> {
        let entry = |field: &Field| {
            (field.about.name.clone(), self.field(field, bytes, parent_since).unwrap_or_default())
        };
        fields.iter().map(entry).collect()
    }

    /// The field's value in its block or composite, unless it is null or the sender lacks it.
    fn field(&self, unflattened: &Field, block: &[u8], parent_since: u16) -> Option<Value> {
        let field = unflattened.flattened();
        if let Type::Constant(value) = &field.ty {
            return Some(constant(value));
        }
        if !self.has(field.about.since, parent_since) {
            return None;
        }
        let bytes = block.get(field.offset..).filter(|bytes| bytes.len() >= field.min_size())?;
        let value = match &field.ty {
            &Type::Scalar(of) => scalar(of, self.number(&field, block)?),
            Type::Array(Primitive::Char, length) => text(&field, &bytes[..*length])?,
            &Type::Array(of, length) => {
                let elements = bytes.chunks(of.size()).take(length);
                elements.map(|it| Some(scalar(of, of.read(it, self.schema.byte_order)?))).collect()
            }
            Type::Enum(choices) => variant(choices, self.number(&field, block)?),
            Type::Set(choices) => {
                bits(choices, self.schema.byte_order.unsigned(&bytes[..field.size()]))
            }
            Type::Composite(composite) => {
                if let Some(sentinel) = field.sentinel() {
                    self.number(&sentinel, block)?;
                }
                self.fields(&composite.members, bytes, composite.about.since).into()
            }
            Type::Constant(value) => constant(value),
        };
        match &unflattened.ty {
            Type::Composite(composite) if is_decimal(composite) => decimal(composite, value),
            _ => Some(value),
        }
    }

    /// The number in a scalar or an enum, unless it is null.
    fn number(&self, field: &Field, block: &[u8]) -> Option<Number> {
        let number = field.primitive()?.read(block.get(field.offset..)?, self.schema.byte_order)?;
        let is_zero_digit = field.zero_digit_is_null && number == Number::Int(b'0'.into());
        (!field.optional || (number != field.null && !is_zero_digit)).then_some(number)
    }
}

fn constant(constant: &Constant) -> Value {
    match constant {
        Constant::Scalar(of, number) => scalar(*of, *number),
        named => named.to_string().into(),
    }
}

fn scalar(of: Primitive, number: Number) -> Value {
    match number {
        Number::Int(0) if of == Primitive::Char => "".into(),
        Number::Int(code) if of == Primitive::Char => char::from(code as u8).to_string().into(),
        Number::Int(value) if value < 0 => (value as i64).into(),
        Number::Int(value) => (value as u64).into(),
        Number::Float(value) if !value.is_finite() => value.to_string().into(),
        // By way of its shortest digits, or 0.1 would come out as 0.10000000149011612.
        Number::Float(value) if of == Primitive::Float => {
            (value as f32).to_string().parse().unwrap_or(value).into()
        }
        Number::Float(value) => value.into(),
    }
}

fn text(field: &Field, bytes: &[u8]) -> Option<Value> {
    let mut text = bytes.split(|&byte| byte == 0).next()?;
    while let [rest @ .., last] = text
        && field.null == Number::Int((*last).into())
    {
        text = rest;
    }
    (!(field.optional && text.is_empty())).then(|| utf8_or_latin1(text).into())
}

fn variant(choices: &Choices, number: Number) -> Value {
    match choices.values.iter().find(|(_, code)| Number::Int(*code) == number) {
        Some((about, _)) => about.name.as_str().into(),
        None => scalar(choices.primitive, number),
    }
}

fn bits(choices: &Choices, bits: u64) -> Value {
    let name = |bit: u8| match choices.values.iter().find(|(_, position)| *position == bit.into()) {
        Some((about, _)) => Value::from(about.name.as_str()),
        None => bit.into(),
    };
    (0..64).filter(|bit| bits >> bit & 1 == 1).map(name).collect()
}

/// Whether it is an integer `mantissa` on the wire, an `int8` `exponent`, and nothing else.
fn is_decimal(composite: &Composite) -> bool {
    let member = |name| composite.member(name).map(|member| &member.ty);
    let is_integer = |of: &Primitive| !of.is_float() && *of != Primitive::Char;
    composite.members.len() == 2
        && matches!(member("mantissa"), Some(Type::Scalar(of)) if is_integer(of))
        && matches!(
            member("exponent"),
            Some(
                Type::Scalar(Primitive::Int8)
                    | Type::Constant(Constant::Scalar(Primitive::Int8, _))
            )
        )
}

/// A decimal as a string with all of its places, or as an integer if it can have none.
/// `value` is its members, or the mantissa alone if the exponent is constant.
fn decimal(composite: &Composite, value: Value) -> Option<Value> {
    let (mantissa, exponent) = match &composite.member("exponent")?.ty {
        Type::Constant(Constant::Scalar(_, Number::Int(0))) => return Some(value),
        Type::Constant(exponent) => (&value, constant(exponent).as_i64()?),
        // Not a number, but not null either.
        _ if value["exponent"].is_null() && !value["mantissa"].is_null() => return Some(value),
        _ => (&value["mantissa"], value["exponent"].as_i64()?),
    };
    let mantissa = mantissa.as_number()?.as_i128()?;
    let (sign, digits) = (if mantissa < 0 { "-" } else { "" }, mantissa.unsigned_abs());
    let places = exponent.unsigned_abs() as usize;
    if exponent >= 0 {
        let zeros = "0".repeat(if digits == 0 { 0 } else { places });
        return Some(format!("{sign}{digits}{zeros}").into());
    }
    let digits = format!("{digits:0width$}", width = places + 1);
    let (whole, fraction) = digits.split_at(digits.len() - places);
    Some(format!("{sign}{whole}.{fraction}").into())
}
