//! At most so many events in any span of time.

use postern_api::session::MILLISECOND;

/// An exact sliding window, since that is the strictest way for a venue to count. The default has
/// no limit.
#[derive(Debug, Default)]
pub(crate) struct Window {
    /// A ring of the moments at which the last events stop counting. The oldest is at `next`.
    ends: Box<[u64]>,
    next: usize,
    span: u64,
}

impl Window {
    pub fn new(limit: Option<u32>, span_ms: u32) -> Self {
        let ends = vec![1; limit.unwrap_or(0) as usize].into();
        Self { ends, next: 0, span: u64::from(span_ms) * MILLISECOND }
    }

    pub fn limit(&self) -> usize {
        self.ends.len()
    }

    /// Whether one more event would pass the limit.
    #[inline]
    pub fn is_full(&self, now: u64) -> bool {
        self.ends.get(self.next).is_some_and(|&end| now < end)
    }

    /// The same, where events may be counted out of their order in time.
    #[inline]
    pub fn is_full_around(&self, time: u64) -> bool {
        let is_near = |&end: &u64| time < end && end < time + 2 * self.span;
        self.is_full(time) && self.ends.iter().all(is_near)
    }

    /// Whether so many more events would stay within the limit.
    #[inline]
    pub fn has_room(&self, events: usize, now: u64) -> bool {
        let Some(last) = events.checked_sub(1).map(|more| self.next + more) else { return true };
        let last = last.checked_sub(self.ends.len()).unwrap_or(last);
        self.ends.get(last).is_none_or(|&end| end <= now)
    }

    #[inline]
    pub fn count(&mut self, now: u64) {
        self.count_until(now + self.span);
    }

    /// Counts an event of `age` nanoseconds ago, which may be before the clock began.
    #[inline]
    pub fn recall(&mut self, now: u64, age: u64) {
        self.count_until((now + self.span).saturating_sub(age));
    }

    #[inline]
    fn count_until(&mut self, end: u64) {
        if let Some(slot) = self.ends.get_mut(self.next) {
            *slot = end;
            self.next = if self.next + 1 == self.ends.len() { 0 } else { self.next + 1 };
        }
    }

    /// Counts the events of the window that this one replaces.
    pub fn inherit(&mut self, old: &Self) {
        let (newer, older) = old.ends.split_at(old.next);
        older.iter().chain(newer).for_each(|&end| self.count_until(end));
    }

    pub fn clear(&mut self) {
        self.ends.fill(0);
    }
}
