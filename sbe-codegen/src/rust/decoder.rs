//! The decoders of messages and of group entries.

use super::code::emit;
use super::names::suffixed;
use super::values::{self, hidden_constants, padding};
use super::{Generator, Names};
use crate::schema::{About, Block, Field, Message, Number, Primitive, Type};

impl Generator<'_> {
    pub fn message_decoder(&mut self, message: &Message) {
        let Message { id, block } = message;
        let (length, methods) = (block.length, Names::methods(block));
        let usual = super::shapes::header_bytes(self.schema, message);
        self.open_decoder(block, &format!("template {id}"), &methods);
        emit!(
            self.code,
            "/// The id that names this message in a header.
            pub const TEMPLATE_ID: u16 = {id};
            /// The length of its block in this version of the schema.
            pub const BLOCK_LENGTH: u16 = {length};

            /// Reads the message whose header `bytes` start with.
            #[inline]
            pub fn decode(bytes: &'a [u8]) -> Result<Self, DecodeError> {{
                HEADER.open(bytes, Self::TEMPLATE_ID, ({usual:?}, {length})).map(Self)
            }}

            /// The message's length on the wire, with its header, groups and data.
            #[inline]
            pub fn encoded_len(&self) -> Result<usize, DecodeError> {{
                Ok(MessageHeader::LEN + self.0.length_to({}))
            }}",
            end("self", block, &methods),
        );
        self.close_decoder(block, &methods);
    }

    pub fn entry_decoder(&mut self, block: &Block) {
        let (name, methods) = (self.names.block(block), Names::methods(block));
        self.open_decoder(block, "one entry", &methods);
        emit!(
            self.code,
            "/// The length of an entry's block in this version of the schema.
            pub const BLOCK_LENGTH: u16 = {};",
            block.length
        );
        self.close_decoder(block, &methods);
        emit!(
            self.code,
            "
            impl<'a> sbe::Entry<'a> for {name}<'a> {{
                const FLAT: bool = {};

                #[inline]
                fn split(tail: sbe::Tail<'a>, block_length: usize) -> sbe::Split<'a, Self> {{
                    let entry = Self(tail.block(block_length)?);
                    Ok((entry, {}))
                }}
            }}",
            !block.has_tail(),
            end("entry", block, &methods),
        );
    }

    fn open_decoder(&mut self, block: &Block, label: &str, methods: &[String]) {
        let name = self.names.block(block);
        self.code.gap();
        self.code.describe(&block.about, label, "");
        self.allow_capitals([name]);
        emit!(self.code, "#[derive(Clone, Copy)]");
        emit!(self.code, "pub struct {name}<'a>(sbe::Block<'a, {}>);\n", block.min_length());
        self.allow_method_names(methods);
        // An entry of numbers alone lends nothing out, and has no use for its lifetime's name.
        let lends = !block.path.contains('.')
            || block.has_tail()
            || block.fields.iter().any(|field| is_bytes(&field.flattened()));
        if lends {
            emit!(self.code, "impl<'a> {name}<'a> {{");
        } else {
            emit!(self.code, "impl {name}<'_> {{");
        }
    }

    fn close_decoder(&mut self, block: &Block, methods: &[String]) {
        let (field_methods, tail_methods) = methods.split_at(block.fields.len());
        let mut shown = Vec::new();
        for (field, method) in block.fields.iter().zip(field_methods) {
            shown.push(self.getter(field, method, block.about.since));
        }

        let (mut methods_left, mut tail) = (tail_methods.iter(), "self.0.tail()".to_owned());
        for (group, method) in block.groups.iter().zip(&mut methods_left) {
            let (about, shape) = (&group.block.about, self.shapes.dimensions(group));
            let ty = format!("Group<'a, {}<'a>>", self.names.block(&group.block));
            let read = format!("{tail}.group(&{shape}, {})", since(about, block));
            self.code.gap();
            self.code.describe(about, &tag(Some(group.id)), "");
            tail = self.tail_getter(method, &ty, &read);
            shown.push(format!("self.{method}()"));
        }
        for (data, method) in block.data.iter().zip(methods_left) {
            let shape = self.shapes.length(data);
            let read = format!("{tail}.data(&{shape}, {})", since(&data.about, block));
            self.code.gap();
            self.code.describe(&data.about, &tag(Some(data.id)), "");
            tail = self.tail_getter(method, "&'a [u8]", &read);
            shown.push(format!("self.{method}().map(sbe::Text)"));
        }
        emit!(self.code, "}}");

        let name = self.names.block(block);
        let field = |(method, value): (&String, String)| {
            format!(".field({:?}, &{value})\n", suffixed(method, ""))
        };
        let fields: String = methods.iter().zip(shown).map(field).collect();
        self.code.gap();
        self.allow_long(methods.len());
        self.debug(&format!("{name}<'_>"), &format!("f.debug_struct({name:?})\n{fields}.finish()"));
    }

    /// Writes a field's getters, and returns an expression that shows it in `Debug`.
    fn getter(&mut self, unflattened: &Field, method: &str, first_version: u16) -> String {
        let field = unflattened.flattened();
        let is_newer = field.about.since > first_version && !field.is_constant();
        let maybe = |ty: &str| if is_newer { format!("Option<{ty}>") } else { ty.to_owned() };
        self.code.gap();
        self.code.describe(&field.about, &tag(field.id), &hidden_constants(unflattened));
        self.allow_approximation(&field);

        let bytes = if is_newer {
            format!("{}.map(|field| field.bytes(0))", values::since(&field, "self.0"))
        } else {
            format!("self.0.bytes({})", field.offset)
        };
        let array = maybe(&format!("&'a [u8; {}]", field.size()));
        match field.ty {
            Type::Array(Primitive::Char, _) => {
                let raw = suffixed(method, "_raw");
                let cut = |bytes: &str| match field.null {
                    Number::Int(0) => format!("sbe::text({bytes})"),
                    _ => format!("sbe::padded_text({bytes}, {})", padding(&field)),
                };
                let (text, shown) = if is_newer {
                    let text = format!("self.{raw}().map(|raw| {})", cut("raw"));
                    (text, format!("self.{method}().map(sbe::Text)"))
                } else {
                    (cut(&format!("self.{raw}()")), format!("sbe::Text(self.{method}())"))
                };
                self.method(method, &maybe("&'a [u8]"), &text);
                self.raw_doc(method);
                self.method(&raw, &array, &bytes);
                return shown;
            }
            Type::Array(Primitive::Uint8, _) => self.method(method, &array, &bytes),
            _ => {
                let ty = self.names.read_type(&field, is_newer);
                self.method(method, &ty, &self.names.read(&field, "self.0", is_newer));
                if ty == "&'static [u8]" {
                    return format!("sbe::Text(self.{method}())");
                }
            }
        }
        format!("self.{method}()")
    }

    /// Writes the getter of a group or of data, and returns an expression for what follows it.
    fn tail_getter(&mut self, method: &str, ty: &str, read: &str) -> String {
        let split = suffixed(method, "_and_rest");
        let result = format!("Result<{ty}, DecodeError>");
        self.method(method, &result, &format!("Ok(self.{split}()?.0)"));
        emit!(self.code, "\n#[inline]\nfn {split}(&self) -> sbe::Split<'a, {ty}> {{\n{read}\n}}");
        format!("self.{split}()?.1")
    }

    /// Documents the `_raw` form of a text field's getter or setter.
    pub fn raw_doc(&mut self, method: &str) {
        emit!(self.code, "\n/// All of [`Self::{}`], padding included.", suffixed(method, ""));
    }

    fn method(&mut self, name: &str, ty: &str, body: &str) {
        emit!(self.code, "#[inline]\npub fn {name}(&self) -> {ty} {{\n{body}\n}}");
    }
}

pub fn tag(id: Option<u32>) -> String {
    id.map(|id| format!("tag {id}")).unwrap_or_default()
}

fn is_bytes(field: &Field) -> bool {
    matches!(field.ty, Type::Array(Primitive::Char | Primitive::Uint8, _))
}

/// The version below which a group or data is absent from a `block` that is itself there.
fn since(about: &About, block: &Block) -> u16 {
    if about.since > block.about.since { about.since } else { 0 }
}

/// An expression for what follows the whole of `block`.
fn end(decoder: &str, block: &Block, methods: &[String]) -> String {
    match methods.last().filter(|_| block.has_tail()) {
        Some(last) => format!("{decoder}.{}()?.1", suffixed(last, "_and_rest")),
        None => format!("{decoder}.0.tail()"),
    }
}
