//! Writes the Python package's enumerations, and its declarations for ctypes.

use super::NOTICE;
use super::source::{self, Item, Shape, array_length, pointee};

pub fn enumerations() -> String {
    let mut text = format!(
        "# {NOTICE}\n\"\"\"Codes. docs/clients/client-protocol.md says what each means.\"\"\"\n\n\
         from enum import Enum\n"
    );
    for it in source::enumerations() {
        text += &format!("\n\nclass {}(Enum):\n    \"\"\"{}\"\"\"\n\n", it.name, it.summary);
        text.extend(it.values.iter().map(|(word, code)| format!("    {word} = {code}\n")));
    }
    text
}

pub fn declarations() -> String {
    let [mut constants, mut structures, mut functions] = [const { String::new() }; 3];
    for Item { name, shape, .. } in source::items() {
        match shape {
            Shape::Constant(value) => {
                constants += &format!("{} = {value}\n", name.trim_start_matches("POSTERN_"));
            }
            Shape::Structure(fields) => {
                let field =
                    |it: &Item| format!("        (\"{}\", {}),\n", it.name, ctype(it.rust_type()));
                let fields: String = fields.iter().map(field).collect();
                structures +=
                    &format!("\n\nclass {name}(c.Structure):\n    _fields_ = (\n{fields}    )\n");
            }
            Shape::Function(parameters, result) => {
                let types = [&*result].into_iter().chain(parameters.iter().map(Item::rust_type));
                let types = types.map(ctype).collect::<Vec<_>>().join(", ");
                functions += &format!("    \"{name}\": [{types}],\n");
            }
            Shape::Opaque | Shape::Typed(_) => {}
        }
    }
    format!(
        "# {NOTICE}\n\"\"\"What postern.h declares.\"\"\"\n\n\
         import ctypes as c\nfrom typing import Any\n\n{constants}{structures}\n\n\
         # The type of each function's result, and then those of its parameters.\n\
         FUNCTIONS: dict[str, list[Any]] = {{\n{functions}}}\n"
    )
}

fn ctype(rust: &str) -> String {
    match (pointee(rust), array_length(rust), rust) {
        (Some((_, "c_char")), ..) => "c.c_char_p".into(),
        (Some(_), ..) => "c.c_void_p".into(),
        (_, Some(length), _) => format!("c.c_char * {length}"),
        (.., "()") => "None".into(),
        (.., "usize") => "c.c_size_t".into(),
        _ => format!("c.c_{}", super::header::c_type(rust).trim_end_matches("_t")),
    }
}
