//! A gateway under test: its configuration, its process and its journal.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};
use postern_node::admin::{self, Request};
use postern_node::{Config, DataDirectory};
use postern_rig::Process;
use serde_json::Value;

use crate::configuration::GatewayConfig;
use crate::message_log::MessageLog;
use crate::session_info::SessionInfo;

pub(crate) struct Gateway {
    /// The configuration that its next start will use.
    pub config: GatewayConfig,
    /// Its sessions, as of its last start.
    pub sessions: Vec<SessionInfo>,
    pub message_log: MessageLog,
    pub data: DataDirectory,
    ring_directory: PathBuf,
    process: Option<Process>,
}

impl Gateway {
    /// Writes the configuration, and does not start the process.
    pub fn new(config: GatewayConfig) -> Result<Self> {
        let loaded = Config::load(&config.write()?)?;
        Ok(Self {
            config,
            sessions: SessionInfo::all_of(&loaded),
            message_log: MessageLog::new(&loaded)?,
            data: DataDirectory::new(&loaded.data),
            ring_directory: loaded.journal.ring_directory,
            process: None,
        })
    }

    pub fn spawn(&mut self, binary: &Path) -> Result<()> {
        let file = self.config.write()?;
        self.sessions = SessionInfo::all_of(&Config::load(&file)?);
        let mut command = Command::new(binary);
        command.arg("run").arg("-c").arg(&file);
        self.process = Some(Process::spawn(&mut command, &file.with_extension("log"))?);
        Ok(())
    }

    /// A session's entry in `postern status`, once the gateway leads.
    pub fn status(&self, session: usize) -> Option<Value> {
        let mut status = admin::status(&self.data.admin_socket()).ok()?;
        (status["role"] == "primary").then(|| status["sessions"][session].take())
    }

    /// The rows that an operator's command prints.
    pub fn ask(&self, request: &Request) -> Result<Vec<Value>> {
        let mut rows = Vec::new();
        admin::call(&self.data.admin_socket(), request, |row| {
            rows.push(row);
            Ok(())
        })?;
        Ok(rows)
    }

    /// Takes in whatever is new. Fails if the process has died.
    pub fn catch_up(&mut self) -> Result<()> {
        self.message_log.catch_up()?;
        self.process.as_mut().map_or(Ok(()), Process::ensure_running)
    }

    /// Stops it as an operator would, and reads its journal to the end.
    pub fn stop(&mut self) -> Result<()> {
        let caught_up = self.catch_up();
        let Some(mut process) = self.process.take() else { return caught_up };
        let status = process.terminate()?;
        caught_up.and(self.message_log.catch_up())?;
        ensure!(status.success(), "the gateway did not stop cleanly ({status})");
        Ok(())
    }
}

impl Drop for Gateway {
    fn drop(&mut self) {
        self.process = None;
        let _ = self.data.ring(&self.ring_directory).map(std::fs::remove_file);
    }
}
