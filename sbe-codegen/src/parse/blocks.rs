//! Messages and groups: their fields, groups and data.

use std::collections::HashMap;

use super::types::Types;
use super::{Layout, Names, about, framing};
use crate::error::Result;
use crate::limits;
use crate::schema::{Block, Field, Group, Prefix};
use crate::xml::Element;

/// The contents of a `<message>`, or of a `<group>` in `parent`.
pub fn block(
    element: &Element,
    parent: Option<&Block>,
    prefix: Prefix,
    types: &mut Types,
) -> Result<Block> {
    let mut block = empty(element, parent)?;
    check_members(element)?;
    let mut layout = Layout::default();
    for child in &element.children {
        match child.tag.as_str() {
            "field" => {
                let id = Some(child.require_number("id")?);
                layout.place(child, Field { id, ..types.reference(child)? })?;
            }
            "group" => block.groups.push(group(child, &block, types)?),
            _ => block.data.push(framing::data(child, types)?),
        }
    }

    // The standard's own default for the attribute is 0, which some tools write out.
    let declared = element.number::<u16>("blockLength")?.filter(|&length| length > 0);
    block.length = declared.map_or(layout.end, usize::from);
    if block.length < layout.end {
        let (Block { path, length, .. }, end) = (&block, layout.end);
        let cause = format!("blockLength {length} is too short: the fields of {path} take {end}");
        return Err(element.error(cause));
    }
    block.fields = layout.fields;
    framing::check_fits(element, "the block's length", block.length, Some(prefix.block_length))?;
    framing::check_fits(element, "the number of groups", block.groups.len(), prefix.num_groups)?;
    framing::check_fits(element, "the number of data fields", block.data.len(), prefix.num_data)?;
    Ok(block)
}

fn empty(element: &Element, parent: Option<&Block>) -> Result<Block> {
    let mut about = about(element)?;
    let mut path = about.name.clone();
    if let Some(parent) = parent {
        about.since = about.since.max(parent.about.since);
        path = format!("{}.{path}", parent.path);
    }
    if path.matches('.').count() > limits::NESTING {
        return Err(element.error(format!("groups nest more than {} deep", limits::NESTING)));
    }
    Ok(Block { about, path, length: 0, fields: Vec::new(), groups: Vec::new(), data: Vec::new() })
}

fn group(element: &Element, parent: &Block, types: &mut Types) -> Result<Group> {
    let (prefix, count) = framing::dimensions(element, types)?;
    let block = block(element, Some(parent), prefix, types)?;
    Ok(Group { id: element.require_number("id")?, prefix, count, block })
}

/// Members come in wire order, each with its own name and id.
fn check_members(element: &Element) -> Result<()> {
    const ORDER: [&str; 3] = ["field", "group", "data"];
    let (mut names, mut ids, mut reached) = (Names::default(), HashMap::<u32, _>::new(), 0);
    for child in &element.children {
        let tag = &child.tag;
        let rank = ORDER.iter().position(|known| known == tag);
        let rank =
            rank.ok_or_else(|| child.error(format!("<{tag}> is not a field, group or data")))?;
        if rank < reached {
            return Err(child.error(format!("a <{tag}> cannot follow a <{}>", ORDER[reached])));
        }
        reached = rank;
        names.add(child)?;
        let id = child.require_number("id")?;
        if let Some(other) = ids.insert(id, child.require("name")?) {
            return Err(child.error(format!("duplicate id {id}: {other} has it too")));
        }
    }
    Ok(())
}
