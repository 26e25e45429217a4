//! Generates the client protocol's codecs.

fn main() {
    sbe_codegen::build("schemas/client.xml").unwrap_or_else(|error| panic!("{error}"));
}
