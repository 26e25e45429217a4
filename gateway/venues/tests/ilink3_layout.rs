//! Our iLink 3 schema against CME's own, field by field.
//!
//! Each is turned into lines that state what is on the wire. Ours goes through the parser that
//! feeds the generator and CME's through the reader below, so a fault in that parser shows too.

use std::collections::HashMap;

use roxmltree::{Document, Node};
use sbe_codegen::Schema;
use sbe_codegen::schema::{Block, ByteOrder, Field, Type};

const CME: &str = "venues/ilink3/data/ilinkbinary-v9.xml";

fn ours() -> Schema {
    Schema::load(concat!(env!("CARGO_MANIFEST_DIR"), "/schemas/ilink3.xml")).unwrap()
}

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
        let (name, since) = (&data.about.name, data.about.since);
        lines
            .push(format!("data {name} {} after [{}, 0] since {since}", data.id, data.prefix_size));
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

/// CME's schema, which spells out every block's length and every field's offset.
struct Theirs<'a> {
    types: HashMap<&'a str, Node<'a, 'a>>,
}

fn elements<'a>(node: Node<'a, 'a>) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(Node::is_element)
}

fn get<'a>(node: Node<'a, 'a>, attribute: &str) -> &'a str {
    node.attribute(attribute).unwrap_or_else(|| panic!("{node:?} has no {attribute}"))
}

fn number(node: Node, attribute: &str) -> Option<usize> {
    node.attribute(attribute).map(|text| text.parse().unwrap())
}

fn size(ty: Node) -> usize {
    let bits = get(ty, "primitiveType").trim_start_matches(char::is_alphabetic).parse();
    bits.unwrap_or(8) / 8 * number(ty, "length").unwrap_or(1)
}

impl<'a> Theirs<'a> {
    fn new(document: &'a Document) -> Self {
        let types = document.descendants().find(|node| node.has_tag_name("types")).unwrap();
        Self { types: elements(types).map(|ty| (get(ty, "name"), ty)).collect() }
    }

    fn block_lines(&self, block: Node<'a, 'a>, parent_since: usize) -> Vec<String> {
        let first = number(block, "sinceVersion").unwrap_or(0).max(parent_since);
        let (name, length) = (get(block, "name"), get(block, "blockLength"));
        let mut lines = vec![format!("{name} takes {length} since {first}")];
        for member in elements(block) {
            let (name, id) = (get(member, "name"), get(member, "id"));
            let since = number(member, "sinceVersion").unwrap_or(0).max(first);
            let ty = self.types
                [member.attribute("dimensionType").unwrap_or_else(|| get(member, "type"))];
            let sizes = || elements(ty).map(size).collect::<Vec<_>>();
            match member.tag_name().name() {
                "field" => {
                    lines.push(format!("{name} is tag {id} since {since}"));
                    lines.extend(self.leaf_lines(name, ty, &mut number(member, "offset")));
                }
                "group" => {
                    lines.push(format!("group {id} after {:?}", sizes()));
                    lines.extend(self.block_lines(member, first));
                    lines.push("end".into());
                }
                _ => lines.push(format!("data {name} {id} after {:?} since {since}", sizes())),
            }
        }
        lines
    }

    /// Moves `offset` past the value. A constant has none.
    fn leaf_lines(&self, name: &str, ty: Node<'a, 'a>, offset: &mut Option<usize>) -> Vec<String> {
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

#[test]
fn every_layout_equals_cmes() {
    let Some(path) = postern_testkit::shared(CME) else { return };
    let text = std::fs::read_to_string(path).unwrap();
    let document = Document::parse(&text).unwrap();
    let (ours, theirs, root) = (ours(), Theirs::new(&document), document.root_element());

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
        let expected = theirs.block_lines(original.expect("a template that CME has"), 0);
        let found = block_lines(&message.block);
        for (found, expected) in found.iter().zip(&expected) {
            assert_eq!(found, expected, "in template {}", message.id);
        }
        assert_eq!(found.len(), expected.len(), "in template {}", message.id);
    }
}

#[test]
fn the_schema_has_the_session_and_order_templates() {
    let runs =
        [500..=510, 513..=516, 518..=519, 521..=527, 529..=536, 548..=550, 562..=562, 564..=565];
    let schema = ours();
    let missing: Vec<_> =
        runs.into_iter().flatten().filter(|&id| schema.message(id).is_none()).collect();
    assert!(missing.is_empty(), "{missing:?}");
}
