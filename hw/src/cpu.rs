//! Where a loop runs, and what it does when it has no work.

use std::io;
use std::time::Duration;

/// Confines the calling thread to one core, which may be an isolated one.
pub fn pin(core: usize) -> io::Result<()> {
    let id = core_affinity::CoreId { id: core };
    if core < libc::CPU_SETSIZE as usize && core_affinity::set_for_current(id) {
        return Ok(());
    }
    let why = format!("core {core} does not exist, is offline or is outside this process's cpuset");
    Err(io::Error::new(io::ErrorKind::InvalidInput, why))
}

/// How a polling loop waits.
#[derive(Clone, Debug)]
pub struct Idle {
    backs_off: bool,
    empty_passes: u32,
}

impl Idle {
    const SPINS: u32 = 64;
    const YIELDS: u32 = 128;
    /// The kernel's timer slack adds some 50 µs to every sleep.
    const LONGEST_SLEEP_MICROS: u32 = 150;

    /// Never gives up the core. For a thread that has one to itself. It does not even pause, since a
    /// hypervisor takes that as its cue to run something else.
    pub fn spin() -> Self {
        Self { backs_off: false, empty_passes: 0 }
    }

    /// Spins briefly, then yields, then sleeps for up to about 200 µs at a time.
    pub fn backoff() -> Self {
        Self { backs_off: true, empty_passes: 0 }
    }

    /// Ends a pass of the loop that did `work` things.
    #[inline]
    pub fn after(&mut self, work: usize) {
        if work > 0 {
            self.empty_passes = 0;
        } else if self.backs_off {
            self.back_off();
        }
    }

    fn back_off(&mut self) {
        self.empty_passes = self.empty_passes.saturating_add(1);
        match self.empty_passes.checked_sub(Self::SPINS + Self::YIELDS) {
            None if self.empty_passes < Self::SPINS => std::hint::spin_loop(),
            None => std::thread::yield_now(),
            Some(sleeps) => {
                let micros = sleeps.saturating_mul(10).clamp(1, Self::LONGEST_SLEEP_MICROS);
                std::thread::sleep(Duration::from_micros(micros.into()));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pinned_thread_has_one_core() {
        let core = core_affinity::get_core_ids().unwrap().pop().unwrap();
        let pinned = std::thread::spawn(move || {
            pin(core.id).unwrap();
            core_affinity::get_core_ids().unwrap()
        });
        assert_eq!(pinned.join().unwrap(), [core]);
    }

    #[test]
    fn a_missing_core_is_named() {
        for core in [1023, 100_000] {
            assert!(pin(core).unwrap_err().to_string().contains(&format!("core {core} ")));
        }
    }
}
