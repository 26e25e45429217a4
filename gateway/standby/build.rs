//! Generates the replication protocol's codecs.

fn main() {
    sbe_codegen::build("schemas/replication.xml").unwrap_or_else(|error| panic!("{error}"));
}
