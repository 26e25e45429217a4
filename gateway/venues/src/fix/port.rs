//! The engine, as the FIX session layer sees it.

use postern_api::session::Now;
use postern_fix::{Fields, Port, Sending, frame, tag};

use crate::session::link::Context;
use crate::{Gate, Host};

/// Lends a session's numbers and its connection. No order is ever sent again: what the venue has
/// not had is gap-filled, and reported as not sent.
pub struct FixPort<'a, 'c, H>(pub &'a mut Context<'c, H>);

impl<H: Host> Port for FixPort<'_, '_, H> {
    #[inline]
    fn now(&self) -> Now {
        self.0.now
    }

    #[inline]
    fn next_out(&mut self) -> &mut u32 {
        &mut self.0.link.sequence.next_out
    }

    #[inline]
    fn next_in(&mut self) -> &mut u32 {
        &mut self.0.link.sequence.next_in
    }

    /// Clients' requests do not come this way, and all else waits until it is safe. So whatever number a lost tail used was a
    /// request's, and the venue's ResendRequest shows how many of those it has had.
    #[inline]
    fn send(&mut self, message: &[u8], kind: Sending) {
        if kind == Sending::Application {
            return self.0.send(message, Gate::Safe);
        }
        let mut copy = [0; 1024];
        let shown = copy.get_mut(..message.len()).map_or(message, |copy| {
            copy.copy_from_slice(message);
            blank(copy);
            copy
        });
        self.0.link.sent_at = self.0.now.mono;
        self.0.host.write(message, shown, Gate::Safe);
    }
}

/// Overwrites the passwords in a Logon, and keeps its CheckSum as right or wrong as it was.
#[inline]
pub fn blank(message: &mut [u8]) {
    if Fields::new(message).nth(2) != Some((tag::MSG_TYPE, b"A")) {
        return;
    }
    let (before, mut start) = (frame::checksum(message), 0);
    loop {
        let mut fields = Fields::new(&message[start..]);
        let secret = [tag::RAW_DATA, tag::PASSWORD, tag::NEW_PASSWORD];
        let Some((_, value)) = fields.find(|(tag, _)| secret.contains(tag)) else { break };
        start = message.len() - fields.rest().len();
        let value = start - 1 - value.len()..start - 1;
        message[value].fill(b'*');
    }
    let change = frame::checksum(message).wrapping_sub(before);
    if let [.., b'=', a, b, c, _] = message
        && let Some(stated) = postern_fix::value::number::<u8>(&[*a, *b, *c])
    {
        let sum = stated.wrapping_add(change);
        [*a, *b, *c] = [sum / 100, sum / 10 % 10, sum % 10].map(|digit| b'0' + digit);
    }
}
