//! Our TWIME schema against MOEX's own, field by field.

mod layout;

use roxmltree::{Document, Node};
use sbe_codegen::Schema;

use self::layout::{Theirs, compare, elements, get};

/// The primitives that MOEX's schema uses as types.
const PRIMITIVES: &str = r#"<types>
    <type name="char" primitiveType="char"/>
    <type name="int8" primitiveType="int8"/>
    <type name="uint8" primitiveType="uint8"/>
    <type name="uint16" primitiveType="uint16"/>
</types>"#;

fn ours() -> Schema {
    Schema::load(concat!(env!("CARGO_MANIFEST_DIR"), "/schemas/twime.xml")).unwrap()
}

/// Whether an enum may be absent. We differ from MOEX's schema in three fields.
fn is_optional(message: &str, field: Node) -> bool {
    match (message, get(field, "name")) {
        // Its null is the code of Day.
        ("NewOrderSingle", "TimeInForce") => false,
        // MOEX's own examples show them absent.
        ("ExecutionReport", "OrderRestriction" | "LastLiquidityInd") => true,
        _ => field.attribute("presence") == Some("optional"),
    }
}

/// MOEX's schema gives no lengths or offsets: its fields are packed.
fn block_lines<'a>(theirs: &Theirs<'a>, block: Node<'a, 'a>) -> Vec<String> {
    let (message, mut lines, mut offset) = (get(block, "name"), Vec::new(), Some(0));
    for field in elements(block) {
        let (name, ty) = (get(field, "name"), theirs.types[get(field, "type")]);
        lines.push(format!("{name} is tag {} since 0", get(field, "id")));
        for line in theirs.leaf_lines(name, ty, &mut offset) {
            let encoding = ty.attribute("encodingType").filter(|_| is_optional(message, field));
            lines.push(match encoding {
                Some("char") => line.replacen(", ", ", null 0, ", 1),
                Some(_) => line.replacen(", ", ", null -128, ", 1),
                // Text that is absent is all padding, which our codecs need no null for.
                None => line.trim_end_matches(", null  ").to_owned(),
            });
        }
    }
    lines.insert(0, format!("{message} takes {} since 0", offset.unwrap()));
    lines
}

#[test]
fn every_layout_equals_moexs() {
    let Some(data) = postern_testkit::shared("venues/twime/data") else { return };
    let read = |name| std::fs::read_to_string(data.join(name)).unwrap();
    let (messages, types) = (read("sbe_asts_gw.xml"), read("sbe_asts_types.xml"));
    let documents = [&messages, &types, PRIMITIVES].map(|text| Document::parse(text).unwrap());
    let theirs = Theirs::new(&documents.each_ref());
    compare(&ours(), &theirs, documents[0].root_element(), |block| block_lines(&theirs, block));
}

#[test]
fn the_schema_has_all_eighteen_templates() {
    assert!(ours().messages.iter().map(|message| message.id).eq(1..=18));
}
