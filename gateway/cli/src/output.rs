//! Standard output, as text or as JSON.

use std::fmt::Display;
use std::io::{self, BufWriter, Stdout, Write};

use anyhow::Result;
use serde_json::Value;

pub struct Output {
    pub json: bool,
    stdout: BufWriter<Stdout>,
    closed: bool,
}

impl Output {
    pub fn new(json: bool) -> Self {
        Self { json, stdout: BufWriter::new(io::stdout()), closed: false }
    }

    /// Prints one result, in whichever form was asked for.
    pub fn put(&mut self, value: &Value, text: impl Display) -> Result<()> {
        if self.json { self.line(value) } else { self.line(text) }
    }

    /// Prints, at once, something that only people need.
    pub fn say(&mut self, text: impl Display) -> Result<()> {
        if !self.json {
            self.line(text)?;
        }
        self.flush()
    }

    pub fn line(&mut self, line: impl Display) -> Result<()> {
        let written = writeln!(self.stdout, "{line}");
        self.note(written)
    }

    pub fn flush(&mut self) -> Result<()> {
        let flushed = self.stdout.flush();
        self.note(flushed)
    }

    /// Whether the reader has gone, as `head` does. That is no failure.
    pub fn is_closed(&self) -> bool {
        self.closed
    }

    fn note(&mut self, result: io::Result<()>) -> Result<()> {
        self.closed |=
            result.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::BrokenPipe);
        Ok(result?)
    }
}

/// A JSON value as people read it: a string without its quotes, and on one line whatever it holds.
pub fn plain(value: &Value) -> String {
    let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    postern_api::Escaped(text.as_bytes()).to_string()
}
