//! Crash injection: killing a process in the middle of whatever it is doing.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;

struct Crashed;

/// Counts down one host's sends and disk operations. At zero, its process crashes.
#[derive(Debug, Clone, Default)]
pub struct CrashTimer(Rc<Cell<Option<u32>>>);

impl CrashTimer {
    pub fn set(&self, operations: Option<u32>) {
        self.0.set(operations);
    }

    pub fn tick(&self) {
        let left = self.0.take();
        if left == Some(0) {
            resume_unwind(Box::new(Crashed));
        }
        self.0.set(left.map(|left| left - 1));
    }

    /// The result of `work`, unless a crash is injected during it.
    pub fn catch_crash<T>(work: impl FnOnce() -> T) -> Option<T> {
        match catch_unwind(AssertUnwindSafe(work)) {
            Ok(result) => Some(result),
            Err(panic) if panic.is::<Crashed>() => None,
            Err(panic) => resume_unwind(panic),
        }
    }
}
