//! Starting, pinning and joining the node's threads.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Release;
use std::thread::{Builder, Scope, ScopedJoinHandle};

use anyhow::{Context, Result, anyhow};
use postern_hw::cpu::{self, Idle};

use crate::config::Idling;

/// Pins the calling thread if it has a core, and returns its way of idling.
pub(crate) fn pin_and_idle(core: Option<usize>, idling: Idling) -> Result<Idle> {
    if let Some(core) = core {
        cpu::pin(core).with_context(|| format!("cannot pin a thread to core {core}"))?;
    }
    Ok(if idling == Idling::Spin { Idle::spin() } else { Idle::backoff() })
}

/// Sets a flag when its thread ends, however that happens, so that the others end too.
pub(crate) struct SetOnDrop<'a>(pub &'a AtomicBool);

impl Drop for SetOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Release);
    }
}

/// Starts a thread that sets `closing` when it ends.
pub(crate) fn spawn<'s, R: Send + 's>(
    scope: &'s Scope<'s, '_>,
    name: &str,
    closing: &'s AtomicBool,
    work: impl FnOnce() -> Result<R> + Send + 's,
) -> Result<ScopedJoinHandle<'s, Result<R>>> {
    Ok(Builder::new().name(name.into()).spawn_scoped(scope, move || {
        let _guard = SetOnDrop(closing);
        work()
    })?)
}

pub(crate) fn join<R>(thread: ScopedJoinHandle<Result<R>>) -> Result<R> {
    let name = thread.thread().name().unwrap_or_default().to_owned();
    let result = thread.join().unwrap_or_else(|_| Err(anyhow!("it has died")));
    result.context(format!("the {name} thread"))
}
