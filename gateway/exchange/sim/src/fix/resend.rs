//! ResendRequest, in both directions.

use std::ops::Range;

use super::stream::gap_fill;
use super::{Checked, Defect, Draft, Gateway, Message, Venue, reason, tag};
use crate::acceptor::Context;
use crate::control::Rule;

impl<V: Venue> Gateway<V> {
    /// Asks for everything from the expected number on, unless a request is still being answered.
    pub(super) fn ask_for_gap(&mut self, cx: &mut Context, received: u64) {
        if self.expected >= self.gap_end && self.stream.link().is_some() {
            self.gap_end = received;
            let request = Draft::new("2").with(tag::BEGIN_SEQ_NO, self.expected);
            self.publish(cx, request.with(tag::END_SEQ_NO, 0));
        }
    }

    pub(super) fn serve_resend(&mut self, request: &Message) -> Checked {
        let Range { start, end } =
            self.wanted(request).map_err(|defect| defect.under(Rule::Retransmission))?;
        let first = self.remembered_from.clamp(start, end);
        let cut = end.min(first + u64::from(self.venue.settings().resend_limit));
        self.conceal(start..first);
        self.stream.resend(first..cut);
        self.conceal(cut..end);
        Ok(())
    }

    fn wanted(&self, request: &Message) -> Checked<Range<u64>> {
        let (first, next) = (request.number(tag::BEGIN_SEQ_NO)?, self.stream.next());
        if !(1..next).contains(&first) {
            return Err(Defect::new(tag::BEGIN_SEQ_NO, reason::VALUE, "was never sent"));
        }
        match request.number::<u64>(tag::END_SEQ_NO)? {
            0 => Ok(first..next),
            last if last >= first => Ok(first..next.min(last.saturating_add(1))),
            _ => Err(Defect::new(tag::END_SEQ_NO, reason::VALUE, "is below BeginSeqNo")),
        }
    }

    /// Skips messages whatever they are, if the venue has a way to say so.
    fn conceal(&mut self, numbers: Range<u64>) {
        if let Some(flag) = V::CONCEALING_FLAG.filter(|_| !numbers.is_empty()) {
            self.stream.skip(numbers.start, gap_fill(numbers.end).with(flag, 'Y'));
        }
    }
}
