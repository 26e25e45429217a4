//! What the library exports, read from its source as rustfmt lays that out.

use postern_api::{Cause, Kind, OrderState, OrderType, Side, TimeInForce};

/// The files that export something, in the order in which C must meet them.
const FILES: [&str; 8] = [
    include_str!("../../../src/error.rs"),
    include_str!("../../../src/options.rs"),
    include_str!("../../../src/terms.rs"),
    include_str!("../../../src/report.rs"),
    include_str!("../../../src/client.rs"),
    include_str!("../../../src/requests.rs"),
    include_str!("../../../src/price.rs"),
    include_str!("../../../src/names.rs"),
];

/// A declaration, a field or a parameter. Types are spelt as in Rust.
pub struct Item {
    pub docs: Vec<&'static str>,
    pub name: String,
    pub shape: Shape,
}

pub enum Shape {
    /// With its value.
    Constant(String),
    /// With its fields.
    Structure(Vec<Item>),
    Opaque,
    /// With its parameters and its result's type.
    Function(Vec<Item>, String),
    /// A field or a parameter, with its type.
    Typed(String),
}

impl Item {
    pub fn rust_type(&self) -> &str {
        let Shape::Typed(rust) = &self.shape else { panic!("{} has no type", self.name) };
        rust
    }
}

/// The crate's own description.
pub fn preamble() -> Vec<&'static str> {
    let lines = include_str!("../../../src/lib.rs").lines();
    lines.map_while(|line| line.strip_prefix("//!")).collect()
}

pub fn items() -> Vec<Item> {
    FILES.into_iter().flat_map(|file| parse(&mut file.lines())).collect()
}

fn parse(lines: &mut dyn Iterator<Item = &'static str>) -> Vec<Item> {
    let (mut items, mut docs, mut previous) = (Vec::new(), Vec::new(), "");
    while let Some(line) = lines.next() {
        let above = std::mem::replace(&mut previous, line);
        if let Some(doc) = line.strip_prefix("///") {
            docs.push(doc);
        }
        if line.starts_with("///") || line.starts_with("#[") {
            continue;
        }
        let docs = std::mem::take(&mut docs);
        let (name, shape) = if let Some(rest) = line.strip_prefix("pub const ") {
            let value = between(rest, "= ", ";").replace('_', "");
            (between(rest, "", ":").into(), Shape::Constant(value))
        } else if let Some(rest) = line.strip_prefix("pub struct ") {
            let fields = parse(&mut (&mut *lines).map_while(|line| line.strip_prefix("    ")));
            let shape =
                if above == "#[repr(C)]" { Shape::Structure(fields) } else { Shape::Opaque };
            (between(rest, "", " ").into(), shape)
        } else if above == "#[unsafe(no_mangle)]" {
            let mut signature = line.to_owned();
            while !signature.ends_with('{') {
                signature += lines.next().unwrap();
            }
            (between(&signature, "fn ", "(").into(), function(&signature))
        } else if let Some(field) = line.strip_prefix("pub ").and_then(|it| it.strip_suffix(',')) {
            items.push(Item { docs, ..typed(field) });
            continue;
        } else {
            continue;
        };
        items.push(Item { docs, name, shape });
    }
    items
}

fn function(signature: &str) -> Shape {
    let parameters = between(signature, "(", ")").split(',').filter(|it| !it.is_empty());
    let result = if signature.contains("->") { between(signature, "-> ", " {") } else { "()" };
    Shape::Function(parameters.map(typed).collect(), result.into())
}

fn typed(text: &str) -> Item {
    let (name, rust) = text.trim().split_once(": ").unwrap();
    Item { docs: Vec::new(), name: name.into(), shape: Shape::Typed(rust.into()) }
}

fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    text.split_once(start).unwrap().1.split_once(end).unwrap().0
}

/// Whether a pointer's target is constant, and its type. `None` if `rust` is no pointer.
pub fn pointee(rust: &str) -> Option<(bool, &str)> {
    let forms =
        [("*const ", ""), ("Option<&mut ", ">"), ("Option<&", ">"), ("*mut ", ""), ("Out<", ">")];
    forms.into_iter().find_map(|(start, end)| {
        let constant = matches!(start, "*const " | "Option<&");
        Some((constant, rust.strip_prefix(start)?.strip_suffix(end)?))
    })
}

/// The length of an array of characters.
pub fn array_length(rust: &str) -> Option<usize> {
    rust.strip_prefix("[c_char; ")?.strip_suffix(']')?.parse().ok()
}

/// An enumeration's name in Rust, in the schema and in Python, its prefix in C, and its values.
pub struct Enumeration {
    pub name: &'static str,
    pub prefix: &'static str,
    pub summary: &'static str,
    pub values: Vec<(String, u8)>,
}

pub fn enumerations() -> [Enumeration; 6] {
    macro_rules! describe {
        ($name:ident, $prefix:literal, $summary:literal) => {{
            let word =
                |code| Some($name::from_code(code)?.as_str().to_uppercase().replace('-', "_"));
            let values = (0..=u8::MAX).filter_map(|code| Some((word(code)?, code))).collect();
            Enumeration { name: stringify!($name), prefix: $prefix, summary: $summary, values }
        }};
    }
    let mut cause = describe!(Cause, "CAUSE", "Why a request was refused, or an order changed.");
    cause.values.insert(0, ("ABSENT".into(), 0));
    [
        describe!(Side, "SIDE", "Which way an order trades."),
        describe!(OrderType, "TYPE", "At what prices an order trades, and from when."),
        describe!(TimeInForce, "TIF", "How long an order may rest."),
        describe!(OrderState, "STATE", "Where an order is in its life."),
        describe!(Kind, "KIND", "What a report tells."),
        cause,
    ]
}
