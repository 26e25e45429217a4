//! Reading schemas: what is tolerated, what is refused, and how a refusal reads.

use std::fs;

use sbe_codegen::{Schema, limits};

const FRAMING: &str = concat!(
    r#"<composite name="messageHeader"><type name="blockLength" primitiveType="uint8"/>"#,
    r#"<type name="templateId" primitiveType="uint8"/></composite>"#,
    r#"<composite name="groupSizeEncoding"><type name="blockLength" primitiveType="uint8"/>"#,
    r#"<type name="numInGroup" primitiveType="uint8"/></composite>"#,
);

/// A schema with `types` from line 2 and `messages` from the line after them.
fn xml(types: &str, messages: &str) -> String {
    format!("<messageSchema id=\"1\"><types>{FRAMING}\n{types}</types>\n{messages}</messageSchema>")
}

fn refusal(xml: &str) -> String {
    Schema::parse(xml).map(|_| ()).unwrap_err().to_string()
}

fn message(members: &str) -> String {
    format!("<message name='M' id='1'>{members}</message>")
}

#[test]
fn a_faulty_message_is_refused_with_its_line_and_cause() {
    let a = "<field name='a' id='1' type='uint32'/>\n";
    let check = |second: &str, cause: &str| {
        let refusal = refusal(&xml("", &message(&format!("{a}{second}"))));
        assert_eq!(refusal, format!("line 4: {cause}"));
    };
    for (attributes, cause) in [
        ("id='2' type='Qty'", "unknown type Qty"),
        ("id='2' type='char' offset='3'", "b at offset 3 overlaps a, which ends at 4"),
        ("id='1' type='char'", "duplicate id 1: a has it too"),
        ("type='char'", "<field> needs the attribute id"),
        ("id='x' type='char'", "id=\"x\" is not valid: invalid digit found in string"),
        ("id='2' type='char' offset='65535'", "b ends past byte 65535"),
        ("id='2' type='int8' presence='constant'", "the constant b has no value or valueRef"),
        ("id='2' type='int8' nullValue='128'", "\"128\" is not a value of int8"),
    ] {
        check(&format!("<field name='b' {attributes}/>"), cause);
    }
    for (second, cause) in [
        ("<field name='a' id='2' type='char'/>", "duplicate name a"),
        ("<feild name='b' id='2' type='char'/>", "<feild> is not a field, group or data"),
        ("<data name='b' id='2' type='char'/>", "char is not a composite"),
        ("<data name='b' id='2' type='messageHeader'/>", "messageHeader needs a member length"),
        (
            "<group name='g' id='2'/><field name='b' id='3' type='char'/>",
            "a <field> cannot follow a <group>",
        ),
        (
            "<group name='g' id='2' blockLength='256'/>",
            "the block's length, 256, does not fit in its 8 bits",
        ),
        (
            "<group name='g' id='2' blockLength='1'><field name='b' id='3' type='int16'/></group>",
            "blockLength 1 is too short: the fields of M.g take 2",
        ),
        ("</message><message name='N' id='1'>", "duplicate id 1: M has it too"),
        ("</message><message name='N' id='256'>", "the id, 256, does not fit in its 8 bits"),
    ] {
        check(second, cause);
    }
}

#[test]
fn a_faulty_type_is_refused_even_if_nothing_uses_it() {
    for (types, cause) in [
        (
            "<composite name='A'><ref name='b' type='B'/></composite>\
             <composite name='B'><ref name='a' type='A'/></composite>",
            "types form a cycle: A -> B -> A",
        ),
        ("<enum name='E' encodingType='E'/>", "types form a cycle: E -> E"),
        ("<type name='T' primitiveType='int128'/>", "unknown type int128"),
        ("<type name='messageHeader' primitiveType='char'/>", "duplicate name messageHeader"),
        ("<enum name='E' encodingType='float'/>", "float is not one integer or character"),
        (
            "<set name='S' encodingType='uint8'><choice name='c'>8</choice></set>",
            "a uint8 has no bit 8",
        ),
        (
            "<enum name='E' encodingType='char'><validValue name='a'>x</validValue>\
             <validValue name='b'>x</validValue></enum>",
            "duplicate value x: a has it too",
        ),
        (
            "<enum name='E' encodingType='char'/>\
             <type name='T' primitiveType='char' presence='constant' valueRef='E.x'/>",
            "valueRef E.x is not a value of an enum",
        ),
    ] {
        assert_eq!(refusal(&xml(types, &message(""))), format!("line 2: {cause}"));
    }
}

#[test]
fn what_is_not_a_schema_is_refused() {
    assert_eq!(refusal("<types/>"), "line 1: expected <messageSchema>, found <types>");
    assert_eq!(refusal("<messageSchema/>"), "line 1: unknown type messageHeader");
    assert_eq!(refusal(&xml("", "")), "line 1: the schema has no messages");
    assert!(refusal("<a>\n<b>\n</a>").starts_with("line 3: not well-formed XML"));
}

#[test]
fn nesting_is_limited() {
    let groups = |n| message(&("<group name='g' id='1'>".repeat(n) + &"</group>".repeat(n)));
    assert!(Schema::parse(&xml("", &groups(limits::NESTING))).is_ok());
    assert_eq!(refusal(&xml("", &groups(17))), "line 3: groups nest more than 16 deep");
    assert_eq!(refusal(&xml("", &groups(100_000))), "line 3: elements nest more than 32 deep");

    let link = |n: usize, width: usize| {
        let to = if n == 0 { "char".into() } else { format!("C{}", n - 1) };
        let refs: String = (0..width).map(|i| format!("<ref name='r{i}' type='{to}'/>")).collect();
        format!("<composite name='C{n}'>{refs}</composite>")
    };
    let refused = |types: String| refusal(&xml(&types, &message("")));
    let too_deep = "line 2: types nest more than 16 deep";
    assert_eq!(refused((0..9_999).map(|n| link(n, 1)).collect()), too_deep);
    assert_eq!(refused((0..9_999).rev().map(|n| link(n, 1)).collect()), too_deep);
    let too_wide = "line 2: C3 has more than 1024 members in all";
    assert_eq!(refused((0..16).map(|n| link(n, 9)).collect()), too_wide);
}

#[test]
fn entity_expansion_is_limited() {
    let with = |entities: &str, text: &str| format!("<!DOCTYPE s [\n{entities}]><s>{text}</s>");
    assert_eq!(
        refusal(&with("<!ENTITY a 'x'><!ENTITY b '&a;&a;'>", "&b;")),
        "line 2: an entity may hold only text, not elements or other entities"
    );
    assert_eq!(
        refusal(&with(&format!("<!ENTITY a '{}'>", "x".repeat(5_000)), &"&a;".repeat(5_000))),
        "line 2: entities could expand to more than 16777216 bytes"
    );
}

#[test]
fn includes_are_followed_within_limits_and_blamed_by_name() {
    let directory = tempfile::tempdir().unwrap();
    let path = |name: &str| directory.path().join(name);
    let include = |name: &str| format!("<include href='{name}'/>");
    let load = |types: &str| {
        fs::write(path("main.xml"), xml(types, &message("<field name='a' id='1' type='T'/>")))
            .unwrap();
        Schema::load(path("main.xml"))
    };
    let cause = |types: &str| load(types).map(|_| ()).unwrap_err().cause;
    fs::write(path("0.xml"), "<type name='T' primitiveType='char'/>").unwrap();
    for n in 1..=limits::INCLUDE_DEPTH {
        fs::write(path(&format!("{n}.xml")), include(&format!("{}.xml", n - 1))).unwrap();
    }

    assert_eq!(load(&include("7.xml")).unwrap().files.len(), 9);
    assert_eq!(cause(&include("8.xml")), "cannot include 0.xml: includes nest more than 8 deep");
    let too_many = include("0.xml").repeat(64);
    assert_eq!(cause(&too_many), "cannot include 0.xml: a schema may have at most 64 files");
    assert_eq!(cause(&include("main.xml")), "cannot include main.xml: the includes form a cycle");
    assert!(cause(&include("absent.xml")).starts_with("cannot include absent.xml: No such file"));
    assert!(cause(&include("file://0.xml")).ends_with("only whole local files can be included"));
    assert!(refusal(&xml(&include("0.xml"), "")).ends_with("given as text, not as a file"));

    fs::File::create(path("huge.xml")).unwrap().set_len(limits::FILE_BYTES as u64 + 1).unwrap();
    assert_eq!(cause(&include("huge.xml")), "cannot include huge.xml: longer than 16777216 bytes");
    fs::write(path("bad.xml"), "<types>\n\n<type name='T' primitiveType='byte'/></types>").unwrap();
    let error = load(&include("bad.xml")).map(|_| ()).unwrap_err();
    assert_eq!(error.to_string(), format!("{}:3: unknown type byte", path("bad.xml").display()));
}

#[test]
fn the_code_does_not_depend_on_how_the_file_was_saved() {
    let body =
        xml("", &message("<field name='a' id='1' type='char' description='Preço\n médio'/>"));
    let text = |encoding: &str| format!("<?xml version='1.0' encoding='{encoding}'?>\n{body}");
    let utf16 = |mark: &str, unit: fn(u16) -> [u8; 2]| -> Vec<u8> {
        (mark.to_owned() + &text("UTF-16")).encode_utf16().flat_map(unit).collect()
    };
    let expected = Schema::parse(&body).unwrap().generate();
    assert!(expected.contains("/// `a` (tag 1): Preço médio.\n"));

    let file = tempfile::NamedTempFile::new().unwrap();
    for bytes in [
        format!("\u{feff}{}", text("UTF-8")).into_bytes(),
        text("UTF-8").replace('\n', "\r\n").into_bytes(),
        text("ISO-8859-1").chars().map(|c| c as u8).collect(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        utf16("", u16::to_be_bytes),
    ] {
        fs::write(&file, bytes).unwrap();
        assert!(Schema::load(&file).unwrap().generate() == expected);
    }
}

#[test]
fn no_damage_to_a_schema_causes_a_panic() {
    let original = include_str!("../fixtures/schemas/odd.xml");
    let parts: Vec<_> = original.split('"').collect();
    let extremes = ["", "0", "-1", "255", "65535", "18446744073709551615", "é", "constant"];
    let (mut random, mut accepted) = (fastrand::Rng::with_seed(1), 0);
    let undamaged = Schema::parse(original).unwrap();
    for _ in 0..2_000 {
        let mut damaged = parts.clone();
        let mut value = || 1 + 2 * random.usize(..parts.len() / 2);
        let (target, source) = (value(), value());
        damaged[target] =
            if random.bool() { parts[source] } else { random.choice(extremes).unwrap() };
        let Ok(schema) = Schema::parse(&damaged.join("\"")) else { continue };
        accepted += 1;
        schema.generate();
        undamaged.diff(&schema);
        let mut bytes: Vec<_> = std::iter::repeat_with(|| random.u8(..3)).take(99).collect();
        bytes[3..6].copy_from_slice(&[40, random.u8(1..=4), 9]);
        let _ = schema.decode(&bytes);
    }
    assert!(accepted > 200, "only {accepted} damaged schemas got past the parser");
}
