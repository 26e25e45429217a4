//! Any message of any binary protocol, built from its schema or layout.

use std::sync::LazyLock;

use postern_venues::Protocol;
use postern_venues::ccg_binary::wire::LAYOUTS;
use sbe_codegen::Schema;
use sbe_codegen::schema::Number;

/// Values by field name. A character is its code.
pub type Fields<'a> = &'a [(&'a str, u64)];

fn schema(protocol: Protocol) -> Option<&'static Schema> {
    static SCHEMAS: LazyLock<[Option<Schema>; Protocol::ALL.len()]> = LazyLock::new(|| {
        Protocol::ALL.map(|protocol| Some(Schema::parse(protocol.schema()?.0).unwrap()))
    });
    SCHEMAS[protocol as usize].as_ref()
}

/// The name of every message, in either direction.
pub fn names(protocol: Protocol) -> Vec<&'static str> {
    match schema(protocol) {
        Some(schema) => schema.messages.iter().map(|it| it.block.about.name.as_str()).collect(),
        None => LAYOUTS.iter().map(|layout| layout.name).collect(),
    }
}

/// A whole frame, with those of `fields` that it has. The others are null, or else zero.
pub fn message(protocol: Protocol, name: &str, fields: Fields) -> Vec<u8> {
    let Some(schema) = schema(protocol) else { return fixed(name, fields) };
    let body = sbe(schema, name, fields);
    if protocol == Protocol::Ilink3 { ilink3_frame(&body) } else { body }
}

pub fn ilink3_frame(message: &[u8]) -> Vec<u8> {
    [&(message.len() as u16 + 4).to_le_bytes()[..], &[0xfe, 0xca], message].concat()
}

fn given(fields: Fields, name: &str) -> Option<u64> {
    fields.iter().find(|(known, _)| *known == name).map(|&(_, value)| value)
}

fn sbe(schema: &Schema, name: &str, fields: Fields) -> Vec<u8> {
    let message = schema.messages.iter().find(|it| it.block.about.name == name).expect(name);
    let mut block = vec![0; message.block.length];
    for field in message.block.fields.iter().map(|field| field.flattened()) {
        let value = match (given(fields, &field.about.name), field.null) {
            (Some(value), _) => value,
            (None, Number::Int(null)) if field.optional => null as u64,
            _ => 0,
        };
        let width = field.size().min(8);
        block[field.offset..][..width].copy_from_slice(&value.to_le_bytes()[..width]);
    }
    for group in &message.block.groups {
        // One entry, all of zeros.
        let (start, length) = (block.len(), group.block.length);
        block.resize(start + group.prefix.size + length, 0);
        block[start..][..2].copy_from_slice(&(length as u16).to_le_bytes());
        block[start + group.count.offset] = 1;
    }
    block.extend(message.block.data.iter().flat_map(|data| vec![0; data.prefix_size]));
    let header = [message.block.length as u16, message.id, schema.id, schema.version];
    [header.map(u16::to_le_bytes).as_flattened(), &block].concat()
}

fn fixed(name: &str, fields: Fields) -> Vec<u8> {
    let layout = LAYOUTS.iter().find(|layout| layout.name == name).expect(name);
    let mut frame = vec![0; layout.length];
    frame[..4].copy_from_slice(&[layout.kind, b'2', 0, layout.length as u8]);
    frame[layout.length - 1] = 0x0a;
    for slot in layout.slots {
        let (value, width) = (given(fields, slot.name).unwrap_or(0), slot.width.min(8));
        frame[slot.offset..][..width].copy_from_slice(&value.to_be_bytes()[8 - width..]);
    }
    frame
}
