//! Registering party details at CME's service gateway.
//!
//! They lapse each week, and each week has a new UUID, so they are sent once on every new UUID. One
//! is in flight at a time. CME's answer that an id exists already counts as its registration.

use postern_api::session::MILLISECOND;

use super::parties::Definition;
use super::{Ilink3, frame};
use crate::listing::hash;
use crate::session::link::{Context, Link};
use crate::{Fault, Gate, Host, Notice};

/// The BusinessRejectReason for an id that is registered already.
const EXISTS: u16 = 108;
/// The pause between two definitions, which keeps them well below CME's throttle.
const GAP: u64 = 5 * MILLISECOND;
/// How often a definition is sent before its refusal is taken as final.
const ATTEMPTS: u8 = 3;

#[derive(Default)]
pub(super) struct Registration {
    definitions: Vec<Definition>,
    /// Of their ids. CME never changes a definition, so an id is all that tells one from another.
    digest: u64,
    /// The digest of those that are registered under the current UUID, or 0.
    pub registered: u64,
    /// How many have been answered on this connection.
    answered: usize,
    /// How often the next has been refused.
    refused: u8,
    /// The sequence number of the one in flight.
    in_flight: Option<u32>,
    /// When the last was sent.
    sent_at: u64,
    /// The last refusal on this connection.
    refusal: Option<Fault>,
    /// The stream in which every one was last answered, whether or not it was refused.
    answered_in: Option<u64>,
}

impl Registration {
    pub fn new(definitions: Vec<Definition>) -> Self {
        let ids: Vec<u8> = definitions.iter().flat_map(|it| it.id.to_le_bytes()).collect();
        let digest = if ids.is_empty() { 0 } else { hash(&[&ids]) | 1 };
        Self { definitions, digest, ..Self::default() }
    }

    /// A new connection begins.
    pub fn restart(&mut self) {
        self.answered = 0;
        self.refused = 0;
        self.in_flight = None;
        self.refusal = None;
        self.answered_in = None;
    }

    /// Whether nothing is left to send in the current stream.
    #[inline]
    pub fn is_done(&self, link: &Link) -> bool {
        self.digest == 0
            || self.digest == self.registered
            || self.answered_in == Some(link.sequence.stream)
    }

    pub fn on_ack(&mut self, id: u64) {
        if self.in_flight.take_if(|_| self.definitions[self.answered].id == id).is_some() {
            self.answered += 1;
            self.refused = 0;
        }
    }

    /// Takes a BusinessReject, and says whether it was of the definition in flight.
    pub fn on_reject(&mut self, m: &super::wire::BusinessReject521, host: &mut impl Host) -> bool {
        let names_it = |number: &mut u32| {
            m.ref_seq_num() == Some(*number)
                || m.party_details_list_req_id() == Some(self.definitions[self.answered].id)
        };
        if self.in_flight.take_if(names_it).is_none() {
            return false;
        }
        let exists = m.business_reject_reason() == EXISTS;
        self.refused += 1;
        if !exists && self.refused < ATTEMPTS {
            return true;
        }
        self.answered += 1;
        self.refused = 0;
        if !exists {
            let what = "the venue refused to register party details";
            let fault = Fault::coded(what, m.business_reject_reason(), m.text());
            host.notice(Notice::Trouble(fault.clone()));
            self.refusal = Some(fault);
        }
        true
    }
}

impl Ilink3 {
    pub(crate) fn has_registered(&self, link: &Link) -> bool {
        self.registration.is_done(link) && self.week >= link.week
    }

    /// Sends the next definition, or again one whose answer is overdue. Says whether it did anything.
    #[cold]
    pub(super) fn register(&mut self, cx: &mut Context<impl Host>) -> bool {
        let it = &mut self.registration;
        let Some(definition) = it.definitions.get(it.answered) else {
            it.answered_in = Some(cx.link.sequence.stream);
            cx.link.fault = it.refusal.clone();
            if it.refusal.is_none() {
                it.registered = it.digest;
                cx.host.notice(Notice::Registered(it.answered));
            }
            return true;
        };
        let pause = if it.in_flight.is_some() { cx.link.timeout() } else { GAP };
        if cx.now.mono < it.sent_at + pause {
            return false;
        }
        let number = cx.link.sequence.next_out;
        cx.link.sequence.next_out += 1;
        it.in_flight = Some(number);
        it.sent_at = cx.now.mono;
        let write = |body: &mut [u8]| definition.write(number, cx.now.wall, None, body);
        // Each waits until it is safe, so that a lost tail holds none.
        cx.send(frame::write(&mut self.buffer, write), Gate::Safe);
        true
    }
}
