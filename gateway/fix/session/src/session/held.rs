//! Holds the messages that arrive beyond a gap, and releases them in sequence.

use super::{Port, Role, Session};
use crate::Message;

impl Session {
    /// Keeps a message that has come too early.
    pub(super) fn hold(&mut self, message: &Message, number: u32, port: &mut impl Port) {
        let next = *port.next_in();
        if number <= next {
            return;
        }
        // How far a gap fill can be trusted depends on the request that it answers.
        if message.kind != b"4" {
            self.held.push(number, message.bytes);
        }
        self.fetch.note_early(number, next, message.duplicate);
    }

    /// Moves on over numbers that the peer will not send, as far as the first that is held.
    #[inline]
    pub(super) fn skip_filled(&mut self, port: &mut impl Port) {
        let next = port.next_in();
        if *next < self.fetch.filled {
            *next = self.held.first().unwrap_or(u32::MAX).clamp(*next, self.fetch.filled);
        }
        // It must not carry the number forward again, should the owner set that back.
        if *next >= self.fetch.filled {
            self.fetch.filled = 0;
        }
    }

    /// Copies out a message that was held behind a gap and whose turn has come, if there is one.
    /// It is for [`handle`](Self::handle), before any new frame.
    #[inline]
    pub fn release(&mut self, port: &mut impl Port, frame: &mut Vec<u8>) -> bool {
        loop {
            self.skip_filled(port);
            let next = *port.next_in();
            let Some((number, bytes)) = self.held.pop_up_to(next) else { return false };
            if number < next {
                continue;
            }
            // A client that gap-fills an order has given it up. A venue's report stands.
            let withdrawn = number < self.fetch.filled
                && self.config.role == Role::Acceptor
                && !Message::parse(bytes).is_ok_and(|message| message.is_administrative());
            if bytes.is_empty() || withdrawn {
                Self::consume(number, port);
                continue;
            }
            frame.clear();
            frame.extend_from_slice(bytes);
            self.fetch.released = true;
            return true;
        }
    }
}
