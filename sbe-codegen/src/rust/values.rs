//! The Rust type of a field, and the expressions that read and write it.
//!
//! Every field that comes here is already [flattened](Field::flattened).

use super::Names;
use super::code::quoted;
use crate::schema::{Constant, Field, Number, Primitive, Type};

pub fn primitive(primitive: Primitive) -> &'static str {
    match primitive {
        Primitive::Char | Primitive::Uint8 => "u8",
        Primitive::Uint16 => "u16",
        Primitive::Uint32 => "u32",
        Primitive::Uint64 => "u64",
        Primitive::Int8 => "i8",
        Primitive::Int16 => "i16",
        Primitive::Int32 => "i32",
        Primitive::Int64 => "i64",
        Primitive::Float => "f32",
        Primitive::Double => "f64",
    }
}

pub fn literal(of: Primitive, value: Number) -> String {
    let ty = primitive(of);
    match value {
        Number::Int(code @ 0x20..0x7f) if of == Primitive::Char => {
            format!("b'{}'", (code as u8).escape_ascii()).replace("\\\"", "\"")
        }
        Number::Int(value) if value == *of.range().end() => format!("{ty}::MAX"),
        Number::Int(value) if value == *of.range().start() && value < 0 => format!("{ty}::MIN"),
        Number::Int(value) => value.to_string(),
        Number::Float(value) if value.is_nan() => format!("{ty}::NAN"),
        Number::Float(f64::INFINITY) => format!("{ty}::INFINITY"),
        Number::Float(f64::NEG_INFINITY) => format!("{ty}::NEG_INFINITY"),
        Number::Float(value) if of == Primitive::Float => format!("{:?}", value as f32),
        Number::Float(value) => format!("{value:?}"),
    }
}

/// Whether the field's null is shown as `None`. That of an array is left in its elements.
pub fn is_nullable(field: &Field) -> bool {
    match field.ty {
        Type::Scalar(_) | Type::Enum(_) => field.optional,
        _ => field.sentinel().is_some(),
    }
}

/// What fills a character array after its text.
pub fn padding(field: &Field) -> String {
    literal(Primitive::Char, field.null)
}

/// Sentences on the constants that flattening hides, such as a price's exponent.
pub fn hidden_constants(unflattened: &Field) -> String {
    if matches!(unflattened.flattened().ty, Type::Composite(_)) || unflattened.is_constant() {
        return String::new();
    }
    let sentence = |leaf: Field| {
        let Type::Constant(constant) = &leaf.ty else { return None };
        let name = leaf.about.name.rsplit('.').next()?;
        Some(format!("Its {} is always {}. ", quoted(name), quoted(&constant.to_string())))
    };
    unflattened.leaves().into_iter().filter_map(sentence).collect()
}

/// Statements that write the nulls of `fields` that are not zero into a zeroed `block`.
///
/// Neighbouring one-byte fields get one store, into which the compiler can fold whatever constants
/// are set later. Byte by byte, they made an encoder a sixth slower.
pub fn write_nulls(fields: &[Field], block: &str) -> Vec<String> {
    let leaves: Vec<_> = fields.iter().flat_map(Field::leaves).filter(|it| it.size() > 0).collect();
    let joins = |a: &Field, b: &Field| a.size() + b.size() == 2 && a.offset + 1 == b.offset;
    let runs = leaves.chunk_by(joins).flat_map(|run| run.chunks(8));
    runs.filter_map(|run| write_run(run, block)).collect()
}

fn write_run(run: &[Field], block: &str) -> Option<String> {
    let null =
        |leaf: &Field| Some(leaf.null).filter(|&null| leaf.optional && null != Number::Int(0));
    let (leaf, offset) = (run.iter().find(|leaf| null(leaf).is_some())?, run[0].offset);
    if run.len() > 1 {
        let byte = |leaf| if let Some(Number::Int(null)) = null(leaf) { null as u8 } else { 0 };
        let bytes: Vec<_> = run.iter().map(byte).collect();
        return Some(format!("sbe::put_bytes({block}, {offset}, &{bytes:?});"));
    }
    let of = leaf.primitive()?;
    let (ty, null) = (primitive(of), literal(of, leaf.null));
    Some(match leaf.ty {
        Type::Array(_, n) => format!("sbe::put::<[{ty}; {n}]>({block}, {offset}, [{null}; {n}]);"),
        _ => format!("sbe::put::<{ty}>({block}, {offset}, {null});"),
    })
}

impl Names {
    /// The type of the field's value, without any `Option`.
    pub(super) fn value_type(&self, field: &Field) -> String {
        match &field.ty {
            Type::Scalar(of) | Type::Constant(Constant::Scalar(of, _)) => primitive(*of).into(),
            Type::Array(of, length) => format!("[{}; {length}]", primitive(*of)),
            Type::Enum(choices) | Type::Set(choices) => self.choices(choices).into(),
            Type::Constant(Constant::Variant(choices, _)) => self.choices(choices).into(),
            Type::Composite(composite) => self.composite(composite).into(),
            Type::Constant(Constant::Text(_)) => "&'static [u8]".into(),
        }
    }

    /// The type that [`Self::read`] yields.
    pub(super) fn read_type(&self, field: &Field, is_newer: bool) -> String {
        let ty = self.value_type(field);
        if is_newer || is_nullable(field) { format!("Option<{ty}>") } else { ty }
    }

    /// An expression for the field's value in `block`, which may lack it if it `is_newer`.
    pub(super) fn read(&self, field: &Field, block: &str, is_newer: bool) -> String {
        let offset = field.offset;
        if is_newer {
            let value = self.read(&Field { offset: 0, ..field.clone() }, "field", false);
            let then = if is_nullable(field) { "and_then" } else { "map" };
            return format!("{}.{then}(|field| {value})", since(field, block));
        }
        match &field.ty {
            Type::Scalar(of) if field.optional => read_optional(field, *of, block),
            Type::Scalar(_) | Type::Array(..) => format!("{block}.get({offset})"),
            Type::Enum(choices) if field.optional => {
                let code = read_optional(field, choices.primitive, block);
                format!("{code}.map({})", self.choices(choices))
            }
            Type::Enum(choices) | Type::Set(choices) => {
                format!("{}({block}.get({offset}))", self.choices(choices))
            }
            Type::Composite(composite) => {
                let value = format!("{}::read({block}.part({offset}))", self.composite(composite));
                let Some(first) = field.sentinel() else { return value };
                let of = first.primitive().expect("a sentinel is a scalar or an enum");
                format!("{}.map(|_: {}| {value})", read_optional(&first, of, block), primitive(of))
            }
            Type::Constant(constant) => self.constant(constant),
        }
    }

    pub(super) fn constant(&self, constant: &Constant) -> String {
        match constant {
            Constant::Scalar(of, value) => literal(*of, *value),
            Constant::Text(text) => format!("b\"{}\"", text.as_bytes().escape_ascii()),
            Constant::Variant(choices, index) => {
                format!("{}::{}", self.choices(choices), Self::values(choices)[*index])
            }
        }
    }
}

/// An expression for the bytes of a field that older senders lack.
pub fn since(field: &Field, block: &str) -> String {
    format!("{block}.since::<{}>({}, {})", field.min_size(), field.about.since, field.offset)
}

fn read_optional(field: &Field, of: Primitive, block: &str) -> String {
    let offset = field.offset;
    match field.null {
        _ if field.zero_digit_is_null => format!("{block}.optional_char({offset})"),
        Number::Float(null) if null.is_nan() => format!("{block}.optional_float({offset})"),
        null => format!("{block}.optional({offset}, {})", literal(of, null)),
    }
}

/// Statements that write `value` into `block`. If it `is_option`, `None` is written as null.
pub fn write(field: &Field, block: &str, value: &str, is_option: bool) -> String {
    let offset = field.offset;
    let Some(of) = field.primitive() else {
        if !is_option {
            return format!("{value}.write(&mut {block}[{offset}..]);");
        }
        let (size, nulls) = (field.size(), write_nulls(std::slice::from_ref(field), block));
        let nulls: String = nulls.iter().map(|null| format!("{null}\n")).collect();
        return format!(
            "if let Some(value) = {value} {{
                value.write(&mut {block}[{offset}..]);
            }} else {{
                sbe::put_bytes({block}, {offset}, &[0; {size}]);
                {nulls}}}"
        );
    };
    let null = literal(of, field.null);
    let value = match (&field.ty, is_option) {
        (Type::Enum(_) | Type::Set(_), true) => format!("{value}.map_or({null}, |value| value.0)"),
        (Type::Enum(_) | Type::Set(_), false) => format!("{value}.0"),
        (Type::Array(_, length), true) => format!("{value}.unwrap_or([{null}; {length}])"),
        (_, true) => format!("{value}.unwrap_or({null})"),
        (_, false) => value.into(),
    };
    format!("sbe::put({block}, {offset}, {value});")
}
