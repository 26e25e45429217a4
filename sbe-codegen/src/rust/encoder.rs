//! The encoders of messages and of group entries.
//!
//! An encoder's `STEP` parameter counts the groups and data written so far. Each has its method at
//! one step only, so they cannot be written out of order, twice or not at all.

use super::code::{emit, quoted};
use super::decoder::tag;
use super::names::suffixed;
use super::values::{self, hidden_constants, is_nullable, padding};
use super::{Generator, Names, shapes};
use crate::schema::{Block, Data, Field, Group, Message, Primitive, Type};

impl Generator<'_> {
    pub fn message_encoder(&mut self, message: &Message) {
        let block = &message.block;
        self.open_encoder(block, &format!("Writes a [`{}`].", self.names.block(block)));
        self.code.lines("/// Writes the header, and a block in which every field is null or zero.");
        self.constructor(block, "pub ", &shapes::header_bytes(self.schema, message));
        self.close_encoder(block);
        emit!(
            self.code,
            "
            impl {} {{
                /// The length of the finished message, with its header.
                #[inline]
                pub fn finish(self) -> usize {{
                    self.0.written
                }}
            }}",
            self.encoder_at(block, "'_", steps(block))
        );
    }

    pub fn entry_encoder(&mut self, block: &Block) {
        self.open_encoder(block, &format!("Writes one entry of {}.", quoted(&block.path)));
        self.constructor(block, "", &[]);
        self.close_encoder(block);
    }

    /// The encoder's type once `step` groups and data are written.
    fn encoder_at(&self, block: &Block, lifetime: &str, step: usize) -> String {
        let name = self.names.block(block);
        match step {
            0 => format!("{name}Encoder<{lifetime}>"),
            _ => format!("{name}Encoder<{lifetime}, {step}>"),
        }
    }

    fn open_encoder(&mut self, block: &Block, summary: &str) {
        let (name, length) = (self.names.block(block), block.length);
        let (mut doc, mut step) = (summary.to_owned(), "");
        if block.has_tail() {
            let order = Names::methods(block).split_off(block.fields.len()).join("`, then `");
            doc += &format!(" It must be given `{order}`; `STEP` counts those that it has had.");
            step = ", const STEP: usize = 0";
        }
        self.code.gap();
        self.code.doc(&doc);
        emit!(
            self.code,
            "#[derive(Debug)]
            pub struct {name}Encoder<'a{step}>(sbe::Writer<'a, {length}>);

            impl<'a> {name}Encoder<'a> {{"
        );
    }

    fn constructor(&mut self, block: &Block, visibility: &str, header: &[u8]) {
        let nulls = values::write_nulls(&block.fields, "writer.block");
        self.allow_long(nulls.len());
        let signature = "fn new(buffer: &'a mut [u8]) -> Result<Self, EncodeError>";
        emit!(self.code, "#[inline]\n{visibility}{signature} {{");
        if nulls.is_empty() {
            emit!(self.code, "sbe::Writer::new(buffer, {header:?}).map(Self)");
        } else {
            emit!(self.code, "let writer = sbe::Writer::new(buffer, {header:?})?;");
            emit!(self.code, "{}\nOk(Self(writer))", nulls.join("\n"));
        }
        emit!(self.code, "}}\n}}");
    }

    fn close_encoder(&mut self, block: &Block) {
        let (name, methods) = (self.names.block(block), Names::methods(block));
        let (setters, writers) = methods.split_at(block.fields.len());
        if block.fields.iter().any(|field| field.size() > 0) {
            self.code.gap();
            self.allow_method_names(setters);
            if block.has_tail() {
                emit!(self.code, "impl<const STEP: usize> {name}Encoder<'_, STEP> {{");
            } else {
                emit!(self.code, "impl {name}Encoder<'_> {{");
            }
            let fields = block.fields.iter().zip(setters);
            for (field, method) in fields.filter(|(field, _)| field.size() > 0) {
                self.setter(field, method);
            }
            emit!(self.code, "}}");
        }
        for (step, method) in writers.iter().enumerate() {
            self.code.gap();
            self.allow_method_names(std::slice::from_ref(method));
            emit!(self.code, "impl<'a> {} {{", self.encoder_at(block, "'a", step));
            let next = format!("Result<{}, EncodeError>", self.encoder_at(block, "'a", step + 1));
            match block.groups.get(step) {
                Some(group) => self.group_writer(group, method, name, &next),
                None => {
                    self.data_writer(&block.data[step - block.groups.len()], method, name, &next)
                }
            }
            emit!(self.code, "}}");
        }
    }

    fn setter(&mut self, unflattened: &Field, method: &str) {
        let field = unflattened.flattened();
        let (offset, size, ty) = (field.offset, field.size(), self.names.value_type(&field));
        let mut notes = hidden_constants(unflattened);
        if let Type::Array(Primitive::Char, length) = field.ty {
            notes += &format!("Cut or padded to {length} bytes.");
        }
        self.code.gap();
        self.code.describe(&field.about, &tag(field.id), &notes);
        let put_bytes = format!("sbe::put_bytes(self.0.block, {offset}, value);");
        match field.ty {
            Type::Array(Primitive::Char, _) => {
                let pad = padding(&field);
                let put = format!("sbe::put_text::<{size}>(self.0.block, {offset}, value, {pad});");
                self.chained(method, "&[u8]", &put);
                self.raw_doc(method);
                self.chained(&suffixed(method, "_raw"), &format!("&{ty}"), &put_bytes);
            }
            Type::Array(Primitive::Uint8, _) => self.chained(method, &format!("&{ty}"), &put_bytes),
            _ if is_nullable(&field) => {
                let put = values::write(&field, "self.0.block", "value.into()", true);
                self.chained(method, &format!("impl Into<Option<{ty}>>"), &put);
            }
            _ => self.chained(method, &ty, &values::write(&field, "self.0.block", "value", false)),
        }
    }

    fn chained(&mut self, method: &str, ty: &str, body: &str) {
        emit!(self.code, "#[inline]\npub fn {method}(self, value: {ty}) -> Self {{");
        emit!(self.code, "{body}\nself\n}}");
    }

    fn group_writer(&mut self, group: &Group, method: &str, parent: &str, next: &str) {
        let entry = &group.block;
        let (name, shape) = (self.names.block(entry), self.shapes.dimensions(group));
        let empty = shapes::prefix_bytes(self.schema, group.prefix, entry);
        let (mut written, mut check) = (self.encoder_at(entry, "'_", steps(entry)), "");
        if entry.has_tail() {
            written = format!("Result<{written}, EncodeError>");
            check = "?";
        }
        let note = "Has `write` fill in an entry for each item.";
        self.code.describe(&entry.about, &tag(Some(group.id)), note);
        emit!(
            self.code,
            "#[inline]
            pub fn {method}<T>(
                self,
                items: impl IntoIterator<Item = T>,
                mut write: impl FnMut({name}Encoder<'_>, T) -> {written},
            ) -> {next} {{
                let writer = self.0.group(&{shape}, {empty:?}, items, |room, item| {{
                    Ok(write({name}Encoder::new(room)?, item){check}.0.written)
                }});
                writer.map({parent}Encoder)
            }}

            /// Writes [`Self::{}`] with no entries.
            #[inline]
            pub fn {}(self) -> {next} {{
                self.0.empty_group({empty:?}).map({parent}Encoder)
            }}",
            suffixed(method, ""),
            suffixed(method, "_empty"),
        );
    }

    fn data_writer(&mut self, data: &Data, method: &str, parent: &str, next: &str) {
        let shape = self.shapes.length(data);
        let note = format!("At most {} bytes.", data.length.max);
        self.code.describe(&data.about, &tag(Some(data.id)), &note);
        emit!(
            self.code,
            "#[inline]
            pub fn {method}(self, bytes: &[u8]) -> {next} {{
                self.0.data(&{shape}, bytes).map({parent}Encoder)
            }}"
        );
    }
}

fn steps(block: &Block) -> usize {
    block.groups.len() + block.data.len()
}
