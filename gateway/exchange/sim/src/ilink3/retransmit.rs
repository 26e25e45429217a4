//! RetransmitRequest. A replay goes out a slice at a time, so that live messages interleave.

use std::ops::Range;

use super::codes::retransmit as code;
use super::{Gateway, Outcome, Rejection, wire};
use crate::acceptor::{Context, LinkId};
use crate::control::Rule;

const MAX_COUNT: u16 = 2500;
const MESSAGES_PER_POLL: usize = 100;

pub(super) struct Replay {
    uuid: u64,
    remaining: Range<u32>,
    /// Whether a Sequence ends it, because its Retransmission promised more messages.
    ends_with_sequence: bool,
}

impl Gateway {
    pub fn retransmit(
        &mut self,
        cx: &mut Context,
        link: LinkId,
        m: &wire::RetransmitRequest508,
    ) -> Outcome {
        self.require_active(link)?;
        self.require_uuid(m.uuid())?;
        let timely = self.accept_timestamp(cx, link, m.request_timestamp(), code::TIMESTAMP);
        match timely.and_then(|()| self.plan_replay(m)) {
            Ok(replay) => {
                // For an older UUID the count is only an echo, whatever there is to send.
                let count = match m.last_uuid() {
                    Some(_) => wanted(m),
                    None => replay.remaining.len() as u16,
                };
                self.replay = Some(replay);
                self.send(cx, link, |body: &mut [u8]| {
                    Ok(wire::Retransmission509Encoder::new(body)?
                        .uuid(m.uuid())
                        .last_uuid(m.last_uuid())
                        .request_timestamp(m.request_timestamp())
                        .from_seq_no(m.from_seq_no())
                        .msg_count(count)
                        .finish())
                });
            }
            Err(rejection) => {
                rejection.record(cx);
                self.send(cx, link, |body: &mut [u8]| {
                    Ok(wire::RetransmitReject510Encoder::new(body)?
                        .reason(rejection.text.as_bytes())
                        .uuid(m.uuid())
                        .last_uuid(m.last_uuid())
                        .request_timestamp(m.request_timestamp())
                        .error_codes(rejection.code)
                        .finish())
                });
            }
        }
        Ok(())
    }

    fn plan_replay(&self, m: &wire::RetransmitRequest508) -> Outcome<Replay> {
        let require = |holds, code, text| Rule::Retransmission.require(holds, code, text);
        let (uuid, from) = (m.last_uuid().unwrap_or(m.uuid()), m.from_seq_no());
        require(self.replay.is_none(), code::RUNNING, "a retransmission is already running")?;
        require(from != 0, code::FROM_SEQ_NO, "FromSeqNo is 0")?;
        require(m.msg_count() <= MAX_COUNT, code::TOO_MANY, "MsgCount is above 2500")?;
        let text = "LastUUID must be null for the current UUID";
        require(m.last_uuid() != Some(m.uuid()), code::UNKNOWN_UUID, text)?;
        let unknown =
            || Rejection::blameless(code::UNKNOWN_UUID, "LastUUID is not one of this week's");
        let stream = self.history.stream(uuid).ok_or_else(unknown)?;
        let end = from.saturating_add(wanted(m).into());
        let overshoots = m.last_uuid().is_none() && m.msg_count() != 0 && end > stream.last() + 1;
        if overshoots || stream.get(from).is_none() {
            let text = "those messages are not available";
            return Err(Rejection::blameless(code::BEYOND_RANGE, text));
        }
        let batch = self.settings.retransmit_batch;
        let count = (end.min(stream.last() + 1) - from).min(batch.unwrap_or(MAX_COUNT).into());
        let is_short = count < wanted(m).into();
        let ends_with_sequence = batch.is_some() && m.last_uuid().is_some() && is_short;
        Ok(Replay { uuid, remaining: from..from + count, ends_with_sequence })
    }

    pub fn poll_replay(&mut self, cx: &mut Context) -> usize {
        let Some(link) = self.active else { return 0 };
        let Some(mut replay) = self.replay.take_if(|_| cx.has_room(link)) else { return 0 };
        let slice = replay.remaining.by_ref().take(MESSAGES_PER_POLL);
        let count = slice.len();
        slice.for_each(|seq| self.send_stored(cx, link, replay.uuid, seq, true));
        if !replay.remaining.is_empty() {
            self.replay = Some(replay);
        } else if replay.ends_with_sequence {
            self.send_sequence(cx, link, false);
        }
        count
    }
}

fn wanted(m: &wire::RetransmitRequest508) -> u16 {
    if m.msg_count() == 0 { MAX_COUNT } else { m.msg_count() }
}
