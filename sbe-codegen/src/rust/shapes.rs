//! Headers, group dimensions and data lengths, as the constants that describe them.

use super::code::{Code, emit};
use crate::schema::{Block, ByteOrder, Data, Group, Header, Message, Prefix, Schema, Slot};

/// The distinct shapes that the code so far refers to, each as the fields of its constant.
#[derive(Default)]
pub struct Shapes {
    dimensions: Vec<String>,
    lengths: Vec<String>,
}

impl Shapes {
    /// The constant for a group's dimensions.
    pub fn dimensions(&mut self, group: &Group) -> String {
        let Group { prefix: Prefix { size, block_length, .. }, count, .. } = *group;
        let (block_length, max, count) = (slot(block_length), count.max, slot(count));
        let fields = format!(
            "size: {size},\nblock_length: {block_length},\ncount: {count},\nmax_count: {max},"
        );
        format!("DIMENSIONS_{}", intern(&mut self.dimensions, fields))
    }

    /// The constant for the prefix of variable data.
    pub fn length(&mut self, data: &Data) -> String {
        let (size, length, max) = (data.prefix_size, slot(data.length), data.length.max);
        let fields = format!("size: {size},\nlength: {length},\nmax_length: {max},");
        format!("LENGTH_{}", intern(&mut self.lengths, fields))
    }

    pub fn define(&self, header: &Header, code: &mut Code) {
        let maybe = |it: Option<Slot>| it.map_or("None".into(), |it| format!("Some({})", slot(it)));
        emit!(
            code,
            "
            const HEADER: sbe::Header = sbe::Header {{
                size: MessageHeader::LEN,
                block_length: {},
                template_id: {},
                schema_id: {},
                version: {},
            }};",
            slot(header.prefix.block_length),
            slot(header.template_id),
            maybe(header.schema_id),
            maybe(header.version),
        );
        for (ty, shapes) in [("Dimensions", &self.dimensions), ("Length", &self.lengths)] {
            let name = ty.to_uppercase();
            for (index, fields) in shapes.iter().enumerate() {
                emit!(code, "\nconst {name}_{index}: sbe::{ty} = sbe::{ty} {{\n{fields}\n}};");
            }
        }
    }
}

fn intern(known: &mut Vec<String>, shape: String) -> usize {
    known.iter().position(|other| *other == shape).unwrap_or_else(|| {
        known.push(shape);
        known.len() - 1
    })
}

fn slot(slot: Slot) -> String {
    format!("sbe::slot::<u{}>({})", 8 * slot.size, slot.offset)
}

/// The header that an encoder writes.
pub fn header_bytes(schema: &Schema, message: &Message) -> Vec<u8> {
    let header = &schema.header;
    let mut bytes = prefix_bytes(schema, header.prefix, &message.block);
    put(schema, &mut bytes, Some(header.template_id), message.id.into());
    put(schema, &mut bytes, header.schema_id, schema.id.into());
    put(schema, &mut bytes, header.version, schema.version.into());
    bytes
}

/// A prefix that describes `block`, and is otherwise zero.
pub fn prefix_bytes(schema: &Schema, prefix: Prefix, block: &Block) -> Vec<u8> {
    let mut bytes = vec![0; prefix.size];
    put(schema, &mut bytes, Some(prefix.block_length), block.length);
    put(schema, &mut bytes, prefix.num_groups, block.groups.len());
    put(schema, &mut bytes, prefix.num_data, block.data.len());
    bytes
}

fn put(schema: &Schema, bytes: &mut [u8], slot: Option<Slot>, value: usize) {
    let Some(Slot { offset, size, .. }) = slot else { return };
    let bytes = &mut bytes[offset..offset + size];
    bytes.copy_from_slice(&(value as u64).to_le_bytes()[..size]);
    if schema.byte_order == ByteOrder::Big {
        bytes.reverse();
    }
}
