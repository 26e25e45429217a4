//! A day's numbered messages, and the one logged-on connection that they go out on.
//!
//! Everything leaves in the order in which it was given, so a replay holds back what follows it.

use std::collections::VecDeque;
use std::ops::Range;

use crate::acceptor::{Context, Ending, LinkId};
use crate::control::LogonState;

const MESSAGES_PER_POLL: usize = 100;

#[derive(Default)]
pub(crate) struct Outbound {
    days_ended: u64,
    /// The number of the day's first message.
    first: u64,
    frames: Vec<Box<[u8]>>,
    logon: Option<LoggedOn>,
}

struct LoggedOn {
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

impl Outbound {
    pub fn new(first: u64) -> Self {
        Self { first, ..Self::default() }
    }

    /// Forgets the messages and the connection, and numbers from the start again.
    pub fn begin_day(&mut self) {
        *self = Self { days_ended: self.days_ended + 1, ..Self::new(self.first) };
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
        self.logon.as_ref().map(|logon| logon.link)
    }

    pub fn is_replaying(&self) -> bool {
        self.logon.as_ref().is_some_and(|logon| logon.replays > 0)
    }

    pub fn state(&self, next_inbound: u64) -> LogonState {
        LogonState {
            established: self.logon.is_some(),
            standby: false,
            stream: self.days_ended + 1,
            next_inbound,
            next_outbound: self.next(),
            retransmitting: self.is_replaying(),
        }
    }

    pub fn log_on(&mut self, cx: &mut Context, link: LinkId) {
        cx.stop_logon_timer(link);
        let (now, backlog) = (cx.now.mono, VecDeque::new());
        self.logon = Some(LoggedOn { link, last_sent: now, last_heard: now, backlog, replays: 0 });
    }

    /// Ends the logon, if this connection holds it. What waited for it is dropped.
    pub fn log_off(&mut self, cx: &mut Context, link: LinkId, ending: Ending) {
        if self.logon.take_if(|logon| logon.link == link).is_some() {
            cx.logged_off(ending);
        }
    }

    /// Notes a message from the member, and returns whether this connection holds the logon.
    pub fn hear(&mut self, link: LinkId, now: u64) -> bool {
        let logon = self.logon.as_mut().filter(|logon| logon.link == link);
        logon.map(|logon| logon.last_heard = now).is_some()
    }

    /// How long the logged-on member has said nothing.
    pub fn silence(&self, now: u64) -> Option<u64> {
        self.logon.as_ref().map(|logon| now.saturating_sub(logon.last_heard))
    }

    /// Whether nothing has been sent for `interval`, and nothing waits.
    pub fn is_idle(&self, now: u64, interval: u64) -> bool {
        let idle = |logon: &LoggedOn| now.saturating_sub(logon.last_sent) >= interval;
        self.logon.as_ref().is_some_and(|logon| logon.backlog.is_empty() && idle(logon))
    }

    /// Stores the message that bears the [`next`](Self::next) number, and sends it.
    pub fn publish(&mut self, cx: &mut Context, frame: &[u8]) {
        self.frames.push(frame.into());
        self.send(cx, frame);
    }

    /// Sends a message in its turn, if the member is logged on.
    pub fn send(&mut self, cx: &mut Context, frame: &[u8]) {
        match &mut self.logon {
            Some(logon) if logon.backlog.is_empty() => logon.send(cx, frame),
            Some(logon) => logon.backlog.push_back(Waiting::Frame(frame.into())),
            None => {}
        }
    }

    /// Sends these messages again. They must all have been published today.
    pub fn replay(&mut self, numbers: Range<u64>) {
        if let Some(logon) = self.logon.as_mut().filter(|_| !numbers.is_empty()) {
            logon.backlog.push_back(Waiting::Replay(numbers));
            logon.replays += 1;
        }
    }

    /// Sends a slice of what waits, unless the member is behind in reading. Returns how much.
    pub fn poll(&mut self, cx: &mut Context) -> usize {
        let Some(logon) = &mut self.logon else { return 0 };
        let mut count = 0;
        while count < MESSAGES_PER_POLL
            && cx.has_room(logon.link)
            && let Some(waiting) = logon.backlog.pop_front()
        {
            match waiting {
                Waiting::Frame(frame) => logon.send(cx, &frame),
                Waiting::Replay(Range { start, end }) => {
                    logon.send(cx, &self.frames[(start - self.first) as usize]);
                    match start + 1..end {
                        rest if rest.is_empty() => logon.replays -= 1,
                        rest => logon.backlog.push_front(Waiting::Replay(rest)),
                    }
                }
            }
            count += 1;
        }
        count
    }
}

impl LoggedOn {
    fn send(&mut self, cx: &mut Context, frame: &[u8]) {
        cx.send(self.link, frame);
        self.last_sent = cx.now.mono;
    }
}
