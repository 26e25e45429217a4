//! The file operations that the journal needs, as traits, so that a simulated disk can stand in.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use postern_hw::memory::MappedFile;

/// One directory. Every change of its names is durable when the call returns.
pub trait Disk: Clone {
    /// A file that is being read, perhaps while it is written.
    type Source: Source;
    /// A file of fixed length that is being written.
    type Target: Target;

    /// The names of the files.
    fn list(&self) -> io::Result<Vec<String>>;
    /// Opens a file to read.
    fn open(&self, name: &str) -> io::Result<Self::Source>;
    /// Opens a file to write.
    fn edit(&self, name: &str) -> io::Result<Self::Target>;
    /// Makes a file of zeros, with its space taken, so that writing to it cannot fail.
    fn allocate(&self, name: &str, length: usize) -> io::Result<()>;
    /// Makes a file durably, whole or not at all.
    fn store(&self, name: &str, bytes: &[u8]) -> io::Result<()>;
    /// Renames a file.
    fn rename(&self, from: &str, to: &str) -> io::Result<()>;
    /// Removes a file.
    fn remove(&self, name: &str) -> io::Result<()>;
}

/// A file that is being read.
pub trait Source {
    /// Fills as much of `buffer` as the file has from `offset` on.
    fn read_at(&self, offset: usize, buffer: &mut [u8]) -> io::Result<usize>;

    /// Everything from `offset` on.
    fn read_rest(&self, offset: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        loop {
            let start = bytes.len();
            bytes.resize(start + start.max(4096), 0);
            let read = self.read_at(offset + start, &mut bytes[start..])?;
            if start + read < bytes.len() {
                bytes.truncate(start + read);
                return Ok(bytes);
            }
        }
    }
}

/// A file that is being written.
pub trait Target {
    /// Its length.
    fn capacity(&self) -> usize;
    /// Writes. The bytes survive a crash of the process, but not a power loss until synced.
    fn write_at(&mut self, offset: usize, bytes: &[u8]);
    /// Makes everything below `end` durable.
    fn sync(&mut self, end: usize) -> io::Result<()>;
}

/// A real directory.
#[derive(Debug, Clone)]
pub struct Directory(Arc<Path>);

impl Directory {
    /// The directory at `path`, which must exist.
    pub fn new(path: &Path) -> Self {
        Self(path.into())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    fn sync(&self) -> io::Result<()> {
        File::open(&self.0)?.sync_all()
    }
}

impl Disk for Directory {
    type Source = File;
    type Target = MappedFile;

    fn list(&self) -> io::Result<Vec<String>> {
        fs::read_dir(&self.0)?
            .map(|entry| Ok(entry?.file_name().to_string_lossy().into()))
            .collect()
    }

    fn open(&self, name: &str) -> io::Result<File> {
        File::open(self.path(name))
    }

    fn edit(&self, name: &str) -> io::Result<MappedFile> {
        MappedFile::open(self.path(name))
    }

    fn allocate(&self, name: &str, length: usize) -> io::Result<()> {
        MappedFile::allocate(self.path(name), length).map(drop)
    }

    fn store(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        let draft = self.path(&format!("{name}.draft"));
        let mut options = File::options();
        let mut file = options.write(true).create(true).truncate(true).mode(0o600).open(&draft)?;
        if let Err(error) = file.write_all(bytes).and_then(|()| file.sync_all()) {
            fs::remove_file(&draft)?;
            return Err(error);
        }
        fs::rename(draft, self.path(name))?;
        self.sync()
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        fs::rename(self.path(from), self.path(to))?;
        self.sync()
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        fs::remove_file(self.path(name))?;
        self.sync()
    }
}

impl Source for File {
    fn read_at(&self, offset: usize, buffer: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            match FileExt::read_at(self, &mut buffer[filled..], (offset + filled) as u64)? {
                0 => break,
                read => filled += read,
            }
        }
        Ok(filled)
    }
}

impl Target for MappedFile {
    fn capacity(&self) -> usize {
        self.as_slice().len()
    }

    #[inline]
    fn write_at(&mut self, offset: usize, bytes: &[u8]) {
        self.as_mut_slice()[offset..offset + bytes.len()].copy_from_slice(bytes);
    }

    fn sync(&mut self, end: usize) -> io::Result<()> {
        MappedFile::sync(self, 0..end)
    }
}
