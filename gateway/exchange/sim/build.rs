//! Generates the exchanges' codecs.

use std::error::Error;
use std::path::Path;

const ILINK3: &str = "../../venues/schemas/ilink3.xml";
const SCHEMAS: &str = "../../venues/schemas";

fn main() {
    generate().unwrap_or_else(|error| panic!("{error}"));
}

fn generate() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed={SCHEMAS}");
    for schema in std::fs::read_dir(SCHEMAS)? {
        sbe_codegen::build(schema?.path())?;
    }

    // The codecs read both 0x00 and '0' as an absent character. An exchange must tell them apart.
    let mut chars = Vec::new();
    for message in sbe_codegen::Schema::load(ILINK3)?.messages {
        let optional = message.block.fields.into_iter().filter(|field| field.zero_digit_is_null);
        chars.extend(optional.map(|field| (message.id, field.offset, field.about.name)));
    }
    let path = Path::new(&std::env::var("OUT_DIR")?).join("ilink3_optional_chars.rs");
    Ok(std::fs::write(path, format!("&{chars:?}"))?)
}
