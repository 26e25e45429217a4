//! Generates the codecs of every schema in `schemas`.

fn main() {
    println!("cargo::rerun-if-changed=schemas");
    for schema in std::fs::read_dir("schemas").expect("the folder exists").flatten() {
        sbe_codegen::build(schema.path()).unwrap_or_else(|error| panic!("{error}"));
    }
}
