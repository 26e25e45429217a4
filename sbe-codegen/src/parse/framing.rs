//! The composites that frame a message: its header, group dimensions and data lengths.

use std::sync::Arc;

use super::types::Types;
use crate::error::Result;
use crate::schema::{Composite, Data, Header, Number, Prefix, Primitive, Slot, Type};
use crate::xml::Element;

pub fn header(root: &Element, types: &mut Types) -> Result<Header> {
    let frame = Frame::named(root.get("headerType").unwrap_or("messageHeader"), root, types)?;
    Ok(Header {
        prefix: frame.prefix()?,
        template_id: frame.require("templateId")?,
        schema_id: frame.slot("schemaId")?,
        version: frame.slot("version")?,
        composite: frame.composite,
    })
}

/// A group's dimensions, and the count in them.
pub fn dimensions(group: &Element, types: &mut Types) -> Result<(Prefix, Slot)> {
    let name = group.get("dimensionType").unwrap_or("groupSizeEncoding");
    let frame = Frame::named(name, group, types)?;
    Ok((frame.prefix()?, frame.require("numInGroup")?))
}

pub fn data(element: &Element, types: &mut Types) -> Result<Data> {
    let frame = Frame::named(element.require("type")?, element, types)?;
    let length = frame.require("length")?;
    let bytes = frame.composite.member("varData").filter(|bytes| bytes.offset > length.offset);
    let bytes = bytes.ok_or_else(|| frame.lacks("varData after its length"))?;
    Ok(Data {
        about: super::about(element)?,
        id: element.require_number("id")?,
        length,
        prefix_size: bytes.offset,
        is_text: bytes.primitive() == Some(Primitive::Char),
    })
}

pub fn check_fits(element: &Element, what: &str, value: usize, slot: Option<Slot>) -> Result<()> {
    match slot {
        Some(Slot { size, .. }) if value as u128 >> (8 * size) != 0 => {
            Err(element.error(format!("{what}, {value}, does not fit in its {} bits", 8 * size)))
        }
        _ => Ok(()),
    }
}

/// A composite, and the element that frames something with it.
struct Frame<'a> {
    composite: Arc<Composite>,
    user: &'a Element,
}

impl<'a> Frame<'a> {
    fn named(name: &str, user: &'a Element, types: &mut Types) -> Result<Self> {
        match types.named(name, user)?.ty {
            Type::Composite(composite) => Ok(Self { composite, user }),
            _ => Err(user.error(format!("{name} is not a composite"))),
        }
    }

    fn prefix(&self) -> Result<Prefix> {
        Ok(Prefix {
            size: self.composite.size,
            block_length: self.require("blockLength")?,
            num_groups: self.slot("numGroups")?,
            num_data: self.slot("numVarDataFields")?,
        })
    }

    fn require(&self, name: &str) -> Result<Slot> {
        self.slot(name)?.ok_or_else(|| self.lacks(name))
    }

    fn slot(&self, name: &str) -> Result<Option<Slot>> {
        let member = self.composite.member(name).filter(|member| !member.is_constant());
        let Some(member) = member else { return Ok(None) };
        let primitive = member.primitive().filter(|p| !p.is_float() && p.size() == member.size());
        let primitive =
            primitive.ok_or_else(|| self.lacks(&format!("{name} that is an integer")))?;
        let max = match member.max {
            Some(Number::Int(max)) => max.max(0),
            // The standard keeps an unsigned type's highest value for null.
            _ => primitive.range().end() - i128::from(!primitive.is_signed()),
        };
        Ok(Some(Slot { offset: member.offset, size: primitive.size(), max: max as u64 }))
    }

    fn lacks(&self, member: &str) -> crate::Error {
        self.user.error(format!("{} needs a member {member}", self.composite.path))
    }
}
