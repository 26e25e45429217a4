//! A venue's numbered messages, each once and in order: first the rest of the previous stream,
//! then the current one. Duplicates are told by stream and number, never by a flag.

use std::ops::Range;

use postern_api::session::{GapBuffer, MILLISECOND, PreviousStream};

use crate::RecoveryEvent;

/// How far an operator's request for old messages has got.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum ResendProgress {
    /// All of them came, or none were asked for.
    #[default]
    Done,
    /// More are to come.
    Running,
    /// The venue refused, or the connection ended.
    Broken,
}

/// What an operator's last request for old messages has brought. None of them is booked again.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct ResendStatus {
    /// Whether there is more to come.
    pub progress: ResendProgress,
    /// The numbers of the first and the last message.
    pub span: Option<(u32, u32)>,
    /// How many there were.
    pub messages: u32,
}

#[derive(Debug, Default)]
pub(crate) struct Replay {
    /// The stream before the current one, at a venue that can still repeat its messages.
    pub previous: PreviousStream,
    /// The venue has sent everything below this, on the current stream.
    end: u32,
    pub(super) held: GapBuffer,
    /// The most to ask for at once, which is known from the first connection on.
    pub(super) chunk: Option<u32>,
    pub(super) in_flight: Option<InFlight>,
    pub(super) fruitless: u32,
    /// The lowest number that a replay has brought from beyond the next one that is missing.
    pub(super) beyond: Option<u32>,
    /// What an operator still waits to see again.
    pub(super) again: Range<u32>,
    pub resend: ResendStatus,
}

/// The one request that may be in flight.
#[derive(Debug, Clone, Copy)]
pub(super) struct InFlight {
    pub of: Wanted,
    pub from: u32,
    pub until: u32,
    /// When to ask again. Each message that arrives puts it off.
    pub deadline: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Wanted {
    /// The rest of this earlier stream.
    Previous(u64),
    /// A gap in the current one.
    Gap,
    /// What an operator asked for.
    Again,
}

impl Replay {
    /// A new connection begins, on which one request may ask for `chunk` messages.
    pub fn reset(&mut self, chunk: u32) {
        self.held.clear();
        self.end = 0;
        self.in_flight = None;
        self.fruitless = 0;
        self.beyond = None;
        self.chunk = Some(self.chunk.map_or(chunk, |known| known.min(chunk)));
    }

    pub fn expect_below(&mut self, end: u32) {
        self.end = self.end.max(end);
    }

    /// The venue has used its last number for a message that did not consume it.
    pub fn step_back(&mut self, next_in: &mut u32) {
        self.end -= u32::from(self.end == *next_in);
        *next_in -= 1;
    }

    #[inline]
    pub fn is_complete(&self, next_in: u32) -> bool {
        next_in >= self.end && !self.previous.has_rest()
    }

    /// Whether anything is missing, or wanted again.
    #[inline]
    pub fn has_work(&self, next_in: u32) -> bool {
        !self.is_complete(next_in) || !self.again.is_empty()
    }

    pub fn is_asking(&self) -> bool {
        self.in_flight.is_some()
    }

    /// The first run of numbers to ask for. An answer that is on its way is waited for first.
    pub(super) fn wanted(&self, next_in: u32) -> (Wanted, Range<u32>) {
        let previous = &self.previous;
        if self.is_complete(next_in) || self.in_flight.is_some_and(|it| it.of == Wanted::Again) {
            (Wanted::Again, self.again.clone())
        } else if previous.has_rest() {
            (Wanted::Previous(previous.stream), previous.next..previous.last.saturating_add(1))
        } else {
            (Wanted::Gap, next_in..self.held.first().unwrap_or(self.end))
        }
    }

    /// Message `number` has come, in answer to the request in flight if that is `of` its kind.
    #[inline]
    pub(super) fn advance(&mut self, of: Wanted, number: u32, deadline: u64) {
        if let Some(in_flight) = self.in_flight.as_mut().filter(|in_flight| in_flight.of == of) {
            in_flight.deadline = deadline;
            self.fruitless = 0;
            self.in_flight.take_if(|in_flight| number.saturating_add(1) >= in_flight.until);
        }
    }

    pub fn begin_resend(&mut self, numbers: Range<u32>) {
        let progress =
            if numbers.is_empty() { ResendProgress::Done } else { ResendProgress::Running };
        self.again = numbers;
        self.resend = ResendStatus { progress, ..ResendStatus::default() };
    }

    /// Counts a message, if an operator is waiting for it.
    #[inline]
    pub fn count_resent(&mut self, number: u32) {
        if self.again.contains(&number) {
            let first = self.resend.span.map_or(number, |(first, _)| first);
            self.resend.span = Some((first, number));
            self.again.start = number + 1;
            self.resend.messages += 1;
            if self.again.is_empty() {
                self.resend.progress = ResendProgress::Done;
            }
        }
    }

    /// Counts one message that stands for all of `numbers`.
    pub fn count_resent_span(&mut self, numbers: Range<u32>) {
        let messages = self.resend.messages;
        self.count_resent(numbers.start);
        self.count_resent(numbers.end - 1);
        self.resend.messages = self.resend.messages.min(messages + 1);
    }

    /// What an operator still waits to see again.
    pub fn again(&self) -> Range<u32> {
        self.again.clone()
    }

    pub fn end_resend(&mut self, progress: ResendProgress) {
        if self.resend.progress == ResendProgress::Running {
            self.again = 0..0;
            self.resend.progress = progress;
        }
    }

    /// The venue may have found the last request too large. Says whether a smaller one is left.
    pub fn shrink(&mut self, next_in: u32) -> bool {
        let Some(in_flight) = self.in_flight else { return false };
        let count = in_flight.until.saturating_sub(self.wanted(next_in).1.start);
        if count > 1 {
            self.chunk = Some(count / 2);
            self.in_flight = None;
            self.fruitless = 0;
        }
        count > 1
    }

    /// The venue will answer the request in flight with only `count` messages, from `first`.
    pub fn shorten(&mut self, first: u32, count: u32) {
        if let Some(in_flight) = self.in_flight.as_mut().filter(|it| it.from == first && count != 0)
        {
            in_flight.until = in_flight.until.min(first.saturating_add(count));
        }
    }

    /// The venue has ended its answer. If that brought anything, the rest is asked for at once.
    pub fn end_batch(&mut self, next_in: u32) {
        let next = self.wanted(next_in).1.start;
        self.in_flight.take_if(|in_flight| next > in_flight.from);
    }

    /// Skips to the next message that can be fetched, and says what that has lost.
    pub fn give_up(&mut self, next_in: &mut u32) -> Option<RecoveryEvent> {
        let (want, Range { start, end }) = self.wanted(*next_in);
        let beyond = self.beyond.take().filter(|&beyond| beyond > start);
        let next = beyond.map_or(end, |beyond| beyond.min(end)).max(start);
        self.in_flight = None;
        self.fruitless = 0;
        match want {
            Wanted::Previous(_) => {
                self.previous.next = next;
                Some(RecoveryEvent::ReportsMissing)
            }
            Wanted::Gap => {
                *next_in = next;
                Some(RecoveryEvent::ReportsSkipped)
            }
            Wanted::Again => {
                self.end_resend(ResendProgress::Broken);
                None
            }
        }
    }

    /// The venue refused for a reason that passes, which brings giving up no nearer.
    pub fn postpone(&mut self, now: u64) {
        if let Some(in_flight) = &mut self.in_flight {
            in_flight.deadline = now + 200 * MILLISECOND;
            self.fruitless = 0;
        }
    }
}
