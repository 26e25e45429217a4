//! Our iLink 3 schema against CME's own, field by field.

mod layout;

use roxmltree::{Document, Node};
use sbe_codegen::Schema;

use self::layout::{Theirs, compare, elements, get, number, size};

const CME: &str = "venues/ilink3/data/ilinkbinary-v9.xml";

fn ours() -> Schema {
    Schema::load(concat!(env!("CARGO_MANIFEST_DIR"), "/schemas/ilink3.xml")).unwrap()
}

/// CME's schema spells out every block's length and every field's offset.
fn block_lines<'a>(theirs: &Theirs<'a>, block: Node<'a, 'a>, parent_since: usize) -> Vec<String> {
    let first = number(block, "sinceVersion").unwrap_or(0).max(parent_since);
    let (name, length) = (get(block, "name"), get(block, "blockLength"));
    let mut lines = vec![format!("{name} takes {length} since {first}")];
    for member in elements(block) {
        let (name, id) = (get(member, "name"), get(member, "id"));
        let since = number(member, "sinceVersion").unwrap_or(0).max(first);
        let ty =
            theirs.types[member.attribute("dimensionType").unwrap_or_else(|| get(member, "type"))];
        let sizes = || elements(ty).map(size).collect::<Vec<_>>();
        match member.tag_name().name() {
            "field" => {
                lines.push(format!("{name} is tag {id} since {since}"));
                lines.extend(theirs.leaf_lines(name, ty, &mut number(member, "offset")));
            }
            "group" => {
                lines.push(format!("group {id} after {:?}", sizes()));
                lines.extend(block_lines(theirs, member, first));
                lines.push("end".into());
            }
            _ => lines.push(format!("data {name} {id} after {:?} since {since}", sizes())),
        }
    }
    lines
}

#[test]
fn every_layout_equals_cmes() {
    let Some(path) = postern_testkit::shared(CME) else { return };
    let text = std::fs::read_to_string(path).unwrap();
    let document = Document::parse(&text).unwrap();
    let theirs = Theirs::new(&[&document]);
    compare(&ours(), &theirs, document.root_element(), |block| block_lines(&theirs, block, 0));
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
