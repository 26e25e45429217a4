//! A venue's numbered messages, each once and in order: first the rest of the previous stream,
//! then the current one. Duplicates are told by stream and number, never by a flag.

use std::ops::Range;

use postern_api::session::{GapBuffer, MILLISECOND, PreviousStream, SessionRecord};

use crate::dialect::Dialect;
use crate::link::{Context, Link, Phase, RetryPolicy};
use crate::{ConnectionCommand, Fault, Host, Notice};

/// Requests in a row that may bring nothing, before the messages are given up for lost.
const TRIES: u32 = 5;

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

#[derive(Debug)]
pub(crate) struct Replay {
    /// The venue has sent everything below this, on the current stream.
    end: u32,
    held: GapBuffer,
    /// The most to ask for at once.
    chunk: u32,
    asked: Option<InFlight>,
    fruitless: u32,
    /// The lowest number that a replay has brought from beyond the next one that is missing.
    beyond: Option<u32>,
    /// What an operator still waits to see again.
    again: Range<u32>,
    pub review: ResendStatus,
}

/// The one request that may be in flight.
#[derive(Debug, Clone, Copy)]
struct InFlight {
    of: Wanted,
    from: u32,
    until: u32,
    /// When to ask again. Each message that arrives puts it off.
    deadline: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Wanted {
    /// The rest of this earlier stream.
    Previous(u64),
    /// A gap in the current one.
    Gap,
    /// What an operator asked for.
    Again,
}

pub(crate) fn has_rest(previous: &PreviousStream) -> bool {
    previous.last != 0 && previous.next <= previous.last.min(u32::MAX - 1)
}

impl Replay {
    pub fn new() -> Self {
        Self {
            end: 0,
            held: GapBuffer::default(),
            chunk: u32::MAX,
            asked: None,
            fruitless: 0,
            beyond: None,
            again: 0..0,
            review: ResendStatus::default(),
        }
    }

    /// A new connection begins, on which one request may ask for `chunk` messages.
    pub fn reset(&mut self, chunk: u32) {
        self.held.clear();
        (self.end, self.asked, self.fruitless, self.beyond) = (0, None, 0, None);
        self.chunk = self.chunk.min(chunk);
    }

    pub fn expect_below(&mut self, end: u32) {
        self.end = self.end.max(end);
    }

    /// The venue has used its last number for a message that did not consume it.
    pub fn step_back(&mut self, numbers: &mut SessionRecord) {
        self.end -= u32::from(self.end == numbers.next_in);
        numbers.next_in -= 1;
    }

    #[inline]
    pub fn is_complete(&self, numbers: &SessionRecord) -> bool {
        numbers.next_in >= self.end && !has_rest(&numbers.previous)
    }

    /// Whether anything is missing, or wanted again.
    #[inline]
    pub fn has_work(&self, numbers: &SessionRecord) -> bool {
        !self.is_complete(numbers) || !self.again.is_empty()
    }

    pub fn is_asking(&self) -> bool {
        self.asked.is_some()
    }

    /// The first run of numbers to ask for. An answer that is on its way is waited for first.
    fn wanted(&self, numbers: &SessionRecord) -> (Wanted, Range<u32>) {
        let previous = &numbers.previous;
        if self.is_complete(numbers) || self.asked.is_some_and(|asked| asked.of == Wanted::Again) {
            (Wanted::Again, self.again.clone())
        } else if has_rest(previous) {
            (Wanted::Previous(previous.stream), previous.next..previous.last.saturating_add(1))
        } else {
            (Wanted::Gap, numbers.next_in..self.held.first().unwrap_or(self.end))
        }
    }

    /// Message `number` has come, in answer to the request in flight if that is `of` its kind.
    #[inline]
    fn advance(&mut self, of: Wanted, number: u32, deadline: u64) {
        if let Some(asked) = self.asked.as_mut().filter(|asked| asked.of == of) {
            (asked.deadline, self.fruitless) = (deadline, 0);
            self.asked.take_if(|asked| number.saturating_add(1) >= asked.until);
        }
    }

    pub fn begin_resend(&mut self, numbers: Range<u32>) {
        let progress =
            if numbers.is_empty() { ResendProgress::Done } else { ResendProgress::Running };
        (self.again, self.review) = (numbers, ResendStatus { progress, ..ResendStatus::default() });
    }

    /// Counts a message, if an operator is waiting for it.
    #[inline]
    pub fn witness(&mut self, number: u32) {
        if self.again.contains(&number) {
            let first = self.review.span.map_or(number, |(first, _)| first);
            (self.review.span, self.again.start) = (Some((first, number)), number + 1);
            self.review.messages += 1;
            if self.again.is_empty() {
                self.review.progress = ResendProgress::Done;
            }
        }
    }

    /// Counts one message that stands for all of `numbers`.
    pub fn witness_span(&mut self, numbers: Range<u32>) {
        let messages = self.review.messages;
        self.witness(numbers.start);
        self.witness(numbers.end - 1);
        self.review.messages = self.review.messages.min(messages + 1);
    }

    /// What an operator still waits to see again.
    pub fn again(&self) -> Range<u32> {
        self.again.clone()
    }

    pub fn end_resend(&mut self, progress: ResendProgress) {
        if self.review.progress == ResendProgress::Running {
            (self.again, self.review.progress) = (0..0, progress);
        }
    }

    /// The venue may have found the last request too large. Says whether a smaller one is left.
    pub fn shrink(&mut self, numbers: &SessionRecord) -> bool {
        let Some(asked) = self.asked else { return false };
        let count = asked.until.saturating_sub(self.wanted(numbers).1.start);
        if count > 1 {
            (self.chunk, self.asked, self.fruitless) = (count / 2, None, 0);
        }
        count > 1
    }

    /// The venue will answer the request in flight with only `count` messages, from `first`.
    pub fn shorten(&mut self, first: u32, count: u32) {
        if let Some(asked) = self.asked.as_mut().filter(|asked| asked.from == first && count != 0) {
            asked.until = asked.until.min(first.saturating_add(count));
        }
    }

    /// The venue has ended its answer. If that brought anything, the rest is asked for at once.
    pub fn end_batch(&mut self, numbers: &SessionRecord) {
        let next = self.wanted(numbers).1.start;
        self.asked.take_if(|asked| next > asked.from);
    }

    /// The venue refused for a reason that passes, which brings giving up no nearer.
    pub fn postpone(&mut self, now: u64) {
        if let Some(asked) = &mut self.asked {
            (asked.deadline, self.fruitless) = (now + 200 * MILLISECOND, 0);
        }
    }
}

impl Link {
    /// Begins to fetch, for an operator, `count` messages that have been received before.
    pub fn review(&mut self, from: u32, count: Option<u32>) -> Result<(), &'static str> {
        let end = self.numbers.next_in;
        if self.phase != Phase::Up || self.replay.has_work(&self.numbers) {
            return Err("it is not logged on, or is fetching messages already");
        } else if from > end {
            return Err("no message has that number yet");
        }
        self.replay
            .begin_resend(from..count.map_or(end, |count| from.saturating_add(count).min(end)));
        Ok(())
    }
}

impl<H: Host> Context<'_, H> {
    /// Skips to the next message that can be had. The engine then doubts every order.
    pub fn give_up(&mut self, fault: Fault) {
        let Link { numbers, replay, .. } = &mut *self.link;
        let (want, Range { start, end }) = replay.wanted(numbers);
        let beyond = replay.beyond.take().filter(|&beyond| beyond > start);
        let next = beyond.map_or(end, |beyond| beyond.min(end)).max(start);
        match want {
            Wanted::Previous(_) => (numbers.previous.next, numbers.unverified) = (next, true),
            Wanted::Gap => {
                (numbers.next_in, numbers.unverified, numbers.skipped) = (next, true, true)
            }
            Wanted::Again => replay.end_resend(ResendProgress::Broken),
        }
        (replay.asked, replay.fruitless) = (None, 0);
        self.host.notice(Notice::Trouble(fault));
    }
}

/// A protocol in which missed messages are asked for by number, on the trading connection.
pub(crate) trait Replayer: Dialect {
    /// Hands the events in message `number` of the stream with this `rank` to the host.
    fn translate(
        &mut self,
        message: &[u8],
        rank: u64,
        number: u32,
        host: &mut impl Host,
    ) -> Result<(), Fault>;

    /// Asks for messages of the current stream, or of a `previous` one.
    fn request(&mut self, previous: Option<u64>, numbers: Range<u32>, cx: &mut Context<impl Host>);

    /// Translates, holds or drops message `number` of `stream`.
    #[inline]
    fn on_numbered(
        &mut self,
        message: &[u8],
        stream: u64,
        number: u32,
        cx: &mut Context<impl Host>,
    ) -> Result<(), Fault> {
        let deadline = cx.now.mono + cx.link.timeout();
        let Link { numbers, replay, .. } = &mut *cx.link;
        let behind = has_rest(&numbers.previous);
        let of = if stream == numbers.stream { Wanted::Gap } else { Wanted::Previous(stream) };
        if replay.asked.is_some_and(|asked| asked.of == of)
            && number > replay.wanted(numbers).1.start
        {
            replay.beyond = Some(replay.beyond.map_or(number, |lowest| lowest.min(number)));
        }
        let (rank, next) = if of == Wanted::Gap {
            replay.expect_below(number.saturating_add(1));
            if number < numbers.next_in {
                replay.witness(number);
                replay.advance(Wanted::Again, number, deadline);
            } else if number > numbers.next_in || behind {
                replay.held.push(number, message);
                return Ok(());
            }
            (stream, &mut numbers.next_in)
        } else if behind && stream == numbers.previous.stream {
            (numbers.previous.rank, &mut numbers.previous.next)
        } else {
            return Ok(());
        };
        if number == *next {
            self.translate(message, rank, number, cx.host)?;
            *next = number.saturating_add(1);
            replay.advance(of, number, deadline);
        }
        Ok(())
    }

    /// Releases one held message, or asks for the next chunk. There must be work to do.
    fn poll_replay(&mut self, cx: &mut Context<impl Host>) -> bool {
        let deadline = cx.now.mono + cx.link.timeout();
        let Link { numbers, replay, .. } = &mut *cx.link;
        if !has_rest(&numbers.previous)
            && let Some((number, message)) = replay.held.pop_up_to(numbers.next_in)
        {
            if number == numbers.next_in {
                match self.translate(message, numbers.stream, number, cx.host) {
                    Ok(()) => numbers.next_in = number.saturating_add(1),
                    Err(fault) => {
                        self.log_out(Some(&fault), cx);
                        cx.fail(fault, RetryPolicy::Retry, ConnectionCommand::Close);
                    }
                }
            }
            return true;
        }
        replay.asked.take_if(|asked| asked.of == Wanted::Again && replay.again.is_empty());
        let (of, Range { start, end }) = replay.wanted(numbers);
        match replay.asked.filter(|asked| asked.of == of && start < asked.until) {
            Some(asked) if cx.now.mono < asked.deadline => return false,
            Some(_) if replay.fruitless >= TRIES => {
                cx.give_up(Fault::coded("the venue does not repeat missed messages", start, b""));
            }
            _ => {
                let until = start + (end - start).min(replay.chunk);
                replay.asked = Some(InFlight { of, from: start, until, deadline });
                (replay.fruitless, replay.beyond) = (replay.fruitless + 1, None);
                let previous = if let Wanted::Previous(stream) = of { Some(stream) } else { None };
                self.request(previous, start..until, cx);
                cx.host.notice(Notice::Fetching(start, until - start));
            }
        }
        true
    }
}
