//! The gateway under test: its process, its journal and a client of it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use postern_api::{Report, RequestId, Terms};
use postern_client::Client;
use postern_node::admin::{self, Request, SessionCommand};
use postern_node::{Config, Home};
use postern_rig::{Process, Tally};
use serde_json::Value;

use crate::configuration::CLIENT;
use crate::wire::Wire;

pub(crate) struct Gateway {
    pub config: Config,
    pub wire: Wire,
    /// What the client has been told of each order that it sent.
    pub reports: HashMap<RequestId, Vec<Report>>,
    pub tally: Tally,
    file: PathBuf,
    home: Home,
    client: Option<Client>,
    process: Option<Process>,
}

impl Gateway {
    /// The gateway that `file` configures. It does not run yet.
    pub fn new(file: PathBuf) -> Result<Self> {
        let config = Config::load(&file)?;
        Ok(Self {
            wire: Wire::new(&config)?,
            reports: HashMap::new(),
            tally: Tally::default(),
            home: Home::new(&config.data),
            client: None,
            process: None,
            config,
            file,
        })
    }

    pub fn spawn(&mut self, binary: &Path) -> Result<()> {
        let mut command = Command::new(binary);
        command.arg("run").arg("-c").arg(&self.file);
        self.process = Some(Process::spawn(&mut command, &self.file.with_extension("log"))?);
        Ok(())
    }

    /// Its session's entry in `postern status`, once it leads.
    pub fn session(&self) -> Option<Value> {
        let mut status = admin::status(&self.home.admin_socket()).ok()?;
        (status["role"] == "primary").then(|| status["sessions"][0].take())
    }

    /// Attaches the client and opens the journal.
    pub fn attach(&mut self) -> Result<()> {
        self.client = Some(Client::connect(CLIENT, self.home.client_socket())?);
        self.wire.open()
    }

    pub fn command(&self, command: SessionCommand) -> Result<()> {
        admin::call(&self.home.admin_socket(), &Request::Session(command, None), |_| Ok(()))
    }

    pub fn send(&mut self, terms: Terms) -> Result<RequestId> {
        // The journal is new, but the exchange remembers the ids of the day's earlier runs.
        let now = RequestId(Timestamp::now().as_microsecond().unsigned_abs());
        let id = self.reports.keys().map(|used| RequestId(used.0 + 1)).fold(now, Ord::max);
        self.client.as_mut().context("the gateway is not running")?.send_as(id, terms)?;
        self.reports.insert(id, Vec::new());
        Ok(id)
    }

    /// Takes in whatever is new. Fails if the process has died, or if a report is repeated.
    pub fn catch_up(&mut self) -> Result<()> {
        self.wire.catch_up()?;
        while let Some(client) = &mut self.client
            && let Some(report) = client.poll()?
        {
            // A first logon can fetch reports on the orders of an earlier run.
            if let Some(reports) = self.reports.get_mut(&report.order.id) {
                reports.push(report.clone());
                self.tally.take(&report)?;
            }
        }
        self.process.as_mut().map_or(Ok(()), Process::ensure_running)
    }

    /// Stops it as an operator would, and reads its journal to the end.
    pub fn stop(&mut self) -> Result<()> {
        let caught_up = self.catch_up();
        self.client = None;
        let Some(mut process) = self.process.take() else { return caught_up };
        let status = process.terminate()?;
        caught_up.and(self.wire.catch_up())?;
        ensure!(status.success(), "the gateway did not stop cleanly ({status})");
        Ok(())
    }
}

impl Drop for Gateway {
    fn drop(&mut self) {
        self.process = None;
        let _ = self.home.ring(&self.config.journal.ring_directory).map(std::fs::remove_file);
    }
}
