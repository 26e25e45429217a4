//! Standard output, as text or as JSON.

use std::fmt::Display;
use std::io::{self, BufWriter, Stdout, Write};

use anyhow::Result;
use serde_json::Value;

pub struct Output {
    pub json: bool,
    stdout: BufWriter<Stdout>,
}

impl Output {
    pub fn new(json: bool) -> Self {
        Self { json, stdout: BufWriter::new(io::stdout()) }
    }

    /// Prints one result, in whichever form was asked for.
    pub fn put(&mut self, value: &Value, text: impl Display) -> Result<()> {
        if self.json { self.line(ascii_json(value)) } else { self.line(text) }
    }

    /// Prints, at once, something that only people need.
    pub fn say(&mut self, text: impl Display) -> Result<()> {
        if !self.json {
            self.line(text)?;
        }
        self.flush()
    }

    pub fn line(&mut self, line: impl Display) -> Result<()> {
        writeln!(self.stdout, "{line}").map_err(unwritten)
    }

    pub fn flush(&mut self) -> Result<()> {
        self.stdout.flush().map_err(unwritten)
    }
}

/// The reader has gone, as `head` does. That ends a command, and is no failure.
#[derive(Debug, thiserror::Error)]
#[error("standard output is closed")]
pub struct Closed;

fn unwritten(error: io::Error) -> anyhow::Error {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Closed.into(),
        _ => anyhow::Error::new(error).context("cannot write to standard output"),
    }
}

/// JSON in printable ASCII alone, since a terminal obeys some characters that JSON lets pass.
pub fn ascii_json(value: &Value) -> String {
    let mut text = String::new();
    for unit in value.to_string().encode_utf16() {
        match u8::try_from(unit) {
            Ok(byte @ b' '..=b'~') => text.push(byte.into()),
            _ => text.push_str(&format!("\\u{unit:04x}")),
        }
    }
    text
}

/// A JSON value as people read it: a string without its quotes, and on one line whatever it holds.
pub fn plain(value: &Value) -> String {
    let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    postern_api::Escaped(text.as_bytes()).to_string()
}
