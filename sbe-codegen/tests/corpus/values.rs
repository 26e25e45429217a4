//! Compares a message's JSON with its generated decoder's `Debug`, as two flat lists of values.

use sbe_codegen::schema::Primitive::{Char, Double, Float};
use sbe_codegen::schema::{Block, Choices, Composite, Constant, Field, Type};
use serde_json::Value;

/// Stands for `None`, `null` and empty text.
const NULL: &str = "None";
/// Stands for the bare name that an empty struct shows as.
const ANY: &str = "*";

pub fn compare(block: &Block, json: &Value, debug: &str) -> Result<(), String> {
    let mut expected = Vec::new();
    from_block(block, json, &mut expected);
    let found = from_debug(debug);
    let as_float = |text: &str| text.parse::<f64>().ok().filter(|_| text.contains('.'));
    let is_alike = |(a, b): (&String, &String)| {
        a == b || a == ANY || (as_float(a).is_some() && as_float(a) == as_float(b))
    };
    if expected.len() == found.len() && expected.iter().zip(&found).all(is_alike) {
        return Ok(());
    }
    Err(format!("\n{expected:?}\nfrom {json}\nis not\n{found:?}\nfrom {debug}"))
}

/// The words and strings that are not the name of a field, a type or a wrapper.
fn from_debug(mut debug: &str) -> Vec<String> {
    let is_word = |c: char| c.is_alphanumeric() || "_-.".contains(c);
    let mut values = Vec::new();
    while let Some(start) = debug.find(|c| c == '"' || is_word(c)) {
        debug = &debug[start..];
        if let Some(inside) = debug.strip_prefix("mantissa: None, exponent") {
            // JSON shows a null decimal as one value.
            debug = inside.split_once('}').unwrap().1;
            values.push(NULL.to_owned());
        } else if let Some(inside) = debug.strip_prefix('"') {
            let mut is_escaped = false;
            let is_end = |c| {
                let is_end = c == '"' && !is_escaped;
                is_escaped = c == '\\' && !is_escaped;
                is_end
            };
            let (text, rest) = inside.split_once(is_end).unwrap();
            debug = rest;
            values.push(if text.is_empty() { NULL } else { text }.to_owned());
        } else {
            let (word, rest) = debug.split_at(debug.find(|c| !is_word(c)).unwrap());
            debug = rest;
            if !(debug.starts_with([':', '(']) || debug.starts_with(" {")) {
                values.push(word.to_owned());
            }
        }
    }
    values
}

fn from_block(block: &Block, json: &Value, values: &mut Vec<String>) {
    if block.fields.is_empty() && !block.has_tail() {
        values.push(ANY.into());
    }
    for field in &block.fields {
        from_field(field, &json[&field.about.name], false, values);
    }
    for group in &block.groups {
        for entry in json[&group.block.about.name].as_array().unwrap() {
            from_block(&group.block, entry, values);
        }
    }
    values.extend(block.data.iter().map(|data| text(&json[&data.about.name])));
}

/// A struct holds its text as an array of numbers.
fn from_field(field: &Field, json: &Value, in_struct: bool, values: &mut Vec<String>) {
    let flat = field.flattened();
    match (&flat.ty, json) {
        (Type::Array(Char, length), _) if in_struct => {
            let text = json.as_str().unwrap_or_default().bytes().map(|code| code.to_string());
            values.extend(text.chain(std::iter::repeat(flat.null.to_string())).take(*length));
        }
        (Type::Composite(composite), _) => from_composite(composite, json, values),
        (_, Value::Null) => values.push(NULL.into()),
        (Type::Array(Char, _) | Type::Constant(Constant::Text(_)), _) => values.push(text(json)),
        (Type::Enum(choices) | Type::Constant(Constant::Variant(choices, _)), _) => {
            values.push(variant(choices, json));
        }
        (_, Value::Array(elements)) => values.extend(elements.iter().map(text)),
        (Type::Scalar(Char) | Type::Constant(Constant::Scalar(Char, _)), _) => {
            values.push(code(json))
        }
        (Type::Scalar(Float | Double), _) => values.push(text(json)),
        (_, Value::String(decimal)) => values.push(mantissa(decimal, scale(field))),
        _ => values.push(json.to_string()),
    }
}

fn from_composite(composite: &Composite, json: &Value, values: &mut Vec<String>) {
    let members: Vec<_> = composite.members.iter().filter(|it| !it.is_constant()).collect();
    match json {
        _ if members.is_empty() => values.push(ANY.into()),
        Value::Object(object) => {
            for member in members {
                from_field(member, &object[&member.about.name], true, values);
            }
        }
        Value::String(decimal) => {
            let places = decimal.split_once('.').unwrap().1.len();
            values.extend(members.iter().map(|member| match member.about.name.as_str() {
                "mantissa" => mantissa(decimal, 0),
                _ => format!("-{places}"),
            }));
        }
        _ => values.push(NULL.into()),
    }
}

/// The zeros that a constant exponent above zero puts after a decimal's mantissa.
fn scale(decimal: &Field) -> u32 {
    let exponent = decimal.leaves().into_iter().find(Field::is_constant).unwrap();
    let Type::Constant(exponent) = exponent.ty else { unreachable!() };
    exponent.to_string().parse().unwrap_or(0)
}

fn mantissa(decimal: &str, scale: u32) -> String {
    (decimal.replace('.', "").parse::<i128>().unwrap() / 10_i128.pow(scale)).to_string()
}

fn variant(choices: &Choices, json: &Value) -> String {
    let is_named = choices.values.iter().any(|(about, _)| *json == about.name);
    if is_named || json.is_number() { text(json) } else { code(json) }
}

fn code(character: &Value) -> String {
    character.as_str().unwrap().chars().next().map_or(0, u32::from).to_string()
}

fn text(json: &Value) -> String {
    match json.as_str() {
        Some("") => NULL.into(),
        Some(text) => text.as_bytes().escape_ascii().to_string(),
        None if json.is_null() => NULL.into(),
        None => json.to_string(),
    }
}
