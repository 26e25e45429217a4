//! A day's numbered messages, and the one logged-on connection that they go out on.
//!
//! Everything leaves in the order in which it was given, so a replay holds back what follows it.

use std::collections::VecDeque;
use std::ops::Range;

use crate::acceptor::{Desk, LinkId};
use crate::control::LogonState;

const MESSAGES_PER_POLL: usize = 100;

pub(crate) struct Feed {
    day: u64,
    /// The number of the day's first message.
    first: u64,
    frames: Vec<Box<[u8]>>,
    line: Option<Line>,
}

struct Line {
    link: LinkId,
    last_sent: u64,
    last_heard: u64,
    backlog: VecDeque<Waiting>,
    /// How many replays are in `backlog`.
    replays: usize,
}

enum Waiting {
    /// Never empty.
    Replay(Range<u64>),
    Frame(Box<[u8]>),
}

impl Feed {
    pub fn new(first: u64) -> Self {
        Self { day: 1, first, frames: Vec::new(), line: None }
    }

    /// Forgets the messages and the connection, and numbers from the start again.
    pub fn begin_day(&mut self) {
        *self = Self { day: self.day + 1, ..Self::new(self.first) };
    }

    /// The number that the next message takes.
    pub fn next(&self) -> u64 {
        self.first + self.frames.len() as u64
    }

    /// The day's last `count` messages, or all that it has.
    pub fn latest(&self, count: usize) -> &[Box<[u8]>] {
        &self.frames[self.frames.len().saturating_sub(count)..]
    }

    pub fn link(&self) -> Option<LinkId> {
        self.line.as_ref().map(|line| line.link)
    }

    pub fn is_replaying(&self) -> bool {
        self.line.as_ref().is_some_and(|line| line.replays > 0)
    }

    pub fn state(&self, next_inbound: u64) -> LogonState {
        LogonState {
            established: self.line.is_some(),
            standby: false,
            stream: self.day,
            next_inbound,
            next_outbound: self.next(),
            retransmitting: self.is_replaying(),
        }
    }

    pub fn attach(&mut self, link: LinkId, now: u64) {
        let backlog = VecDeque::new();
        self.line = Some(Line { link, last_sent: now, last_heard: now, backlog, replays: 0 });
    }

    /// Whether this connection held the logon. What waited for it is dropped.
    pub fn detach(&mut self, link: LinkId) -> bool {
        self.line.take_if(|line| line.link == link).is_some()
    }

    /// Notes a message from the member, and returns whether this connection holds the logon.
    pub fn hear(&mut self, link: LinkId, now: u64) -> bool {
        let line = self.line.as_mut().filter(|line| line.link == link);
        line.map(|line| line.last_heard = now).is_some()
    }

    /// How long the logged-on member has said nothing.
    pub fn silence(&self, now: u64) -> Option<u64> {
        self.line.as_ref().map(|line| now.saturating_sub(line.last_heard))
    }

    /// Whether nothing has been sent for `interval`, and nothing waits.
    pub fn is_idle(&self, now: u64, interval: u64) -> bool {
        let idle = |line: &Line| now.saturating_sub(line.last_sent) >= interval;
        self.line.as_ref().is_some_and(|line| line.backlog.is_empty() && idle(line))
    }

    /// Files the message that bears the [`next`](Self::next) number, and sends it.
    pub fn publish(&mut self, desk: &mut Desk, frame: &[u8]) {
        self.frames.push(frame.into());
        self.send(desk, frame);
    }

    /// Sends a message in its turn, if the member is logged on.
    pub fn send(&mut self, desk: &mut Desk, frame: &[u8]) {
        match &mut self.line {
            Some(line) if line.backlog.is_empty() => line.send(desk, frame),
            Some(line) => line.backlog.push_back(Waiting::Frame(frame.into())),
            None => {}
        }
    }

    /// Sends these messages again. They must all have been published today.
    pub fn replay(&mut self, numbers: Range<u64>) {
        if let Some(line) = self.line.as_mut().filter(|_| !numbers.is_empty()) {
            line.backlog.push_back(Waiting::Replay(numbers));
            line.replays += 1;
        }
    }

    /// Sends a slice of what waits, unless the member is behind in reading. Returns how much.
    pub fn poll(&mut self, desk: &mut Desk) -> usize {
        let Some(line) = &mut self.line else { return 0 };
        let mut count = 0;
        while count < MESSAGES_PER_POLL
            && desk.has_room(line.link)
            && let Some(waiting) = line.backlog.pop_front()
        {
            match waiting {
                Waiting::Frame(frame) => line.send(desk, &frame),
                Waiting::Replay(Range { start, end }) => {
                    line.send(desk, &self.frames[(start - self.first) as usize]);
                    match start + 1..end {
                        rest if rest.is_empty() => line.replays -= 1,
                        rest => line.backlog.push_front(Waiting::Replay(rest)),
                    }
                }
            }
            count += 1;
        }
        count
    }
}

impl Line {
    fn send(&mut self, desk: &mut Desk, frame: &[u8]) {
        desk.send(self.link, frame);
        self.last_sent = desk.now.mono;
    }
}
