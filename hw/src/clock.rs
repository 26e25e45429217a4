//! The time, for the price of reading the processor's cycle counter.

/// How long the counter is trusted before the system's clocks are consulted again.
const ANCHOR_INTERVAL: u64 = 10_000_000;
/// How long [`Clock::new`] watches the counter to learn its rate.
const CALIBRATION: u64 = 1_000_000;
/// A smaller change in the gap between the two system clocks is noise from reading them in turn.
const SMALLEST_STEP: u64 = 2_000;

/// One moment on both clocks, in nanoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reading {
    /// Since the Unix epoch. Steps when the system's clock is set.
    pub wall: u64,
    /// Since boot, counting suspension. Comparable between the threads and processes of a host.
    pub mono: u64,
}

/// Reads the system's own clocks, through the vDSO.
pub fn system() -> Reading {
    Reading { wall: read(libc::CLOCK_REALTIME), mono: read(libc::CLOCK_BOOTTIME) }
}

/// The most that the wall clock may be off by the kernel's reckoning, or `None` if nothing keeps it
/// synchronised.
pub fn greatest_error() -> std::io::Result<Option<u64>> {
    // SAFETY: the structure is all integers, for which zero is valid.
    let mut state: libc::timex = unsafe { std::mem::zeroed() };
    // SAFETY: `state` is valid to write. With no mode set, the call changes nothing.
    let verdict = crate::checked(unsafe { libc::adjtimex(&mut state) })?;
    Ok((verdict != libc::TIME_ERROR).then(|| state.maxerror.unsigned_abs() * 1000))
}

fn read(clock: libc::clockid_t) -> u64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is valid to write. With a known clock the call cannot fail.
    unsafe { libc::clock_gettime(clock, &mut time) };
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}

/// One thread's clock: the time stamp counter, tied to [`system`] every 10 ms.
///
/// It so follows NTP, PTP and steps of the wall clock. Where the counter is not invariant, every
/// reading comes from [`system`].
#[derive(Clone, Debug)]
pub struct Clock {
    fit: Option<LinearFit>,
    latest_mono: u64,
}

impl Clock {
    /// Calibrates the counter, which takes a millisecond.
    pub fn new() -> Self {
        Self { fit: counter::is_invariant().then(LinearFit::calibrate), latest_mono: 0 }
    }

    /// The time. `mono` is never less than in the previous reading.
    #[inline]
    pub fn now(&mut self) -> Reading {
        let Some(fit) = &mut self.fit else { return system() };
        let mono = fit.mono_at(counter::read()).unwrap_or_else(|| fit.refresh());
        self.latest_mono = self.latest_mono.max(mono);
        Reading { wall: self.latest_mono.wrapping_add(fit.wall_offset), mono: self.latest_mono }
    }
}

impl Default for Clock {
    fn default() -> Self {
        Self::new()
    }
}

/// The counter and the system's clocks, read together.
#[derive(Clone, Copy, Debug)]
struct Sample {
    ticks: u64,
    time: Reading,
}

impl Sample {
    /// The quickest of several attempts, since an interrupt may fall inside any one of them.
    fn best_of(attempts: usize) -> Self {
        let attempt = |_| {
            let (before, time, after) = (counter::read(), system(), counter::read());
            (after.wrapping_sub(before), Self { ticks: after, time })
        };
        (0..attempts).map(attempt).min_by_key(|&(width, _)| width).expect("an attempt").1
    }

    /// Nanoseconds per tick since `earlier`, with 32 fractional bits.
    fn rate_since(self, earlier: Self) -> u64 {
        let nanos = u128::from(self.time.mono - earlier.time.mono);
        let ticks = u128::from(self.ticks.wrapping_sub(earlier.ticks).max(1));
        ((nanos << 32) / ticks) as u64
    }

    fn wall_offset(self) -> u64 {
        self.time.wall.wrapping_sub(self.time.mono)
    }
}

/// The straight line from ticks to nanoseconds that holds just after `anchor`.
#[derive(Clone, Debug)]
struct LinearFit {
    anchor: Sample,
    rate: u64,
    /// The rate over the last interval, whether or not it was believed.
    measured_rate: u64,
    wall_offset: u64,
}

impl LinearFit {
    fn calibrate() -> Self {
        let start = Sample::best_of(16);
        while read(libc::CLOCK_BOOTTIME) - start.time.mono < CALIBRATION {
            std::hint::spin_loop();
        }
        Self::through(start, Sample::best_of(16))
    }

    fn through(start: Sample, anchor: Sample) -> Self {
        let rate = anchor.rate_since(start);
        Self { anchor, rate, measured_rate: rate, wall_offset: anchor.wall_offset() }
    }

    /// `None` when the anchor is too old, or the counter has jumped either way.
    #[inline]
    fn mono_at(&self, ticks: u64) -> Option<u64> {
        let elapsed = ticks.wrapping_sub(self.anchor.ticks).checked_mul(self.rate)? >> 32;
        (elapsed < ANCHOR_INTERVAL).then(|| self.anchor.time.mono + elapsed)
    }

    #[cold]
    fn refresh(&mut self) -> u64 {
        self.move_to(Sample::best_of(3));
        self.anchor.time.mono
    }

    fn move_to(&mut self, anchor: Sample) {
        // An interval that spans a suspension gives a wild rate, so two intervals must agree.
        let rate = anchor.rate_since(self.anchor);
        let agrees = |other: u64| rate.abs_diff(other) < other / 1000;
        if agrees(self.rate) || agrees(self.measured_rate) {
            self.rate = rate;
        }
        if anchor.wall_offset().abs_diff(self.wall_offset) > SMALLEST_STEP {
            self.wall_offset = anchor.wall_offset();
        }
        self.anchor = anchor;
        self.measured_rate = rate;
    }
}

#[cfg(target_arch = "x86_64")]
mod counter {
    use std::arch::x86_64::{__cpuid, _rdtsc};

    /// Whether the counter keeps one rate through frequency changes and sleep states.
    pub fn is_invariant() -> bool {
        const POWER_MANAGEMENT: u32 = 0x8000_0007;
        __cpuid(0x8000_0000).eax >= POWER_MANAGEMENT && __cpuid(POWER_MANAGEMENT).edx & 1 << 8 != 0
    }

    #[inline]
    pub fn read() -> u64 {
        // SAFETY: every x86-64 processor has the instruction, and it touches no memory.
        unsafe { _rdtsc() }
    }
}

#[cfg(not(target_arch = "x86_64"))]
mod counter {
    pub fn is_invariant() -> bool {
        false
    }

    pub fn read() -> u64 {
        super::read(libc::CLOCK_BOOTTIME)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: u64 = 1_000_000;
    const EPOCH: u64 = 1_700_000_000_000 * MS;

    fn sample(ticks: u64, mono: u64) -> Sample {
        Sample { ticks, time: Reading { wall: EPOCH + mono, mono } }
    }

    /// Two ticks a nanosecond, anchored at 1 ms.
    fn fit() -> LinearFit {
        LinearFit::through(sample(0, 0), sample(2 * MS, MS))
    }

    #[test]
    fn readings_stay_with_the_system_and_never_go_back() {
        const TOLERANCE: u64 = 50_000;
        let mut clock = Clock::new();
        let start = clock.now();
        let mut previous = start;
        while previous.mono - start.mono < 5 * ANCHOR_INTERVAL {
            let (before, now, after) = (system(), clock.now(), system());
            assert!(now.mono >= previous.mono);
            assert!((before.mono - TOLERANCE..after.mono + TOLERANCE).contains(&now.mono));
            assert!((before.wall - TOLERANCE..after.wall + TOLERANCE).contains(&now.wall));
            previous = now;
        }
    }

    #[test]
    fn an_old_anchor_or_a_counter_that_went_back_is_not_used() {
        assert_eq!(fit().mono_at(4 * MS), Some(2 * MS));
        assert_eq!(fit().mono_at(30 * MS), None);
        assert_eq!(fit().mono_at(MS), None);
    }

    #[test]
    fn a_suspension_does_not_change_the_rate_but_two_intervals_that_agree_do() {
        let mut fit = fit();
        fit.move_to(sample(22 * MS, 60_000 * MS));
        assert_eq!(fit.mono_at(24 * MS), Some(60_001 * MS));
        fit.move_to(sample(62 * MS, 60_010 * MS));
        fit.move_to(sample(102 * MS, 60_020 * MS));
        assert_eq!(fit.mono_at(106 * MS), Some(60_021 * MS));
    }

    #[test]
    fn a_step_of_the_wall_clock_is_followed() {
        let mut fit = fit();
        fit.move_to(Sample { ticks: 22 * MS, time: Reading { wall: EPOCH, mono: 11 * MS } });
        assert_eq!(fit.wall_offset, EPOCH - 11 * MS);
    }
}
