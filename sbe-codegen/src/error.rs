//! What is wrong with a schema, and where.

use std::fmt;
use std::path::{Path, PathBuf};

/// A schema that cannot be used. Displays as `file:line: cause`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    /// The file at fault, which may be an included one. `None` for a schema given as text.
    pub file: Option<PathBuf>,
    /// The line at fault, from 1. `None` when it is the file as a whole.
    pub line: Option<usize>,
    /// What is wrong.
    pub cause: String,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn in_file(file: &Path, cause: impl fmt::Display) -> Self {
        Self { file: Some(file.to_owned()), line: None, cause: cause.to_string() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{}:{line}: ", file.display())?,
            (Some(file), None) => write!(f, "{}: ", file.display())?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.cause)
    }
}

impl std::error::Error for Error {}
