//! Writes `postern.h`.

use super::source::{self, Enumeration, Item, Shape, array_length, pointee};

const WIDTH: usize = 100;

pub fn render() -> String {
    let enumerations: String = source::enumerations().iter().map(enumeration).collect();
    let items: String = source::items().iter().map(item).collect();
    format!(
        "// {}\n\n{}\n#ifndef POSTERN_H\n#define POSTERN_H\n\n\
         #include <stddef.h>\n#include <stdint.h>\n#include <string.h>\n\n\
         #ifdef __cplusplus\nextern \"C\" {{\n#endif\n\n\
         // docs/clients/client-protocol.md says what each value of these means.\n\n\
         {enumerations}{items}#ifdef __cplusplus\n}}\n#endif\n\n#endif\n",
        super::NOTICE,
        comment("", &source::preamble()),
    )
}

fn comment(indent: &str, docs: &[&str]) -> String {
    docs.iter().map(|line| format!("{indent}//{line}\n")).collect()
}

fn enumeration(Enumeration { prefix, summary, values, .. }: &Enumeration) -> String {
    let value = |(word, code): &(String, u8)| format!("    POSTERN_{prefix}_{word} = {code},\n");
    let values: String = values.iter().map(value).collect();
    format!("// {summary}\nenum postern_{} {{\n{values}}};\n\n", prefix.to_lowercase())
}

fn item(Item { docs, name, shape }: &Item) -> String {
    let body = match shape {
        Shape::Constant(value) => format!("#define {name} ({value})"),
        Shape::Opaque => format!("typedef struct {0} {0};", c_type(name)),
        Shape::Structure(fields) => structure(&c_type(name), fields),
        Shape::Function(parameters, result) => {
            let parameters: Vec<_> = parameters.iter().map(declaration).collect();
            let list = if parameters.is_empty() { "void".into() } else { parameters.join(", ") };
            let start = declare(result, name);
            let fits = start.len() + list.len() + "();".len() <= WIDTH;
            let list = if fits { list } else { format!("\n    {}", parameters.join(",\n    ")) };
            format!("{start}({list});")
        }
        Shape::Typed(_) => panic!("{name} is outside any structure"),
    };
    format!("{}{body}\n\n", comment("", docs))
}

/// Its `_init` is inline, so that the size is the one that the program was compiled with.
fn structure(name: &str, fields: &[Item]) -> String {
    let field = |it: &Item| format!("{}    {};\n", comment("    ", &it.docs), declaration(it));
    let fields: String = fields.iter().map(field).collect();
    format!(
        "typedef struct {name} {{\n{fields}}} {name};\n\n\
         static inline {name} {name}_init(void) {{\n    {name} it;\n    \
         memset(&it, 0, sizeof it);\n    it.size = sizeof it;\n    return it;\n}}"
    )
}

fn declaration(item: &Item) -> String {
    declare(item.rust_type(), &item.name)
}

fn declare(rust: &str, name: &str) -> String {
    match array_length(rust) {
        Some(length) => format!("char {name}[{length}]"),
        None => format!("{} {name}", c_type(rust)).replace("* ", "*"),
    }
}

pub fn c_type(rust: &str) -> String {
    match (pointee(rust), rust) {
        (Some((true, to)), _) if pointee(to).is_some() => format!("{}const *", c_type(to)),
        (Some((true, to)), _) => format!("const {} *", c_type(to)),
        (Some((false, to)), _) => format!("{} *", c_type(to)).replace("* ", "*"),
        (_, "()") => "void".into(),
        (_, "c_char") => "char".into(),
        (_, "usize") => "size_t".into(),
        (_, "u8" | "u32" | "u64") => format!("uint{}_t", &rust[1..]),
        (_, "i32" | "i64") => format!("int{}_t", &rust[1..]),
        (_, "Client" | "Options" | "Terms" | "Report") => {
            format!("postern_{}", rust.to_lowercase())
        }
        _ => panic!("{rust} has no spelling in C"),
    }
}
