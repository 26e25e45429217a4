//! The configuration in force, and the operator actions that are not yet journalled.

use std::collections::VecDeque;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, Mutex, MutexGuard};

use crate::Config;

/// How many actions may wait for the node to lead. The log has them all.
const DEFERRED_MAX: usize = 1024;

/// State that outlives a node's changes of role.
pub(crate) struct Registry {
    current: Mutex<Arc<Config>>,
    /// Counts the reloads.
    revision: AtomicU64,
    /// Held while the limits are changed or journalled.
    pub reloading: Mutex<()>,
    /// Who did what while the journal could not take it.
    pub deferred: Mutex<VecDeque<(String, String)>>,
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().expect("no thread panics while it holds the lock")
}

impl Registry {
    pub fn new(config: &Config) -> Self {
        let current = Mutex::new(Arc::new(config.clone()));
        Self {
            current,
            revision: 0.into(),
            reloading: Mutex::default(),
            deferred: Mutex::default(),
        }
    }

    /// The configuration as last reloaded.
    pub fn current(&self) -> Arc<Config> {
        lock(&self.current).clone()
    }

    /// The configuration, unless it is still the revision that the caller has `seen`.
    pub fn changed(&self, seen: &mut Option<u64>) -> Option<Arc<Config>> {
        let revision = Some(self.revision.load(Acquire));
        (std::mem::replace(seen, revision) != revision).then(|| self.current())
    }

    pub fn replace(&self, config: Config) {
        *lock(&self.current) = Arc::new(config);
        self.revision.fetch_add(1, Release);
    }

    pub fn defer(&self, who: &str, what: &str) {
        let mut deferred = lock(&self.deferred);
        if deferred.len() < DEFERRED_MAX {
            deferred.push_back((who.into(), format!("{what} (at {})", jiff::Timestamp::now())));
        }
    }
}
