//! RetransmitRequest. There is no reject for it: one that cannot be met ends the logon.

use super::codes::terminate;
use super::{Gateway, wire};
use crate::acceptor::Context;
use crate::control::Rule;
use crate::rejection::{Outcome, Rejection};

impl Gateway {
    pub fn retransmit(&mut self, cx: &mut Context, m: &wire::RetransmitRequest) -> Outcome {
        let broken = |code, text: String| Err(Rejection::new(code, Rule::Retransmission, text));
        let (from, count, limit) = (m.begin_seq_no(), m.count(), self.settings.replay_limit);
        let (end, next) = (from.saturating_add(count.into()), self.outbound.next());
        if self.outbound.is_replaying() {
            return broken(terminate::IN_PROGRESS, "a retransmission is already running".into());
        } else if !(1..=limit).contains(&count) {
            return broken(terminate::OUT_OF_BOUNDS, format!("Count {count} is not 1 to {limit}"));
        } else if from < self.settings.first_seq_no.into() || end > next {
            let text = format!("{count} from {from} were not all sent; the next is {next}");
            return broken(terminate::OUT_OF_BOUNDS, text);
        } else if from < self.oldest {
            return Err(Rejection::blameless(terminate::OUT_OF_BOUNDS, "those are forgotten"));
        }
        let now = cx.now.wall;
        self.send(cx, |body: &mut [u8]| {
            Ok(wire::RetransmissionEncoder::new(body)?
                .sending_time(now)
                .request_timestamp(m.sending_time())
                .next_seq_no(from)
                .count(count)
                .finish())
        });
        self.outbound.replay(from..end);
        Ok(())
    }
}
