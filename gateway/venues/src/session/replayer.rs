//! Fetching missed messages by sequence number, as iLink 3 and TWIME do.

use std::ops::Range;

use super::dialect::Dialect;
use super::link::{Context, Link, RetryPolicy};
use super::replay::{InFlight, Wanted};
use crate::{Fault, Host, Notice};

/// Requests in a row that may bring nothing, before the messages are given up for lost.
const TRIES: u32 = 5;

/// A business message, with its stream and its sequence number in that.
#[derive(Clone, Copy)]
pub(crate) struct Numbered<'a> {
    pub bytes: &'a [u8],
    pub stream: u64,
    pub number: u32,
}

/// A protocol in which missed messages are asked for by number, on the trading connection.
pub(crate) trait Replayer: Dialect {
    /// Hands the events in `message` to the host. Here its `stream` is that stream's rank.
    fn translate(&mut self, message: Numbered, host: &mut impl Host) -> Result<(), Fault>;

    /// Asks for messages of the current stream, or of a `previous` one.
    fn request(&mut self, previous: Option<u64>, numbers: Range<u32>, cx: &mut Context<impl Host>);

    /// Translates, holds or drops a message.
    #[inline]
    fn on_numbered(&mut self, message: Numbered, cx: &mut Context<impl Host>) -> Result<(), Fault> {
        let Numbered { bytes, stream, number } = message;
        let deadline = cx.now.mono + cx.link.timeout();
        let Link { sequence, replay, .. } = &mut *cx.link;
        let behind = replay.previous.has_rest();
        let of = if stream == sequence.stream { Wanted::Gap } else { Wanted::Previous(stream) };
        if replay.in_flight.is_some_and(|in_flight| in_flight.of == of)
            && number > replay.wanted(sequence.next_in).1.start
        {
            replay.beyond = Some(replay.beyond.map_or(number, |lowest| lowest.min(number)));
        }
        let (rank, next) = if of == Wanted::Gap {
            replay.expect_below(number.saturating_add(1));
            if number < sequence.next_in {
                replay.count_resent(number);
                replay.advance(Wanted::Again, number, deadline);
            } else if number > sequence.next_in || behind {
                replay.held.push(number, bytes);
                return Ok(());
            }
            (stream, &mut sequence.next_in)
        } else if behind && stream == replay.previous.stream {
            (replay.previous.rank, &mut replay.previous.next)
        } else {
            return Ok(());
        };
        if number == *next {
            self.translate(Numbered { stream: rank, ..message }, cx.host)?;
            *next = number.saturating_add(1);
            replay.advance(of, number, deadline);
        }
        Ok(())
    }

    /// Releases one held message, or asks for the next chunk. There must be work to do.
    fn poll_replay(&mut self, cx: &mut Context<impl Host>) -> bool {
        let deadline = cx.now.mono + cx.link.timeout();
        let Link { sequence, replay, .. } = &mut *cx.link;
        if !replay.previous.has_rest()
            && let Some((number, bytes)) = replay.held.pop_up_to(sequence.next_in)
        {
            if number == sequence.next_in {
                match self.translate(Numbered { bytes, stream: sequence.stream, number }, cx.host) {
                    Ok(()) => sequence.next_in = number.saturating_add(1),
                    Err(fault) => {
                        self.log_out(Some(&fault), cx);
                        cx.fail(fault, RetryPolicy::BackOff);
                    }
                }
            }
            return true;
        }
        replay.in_flight.take_if(|it| it.of == Wanted::Again && replay.again.is_empty());
        let (of, Range { start, end }) = replay.wanted(sequence.next_in);
        match replay.in_flight.filter(|in_flight| in_flight.of == of && start < in_flight.until) {
            Some(in_flight) if cx.now.mono < in_flight.deadline => return false,
            Some(_) if replay.fruitless >= TRIES => {
                cx.give_up(Fault::coded("the venue does not repeat missed messages", start, b""));
            }
            _ => {
                let until = start + (end - start).min(replay.chunk.unwrap_or(u32::MAX));
                replay.in_flight = Some(InFlight { of, from: start, until, deadline });
                replay.fruitless += 1;
                replay.beyond = None;
                let previous = if let Wanted::Previous(stream) = of { Some(stream) } else { None };
                self.request(previous, start..until, cx);
                cx.host.notice(Notice::Fetching(start, until - start));
            }
        }
        true
    }
}
