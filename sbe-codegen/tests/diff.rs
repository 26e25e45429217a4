//! What `diff` makes of each kind of change.

use sbe_codegen::Schema;

const OLD: &str = include_str!("../fixtures/schemas/old.xml");
const NEW: &str = include_str!("../fixtures/schemas/new.xml");

fn inlined(xml: &str) -> String {
    xml.replace(r#"<xi:include href="types.xml"/>"#, include_str!("../fixtures/schemas/types.xml"))
}

fn changes(old: &str, new: &str) -> Vec<String> {
    let changes = Schema::parse(old).unwrap().diff(&Schema::parse(new).unwrap());
    changes.iter().map(ToString::to_string).collect()
}

/// What replacing `from` with `to` does to the old schema.
fn edited(from: &str, to: &str) -> Vec<String> {
    let old = inlined(OLD);
    changes(&old, &old.replacen(from, to, 1))
}

#[test]
fn a_proper_extension_breaks_nothing() {
    let expected = [
        "schema: version changed from 0 to 2",
        "Basket: block length changed from 8 to 15",
        "Side.Short: added as 5",
        "Basket.Stamp.minute: added at offset 7",
        "Basket.Stamp.second: added at offset 8",
        "Basket.Flags: added at offset 9",
        "Basket.Desk: added at offset 11",
        "Basket.Legs: block length changed from 4 to 6",
        "Basket.Legs.Ratio: added at offset 4",
        "Basket.Legs.Fills: block length changed from 1 to 2",
        "Basket.Legs.Fills.Fee: added at offset 1",
        "Ping.Hops: added at the end, where framing lets old decoders skip it",
        "Ping.Echo: added at the end, where framing lets old decoders skip it",
        "Pong: template 3 added",
    ];
    let expected = expected.map(|it| format!("compatible  {it}"));
    assert_eq!(changes(&inlined(OLD), &inlined(NEW)), expected);
}

#[test]
fn names_are_not_on_the_wire() {
    for (from, to, place) in [("Qty", "Size", "Basket.Legs.Fills"), ("Buy", "Bid", "Side")] {
        let expected = format!("compatible  {place}.{to}: name changed from {from} to {to}");
        assert_eq!(edited(&format!("{from:?}"), &format!("{to:?}")), [expected]);
    }
    assert_eq!(edited(r#"id="3""#, r#"id="3" description="When""#), [""; 0]);
}

#[test]
fn each_breaking_change_is_named() {
    let (note, venue) = (r#"<data name="Note""#, r#"id="12" type="Text"/>"#);
    let group = r#"<group name="G" id="99" sinceVersion="1"/>"#;
    let data = r#"<data name="D" id="99" type="Text" sinceVersion="1"/>"#;
    let qty = r#"id="21" type="uint8"/>"#;
    for (from, to, expected) in [
        (r#"id="7""#, r#"id="8""#, "schema: id changed from 7 to 8"),
        (
            r#"id="7""#,
            r#"id="7" byteOrder="bigEndian""#,
            "schema: byte order changed from littleEndian to bigEndian",
        ),
        (
            r#""version" primitiveType="uint16""#,
            r#""version" primitiveType="uint8""#,
            "header: length changed from 8 to 7",
        ),
        (r#"<sbe:message name="Ping" id="2"/>"#, "", "Ping: template 2 removed"),
        (r#"id="3""#, r#"id="3" offset="6""#, "Basket.Stamp: offset changed from 5 to 6"),
        (
            r#"id="3""#,
            r#"id="3" sinceVersion="1""#,
            "Basket.Stamp.day: sinceVersion changed from 0 to 1",
        ),
        (r#"<field name="Stamp" id="3" type="Stamp"/>"#, "", "Basket.Stamp: removed"),
        (
            r#""Qty" id="21""#,
            r#""Fee" id="22""#,
            "Basket.Legs.Fills.Fee: name changed from Qty to Fee",
        ),
        (qty, r#"id="21" type="int8"/>"#, "Basket.Legs.Fills.Qty: type changed from uint8 to int8"),
        (
            r#"id="21""#,
            r#"id="21" presence="optional""#,
            "Basket.Legs.Fills.Qty: null changed from none to 255",
        ),
        (
            ">-2<",
            ">-3<",
            "Basket.Legs.Price.exponent: type changed from the constant -2 to the constant -3",
        ),
        (r#""Sell">2"#, r#""Sell">3"#, "Side.Sell: value changed from 2 to 3"),
        (
            qty,
            &format!(r#"{qty}<field name="F" id="99" type="char"/>"#),
            "Basket.Legs.Fills.F: added at offset 1 without",
        ),
        (note, &format!("{group}{note}"), "Basket.G: added in front of"),
        (venue, &format!("{venue}{data}"), "Basket.Legs.D: added inside a group"),
        (
            r#""length" primitiveType="uint8""#,
            r#""length" primitiveType="uint16""#,
            "Basket.Note: prefix changed",
        ),
    ] {
        let (changes, expected) = (edited(from, to), format!("breaking    {expected}"));
        assert!(changes.iter().any(|it| it.starts_with(&expected)), "{expected} in {changes:#?}");
    }
}
