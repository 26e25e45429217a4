//! Sends ResendRequests, one chunk at a time, and handles the peer's gap fills.

use std::ops::Range;

use super::{Port, Refusal, Session, Step, check};
use crate::{Message, tag};

/// B3's mark on a gap fill that stands for business messages.
const POSS_MISSING_APPL_MSG: u32 = 35033;

#[derive(Debug)]
pub(super) struct Fetch {
    /// The peer has sent everything below this.
    end: u32,
    /// The peer will not send what is still missing below this.
    pub filled: u32,
    /// The most to ask for at once. It shrinks if the peer cuts an answer short.
    chunk: u32,
    request: Option<Request>,
    /// What the owner still waits to see again.
    pub again: Range<u32>,
    /// The next frame is one that was held behind a gap.
    pub released: bool,
}

/// The one ResendRequest that may be in flight.
#[derive(Debug, Clone, Copy)]
struct Request {
    from: u32,
    until: u32,
    /// Its EndSeqNo was 0, so its answer may run on past `until`.
    endless: bool,
    /// The answer to an earlier request is still arriving.
    overlapped: bool,
    /// When it was sent, or last brought something.
    active_at: u64,
}

impl Fetch {
    pub fn new(chunk: u32) -> Self {
        Self { end: 0, filled: 0, chunk: chunk.max(1), request: None, again: 0..0, released: false }
    }

    pub fn expect_below(&mut self, end: u32) {
        self.end = self.end.max(end);
    }

    #[inline]
    pub fn is_complete(&self, next_in: u32) -> bool {
        next_in >= self.end
    }

    /// `number` has come while `next` is missing.
    pub fn note_early(&mut self, number: u32, next: u32, duplicate: bool) {
        self.expect_below(number + 1);
        // An endless answer also covers whatever was sent before it began.
        if let Some(request) = &mut self.request
            && request.endless
            && request.from == next
            && !duplicate
        {
            request.until = self.end;
        }
    }

    /// `number` has come, in its turn or again.
    #[inline]
    pub fn note_progress(&mut self, number: u32, now: u64) {
        if let Some(request) = self.request.as_mut().filter(|request| number < request.until) {
            request.active_at = now;
            request.overlapped = number < request.from;
        }
    }

    /// Where a gap fill from `number` to `to` really ends. Some peers fill beyond the chunk that was
    /// asked for, over messages that they have. Asking for those costs nothing.
    fn limit(&self, number: u32, to: u32) -> u32 {
        let chunk = self.request.filter(|request| !request.endless && number < request.until);
        chunk.map_or(to, |request| to.min(request.until))
    }

    /// The peer has stopped at `number`. Unless our request has brought nothing, the rest is asked
    /// for, in chunks of the size that the peer gave. `None` means that it must be skipped.
    fn cut_short(&mut self, number: u32, overlapped: bool) -> Option<Step<'static>> {
        if overlapped {
            return Some(Step::Nothing);
        }
        if let Some(request) = self.request.take() {
            let given = number.checked_sub(request.from).filter(|&given| given != 0)?;
            self.chunk = self.chunk.min(given);
        }
        Some(Step::Hidden(number, true))
    }

    fn is_overlapped(&self) -> bool {
        self.request.is_some_and(|request| request.overlapped)
    }

    fn skip_to(&mut self, to: u32) {
        self.filled = self.filled.max(to);
        self.expect_below(to);
    }
}

impl Session {
    /// Asks for the next chunk, unless one is on its way. A gap comes before the owner's resend.
    #[inline]
    pub(super) fn ask(&mut self, port: &mut impl Port) -> Option<Step<'static>> {
        self.skip_filled(port);
        let (fetch, next, now) = (&mut self.fetch, *port.next_in(), port.now().mono);
        fetch.again.end = fetch.again.end.min(next);
        if fetch.is_complete(next) && fetch.again.is_empty() {
            fetch.request = None;
            return None;
        }
        let gap = next..self.held.first().unwrap_or(fetch.end);
        let awaited = |request: &Request| {
            let brings = |wanted: &Range<u32>| {
                !wanted.is_empty() && (request.from..request.until).contains(&wanted.start)
            };
            (brings(&gap) || brings(&fetch.again))
                && now.saturating_sub(request.active_at) < self.config.timeout
        };
        if fetch.request.as_ref().is_some_and(awaited) || gap.is_empty() && !fetch.is_complete(next)
        {
            return None;
        }
        let Range { start: from, end } = if gap.is_empty() { fetch.again.clone() } else { gap };
        // "All from here on" is what every peer understands best, where that is little enough.
        let last = fetch.end.max(next);
        let endless = last - from <= fetch.chunk && (from >= next || end >= next);
        let until = if endless { last } else { end.min(from.saturating_add(fetch.chunk)) };
        fetch.request = Some(Request { from, until, endless, overlapped: false, active_at: now });
        self.send_admin(b"2", port, |writer| {
            writer.number(tag::BEGIN_SEQ_NO, from);
            writer.number(tag::END_SEQ_NO, if endless { 0 } else { until - 1 });
        });
        Some(Step::Fetching(from..until))
    }

    pub(super) fn on_gap_fill(
        &mut self,
        message: &Message,
        number: u32,
        port: &mut impl Port,
    ) -> Step<'static> {
        let overlapped = self.fetch.is_overlapped();
        self.fetch.note_progress(number, port.now().mono);
        let to = match message.count(tag::NEW_SEQ_NO) {
            Some(to) if to > number => self.fetch.limit(number, to),
            Some(_) => return self.refuse(message, Refusal::range(tag::NEW_SEQ_NO), port),
            None => return self.refuse(message, Refusal::missing(tag::NEW_SEQ_NO), port),
        };
        let hides = message.flag(POSS_MISSING_APPL_MSG);
        if hides && let Some(step) = self.fetch.cut_short(number, overlapped) {
            self.fetch.expect_below(to);
            return step;
        }
        self.fetch.skip_to(to);
        self.skip_filled(port);
        if hides { Step::Hidden(number, false) } else { Step::Nothing }
    }

    /// A SequenceReset that is no gap fill counts whatever its own number.
    pub(super) fn on_reset(&mut self, message: &Message, port: &mut impl Port) -> Step<'static> {
        let next = *port.next_in();
        let refusal = match (check::rejectable_fault(message), message.count(tag::NEW_SEQ_NO)) {
            (Some(refusal), _) => refusal,
            (None, None) => Refusal::missing(tag::NEW_SEQ_NO),
            (None, Some(to)) if to < next => Refusal(5, None, "NewSeqNo may not go down"),
            (None, Some(to)) if to == next => return Step::Nothing,
            (None, Some(to)) => {
                self.fetch.skip_to(to);
                self.skip_filled(port);
                return Step::Hidden(next, false);
            }
        };
        self.reject(message, refusal, port);
        Step::Refused(refusal)
    }

    /// A message has come again, under a number that is used up.
    pub(super) fn on_repeat(
        &mut self,
        message: &Message,
        number: u32,
        port: &mut impl Port,
    ) -> Step<'static> {
        let (fetch, next) = (&mut self.fetch, *port.next_in());
        let to = message.count(tag::NEW_SEQ_NO).filter(|&to| message.kind == b"4" && to > number);
        let to = to.map_or(number + 1, |to| fetch.limit(number, to));
        let hides = message.kind == b"4" && message.flag(POSS_MISSING_APPL_MSG);
        let overlapped = fetch.is_overlapped();
        fetch.note_progress(number, port.now().mono);
        if !fetch.again.is_empty() && (number..to).contains(&fetch.again.start) {
            if hides && let Some(step) = fetch.cut_short(number, overlapped) {
                return step;
            }
            let from = fetch.again.start;
            fetch.again.start = to.min(fetch.again.end);
            return Step::Resent(from..fetch.again.start);
        }
        // A gap fill can begin among messages that were held, and end beyond them.
        if to > next && !hides && fetch.request.is_some_and(|request| request.from <= number) {
            return self.on_gap_fill(message, next, port);
        }
        Step::Nothing
    }
}
