//! Enums, sets and composites.

use super::code::emit;
use super::values::{self, hidden_constants, is_nullable, literal, primitive};
use super::{Generator, Names};
use crate::schema::{Choices, Composite, Constant, Field, Number, Primitive, Type};

impl Generator<'_> {
    pub fn enumeration(&mut self, choices: &Choices) {
        let name = self.names.choices(choices);
        let note = "Values that the schema does not list are kept as they are.";
        self.newtype(choices, note, "", primitive(choices.primitive));
        self.code.gap();
        self.allow_long(choices.values.len());
        emit!(self.code, "impl {name} {{");
        let constants = Names::values(choices);
        for ((about, code), constant) in choices.values.iter().zip(&constants) {
            self.code.describe(about, "", "");
            let code = literal(choices.primitive, Number::Int(*code));
            emit!(self.code, "pub const {constant}: Self = Self({code});");
        }
        self.code.gap();
        emit!(
            self.code,
            "/// The value's name in the schema, if it has one.
            pub fn name(self) -> Option<&'static str> {{"
        );
        if constants.is_empty() {
            emit!(self.code, "None");
        } else {
            emit!(self.code, "match self {{");
            for ((about, _), constant) in choices.values.iter().zip(&constants) {
                emit!(self.code, "Self::{constant} => Some({:?}),", about.name);
            }
            if (constants.len() as u128) < 1 << (8 * choices.primitive.size()) {
                emit!(self.code, "_ => None,");
            }
            emit!(self.code, "}}");
        }
        emit!(self.code, "}}\n}}\n");
        let unnamed = format!("None => write!(f, \"{name}({{}})\", self.0),");
        let named = "Some(name) => f.write_str(name),";
        self.debug(name, &format!("match self.name() {{\n{named}\n{unnamed}\n}}"));
    }

    pub fn set(&mut self, choices: &Choices) {
        let name = self.names.choices(choices);
        let bits = primitive(choices.primitive);
        self.newtype(choices, "A set of bits, combined with `|`.", ", Default", bits);
        emit!(self.code, "\nimpl {name} {{");
        for ((about, bit), constant) in choices.values.iter().zip(Names::values(choices)) {
            self.code.describe(about, "", "");
            emit!(self.code, "pub const {constant}: Self = Self(1 << {bit});");
        }
        self.code.gap();
        emit!(
            self.code,
            "/// Whether every bit of `other` is set.
                #[inline]
                pub const fn contains(self, other: Self) -> bool {{
                    self.0 & other.0 == other.0
                }}
            }}

            impl core::ops::BitOr for {name} {{
                type Output = Self;

                #[inline]
                fn bitor(self, other: Self) -> Self {{
                    Self(self.0 | other.0)
                }}
            }}\n"
        );
        let names =
            choices.values.iter().map(|(about, bit)| format!("({bit}, {:?}),\n", about.name));
        let names: String = names.collect();
        let unsigned = if choices.primitive.is_signed() { ".cast_unsigned()" } else { "" };
        let wide = if choices.primitive.size() < 8 { ".into()" } else { "" };
        self.debug(name, &format!("sbe::debug_set(f, self.0{unsigned}{wide}, &[\n{names}])"));
    }

    fn newtype(&mut self, choices: &Choices, note: &str, derives: &str, inner: &str) {
        let name = self.names.choices(choices);
        self.code.gap();
        self.code.describe(&choices.about, "", note);
        self.allow_capitals([name]);
        emit!(self.code, "#[derive(Clone, Copy, PartialEq, Eq, Hash{derives})]");
        emit!(self.code, "pub struct {name}(pub {inner});");
    }

    pub fn composite(&mut self, composite: &Composite) {
        let name = self.names.composite(composite);
        let members: Vec<_> = composite.members.iter().zip(Names::members(composite)).collect();
        let (constants, members): (Vec<_>, Vec<_>) =
            members.into_iter().partition(|(member, _)| member.is_constant());
        let is_newer = |member: &Field| member.about.since > composite.about.since;
        let leaves = composite.members.iter().flat_map(Field::leaves);
        let has_floats = leaves.filter_map(|leaf| leaf.primitive()).any(Primitive::is_float);

        self.code.gap();
        self.code.describe(&composite.about, "", "");
        self.allow_capitals([name]);
        let eq = if has_floats { "" } else { ", Eq" };
        emit!(self.code, "#[derive(Debug, Clone, Copy, PartialEq{eq})]\npub struct {name} {{");
        let (mut reads, mut writes) = (String::new(), String::new());
        for (member, ident) in &members {
            self.code.describe(&member.about, "", &hidden_constants(member));
            let member = member.flattened();
            let is_newer = is_newer(&member);
            emit!(self.code, "pub {ident}: {},", self.names.read_type(&member, is_newer));
            reads += &format!("{ident}: {},\n", self.names.read(&member, "block", is_newer));
            let is_option = is_newer || is_nullable(&member);
            writes +=
                &(values::write(&member, "block", &format!("self.{ident}"), is_option) + "\n");
        }
        emit!(self.code, "}}\n");
        self.allow_long(writes.lines().count());
        if composite.size == 0 {
            emit!(self.code, "#[allow(dead_code)]");
        }
        emit!(self.code, "impl {name} {{");
        for (member, ident) in constants {
            self.code.describe(&member.about, "", "");
            self.allow_approximation(member);
            let (ty, value) = (self.names.value_type(member), self.names.read(member, "", false));
            emit!(self.code, "pub const {ident}: {} = {value};", ty.replace("'static ", ""));
        }
        self.code.gap();
        let (block, size) = (if members.is_empty() { "_" } else { "block" }, composite.min_size());
        emit!(
            self.code,
            "#[inline]
                fn read({block}: sbe::Block<'_, {size}>) -> Self {{
                    Self {{
                        {reads}}}
                }}

                #[inline]
                fn write(&self, {block}: &mut [u8]) {{
                    {writes}}}
            }}"
        );
    }

    /// A float in a schema may well look like π, and is still just the schema's number.
    pub fn allow_approximation(&mut self, field: &Field) {
        if let Type::Constant(Constant::Scalar(_, Number::Float(_))) = field.ty {
            emit!(self.code, "#[allow(clippy::approx_constant)]");
        }
    }
}
