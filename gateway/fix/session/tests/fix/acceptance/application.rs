//! The application that the scripts assume.

use std::collections::HashSet;

use postern_fix::{Message, Refusal, Session, tag, value};

use crate::owner::MemoryPort;

const EXPIRE_TIME: u32 = 126;
/// The header and trailer fields that the session writes.
const NOT_ECHOED: [u32; 10] = [8, 9, 10, 34, 35, 43, 49, 52, 56, 122];

/// Echoes orders and security definitions, and supports nothing else.
#[derive(Default)]
pub struct Echo {
    seen: HashSet<Vec<u8>>,
}

impl Echo {
    pub fn take(&mut self, message: &Message, session: &mut Session, port: &mut MemoryPort) {
        let known = message.get(tag::CL_ORD_ID).is_some_and(|id| !self.seen.insert(id.to_vec()));
        match message.kind {
            b"3" => {}
            b"D" if message.resent && known => {}
            b"D" if let Some(refusal) = fault(message) => session.reject(message, refusal, port),
            b"D" | b"d" => {
                session.send(message.kind, port, |echo| {
                    echo.copy(message, |tag| NOT_ECHOED.contains(&tag));
                });
            }
            kind => {
                session.send(b"j", port, |reject| {
                    reject.number(tag::REF_SEQ_NUM, message.number.unwrap());
                    reject.text(tag::REF_MSG_TYPE, kind).number(tag::BUSINESS_REJECT_REASON, 3_u32);
                });
            }
        }
    }
}

/// What any reader of an order finds, with no dictionary.
fn fault(order: &Message) -> Option<Refusal> {
    let unread = |tag, reads: fn(&[u8]) -> Option<u64>| {
        order.get(tag).is_some_and(|text| reads(text).is_none()).then_some(tag)
    };
    let absent = [tag::CL_ORD_ID, tag::SYMBOL].into_iter().find(|&tag| order.get(tag).is_none());
    let malformed =
        unread(tag::ORDER_QTY, value::quantity).or(unread(EXPIRE_TIME, value::timestamp));
    let out_of_range = unread(tag::ORD_TYPE, value::number).map(Refusal::range);
    absent.map(Refusal::missing).or(malformed.map(Refusal::format)).or(out_of_range)
}
