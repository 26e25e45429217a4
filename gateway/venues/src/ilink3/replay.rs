//! CME's business messages, each once and in order: first the rest of the previous stream, then
//! the current one. Duplicates are told by UUID and number, never by their flag.

use postern_api::session::{MILLISECOND, Numbers};

use super::logon::has_rest;
use super::{Ilink3, frame, wire};
use crate::hold::Hold;
use crate::link::{Context, Remedy};
use crate::protocols::Dialect;
use crate::{Fault, Gate, Host, Notice, Wire};

/// The most that one RetransmitRequest may ask for.
const CHUNK_MAX: u32 = 2500;
/// Requests in a row that may bring nothing, before the messages are given up for lost.
const TRIES: u32 = 5;

pub struct Replay {
    /// CME has sent everything below this, on the current stream.
    end: u32,
    held: Hold,
    chunk: u32,
    asked: Option<Asked>,
    fruitless: u32,
    /// The lowest number that a replay has brought from beyond the next one that is missing.
    beyond: Option<u32>,
}

/// The one request that may be in flight.
#[derive(Clone, Copy)]
struct Asked {
    /// The LastUUID.
    previous: Option<u64>,
    until: u32,
    /// When to ask again. Each message that arrives puts it off.
    deadline: u64,
}

impl Replay {
    pub fn new() -> Self {
        Self {
            end: 0,
            held: Hold::new(),
            chunk: CHUNK_MAX,
            asked: None,
            fruitless: 0,
            beyond: None,
        }
    }

    pub fn reset(&mut self) {
        self.held.clear();
        (self.end, self.asked, self.fruitless, self.beyond) = (0, None, 0, None);
    }

    pub fn expect_below(&mut self, end: u32) {
        self.end = self.end.max(end);
    }

    #[inline]
    pub fn is_complete(&self, numbers: &Numbers) -> bool {
        numbers.next_in >= self.end && !has_rest(&numbers.previous)
    }

    /// The first run of missing numbers, and its LastUUID.
    fn missing(&self, numbers: &Numbers) -> (Option<u64>, u32, u32) {
        let previous = &numbers.previous;
        if has_rest(previous) {
            (Some(previous.stream), previous.next, previous.last.saturating_add(1))
        } else {
            (None, numbers.next_in, self.held.first().unwrap_or(self.end))
        }
    }
}

impl Ilink3 {
    #[inline]
    pub(super) fn on_business(
        &mut self,
        message: &[u8],
        uuid: u64,
        number: u32,
        cx: &mut Context<impl Host>,
    ) -> Result<(), Fault> {
        let (numbers, replay) = (&mut cx.link.numbers, &mut self.replay);
        let behind = has_rest(&numbers.previous);
        if let Some(Asked { previous, .. }) = replay.asked
            && uuid == previous.unwrap_or(numbers.stream)
            && number > replay.missing(numbers).1
        {
            replay.beyond = Some(replay.beyond.map_or(number, |lowest| lowest.min(number)));
        }
        let (rank, next) = if uuid == numbers.stream {
            replay.expect_below(number.saturating_add(1));
            if number > numbers.next_in || behind && number == numbers.next_in {
                replay.held.push(number, message);
                return Ok(());
            }
            (uuid, &mut numbers.next_in)
        } else if behind && uuid == numbers.previous.stream {
            (numbers.previous.rank, &mut numbers.previous.next)
        } else {
            return Ok(());
        };
        if number != *next {
            return Ok(());
        }
        self.reports.translate(message, rank, number, cx.host)?;
        *next = number.saturating_add(1);
        if let Some(asked) = &mut replay.asked {
            (asked.deadline, replay.fruitless) = (cx.now.mono + cx.link.timeout(), 0);
            replay.asked.take_if(|asked| number.saturating_add(1) >= asked.until);
        }
        Ok(())
    }

    /// Releases one held message, or asks for the next chunk.
    pub(super) fn poll_replay(&mut self, cx: &mut Context<impl Host>) -> bool {
        let (numbers, replay) = (&mut cx.link.numbers, &mut self.replay);
        if !has_rest(&numbers.previous)
            && let Some((number, message)) = replay.held.pop_up_to(numbers.next_in)
        {
            if number == numbers.next_in {
                match self.reports.translate(message, numbers.stream, number, cx.host) {
                    Ok(()) => numbers.next_in = number.saturating_add(1),
                    Err(fault) => {
                        self.log_out(Some(&fault), cx);
                        cx.fail(fault, Remedy::Retry, Wire::Close);
                    }
                }
            }
            return true;
        }
        let (previous, from, end) = replay.missing(numbers);
        let pending = |asked: &Asked| asked.previous == previous && from < asked.until;
        match replay.asked.filter(pending) {
            Some(asked) if cx.now.mono < asked.deadline => return false,
            Some(_) if replay.fruitless >= TRIES => {
                self.give_up(
                    Fault::coded("the venue does not repeat missed messages", from, b""),
                    cx,
                );
            }
            _ => self.ask(previous, from, (end - from).min(self.replay.chunk), cx),
        }
        true
    }

    fn ask(&mut self, previous: Option<u64>, from: u32, count: u32, cx: &mut Context<impl Host>) {
        let deadline = cx.now.mono + cx.link.timeout();
        self.replay.asked = Some(Asked { previous, until: from + count, deadline });
        (self.replay.fruitless, self.replay.beyond) = (self.replay.fruitless + 1, None);
        let stamp = self.stamp(cx.now.wall);
        let frame = frame::write(&mut self.buffer, |body| {
            Ok(wire::RetransmitRequest508Encoder::new(body)?
                .uuid(cx.link.numbers.stream)
                .last_uuid(previous)
                .request_timestamp(stamp)
                .from_seq_no(from)
                .msg_count(count as u16)
                .finish())
        });
        cx.send(frame, Gate::Released);
        cx.host.notice(Notice::Fetching(from, count));
    }

    pub(super) fn on_retransmit_reject(
        &mut self,
        m: wire::RetransmitReject510,
        cx: &mut Context<impl Host>,
    ) {
        const TOO_MANY: u16 = 2;
        const ALREADY_RUNNING: u16 = 3;
        const BAD_TIMESTAMP: u16 = 4;
        let Some(asked) = &mut self.replay.asked else { return };
        match m.error_codes() {
            TOO_MANY if self.replay.chunk > 1 => {
                (self.replay.chunk, self.replay.asked) = (self.replay.chunk / 2, None);
                self.replay.fruitless = 0;
            }
            // These pass, so they bring giving up no nearer.
            ALREADY_RUNNING | BAD_TIMESTAMP => {
                (asked.deadline, self.replay.fruitless) = (cx.now.mono + 200 * MILLISECOND, 0);
            }
            code => {
                let what = "the venue refuses to repeat missed messages";
                self.give_up(Fault::coded(what, code, m.reason()), cx);
            }
        }
    }

    /// Skips to the next message that can be had. The engine then checks every order against the venue's.
    fn give_up(&mut self, fault: Fault, cx: &mut Context<impl Host>) {
        let numbers = &mut cx.link.numbers;
        let (previous, from, end) = self.replay.missing(numbers);
        let end = self
            .replay
            .beyond
            .take()
            .filter(|&beyond| beyond > from)
            .map_or(end, |beyond| beyond.min(end));
        *if previous.is_some() { &mut numbers.previous.next } else { &mut numbers.next_in } =
            from.max(end);
        numbers.unverified = true;
        (self.replay.asked, self.replay.fruitless) = (None, 0);
        cx.host.notice(Notice::Trouble(fault));
    }
}
