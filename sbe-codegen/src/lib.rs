//! Turns a Simple Binary Encoding schema into zero-copy Rust codecs, and decodes messages to JSON
//! from the schema alone.
//!
//! In `build.rs`:
//!
//! ```no_run
//! sbe_codegen::build("schemas/orders.xml").unwrap_or_else(|error| panic!("{error}"));
//! ```
//!
//! The crate then includes `concat!(env!("OUT_DIR"), "/orders.rs")` in a module of its own.

#![forbid(unsafe_code)]

#[path = "runtime/errors.rs"]
mod decode_error;
mod diff;
mod error;
mod json;
pub mod limits;
mod parse;
mod primitive;
mod rust;
pub mod schema;
mod xml;

use std::path::Path;

pub use decode_error::DecodeError;
pub use diff::Change;
pub use error::Error;
pub use json::Decoded;
pub use rust::Names;
pub use schema::Schema;

/// For a build script: writes the codecs of `path/to/x.xml` to `$OUT_DIR/x.rs`, and has Cargo run
/// the script again when the schema, or a file that it includes, changes.
pub fn build(schema: impl AsRef<Path>) -> Result<(), Error> {
    let path = schema.as_ref();
    let schema = Schema::load(path)?;
    for file in &schema.files {
        println!("cargo::rerun-if-changed={}", file.display());
    }
    let directory = std::env::var_os("OUT_DIR")
        .ok_or_else(|| Error::in_file(path, "OUT_DIR is not set: call this from a build script"))?;
    let output =
        Path::new(&directory).join(path.file_name().unwrap_or_default()).with_extension("rs");
    std::fs::write(&output, schema.generate()).map_err(|error| Error::in_file(&output, error))
}

impl Schema {
    /// Reads and checks a schema file, and those that it includes.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let mut loader = xml::Loader::default();
        let root = loader.load(path.as_ref())?;
        parse::schema(&root, loader.files)
    }

    /// Checks a schema given as text, which cannot include files.
    pub fn parse(xml: &str) -> Result<Self, Error> {
        parse::schema(&xml::Loader::default().parse(xml, None)?, Vec::new())
    }

    /// Its codecs, as the contents of a Rust module that needs only `core`.
    pub fn generate(&self) -> String {
        rust::generate(self)
    }

    /// Decodes the message whose header `bytes` start with, and returns it with its length.
    pub fn decode(&self, bytes: &[u8]) -> Result<(Decoded, usize), DecodeError> {
        json::decode(self, bytes)
    }

    /// What `new` changes on the wire. This schema's codecs still work if nothing is breaking.
    pub fn diff(&self, new: &Self) -> Vec<Change> {
        diff::diff(self, new)
    }
}

/// Latin-1 with accents is next to never valid UTF-8, so trying that first tells them apart.
fn utf8_or_latin1(bytes: &[u8]) -> String {
    match str::from_utf8(bytes) {
        Ok(text) => text.to_owned(),
        Err(_) => bytes.iter().copied().map(char::from).collect(),
    }
}
