//! The other side of a case: the simulator, or an exchange that a person steers.

use std::fs::File;
use std::io::{self, BufRead};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, TryRecvError};

use anyhow::{Context, Result};
use jiff::Timestamp;
use postern_node::{Config, DataDirectory};
use postern_rig::Rig;

use crate::session_info::SessionInfo;

pub(crate) enum Exchange<'a> {
    Simulated(&'a mut Rig),
    Real(&'a Environment),
}

/// An exchange's certification environment, as a gateway's configuration describes it.
///
/// The operator is told on standard error what the exchange must do, and answers on standard input.
pub struct Environment {
    pub(crate) file: PathBuf,
    pub(crate) new_password: Option<String>,
    config: Config,
    lines: Receiver<()>,
    /// The configured node must not run meanwhile, or the two would fight over the session.
    _lock: File,
}

impl Environment {
    /// Reads the configuration `file`, whose node must not be running. Without a `new_password`,
    /// a case that changes the password is skipped.
    pub fn open(file: &Path, new_password: Option<String>) -> Result<Self> {
        let config = Config::load(file)?;
        let data = DataDirectory::new(&config.data);
        let lock = data.lock().context("certification needs the node stopped")?;
        let (pass_on, lines) = mpsc::sync_channel(0);
        std::thread::spawn(move || {
            io::stdin().lock().split(b'\n').map_while(Result::ok).try_for_each(|_| pass_on.send(()))
        });
        Ok(Self { file: file.to_owned(), new_password, config, lines, _lock: lock })
    }

    /// The sessions in its configuration.
    pub(crate) fn sessions(&self) -> Vec<SessionInfo> {
        SessionInfo::all_of(&self.config)
    }

    /// A new place for the files of one run of `case`.
    pub(crate) fn directory_for(&self, script: &str, case: &str) -> PathBuf {
        let time = Timestamp::now().strftime("%Y%m%dT%H%M%S%.3fZ");
        self.config.data.join("certify").join(format!("{time}-{script}-{case}"))
    }

    /// Whether the operator has pressed Enter, or there is no operator to wait for.
    pub(crate) fn is_confirmed(&self) -> bool {
        self.lines.try_recv() != Err(TryRecvError::Empty)
    }
}
