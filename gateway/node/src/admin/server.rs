//! What every command of the admin socket needs: the node's parts, and a way to the trading thread.

use std::io::Write;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Acquire;
use std::sync::{Arc, Mutex};

use anyhow::{Result, ensure};
use postern_api::session::MAX_CLIENT;
use postern_hw::cpu::Idle;
use postern_standby::SharedState;
use serde::Serialize;

use crate::passwords::KeyFileWriter;
use crate::queues::{AdminTask, Declined, Overview};
use crate::registry::{Registry, lock};
use crate::{Config, Queues};

const HALTS_SHOWN: usize = 1024;

pub(crate) struct AdminServer<'a> {
    pub config: &'a Config,
    pub shared: &'a SharedState,
    pub queues: &'a Arc<Queues>,
    pub key_writer: &'a KeyFileWriter,
    pub registry: &'a Registry,
    /// Set when the trading thread takes no more tasks.
    pub closing: &'a AtomicBool,
    /// The trading thread runs one task at a time.
    pub turn: Mutex<()>,
}

/// Where a command's results go, each as a line of JSON.
pub(crate) struct Output<'a>(pub &'a mut dyn Write);

impl Output<'_> {
    pub fn put(&mut self, value: &impl Serialize) -> Result<()> {
        serde_json::to_writer(&mut self.0, value)?;
        Ok(self.0.write_all(b"\n")?)
    }

    /// Tells the operator's client to keep waiting, so that it does not time out.
    pub fn say_working(&mut self) -> Result<()> {
        self.put(&"working")?;
        Ok(self.0.flush()?)
    }
}

impl AdminServer<'_> {
    pub(super) fn run(&self, task: AdminTask) -> Result<AdminTask> {
        let (_turn, mut idle) = (lock(&self.turn), Idle::backoff());
        self.queues.admin_tasks.force_push(task);
        loop {
            if let Some(done) = self.queues.admin_results.pop() {
                return Ok(done);
            }
            ensure!(!self.closing.load(Acquire), "the node is stopping, or changing its role");
            idle.after(0);
        }
    }

    pub(super) fn require_primary(&self) -> Result<()> {
        ensure!(self.overview()?.leading, Declined::NotPrimary);
        Ok(())
    }

    pub fn overview(&self) -> Result<Overview> {
        let sessions = Vec::with_capacity(self.config.engine.sessions.len());
        let clients = Vec::with_capacity(MAX_CLIENT.into());
        let halts = Vec::with_capacity(HALTS_SHOWN);
        let blank = Overview { sessions, clients, halts, ..Overview::default() };
        match self.run(AdminTask::Overview(blank))? {
            AdminTask::Overview(overview) => Ok(overview),
            _ => unreachable!("a task comes back as the same variant"),
        }
    }
}
