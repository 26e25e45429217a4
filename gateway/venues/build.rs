//! Generates the venues' codecs.

fn main() {
    sbe_codegen::build("schemas/ilink3.xml").unwrap_or_else(|error| panic!("{error}"));
}
