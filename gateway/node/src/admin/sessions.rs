//! An operator's commands about sessions.

use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail, ensure};
use postern_api::Name;
use postern_engine::Command;
use postern_venues::{ResendProgress, Status};
use serde_json::json;

use super::{AdminServer, Output, SessionCommand, TIMEOUT};
use crate::queues::{AdminTask, Overview, SessionSummary};

/// How often a command that waits for the venue looks again.
const POLL_INTERVAL: Duration = Duration::from_millis(2);

impl AdminServer<'_> {
    pub(super) fn command(
        &self,
        asked: SessionCommand,
        name: Option<&str>,
        out: &mut Output,
    ) -> Result<()> {
        let command = match asked {
            SessionCommand::Logon => Command::LogOn,
            SessionCommand::Logout => Command::LogOut,
            SessionCommand::Reconcile => Command::Reconcile,
            SessionCommand::CancelAll => Command::CancelAll,
        };
        // A drop copy has no orders, which is no failure of a command that was given to all.
        let about_orders =
            matches!(command, Command::Reconcile | Command::CancelAll) && name.is_none();
        let spared = |index| about_orders && self.config.engine.source(index) != index;
        let begin = |index, _| if spared(index) { Ok(()) } else { self.submit(index, command) };
        let begun = self.for_each(name, begin);
        if command != Command::CancelAll {
            return begun;
        }
        let ended = self.for_each(name, |index, _| {
            let left = |overview: &Overview| Ok(overview.sessions[index].cancels_pending);
            let Some(open) = self.await_cancels(left, out)? else { return Ok(()) };
            bail!("{open} orders are still open; the gateway goes on cancelling them")
        });
        begun.and(ended)
    }

    /// Waits for the messages, for as long as they keep coming, and says which came.
    pub(super) fn resend(
        &self,
        name: Option<&str>,
        from: Option<u32>,
        count: Option<u32>,
        out: &mut Output,
    ) -> Result<()> {
        self.for_each(name, |index, name| {
            self.submit(index, Command::Resend(from, count))?;
            let mut messages = 0;
            let SessionSummary { resend, fault, .. } = loop {
                let is_over = |it: &SessionSummary| it.resend.progress != ResendProgress::Running;
                let now = self.wait(index, is_over)?;
                if is_over(&now) || now.resend.messages == messages {
                    break now;
                }
                messages = now.resend.messages;
                out.say_working()?;
            };
            let (first, last) = resend.span.unzip();
            let messages = resend.messages;
            let row =
                json!({ "session": name, "first": first, "last": last, "messages": messages });
            out.put(&row)?;
            match (resend.progress, fault) {
                (ResendProgress::Done, _) => Ok(()),
                (_, Some(fault)) => bail!("{fault}"),
                (ResendProgress::Running, None) => bail!("the rest has not come yet"),
                (ResendProgress::Broken, None) => bail!("the venue would not repeat the rest"),
            }
        })
    }

    /// Waits for the venue's answer, and until the key file agrees with it.
    pub(super) fn change_password(
        &self,
        name: Option<&str>,
        text: &str,
        out: &mut Output,
    ) -> Result<()> {
        let only = name.is_some() || self.config.engine.sessions.len() == 1;
        ensure!(only, "the node has several sessions: name one with --session");
        self.for_each(name, |index, name| {
            let new = self.key_writer.parse(index, text)?;
            self.submit(index, Command::ChangePassword(new))?;
            let open = |it: &SessionSummary| self.key_writer.open(index, &it.passwords?);
            let now = self.wait(index, |it| open(it).is_some_and(|known| !known.changing))?;
            match (open(&now).filter(|known| !known.changing), &now.fault) {
                (None, _) => bail!("no answer yet; the next logon will show which password holds"),
                (Some(_), Some(fault)) if matches!(now.status, Status::Ready | Status::Halted) => {
                    bail!("{fault}")
                }
                (Some(known), _) => ensure!(known.current == new, "the old password stands"),
            }
            self.key_writer.file(index, now.passwords).map_err(|error| {
                anyhow!("it is changed, and sealed in the journal, but {error:#}")
            })?;
            out.put(&json!({ "session": name, "password": "changed" }))
        })
    }

    /// Acts on the named session, or on all. One that fails does not stop the others.
    fn for_each(
        &self,
        name: Option<&str>,
        mut act: impl FnMut(usize, Name) -> Result<()>,
    ) -> Result<()> {
        self.require_primary()?;
        let names = self.config.engine.sessions.iter().map(|session| session.name).enumerate();
        let chosen: Vec<_> =
            names.filter(|(_, own)| name.is_none_or(|name| name == own.to_string())).collect();
        ensure!(!chosen.is_empty(), "no session is named {:?}", name.unwrap_or_default());
        let failures = chosen.into_iter().filter_map(|(index, name)| {
            act(index, name).err().map(|error| format!("session {name}: {error:#}"))
        });
        let failures: Vec<_> = failures.collect();
        ensure!(failures.is_empty(), "{}", failures.join("; "));
        Ok(())
    }

    fn submit(&self, index: usize, command: Command) -> Result<()> {
        let name = self.config.engine.sessions[index].name;
        tracing::info!("session {name}: an operator asks for {command:?}");
        match self.run(AdminTask::Command(index, command, Ok(())))? {
            AdminTask::Command(.., done) => done.map_err(|why| anyhow!(why)),
            _ => unreachable!("a task comes back as the same variant"),
        }
    }

    /// A session's state once it is `done`, or just before the operator's client would time out.
    fn wait(&self, index: usize, done: impl Fn(&SessionSummary) -> bool) -> Result<SessionSummary> {
        let started = Instant::now();
        loop {
            let summary = self.overview()?.sessions.swap_remove(index);
            if done(&summary) || started.elapsed() > TIMEOUT * 4 / 5 {
                return Ok(summary);
            }
            std::thread::sleep(POLL_INTERVAL);
        }
    }
}
