//! An operator's commands about sessions.

use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail, ensure};
use postern_api::Name;
use postern_engine::{Command, SessionSummary};
use postern_venues::{ResendProgress, Status};
use serde_json::json;

use super::{AdminServer, Output, SessionCommand, TIMEOUT};
use crate::queues::{AdminTask, Overview};

/// How often a command that waits for the venue looks again.
const POLL_INTERVAL: Duration = Duration::from_millis(2);

/// The session that a command names, or all of them if it names none.
pub(super) struct Sessions<'a> {
    pub server: &'a AdminServer<'a>,
    pub name: Option<&'a str>,
}

impl Sessions<'_> {
    pub fn command(&self, asked: SessionCommand, out: &mut Output) -> Result<()> {
        let command = match asked {
            SessionCommand::Logon => Command::LogOn,
            SessionCommand::Logout => Command::LogOut,
            SessionCommand::Reconcile => Command::Reconcile,
            SessionCommand::CancelAll => Command::CancelAll,
        };
        // A drop copy has no orders, which is no failure of a command that was given to all.
        let about_orders =
            matches!(command, Command::Reconcile | Command::CancelAll) && self.name.is_none();
        let spared = |index| about_orders && self.server.config.engine.source(index) != index;
        let begin = |index, _| if spared(index) { Ok(()) } else { self.submit(index, command) };
        let begun = self.for_each(begin);
        if command != Command::CancelAll {
            return begun;
        }
        let ended = self.for_each(|index, _| {
            let left = |overview: &Overview| Ok(overview.sessions[index].cancels_pending);
            let Some(open) = self.server.await_cancels(left, out)? else { return Ok(()) };
            bail!("{open} orders are still open; the gateway goes on cancelling them")
        });
        begun.and(ended)
    }

    /// Waits for the messages, for as long as they keep coming, and says which came.
    pub fn resend(&self, from: Option<u32>, count: Option<u32>, out: &mut Output) -> Result<()> {
        self.for_each(|index, name| {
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
    pub fn change_password(&self, text: &str, out: &mut Output) -> Result<()> {
        let AdminServer { config, key_writer, .. } = self.server;
        let only = self.name.is_some() || config.engine.sessions.len() == 1;
        ensure!(only, "the node has several sessions: name one with --session");
        self.for_each(|index, name| {
            let new = key_writer.parse(index, text)?;
            self.submit(index, Command::ChangePassword(new))?;
            let open = |it: &SessionSummary| key_writer.open(index, &it.passwords?);
            let now = self.wait(index, |it| open(it).is_some_and(|known| !known.changing))?;
            match (open(&now).filter(|known| !known.changing), &now.fault) {
                (None, _) => bail!("no answer yet; the next logon will show which password holds"),
                (Some(_), Some(fault)) if matches!(now.status, Status::Ready | Status::Halted) => {
                    bail!("{fault}")
                }
                (Some(known), _) => ensure!(known.current == new, "the old password stands"),
            }
            key_writer.file(index, now.passwords).map_err(|error| {
                anyhow!("it is changed, and sealed in the journal, but {error:#}")
            })?;
            out.put(&json!({ "session": name, "password": "changed" }))
        })
    }

    /// Acts on the named session, or on all. One that fails does not stop the others.
    fn for_each(&self, mut act: impl FnMut(usize, Name) -> Result<()>) -> Result<()> {
        self.server.require_primary()?;
        let names = self.server.config.engine.sessions.iter().map(|it| it.name).enumerate();
        let is_chosen = |own: &Name| self.name.is_none_or(|name| name == own.to_string());
        let chosen: Vec<_> = names.filter(|(_, own)| is_chosen(own)).collect();
        ensure!(!chosen.is_empty(), "no session is named {:?}", self.name.unwrap_or_default());
        let failures = chosen.into_iter().filter_map(|(index, name)| {
            act(index, name).err().map(|error| format!("session {name}: {error:#}"))
        });
        let failures: Vec<_> = failures.collect();
        ensure!(failures.is_empty(), "{}", failures.join("; "));
        Ok(())
    }

    fn submit(&self, index: usize, command: Command) -> Result<()> {
        let name = self.server.config.engine.sessions[index].name;
        tracing::info!("session {name}: an operator asks for {command:?}");
        match self.server.run(AdminTask::Command(index, command, Ok(())))? {
            AdminTask::Command(.., done) => done.map_err(|why| anyhow!(why)),
            _ => unreachable!("a task comes back as the same variant"),
        }
    }

    /// A session's state once it is `done`, or just before the operator's client would time out.
    fn wait(&self, index: usize, done: impl Fn(&SessionSummary) -> bool) -> Result<SessionSummary> {
        let started = Instant::now();
        loop {
            let summary = self.server.overview()?.sessions.swap_remove(index);
            if done(&summary) || started.elapsed() > TIMEOUT * 4 / 5 {
                return Ok(summary);
            }
            std::thread::sleep(POLL_INTERVAL);
        }
    }
}
