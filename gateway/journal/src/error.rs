use std::io;

/// Why a journal cannot be read or written.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The operating system refused.
    #[error("{file}: {cause}")]
    Io {
        /// The file's name.
        file: String,
        /// Its answer.
        cause: io::Error,
    },
    /// A sync failed. Linux may then drop the pages, or take them for written, so no later sync by
    /// this writer proves anything.
    #[error("{file} could not be synced: {cause}")]
    Unsynced {
        /// The file's name.
        file: String,
        /// The operating system's answer.
        cause: io::Error,
    },
    /// Something that was safely stored is no longer right.
    #[error("{file} is damaged at offset {offset}: {what}; nothing was changed")]
    Damaged {
        /// The file's name.
        file: String,
        /// Where in it.
        offset: u64,
        /// What is wrong.
        what: String,
    },
    /// A later release wrote the file.
    #[error("{file} has format version {version}, which this release is too old to read")]
    TooNew {
        /// The file's name.
        file: String,
        /// Its version.
        version: u32,
    },
    /// No segment holds a record that is needed.
    #[error("no segment holds position {0}")]
    Missing(u64),
}

impl Error {
    pub(crate) fn damaged(file: &str, offset: usize, what: impl ToString) -> Self {
        Self::Damaged { file: file.to_owned(), offset: offset as u64, what: what.to_string() }
    }

    /// Whether the disk is full.
    pub fn is_full(&self) -> bool {
        use io::ErrorKind::{QuotaExceeded, StorageFull};
        matches!(self, Self::Io { cause, .. } if matches!(cause.kind(), StorageFull | QuotaExceeded))
    }
}

/// Names the file in an I/O error.
pub(crate) fn in_file(file: &str) -> impl FnOnce(io::Error) -> Error {
    move |cause| Error::Io { file: file.to_owned(), cause }
}
