//! Compares one of our schemas with an exchange's own.
//!
//! Each is turned into lines that state what is on the wire. Ours goes through the parser that
//! feeds the generator and theirs through the reader below, so a fault in that parser shows too.

use std::collections::HashMap;

use roxmltree::{Document, Node};
use sbe_codegen::Schema;
use sbe_codegen::schema::{Block, ByteOrder, Field, Type};

fn block_lines(block: &Block) -> Vec<String> {
    let first = block.about.since;
    let mut lines = vec![format!("{} takes {} since {first}", block.about.name, block.length)];
    for field in &block.fields {
        let (id, since) = (field.id.unwrap(), field.about.since.max(first));
        lines.push(format!("{} is tag {id} since {since}", field.about.name));
        lines.extend(field.leaves().iter().map(leaf_line));
    }
    for group in &block.groups {
        let (length, count) = (group.prefix.block_length.size, group.count.size);
        assert_eq!((group.count.offset, group.prefix.size), (length, length + count));
        lines.push(format!("group {} after [{length}, {count}]", group.id));
        lines.extend(block_lines(&group.block));
        lines.push("end".into());
    }
    for data in &block.data {
        let (name, since, prefix) = (&data.about.name, data.about.since, data.prefix_size);
        lines.push(format!("data {name} {} after [{prefix}, 0] since {since}", data.id));
    }
    lines
}

fn leaf_line(leaf: &Field) -> String {
    let name = &leaf.about.name;
    if let Type::Constant(value) = &leaf.ty {
        return format!("{name} = {value}");
    }
    let (of, size, offset) = (leaf.primitive().unwrap(), leaf.size(), leaf.offset);
    let mut line = format!("{name}: {size} bytes of {of} at {offset}");
    if leaf.optional {
        line += &format!(", null {}", leaf.null);
    }
    if let Type::Enum(choices) | Type::Set(choices) = &leaf.ty {
        line.extend(choices.values.iter().map(|(about, code)| format!(", {} {code}", about.name)));
    }
    line
}

/// The types of an exchange's schema.
pub struct Theirs<'a> {
    pub types: HashMap<&'a str, Node<'a, 'a>>,
}

pub fn elements<'a>(node: Node<'a, 'a>) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(Node::is_element)
}

pub fn get<'a>(node: Node<'a, 'a>, attribute: &str) -> &'a str {
    node.attribute(attribute).unwrap_or_else(|| panic!("{node:?} has no {attribute}"))
}

pub fn number(node: Node, attribute: &str) -> Option<usize> {
    node.attribute(attribute).map(|text| text.parse().unwrap())
}

pub fn size(ty: Node) -> usize {
    let bits = get(ty, "primitiveType").trim_start_matches(char::is_alphabetic).parse();
    bits.unwrap_or(8) / 8 * number(ty, "length").unwrap_or(1)
}

impl<'a> Theirs<'a> {
    pub fn new(documents: &[&'a Document]) -> Self {
        let lists =
            documents.iter().flat_map(|it| it.descendants()).filter(|it| it.has_tag_name("types"));
        Self { types: lists.flat_map(elements).map(|ty| (get(ty, "name"), ty)).collect() }
    }

    /// Moves `offset` past the value. A constant has none.
    pub fn leaf_lines(
        &self,
        name: &str,
        ty: Node<'a, 'a>,
        offset: &mut Option<usize>,
    ) -> Vec<String> {
        if ty.has_tag_name("composite") {
            let lines = |it| self.leaf_lines(&format!("{name}.{}", get(it, "name")), it, offset);
            return elements(ty).flat_map(lines).collect();
        }
        if ty.attribute("presence") == Some("constant") {
            return vec![format!("{name} = {}", ty.text().unwrap())];
        }
        let encoding = ty.attribute("encodingType").map_or(ty, |name| self.types[name]);
        let (of, size, at) = (get(encoding, "primitiveType"), size(encoding), offset.unwrap());
        *offset = Some(at + size);
        let mut line = format!("{name}: {size} bytes of {of} at {at}");
        if encoding.attribute("presence") == Some("optional") {
            line += &format!(", null {}", encoding.attribute("nullValue").unwrap_or("0"));
        }
        for value in elements(ty) {
            let text = value.text().unwrap().trim();
            let code = if of == "char" { text.as_bytes()[0].to_string() } else { text.into() };
            line += &format!(", {} {code}", get(value, "name"));
        }
        vec![line]
    }
}

/// Asserts that the header and each of our messages are the same as under `root`.
pub fn compare<'a>(
    ours: &Schema,
    theirs: &Theirs<'a>,
    root: Node<'a, 'a>,
    their_lines: impl Fn(Node<'a, 'a>) -> Vec<String>,
) {
    assert_eq!(Some(ours.id.into()), number(root, "id"));
    assert_eq!(Some(ours.version.into()), number(root, "version"));
    assert_eq!((ours.byte_order, get(root, "byteOrder")), (ByteOrder::Little, "littleEndian"));
    let header = ours.types.iter().find(|ty| ty.about.name == "messageHeader").unwrap();
    assert_eq!(
        header.leaves().iter().map(leaf_line).collect::<Vec<_>>(),
        theirs.leaf_lines("messageHeader", theirs.types["messageHeader"], &mut Some(0))
    );

    for message in &ours.messages {
        let original = elements(root).find(|it| number(*it, "id") == Some(message.id.into()));
        let expected = their_lines(original.expect("a template that the exchange has"));
        let found = block_lines(&message.block);
        for (found, expected) in found.iter().zip(&expected) {
            assert_eq!(found, expected, "in template {}", message.id);
        }
        assert_eq!(found.len(), expected.len(), "in template {}", message.id);
    }
}
