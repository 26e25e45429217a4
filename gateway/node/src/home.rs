//! A node's data directory, and its ring in shared memory.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use postern_journal::Disk;
use postern_journal::disk::Directory;
use sha2::{Digest, Sha256};

use crate::passwords::store;

const IDENTITY: &str = "identity";
/// The identity file begins with its version.
const IDENTITY_FORM: &str = "postern-identity-1 ";

/// The paths in one data directory.
#[derive(Debug, Clone)]
pub struct DataDirectory(PathBuf);

/// A random number that is neither 0 nor all ones, which both mean "none".
pub(crate) fn random() -> Result<u64> {
    let drawn = getrandom::u64().map_err(|error| anyhow!("no random numbers: {error}"))?;
    Ok(drawn >> 1 | 1)
}

impl DataDirectory {
    /// The data directory at `path`, whether or not it exists.
    pub fn new(path: &Path) -> Self {
        Self(path.to_owned())
    }

    /// Where local clients attach.
    pub fn client_socket(&self) -> PathBuf {
        self.0.join("client.sock")
    }

    /// Where operators' commands go.
    pub fn admin_socket(&self) -> PathBuf {
        self.0.join("admin.sock")
    }

    /// The journal's directory.
    pub fn journal(&self) -> PathBuf {
        self.0.join("journal")
    }

    /// The directory of CME's audit trail, which is made when there is something to keep.
    pub fn audit_trail(&self) -> PathBuf {
        self.0.join("audit-trail")
    }

    /// The ring of this directory's node, in `directory`.
    pub fn ring(&self, directory: &Path) -> Result<PathBuf> {
        let path = self.0.canonicalize().with_context(|| self.0.display().to_string())?;
        let digest = Sha256::digest(path.as_os_str().as_bytes());
        Ok(directory.join(format!("postern-{digest:.16x}.ring")))
    }

    /// Makes the directory, closed to other users, and keeps other processes out of it for as long
    /// as the result lives.
    pub fn lock(&self) -> Result<File> {
        let journal = self.journal();
        let about = || journal.display().to_string();
        DirBuilder::new().recursive(true).mode(0o700).create(&journal).with_context(about)?;
        let directory = File::open(&journal).with_context(about)?;
        match directory.try_lock() {
            Err(TryLockError::WouldBlock) => bail!("{} is in use by another process", about()),
            locked => locked.with_context(about)?,
        }
        Ok(directory)
    }

    /// The secret that seals a lone node's passwords. It lives beside the journal, not in it.
    pub(crate) fn sealing_secret(&self) -> Result<String> {
        let path = self.0.join("seal.key");
        if !path.exists() {
            let words = [random()?, random()?, random()?, random()?];
            let secret = words.map(|word| format!("{word:016x}")).concat();
            store(&path, secret.as_bytes(), "node").with_context(|| path.display().to_string())?;
        }
        fs::read_to_string(&path).with_context(|| path.display().to_string())
    }

    /// What the witness and the peer know this journal's owner by. It lives in the journal's
    /// directory, so an owner who loses that also loses whatever it was entitled to.
    pub(crate) fn identity(&self) -> Result<u64> {
        let (disk, path) = (Directory::new(&self.journal()), self.journal().join(IDENTITY));
        let stored = fs::read_to_string(&path).ok().and_then(|text| {
            u64::from_str_radix(text.trim().strip_prefix(IDENTITY_FORM)?, 16).ok()
        });
        if let Some(identity) = stored {
            return Ok(identity);
        }
        let identity = random()?;
        let text = format!("{IDENTITY_FORM}{identity:016x}\n");
        disk.store(IDENTITY, text.as_bytes()).with_context(|| path.display().to_string())?;
        Ok(identity)
    }
}
