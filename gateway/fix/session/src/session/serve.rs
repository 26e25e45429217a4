//! Answers the peer's ResendRequest.

use super::{Port, Refusal, Sending, Session, Step};
use crate::{Message, tag};

impl Session {
    pub(super) fn on_resend_request(
        &mut self,
        message: &Message,
        port: &mut impl Port,
    ) -> Step<'static> {
        let next = *port.next_out();
        let numbers = match (message.count(tag::BEGIN_SEQ_NO), message.count(tag::END_SEQ_NO)) {
            (None, _) => Err(Refusal::missing(tag::BEGIN_SEQ_NO)),
            (_, None) => Err(Refusal::missing(tag::END_SEQ_NO)),
            (Some(from), Some(0)) => Ok(from.max(1)..next),
            (Some(from), Some(last)) if from <= last => {
                Ok(from.max(1)..next.min(last.saturating_add(1)))
            }
            _ => Err(Refusal::range(tag::END_SEQ_NO)),
        };
        match numbers {
            Ok(numbers) if numbers.is_empty() => Step::Nothing,
            Ok(numbers) => {
                let earlier = if self.to_resend.is_empty() { &numbers } else { &self.to_resend };
                self.to_resend = earlier.start.min(numbers.start)..earlier.end.max(numbers.end);
                Step::Wanted(numbers)
            }
            Err(refusal) => {
                self.reject(message, refusal, port);
                Step::Refused(refusal)
            }
        }
    }

    /// Sends the first message that the peer has asked for, or a gap fill up to the next that is stored.
    pub(super) fn serve(&mut self, port: &mut impl Port) {
        let (from, now) = (self.to_resend.start, port.now());
        self.sent_at = now.mono;
        let found = port.stored(self.to_resend.clone());
        // One that is damaged must not take those after it into the gap fill.
        let otherwise = if found.is_some() { from + 1 } else { self.to_resend.end };
        let stored = found.and_then(|bytes| Message::parse(bytes).ok());
        let stored = stored.filter(|message| self.to_resend.contains(&message.number.unwrap_or(0)));
        let until = stored.and_then(|message| message.number).unwrap_or(otherwise);
        let repeat = stored.filter(|_| until == from);
        let writer = self.writer.begin(repeat.map_or(b"4", |message| message.kind));
        writer.number(tag::MSG_SEQ_NUM, from).text(tag::POSS_DUP_FLAG, "Y");
        writer.text(tag::SENDER_COMP_ID, &self.config.sender).time(tag::SENDING_TIME, now.wall);
        writer.text(tag::TARGET_COMP_ID, &self.config.target);
        if let Some(message) = repeat {
            // The node that first sent it may have had a faster clock.
            let first =
                crate::value::timestamp(message.time).map_or(now.wall, |at| at.min(now.wall));
            writer.time(tag::ORIG_SENDING_TIME, first).copy(&message, |tag| {
                tag::is_framing(tag) || matches!(tag, tag::POSS_DUP_FLAG | tag::ORIG_SENDING_TIME)
            });
        } else {
            writer.time(tag::ORIG_SENDING_TIME, now.wall);
            writer.number(tag::NEW_SEQ_NO, until).text(tag::GAP_FILL_FLAG, "Y");
        }
        self.to_resend.start = until.max(from + 1);
        port.send(self.writer.finish(self.config.version), Sending::Repeat);
    }
}
