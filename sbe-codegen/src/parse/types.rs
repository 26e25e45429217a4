//! Resolves the types that a schema declares, in whatever order they refer to each other.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Layout, Names, about, members};
use crate::error::Result;
use crate::limits;
use crate::schema::{About, Choices, Composite, Constant, Field, Number, Primitive, Type};
use crate::xml::Element;

pub struct Types<'a> {
    order: Vec<&'a Element>,
    declared: HashMap<&'a str, &'a Element>,
    resolved: HashMap<&'a str, Field>,
    /// The types being resolved, outermost first.
    open: Vec<&'a str>,
}

impl<'a> Types<'a> {
    pub fn declared_in(root: &'a Element) -> Result<Self> {
        let lists = root.children.iter().filter(|child| child.tag == "types");
        let order: Vec<_> = lists.flat_map(|list| members(list, "types")).collect();
        let (mut names, mut declared) = (Names::default(), HashMap::new());
        for &element in &order {
            names.add(element)?;
            declared.insert(element.require("name")?, element);
        }
        Ok(Self { order, declared, resolved: HashMap::new(), open: Vec::new() })
    }

    pub fn resolve_all(&mut self) -> Result<Vec<Field>> {
        let order = self.order.clone();
        order.into_iter().map(|element| self.named(element.require("name")?, element)).collect()
    }

    /// The type called `name`, which `user` refers to.
    pub fn named(&mut self, name: &str, user: &Element) -> Result<Field> {
        if let Some(field) = self.resolved.get(name) {
            return Ok(field.clone());
        }
        let Some((&name, &element)) = self.declared.get_key_value(name) else {
            let primitive = Primitive::named(name);
            let primitive = primitive.ok_or_else(|| user.error(format!("unknown type {name}")))?;
            return Ok(plain(About::default(), Type::Scalar(primitive)));
        };
        if let Some(start) = self.open.iter().position(|&open| open == name) {
            let cycle = self.open[start..].join(" -> ");
            return Err(user.error(format!("types form a cycle: {cycle} -> {name}")));
        }
        if self.open.len() > limits::NESTING {
            return Err(too_deep(user));
        }
        self.open.push(name);
        let field = self.declaration(element, name)?;
        self.open.pop();
        self.resolved.insert(name, field.clone());
        Ok(field)
    }

    /// A `<field>` or a `<ref>`: a named type, with what the element says on top.
    pub fn reference(&mut self, element: &Element) -> Result<Field> {
        let ty = self.named(element.require("type")?, element)?;
        let mut about = about(element)?;
        about.since = about.since.max(ty.about.since);
        if about.description.is_empty() {
            about.description = ty.about.description;
        }
        self.qualify(element, Field { about, ..ty })
    }

    fn declaration(&mut self, element: &Element, path: &str) -> Result<Field> {
        match element.tag.as_str() {
            "type" => self.simple(element),
            "enum" | "set" => self.choices(element, path),
            "composite" => self.composite(element, path),
            "ref" => self.reference(element),
            other => Err(element.error(format!("<{other}> is not a kind of type"))),
        }
    }

    fn simple(&mut self, element: &Element) -> Result<Field> {
        let name = element.require("primitiveType")?;
        let primitive = Primitive::named(name);
        let primitive = primitive.ok_or_else(|| element.error(format!("unknown type {name}")))?;
        let ty = match element.number::<u16>("length")? {
            None | Some(1) => Type::Scalar(primitive),
            Some(length) => Type::Array(primitive, length.into()),
        };
        let max = element.get("maxValue").and_then(|text| primitive.parse(text));
        self.qualify(element, Field { max, ..plain(about(element)?, ty) })
    }

    fn choices(&mut self, element: &Element, path: &str) -> Result<Field> {
        let (name, is_set) = (element.require("encodingType")?, element.tag == "set");
        let encoding = self.named(name, element)?;
        let primitive = match encoding.ty {
            Type::Scalar(primitive) if !primitive.is_float() => primitive,
            _ => return Err(element.error(format!("{name} is not one integer or character"))),
        };
        let (mut names, mut values) = (Names::default(), Vec::<(About, i128)>::new());
        for child in &element.children {
            names.add(child)?;
            let value = if is_set { bit(child, primitive)? } else { variant(child, primitive)? };
            if let Some((other, _)) = values.iter().find(|(_, taken)| *taken == value) {
                let (value, other) = (child.text.trim(), &other.name);
                return Err(child.error(format!("duplicate value {value}: {other} has it too")));
            }
            values.push((about(child)?, value));
        }
        let about = about(element)?;
        let choices =
            Arc::new(Choices { about: about.clone(), path: path.into(), primitive, values });
        if is_set {
            return Ok(plain(about, Type::Set(choices)));
        }
        self.qualify(element, Field { about, ty: Type::Enum(choices), ..encoding })
    }

    fn composite(&mut self, element: &Element, path: &str) -> Result<Field> {
        let (mut names, mut layout, mut count) = (Names::default(), Layout::default(), 0);
        for child in &element.children {
            names.add(child)?;
            let member = self.declaration(child, &format!("{path}.{}", child.require("name")?))?;
            let (depth, members) = extent(&member);
            count += members;
            if depth >= limits::NESTING {
                return Err(too_deep(child));
            }
            if count > limits::COMPOSITE_MEMBERS {
                let limit = limits::COMPOSITE_MEMBERS;
                return Err(child.error(format!("{path} has more than {limit} members in all")));
            }
            layout.place(child, member)?;
        }
        let (about, size, members) = (about(element)?, layout.end, layout.fields);
        let composite = Composite { about: about.clone(), path: path.into(), size, members };
        Ok(plain(about, Type::Composite(Arc::new(composite))))
    }

    /// Applies the element's `presence` and `nullValue`, which override those of its type.
    fn qualify(&mut self, element: &Element, mut field: Field) -> Result<Field> {
        match element.get("presence") {
            None => {}
            Some("required") => field.optional = false,
            Some("optional") => field.optional = true,
            Some("constant") => field.ty = self.constant(element, &field)?,
            Some(other) => {
                let cause = format!("presence {other} is not required, optional or constant");
                return Err(element.error(cause));
            }
        }
        if let (Some(text), Some(primitive)) = (element.get("nullValue"), field.primitive()) {
            field.zero_digit_is_null = primitive == Primitive::Char && text == "0";
            field.null = match text {
                "" | "0" if primitive == Primitive::Char => Number::Int(0),
                _ => number(element, primitive, text)?,
            };
        }
        match &field.ty {
            Type::Enum(choices) if choices.values.iter().any(|(_, code)| *code == b'0'.into()) => {
                field.zero_digit_is_null = false;
            }
            Type::Set(_) | Type::Constant(_) => {
                field.optional = false;
                field.null = Number::Int(0);
            }
            _ => {}
        }
        Ok(field)
    }

    fn constant(&mut self, element: &Element, field: &Field) -> Result<Type> {
        let text = element.text.trim();
        let constant = match (element.get("valueRef"), &field.ty) {
            (Some(reference), _) => self.value_ref(element, reference)?,
            (None, Type::Constant(_) | Type::Composite(_)) if field.size() == 0 => {
                return Ok(field.ty.clone());
            }
            (None, _) if element.text.is_empty() => {
                let name = &field.about.name;
                return Err(element.error(format!("the constant {name} has no value or valueRef")));
            }
            (None, Type::Array(Primitive::Char, _)) => Constant::Text(text.into()),
            (None, Type::Scalar(Primitive::Char)) if text.len() > 1 => Constant::Text(text.into()),
            (None, &Type::Scalar(primitive)) => {
                Constant::Scalar(primitive, number(element, primitive, &element.text)?)
            }
            (None, _) => return Err(element.error("a constant is a number, text or a valueRef")),
        };
        Ok(Type::Constant(constant))
    }

    fn value_ref(&mut self, element: &Element, reference: &str) -> Result<Constant> {
        let unknown = || element.error(format!("valueRef {reference} is not a value of an enum"));
        let (name, value) = reference.split_once('.').ok_or_else(unknown)?;
        let Type::Enum(choices) = self.named(name, element)?.ty else { return Err(unknown()) };
        let index = choices.values.iter().position(|(about, _)| about.name == value);
        Ok(Constant::Variant(choices, index.ok_or_else(unknown)?))
    }
}

/// A required value with the standard's null.
fn plain(about: About, ty: Type) -> Field {
    let null = match ty {
        Type::Scalar(primitive) | Type::Array(primitive, _) => primitive.null(),
        _ => Number::Int(0),
    };
    Field {
        about,
        id: None,
        offset: 0,
        ty,
        optional: false,
        null,
        zero_digit_is_null: false,
        max: None,
    }
}

/// How deeply composites nest in a field, and how many members it has with itself.
fn extent(field: &Field) -> (usize, usize) {
    let Type::Composite(composite) = &field.ty else { return (0, 1) };
    let members = composite.members.iter().map(extent);
    members.fold((1, 1), |(depth, count), member| (depth.max(member.0 + 1), count + member.1))
}

fn too_deep(element: &Element) -> crate::Error {
    element.error(format!("types nest more than {} deep", limits::NESTING))
}

fn number(element: &Element, primitive: Primitive, text: &str) -> Result<Number> {
    let invalid = || element.error(format!("{text:?} is not a value of {primitive}"));
    primitive.parse(text).ok_or_else(invalid)
}

fn variant(element: &Element, primitive: Primitive) -> Result<i128> {
    match number(element, primitive, &element.text)? {
        Number::Int(value) => Ok(value),
        Number::Float(_) => unreachable!("an enum's encoding is not a float"),
    }
}

fn bit(element: &Element, primitive: Primitive) -> Result<i128> {
    let text = element.text.trim();
    let position = text.parse::<u8>().ok().filter(|&bit| usize::from(bit) < 8 * primitive.size());
    let missing = || element.error(format!("a {primitive} has no bit {text}"));
    position.map(i128::from).ok_or_else(missing)
}
