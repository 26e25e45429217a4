//! Generates the codecs of the journal's facts.

fn main() {
    sbe_codegen::build("schemas/journal.xml").unwrap_or_else(|error| panic!("{error}"));
}
