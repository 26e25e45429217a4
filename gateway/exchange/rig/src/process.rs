//! A child process that never outlives its owner, and waiting for processes to get somewhere.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use postern_hw::unix;

pub(crate) const TIMEOUT: Duration = Duration::from_secs(30);

/// Polls `condition` until it yields a value, for up to 30 seconds.
pub fn until<T>(what: &str, mut condition: impl FnMut() -> Result<Option<T>>) -> Result<T> {
    let started = Instant::now();
    loop {
        if let Some(value) = condition()? {
            return Ok(value);
        }
        ensure!(started.elapsed() < TIMEOUT, "timed out waiting for {what}");
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// A child process. It is killed when this is dropped, or when the thread that started it ends.
#[derive(Debug)]
pub struct Process {
    child: Child,
    log: PathBuf,
}

impl Process {
    /// Starts `command`, with its output appended to the file `log`.
    pub fn spawn(command: &mut Command, log: &Path) -> Result<Self> {
        let file = File::options().create(true).append(true).open(log)?;
        unix::die_with_parent(command.stdin(Stdio::null()).stdout(file.try_clone()?).stderr(file));
        let child = command
            .spawn()
            .with_context(|| format!("cannot start {}", command.get_program().display()))?;
        Ok(Self { child, log: log.to_owned() })
    }

    /// Its process id.
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// All that it, and any earlier process with the same log, has written.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(&self.log).unwrap_or_default()).into_owned()
    }

    /// How it ended, if it has.
    pub fn exited(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().ok().flatten()
    }

    /// Fails, quoting the end of its log, if it has ended.
    pub fn ensure_running(&mut self) -> Result<()> {
        let Some(status) = self.exited() else { return Ok(()) };
        anyhow::bail!("a process ended ({status}): {}", tail(&self.log(), 5))
    }

    /// Freezes it with SIGSTOP, or lets it go on.
    pub fn pause(&self, paused: bool) -> Result<()> {
        Ok(unix::signal(self.id(), if paused { libc::SIGSTOP } else { libc::SIGCONT })?)
    }

    /// Sends SIGHUP.
    pub fn hang_up(&self) -> Result<()> {
        Ok(unix::signal(self.id(), libc::SIGHUP)?)
    }

    /// Sends SIGTERM, and waits for it to end.
    pub fn terminate(&mut self) -> Result<ExitStatus> {
        if self.exited().is_none() {
            unix::signal(self.id(), libc::SIGTERM)?;
        }
        until("the process to stop", || Ok(self.exited()))
    }

    /// Sends SIGKILL, and does not wait.
    pub fn kill(&mut self) {
        let _ = self.child.kill();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        let _ = self.child.wait();
    }
}

/// The last `count` lines of a log.
pub(crate) fn tail(log: &str, count: usize) -> String {
    let lines: Vec<_> = log.lines().collect();
    lines[lines.len().saturating_sub(count)..].join("\n")
}
