//! The exchange's numbered messages, and the logged-on connection that they go out on.
//!
//! Everything leaves in the order in which it was given, so a resend holds back what follows it.

use std::collections::VecDeque;
use std::ops::Range;

use super::draft::Draft;
use super::tag;
use super::time::timestamp;
use crate::acceptor::{Context, LinkId};

const MESSAGES_PER_POLL: usize = 100;

#[derive(Default)]
pub(super) struct Stream {
    begin_string: &'static str,
    /// The exchange's CompID, then the member's.
    comp_ids: [String; 2],
    /// Each message and when it was made, by its number less one.
    history: Vec<(u64, Draft)>,
    link: Option<LinkId>,
    last_sent: u64,
    backlog: VecDeque<Waiting>,
}

enum Waiting {
    First(u64),
    /// Never empty.
    Resend(Range<u64>),
    /// A gap fill, and the number that it bears.
    Skip(u64, Draft),
}

pub(super) fn gap_fill(next: u64) -> Draft {
    Draft::new("4").with(tag::GAP_FILL_FLAG, 'Y').with(tag::NEW_SEQ_NO, next)
}

impl Stream {
    pub fn new(begin_string: &'static str, exchange: &str, member: &str) -> Self {
        let comp_ids = [exchange, member].map(str::to_owned);
        Self { begin_string, comp_ids, ..Self::default() }
    }

    /// Numbers from 1 again. Nobody may be logged on.
    pub fn restart(&mut self) {
        self.history.clear();
    }

    /// The number that the next message takes.
    pub fn next(&self) -> u64 {
        self.history.len() as u64 + 1
    }

    pub fn link(&self) -> Option<LinkId> {
        self.link
    }

    pub fn attach(&mut self, link: LinkId) {
        self.link = Some(link);
    }

    /// Whether this connection held the logon. What waited for it is dropped.
    pub fn detach(&mut self, link: LinkId) -> bool {
        self.link.take_if(|held| *held == link).inspect(|_| self.backlog.clear()).is_some()
    }

    pub fn is_resending(&self) -> bool {
        self.backlog.iter().any(|waiting| !matches!(waiting, Waiting::First(_)))
    }

    /// Whether nothing has been sent for `interval`, and nothing waits.
    pub fn is_idle(&self, now: u64, interval: u64) -> bool {
        self.backlog.is_empty() && now.saturating_sub(self.last_sent) >= interval
    }

    /// The last `count` business messages, oldest first.
    pub fn latest(&self, count: usize) -> Vec<Draft> {
        let drafts = self.history.iter().rev().map(|(_, draft)| draft);
        let mut latest: Vec<_> =
            drafts.filter(|it| it.is_business()).take(count).cloned().collect();
        latest.reverse();
        latest
    }

    /// Numbers a message and files it. If the member is logged on, it is sent in its turn.
    pub fn publish(&mut self, cx: &mut Context, draft: Draft) {
        let number = self.next();
        self.history.push((cx.now.wall, draft));
        if let Some(link) = self.link {
            self.backlog.push_back(Waiting::First(number));
            if self.backlog.len() == 1 && cx.has_room(link) {
                self.send_next(cx);
            }
        }
    }

    /// Sends a message under the next number, without using that up.
    pub fn send_unstored(&self, cx: &mut Context, link: LinkId, draft: &Draft) {
        cx.send(link, &self.encode(cx.now.wall, self.next(), draft, None));
    }

    /// Sends these messages again. They must all have been published.
    pub fn resend(&mut self, numbers: Range<u64>) {
        self.backlog.extend((!numbers.is_empty()).then_some(Waiting::Resend(numbers)));
    }

    /// Sends a gap fill under an old number, in its turn.
    pub fn skip(&mut self, number: u64, gap_fill: Draft) {
        self.backlog.push_back(Waiting::Skip(number, gap_fill));
    }

    /// Sends a slice of what waits, unless the member is behind in reading. Returns how much.
    pub fn poll(&mut self, cx: &mut Context) -> usize {
        let Some(link) = self.link else { return 0 };
        (0..MESSAGES_PER_POLL).take_while(|_| cx.has_room(link) && self.send_next(cx)).count()
    }

    /// Sends all that waits, ahead of a close.
    pub fn flush(&mut self, cx: &mut Context) {
        while self.send_next(cx) {}
    }

    fn send_next(&mut self, cx: &mut Context) -> bool {
        let Some((link, waiting)) = self.link.zip(self.backlog.pop_front()) else { return false };
        let now = cx.now.wall;
        let frame = match waiting {
            Waiting::First(number) => self.encode(now, number, &self.stored(number).1, None),
            Waiting::Skip(number, draft) => self.encode(now, number, &draft, Some(now)),
            Waiting::Resend(numbers) => {
                let (frame, next) = self.resend_first(now, &numbers);
                if next < numbers.end {
                    self.backlog.push_front(Waiting::Resend(next..numbers.end));
                }
                frame
            }
        };
        cx.send(link, &frame);
        self.last_sent = cx.now.mono;
        true
    }

    /// The first message of a resend, and the first number that it does not cover.
    fn resend_first(&self, now: u64, numbers: &Range<u64>) -> (Vec<u8>, u64) {
        let (made, draft) = self.stored(numbers.start);
        let made = Some(now.min(*made));
        if draft.is_resent() {
            return (self.encode(now, numbers.start, draft, made), numbers.start + 1);
        }
        let next = numbers.clone().find(|&number| self.stored(number).1.is_resent());
        let next = next.unwrap_or(numbers.end);
        (self.encode(now, numbers.start, &gap_fill(next), made), next)
    }

    fn stored(&self, number: u64) -> &(u64, Draft) {
        &self.history[number as usize - 1]
    }

    fn encode(&self, now: u64, number: u64, draft: &Draft, original: Option<u64>) -> Vec<u8> {
        let [exchange, member] = self.comp_ids.clone();
        let mut header = vec![
            (tag::SENDER_COMP_ID, exchange),
            (tag::TARGET_COMP_ID, member),
            (tag::MSG_SEQ_NUM, number.to_string()),
            (tag::SENDING_TIME, timestamp(now)),
        ];
        if let Some(original) = original {
            header.push((tag::POSS_DUP_FLAG, "Y".to_owned()));
            header.push((tag::ORIG_SENDING_TIME, timestamp(original)));
        }
        draft.encode(self.begin_string, &header)
    }
}
