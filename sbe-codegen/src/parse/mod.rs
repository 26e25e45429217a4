//! From XML to a checked [`Schema`].

mod blocks;
mod framing;
mod types;

use std::collections::HashSet;
use std::path::PathBuf;

use crate::error::Result;
use crate::limits;
use crate::schema::{About, ByteOrder, Field, Message, Schema};
use crate::xml::Element;
use types::Types;

pub fn schema(root: &Element, files: Vec<PathBuf>) -> Result<Schema> {
    if root.tag != "messageSchema" {
        return Err(root.error(format!("expected <messageSchema>, found <{}>", root.tag)));
    }
    let byte_order = match root.get("byteOrder") {
        None | Some("littleEndian") => ByteOrder::Little,
        Some("bigEndian") => ByteOrder::Big,
        Some(other) => {
            return Err(root.error(format!("byteOrder {other} is not littleEndian or bigEndian")));
        }
    };
    let mut types = Types::declared_in(root)?;
    let mut schema = Schema {
        package: root.get("package").unwrap_or_default().to_owned(),
        id: root.number("id")?.unwrap_or(0),
        version: root.number("version")?.unwrap_or(0),
        byte_order,
        types: types.resolve_all()?,
        header: framing::header(root, &mut types)?,
        messages: Vec::new(),
        files,
    };
    framing::check_fits(root, "the schema's id", schema.id.into(), schema.header.schema_id)?;
    framing::check_fits(root, "the version", schema.version.into(), schema.header.version)?;

    let mut names = Names::default();
    for element in members(root, "messages").filter(|element| element.tag == "message") {
        names.add(element)?;
        let message = message(element, &schema, &mut types)?;
        schema.messages.push(message);
    }
    if schema.messages.is_empty() {
        return Err(root.error("the schema has no messages"));
    }
    Ok(schema)
}

fn message(element: &Element, schema: &Schema, types: &mut Types) -> Result<Message> {
    let id = element.require_number("id")?;
    if let Some(other) = schema.message(id) {
        return Err(element.error(format!("duplicate id {id}: {} has it too", other.block.path)));
    }
    framing::check_fits(element, "the id", id.into(), Some(schema.header.template_id))?;
    let block = blocks::block(element, None, schema.header.prefix, types)?;
    Ok(Message { id, block })
}

/// The children of `parent`, with those of any `<wrapper>` in its place.
fn members<'a>(parent: &'a Element, wrapper: &str) -> impl Iterator<Item = &'a Element> {
    parent.children.iter().flat_map(move |child| {
        if child.tag == wrapper { child.children.as_slice() } else { std::slice::from_ref(child) }
    })
}

fn about(element: &Element) -> Result<About> {
    Ok(About {
        name: element.require("name")?.to_owned(),
        description: element.get("description").unwrap_or_default().trim().to_owned(),
        since: element.number("sinceVersion")?.unwrap_or(0),
        deprecated: element.number("deprecated")?,
    })
}

/// The names used in one scope.
#[derive(Default)]
struct Names<'a>(HashSet<&'a str>);

impl<'a> Names<'a> {
    fn add(&mut self, element: &'a Element) -> Result<()> {
        let name = element.require("name")?;
        if name.contains(|c: char| c == '.' || c.is_control()) {
            let cause = format!("the name {name:?} has a dot or a control character");
            return Err(element.error(cause));
        }
        if !self.0.insert(name) {
            return Err(element.error(format!("duplicate name {name}")));
        }
        Ok(())
    }
}

/// Fields placed one after another, in a block or a composite.
#[derive(Default)]
struct Layout {
    fields: Vec<Field>,
    end: usize,
}

impl Layout {
    fn place(&mut self, element: &Element, mut field: Field) -> Result<()> {
        field.offset = self.end;
        if field.size() > 0 {
            let name = &field.about.name;
            field.offset = element.number("offset")?.unwrap_or(self.end);
            let last = self.fields.iter().rfind(|last| last.size() > 0);
            if let Some(last) = last.filter(|_| field.offset < self.end) {
                let (offset, last, end) = (field.offset, &last.about.name, self.end);
                let cause =
                    format!("{name} at offset {offset} overlaps {last}, which ends at {end}");
                return Err(element.error(cause));
            }
            self.end = field.offset.saturating_add(field.size());
            if self.end > limits::BLOCK_BYTES {
                return Err(element.error(format!("{name} ends past byte {}", limits::BLOCK_BYTES)));
            }
        }
        self.fields.push(field);
        Ok(())
    }
}
