//! The outbound store: messages that wait for a sequence number, and sent ones kept for resends.

use std::collections::VecDeque;
use std::ops::Range;

use postern_fix::Message;

use crate::entry::Entry;

/// Beyond this many sent messages, the oldest go once the OMS has confirmed them.
const KEPT: usize = 1 << 18;

#[derive(Debug, Default)]
pub(crate) struct OutboundStore {
    /// Each with whether it has been sent before, under numbers that have since restarted.
    waiting: VecDeque<(bool, Box<[u8]>)>,
    sent: VecDeque<(u32, Box<[u8]>)>,
    /// The OMS has had every message below this number.
    confirmed: u32,
}

impl OutboundStore {
    pub fn apply(&mut self, entry: Entry) {
        match entry {
            Entry::Queued(again, message) => self.waiting.push_back((again, message.into())),
            Entry::Dequeued => _ = self.waiting.pop_front(),
            Entry::Sent(number, message) => {
                self.sent.push_back((number, message.into()));
                while self.sent.len() > KEPT && self.sent[0].0 < self.confirmed {
                    self.sent.pop_front();
                }
            }
            Entry::Confirmed(number) => self.confirmed = self.confirmed.max(number),
            _ => unreachable!("this entry is not about a message"),
        }
    }

    pub fn first_waiting(&self) -> Option<(bool, &[u8])> {
        self.waiting.front().map(|(again, message)| (*again, &**message))
    }

    /// The first that is kept among `numbers`.
    pub fn find(&self, numbers: Range<u32>) -> Option<&[u8]> {
        let (number, message) = self.sent.get(self.index(numbers.start))?;
        numbers.contains(number).then_some(message)
    }

    fn index(&self, number: u32) -> usize {
        self.sent.partition_point(|sent| sent.0 < number)
    }

    /// How many have been sent that the OMS may not have had.
    pub fn in_doubt(&self) -> usize {
        self.sent.len() - self.index(self.confirmed)
    }

    /// Whether the OMS has confirmed every message.
    pub fn is_delivered(&self) -> bool {
        self.in_doubt() == 0 && self.waiting.is_empty()
    }

    /// Whether so much is undelivered that no request should add to it.
    pub fn is_full(&self) -> bool {
        self.in_doubt() + self.waiting.len() >= 4 * KEPT
    }

    /// The old numbers can no longer be asked for, so the reports in doubt wait again, ahead of
    /// the rest. Rejects go: they name their subject by its old number.
    pub fn restart(&mut self) {
        let in_doubt = self.sent.split_off(self.index(self.confirmed));
        for (_, bytes) in in_doubt.into_iter().rev() {
            if Message::parse(&bytes).is_ok_and(|message| matches!(message.kind, b"8" | b"9")) {
                self.waiting.push_front((true, bytes));
            }
        }
        self.sent = VecDeque::new();
        self.confirmed = 0;
    }

    /// Entries that turn an empty store into this one.
    pub fn entries(&self) -> impl Iterator<Item = Entry<'_>> {
        let sent = self.sent.iter().map(|(number, message)| Entry::Sent(*number, message));
        let waiting = self.waiting.iter().map(|(again, message)| Entry::Queued(*again, message));
        sent.chain(waiting).chain([Entry::Confirmed(self.confirmed)])
    }
}
