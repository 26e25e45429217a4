//! Generates the venues' codecs.

fn main() {
    for schema in ["schemas/ilink3.xml", "schemas/twime.xml"] {
        sbe_codegen::build(schema).unwrap_or_else(|error| panic!("{error}"));
    }
}
