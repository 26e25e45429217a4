//! Journalling operators' actions, and the limits that a reload or a restart puts in force.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use postern_engine::RuleTables;
use serde_json::json;

use super::{AdminServer, Output, TIMEOUT};
use crate::config::LimitsText;
use crate::queues::{Action, AdminTask, Declined, Effect};
use crate::registry::lock;

/// How many bytes of text one record takes.
const CHUNK: usize = 8 << 10;

impl AdminServer<'_> {
    fn try_act(&self, action: Action) -> Result<(Action, Result<u64, Declined>)> {
        match self.run(AdminTask::Action(action, Ok(0)))? {
            AdminTask::Action(action, done) => Ok((action, done)),
            _ => unreachable!("a task comes back as the same variant"),
        }
    }

    /// Journals an action and gives it its effect, as soon as there is room. Returns its position.
    pub(super) fn act(&self, who: &str, what: &str, effect: Effect) -> Result<u64> {
        let mut action = Action { who: who.into(), what: what.into(), effect };
        let started = Instant::now();
        loop {
            match self.try_act(action)? {
                (again, Err(Declined::NoRoom)) if started.elapsed() < TIMEOUT / 4 => action = again,
                (_, done) => return Ok(done?),
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    fn try_record(&self, who: &str, what: &str) -> bool {
        let action = Action { who: who.into(), what: what.into(), effect: Effect::None };
        self.try_act(action).is_ok_and(|(_, done)| done.is_ok())
    }

    /// Journals a command now, or else when the node next can. It never holds the command up.
    pub(super) fn record_action(&self, who: &str, what: &str) {
        if !self.try_record(who, what) {
            self.registry.defer(who, what);
        }
    }

    pub fn record_deferred(&self) {
        lock(&self.registry.deferred).pop_front_if(|(who, what)| self.try_record(who, what));
    }

    /// Journals every limit, unless the journal has the same. So a change that was made by a
    /// restart, or on the standby, is on record too.
    pub fn record_limits(&self) -> Result<()> {
        let _turn = lock(&self.registry.reloading);
        let config = self.registry.current();
        let limits = config.limits_text();
        let recorded = self.overview()?.rules;
        if recorded != limits.digest() {
            if recorded != 0 {
                tracing::warn!(
                    "this node's limits are not those that were last in force; the journal has both"
                );
            }
            self.record_limits_text(&format!("node {}", config.node), &limits.0, &limits)?;
        }
        Ok(())
    }

    /// Journals `lines`, which bring the journal's text of the limits up to `limits`.
    fn record_limits_text(&self, who: &str, lines: &[String], limits: &LimitsText) -> Result<u64> {
        let text = lines.join("\n");
        let mut rest = text.as_str();
        while !rest.is_empty() {
            let head = &rest[..rest.floor_char_boundary(CHUNK)];
            let end = head.rfind('\n').filter(|_| head != rest).map_or(head.len(), |end| end + 1);
            self.act(who, &rest[..end], Effect::None)?;
            rest = &rest[end..];
        }
        let what = format!("these limits are in force: {:016x}", limits.digest());
        self.act(who, &what, Effect::Rules(limits.digest()))
    }

    /// Takes the limits, instruments, clients and keys that the node's file has now: all, or none.
    pub(crate) fn reload(&self, who: &str, out: &mut Output) -> Result<()> {
        let _turn = lock(&self.registry.reloading);
        let old = self.registry.current();
        let new = old.reloaded().map_err(|error| error.context("nothing has changed"))?;
        let (before, after) = (old.limits_text(), new.limits_text());
        let (stated, other) = (before.changes(&after), old.other_changes(&new));
        let changes = [&stated[..], &other].concat();
        if !changes.is_empty() {
            let tables = Box::new(RuleTables::new(new.engine.clone()));
            let position = self.act(who, "reload", Effect::Reload(tables));
            let position = position.map_err(|error| error.context("nothing has changed"))?;
            self.queues.setups.force_push(new.setup());
            self.registry.replace(new);
            tracing::info!("{who} has reloaded the limits; {} lines differ", changes.len());
            if position == 0 {
                self.registry.defer(who, "reload, as standby");
            } else {
                let known = self.overview()?.rules == before.digest();
                let lines = [if known { &stated } else { &after.0 }, &other[..]].concat();
                self.await_safety(self.record_limits_text(who, &lines, &after)?)?;
            }
        }
        let file = old.path.to_string_lossy();
        out.put(&json!({ "node": old.node, "file": file, "changes": changes }))
    }

    /// Waits until whichever node carries on will have the record at `position`.
    pub(super) fn await_safety(&self, position: u64) -> Result<()> {
        let started = Instant::now();
        while self.shared.safe() < position {
            let in_time = started.elapsed() < TIMEOUT / 2;
            ensure!(in_time, "it is in force, but not yet on every disk, so a crash could undo it");
            std::thread::sleep(Duration::from_millis(1));
        }
        Ok(())
    }
}
