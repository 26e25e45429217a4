//! The lines of a definition file, plain or gzipped, as often as they are wanted.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek};
use std::path::{Path, PathBuf};

use anyhow::{Error, Result};
use flate2::bufread::MultiGzDecoder;

use super::definition::SOH;
use super::progress::Progress;
use crate::Usage;

const GZIP_MAGIC: &[u8] = b"\x1f\x8b";
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
/// A spread of 40 legs takes about 2 KiB.
const LINE_MAX: usize = 64 << 10;
const BUFFER: usize = 64 << 10;
/// How many lines are read between two looks at the progress.
const PROGRESS_LINES: u32 = 1024;

pub struct Source {
    path: PathBuf,
    file: File,
    size: u64,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        let unreadable = |error| Usage(format!("cannot read {}: {error}", path.display()));
        let file = File::open(path).and_then(rewindable).map_err(unreadable)?;
        let size = file.metadata().map_err(unreadable)?.len();
        Ok(Self { path: path.into(), file, size })
    }

    /// Starts a pass over the file.
    pub fn lines(&self, progress: Progress) -> Result<Lines<'_>> {
        let reader = self.reader().map_err(|error| self.unusable(error))?;
        Ok(Lines { source: self, reader, progress, number: 0, line: Vec::new() })
    }

    fn reader(&self) -> io::Result<Box<dyn BufRead + '_>> {
        (&self.file).rewind()?;
        let mut reader = BufReader::with_capacity(BUFFER, &self.file);
        Ok(if reader.fill_buf()?.starts_with(GZIP_MAGIC) {
            Box::new(BufReader::with_capacity(BUFFER, MultiGzDecoder::new(reader)))
        } else {
            Box::new(reader)
        })
    }

    /// An error about the whole file.
    pub fn unusable(&self, cause: impl Display) -> Error {
        Usage::of_file(&self.path, cause).into()
    }

    /// An error about one line.
    pub fn bad_line(&self, number: u32, cause: impl Display) -> Error {
        self.unusable(format_args!("line {number}: {cause}"))
    }
}

/// A pipe can be read only once, so it is copied to a temporary file.
fn rewindable(mut file: File) -> io::Result<File> {
    if file.metadata()?.is_file() {
        return Ok(file);
    }
    let mut copy = tempfile::tempfile()?;
    io::copy(&mut file, &mut copy)?;
    Ok(copy)
}

/// One pass over a file.
pub struct Lines<'a> {
    source: &'a Source,
    reader: Box<dyn BufRead + 'a>,
    progress: Progress,
    number: u32,
    line: Vec<u8>,
}

impl Lines<'_> {
    /// The next line that is not blank, with its number and without its ending.
    pub fn read(&mut self) -> Result<Option<(u32, &[u8])>> {
        while self.advance()? {
            if !self.text().is_empty() {
                return Ok(Some((self.number, self.text())));
            }
        }
        Ok(None)
    }

    /// Files that were joined can have a byte-order mark on any line.
    fn text(&self) -> &[u8] {
        self.line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&self.line).trim_ascii()
    }

    /// Reads a line, and says whether there was one.
    fn advance(&mut self) -> Result<bool> {
        let source = self.source;
        if self.number.is_multiple_of(PROGRESS_LINES) {
            self.progress.show((&source.file).stream_position().unwrap_or(0), source.size);
        }
        let too_many = || source.unusable("it has too many lines");
        self.number = self.number.checked_add(1).ok_or_else(too_many)?;
        self.line.clear();
        let read = self.reader.by_ref().take(LINE_MAX as u64).read_until(b'\n', &mut self.line);
        let cause = match read {
            Ok(_) if self.line.ends_with(b"\n") => return Ok(true),
            Ok(LINE_MAX) => format!("it is longer than {LINE_MAX} bytes"),
            Ok(length) if matches!(self.text(), [] | [.., SOH | b'|']) => return Ok(length != 0),
            Ok(_) => "the file ends in the middle of a field, so it may be truncated".into(),
            Err(error) => match error.kind() {
                ErrorKind::UnexpectedEof => "the gzip data is truncated".into(),
                ErrorKind::InvalidInput => format!("the gzip data is damaged: {error}"),
                _ => error.to_string(),
            },
        };
        Err(source.bad_line(self.number, cause))
    }
}
