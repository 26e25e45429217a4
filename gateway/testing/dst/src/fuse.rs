//! Killing a process in the middle of whatever it is doing.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;

struct Blown;

/// Counts down one host's sends and disk operations. At zero, the process is gone.
#[derive(Debug, Clone, Default)]
pub struct Fuse(Rc<Cell<Option<u32>>>);

impl Fuse {
    pub fn set(&self, operations: Option<u32>) {
        self.0.set(operations);
    }

    pub fn burn(&self) {
        let left = self.0.take();
        if left == Some(0) {
            resume_unwind(Box::new(Blown));
        }
        self.0.set(left.map(|left| left - 1));
    }

    /// The result of `work`, unless a fuse blows during it.
    pub fn survive<T>(work: impl FnOnce() -> T) -> Option<T> {
        match catch_unwind(AssertUnwindSafe(work)) {
            Ok(result) => Some(result),
            Err(panic) if panic.is::<Blown>() => None,
            Err(panic) => resume_unwind(panic),
        }
    }
}
