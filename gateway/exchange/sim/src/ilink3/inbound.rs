//! The member's sequence numbers, and the gaps in them.

/// No business message has a higher number.
const LAST_SEQ_NUM: u32 = 999_999_999;

#[derive(Default)]
pub(super) struct InboundSequence {
    /// The last number that was used up or abandoned, or 0.
    last: u32,
    /// The last number of a gap that the member has been told of, and has not yet closed.
    gap_end: Option<u32>,
}

/// What to do about a number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Accept,
    /// It is beyond a gap that is still open.
    Ignore,
    /// It opens a gap. The count includes the number itself.
    NotApplied {
        from: u32,
        count: u32,
    },
    /// It was used before, or is beyond the last.
    Invalid,
}

impl InboundSequence {
    pub fn expected(&self) -> u32 {
        self.last + 1
    }

    /// Whether a message or an announcement may carry this number.
    pub fn allows(&self, seq: u32) -> bool {
        (self.expected()..=LAST_SEQ_NUM).contains(&seq)
    }

    /// Judges a business message's SeqNum, without using it up.
    pub fn message(&mut self, seq: u32) -> Verdict {
        if !self.allows(seq) {
            Verdict::Invalid
        } else if seq == self.expected() {
            Verdict::Accept
        } else if self.gap_end.is_some() {
            Verdict::Ignore
        } else {
            self.gap_end = Some(seq);
            Verdict::NotApplied { from: self.expected(), count: seq - self.expected() + 1 }
        }
    }

    /// Uses up the expected number. Resending a whole gap closes it.
    pub fn consume(&mut self) {
        self.last += 1;
        self.gap_end.take_if(|end| *end <= self.last);
    }

    /// Moves to another connection, on which a gap that the last one left open is told again.
    pub fn change_connection(&mut self) {
        self.gap_end = None;
    }

    /// Judges an Establish's NextSeqNo.
    pub fn establish(&mut self, next: u32) -> Verdict {
        self.change_connection();
        self.message(next)
    }

    /// Judges a Sequence's NextSeqNo, which abandons an open gap.
    pub fn sequence(&mut self, next: u32) -> Verdict {
        if self.allows(next) && self.gap_end.take().is_some() {
            self.last = next - 1;
        }
        self.message(next)
    }
}
