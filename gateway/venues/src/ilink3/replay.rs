//! RetransmitRequest, and its refusals.

use std::ops::Range;

use super::{Ilink3, frame, wire};
use crate::session::link::Context;
use crate::session::replayer::{Numbered, Replayer};
use crate::{Fault, Gate, Host};

/// The most that one RetransmitRequest may ask for.
pub const CHUNK_MAX: u32 = 2500;

impl Replayer for Ilink3 {
    #[inline]
    fn translate(&mut self, message: Numbered, host: &mut impl Host) -> Result<(), Fault> {
        self.report(message, host)
    }

    fn request(&mut self, previous: Option<u64>, numbers: Range<u32>, cx: &mut Context<impl Host>) {
        let stamp = self.stamp(cx.now.wall);
        let frame = frame::write(&mut self.buffer, |body| {
            Ok(wire::RetransmitRequest508Encoder::new(body)?
                .uuid(cx.link.sequence.stream)
                .last_uuid(previous)
                .request_timestamp(stamp)
                .from_seq_no(numbers.start)
                .msg_count(numbers.len() as u16)
                .finish())
        });
        cx.send(frame, Gate::Released);
    }
}

pub fn on_reject(m: wire::RetransmitReject510, cx: &mut Context<impl Host>) {
    const TOO_MANY: u16 = 2;
    const ALREADY_RUNNING: u16 = 3;
    const BAD_TIMESTAMP: u16 = 4;
    let link = &mut *cx.link;
    match m.error_codes() {
        _ if !link.replay.is_asking() => {}
        TOO_MANY if link.replay.shrink(link.sequence.next_in) => {}
        ALREADY_RUNNING | BAD_TIMESTAMP => link.replay.postpone(cx.now.mono),
        code => {
            let what = "the venue refuses to repeat missed messages";
            cx.give_up(Fault::coded(what, code, m.reason()));
        }
    }
}
