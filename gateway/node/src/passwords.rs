//! Keeps each session's key file in step with the password that the journal has sealed.
//!
//! The journal is what survives a crash and reaches the standby. The file follows it, on both
//! nodes, so that it is right for the operator and for a node that starts afresh.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use anyhow::{Context, Result, anyhow};
use postern_api::Name;
use postern_api::session::SealedPasswords;
use postern_venues::{Keyring, Password, Passwords, Settings};

use crate::Config;
use crate::config::read_text;

pub(crate) struct KeyFileWriter {
    node: Name,
    /// By session; `None` where the protocol cannot change its password.
    key_files: Vec<Option<KeyFile>>,
}

struct KeyFile {
    settings: Settings,
    ring: Keyring,
    file: PathBuf,
    seen: Mutex<Seen>,
}

#[derive(Default)]
struct Seen {
    /// The sealed passwords when the file was last found or made correct, if it has been.
    filed: Option<Option<SealedPasswords>>,
    /// The sealed passwords that could not be written, once that has been reported.
    failed: Option<SealedPasswords>,
}

impl KeyFileWriter {
    /// Gives the sessions of `config` their sealing keys, from `secret` if any needs one.
    pub fn new(config: &mut Config, secret: impl Fn() -> Result<String>) -> Result<Self> {
        let mut key_files = Vec::new();
        for (session, file) in config.engine.sessions.iter_mut().zip(&config.key_files) {
            let settings = session.settings.clone();
            let key_file = session.settings.keyring_mut().map(|ring| {
                ring.set_key(secret()?.as_bytes(), &settings.login());
                let (ring, file) = (ring.clone(), file.clone());
                anyhow::Ok(KeyFile { settings, ring, file, seen: Mutex::default() })
            });
            key_files.push(key_file.transpose()?);
        }
        Ok(Self { node: config.node, key_files })
    }

    /// Whether any session's password can change.
    pub fn has_work(&self) -> bool {
        self.key_files.iter().any(Option::is_some)
    }

    /// Reads a new password by its session's rules.
    pub fn parse(&self, index: usize, text: &str) -> Result<Password> {
        let key_file =
            self.key_files[index].as_ref().context("its protocol has no password to change")?;
        let mut settings = key_file.settings.clone();
        settings.set_secret(text).map_err(|cause| anyhow!("that is no password: {cause}"))?;
        Ok(settings.keyring_mut().expect("it had one").filed)
    }

    pub fn open(&self, index: usize, sealed: &SealedPasswords) -> Option<Passwords> {
        self.key_files[index].as_ref()?.ring.open(sealed)
    }

    /// As [`file`](Self::file), for repeated calls: it fails only once for any one sealed value.
    pub fn follow(&self, index: usize, sealed: Option<SealedPasswords>) -> Result<()> {
        let Some(key_file) = &self.key_files[index] else { return Ok(()) };
        self.file(index, sealed).or_else(|error| {
            let mut seen = key_file.seen.lock().expect("nobody panics with it");
            if std::mem::replace(&mut seen.failed, sealed) == sealed { Ok(()) } else { Err(error) }
        })
    }

    /// Rewrites the key file if the password has just changed, or the file has the one before.
    /// Anything else in it is the operator's doing, and stays.
    pub fn file(&self, index: usize, sealed: Option<SealedPasswords>) -> Result<()> {
        let Some(key_file) = &self.key_files[index] else { return Ok(()) };
        let mut seen = key_file.seen.lock().expect("nobody panics with it");
        let open = |sealed: Option<SealedPasswords>| key_file.ring.open(&sealed?);
        if let Some(known) = open(sealed).filter(|it| !it.changing && seen.filed != Some(sealed)) {
            let filed = read_text(&key_file.file).unwrap_or_default();
            let holds = |password: Password| filed.trim().as_bytes() == password.reveal();
            // The seal alone does not show a change that a refusal has followed since.
            let before = seen.filed.map(|it| open(it).map_or(key_file.ring.filed, |it| it.current));
            let changed = before.is_some_and(|before| before != known.current);
            if !holds(known.current) && (changed || holds(known.other)) {
                let line = [known.current.reveal(), b"\n"].concat();
                store(&key_file.file, &line, &self.node.to_string())
                    .with_context(|| format!("{} cannot be rewritten", key_file.file.display()))?;
            }
        }
        // In mid-change the file is left as it is, and so may still be behind.
        if open(sealed).is_none_or(|known| !known.changing) {
            seen.filed = Some(sealed);
        }
        Ok(())
    }
}

/// Replaces a file that only its owner may read, whole or not at all. Two nodes on one host may
/// share it, so each `writer` has its own temporary file.
pub(crate) fn store(path: &Path, contents: &[u8], writer: &str) -> std::io::Result<()> {
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let draft = path.with_added_extension(format!("{}.new", writer.replace('/', "-")));
    let _ = fs::remove_file(&draft);
    let mut file = File::options().write(true).create_new(true).mode(0o600).open(&draft)?;
    file.write_all(contents).and_then(|()| file.sync_all())?;
    fs::rename(&draft, &path)?;
    File::open(path.parent().unwrap_or(Path::new(".")))?.sync_all()
}
