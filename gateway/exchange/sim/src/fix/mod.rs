//! The exchange's side of FIX 4.2 and 4.4: sessions, orders and drop copy, for any [`Venue`].
//!
//! It shares no code with the gateway's FIX library, so that a mistake in either shows as a
//! disagreement.

mod blotter;
mod draft;
mod frame;
mod inbound;
mod liveness;
mod logon;
mod message;
mod orders;
mod rejects;
mod report;
mod request;
mod resend;
mod stream;
pub(crate) mod tag;
mod time;
mod venue;

use std::collections::{BTreeMap, VecDeque};

use self::blotter::Blotter;
pub(crate) use self::draft::{Draft, Labels};
use self::liveness::Pulse;
pub(crate) use self::message::{Checked, Defect, Message, reason, whole_number};
pub(crate) use self::rejects::business_reject;
pub(crate) use self::report::{Execution, NO_ORDER, describe, ord_status};
pub(crate) use self::request::{client_id, side};
use self::stream::Stream;
pub(crate) use self::time::timestamp;
pub(crate) use self::venue::{CancelPolicy, Setup, Venue, Version, usual_resend_limit};
use crate::acceptor::{Acceptor, Desk, Ending, Frame, LinkId};
use crate::control::{Decoded, Fault, LogonState};
use crate::faults::{Faults, NOT_LOGGED_ON};
use crate::lobby::Lobby;
use crate::market::Event;
use crate::roster::Terms;
use crate::{Secret, SessionConfig};

/// The exchange's gateway for one FIX session: both endpoints, which share all their state.
pub(crate) struct Gateway<V> {
    pub venue: V,
    pub blotter: Blotter,
    /// As the latest Logon set it.
    pub policy: CancelPolicy,
    password: Secret,
    locked_until: u64,
    lobby: Lobby,
    pulse: Pulse,
    stream: Stream,
    day: u64,
    /// Whether the member has yet to log on today.
    new_day: bool,
    /// The number expected on the member's next message.
    expected: u64,
    /// The number that drew the latest ResendRequest on this connection.
    gap_end: u64,
    /// Messages below this number cannot be resent.
    remembered_from: u64,
    /// When the grace period of cancel on disconnect runs out.
    cancel_at: Option<u64>,
    /// How many ExecIDs have been given out, by symbol if the venue counts so.
    exec_ids: BTreeMap<String, u64>,
    /// The drop copy sessions that follow this one, and what has yet to be handed to each.
    followers: Vec<usize>,
    copies_out: VecDeque<(usize, Draft)>,
    /// On drop copy, all of the day's copies.
    copies_in: Vec<Draft>,
    copies_to_skip: u32,
    pub faults: Faults,
}

impl<V: Venue> Gateway<V> {
    pub fn new(venue: V, name: &str, sessions: &[SessionConfig]) -> Self {
        let follows = |&at: &usize| sessions[at].protocol.drop_copy_of() == Some(name);
        let Setup { sender, target, password, .. } = venue.setup();
        Self {
            stream: Stream::new(V::VERSION.begin_string(), [target, sender].map(str::to_owned)),
            password: password.clone(),
            venue,
            blotter: Blotter::default(),
            policy: CancelPolicy::default(),
            locked_until: 0,
            lobby: Lobby::default(),
            pulse: Pulse::default(),
            day: 1,
            new_day: true,
            expected: 1,
            gap_end: 0,
            remembered_from: 1,
            cancel_at: None,
            exec_ids: BTreeMap::new(),
            followers: (0..sessions.len()).filter(follows).collect(),
            copies_out: VecDeque::new(),
            copies_in: Vec::new(),
            copies_to_skip: 0,
            faults: Faults::default(),
        }
    }

    /// Numbers a message, files it and sends it.
    pub fn publish(&mut self, desk: &mut Desk, draft: Draft) {
        self.stream.publish(desk, draft);
    }

    /// Publishes a message here and on drop copy.
    pub fn publish_and_copy(&mut self, desk: &mut Desk, draft: Draft) {
        let source = self.venue.setup().sender;
        let copy = |&follower: &usize| (follower, V::copy(draft.clone(), source));
        self.copies_out.extend(self.followers.iter().map(copy));
        self.publish(desk, draft);
    }

    fn is_drop_copy(&self) -> bool {
        self.venue.setup().drop_copy_of.is_some()
    }

    fn restart_numbering(&mut self) {
        self.stream.restart();
        (self.expected, self.remembered_from) = (1, 1);
    }

    /// Says again what is unavailable, once the messages that said so are gone.
    fn restate_availability(&mut self, desk: &mut Desk) {
        let listed = &desk.market.instruments;
        let affected: Vec<_> = (0..listed.len()).filter(|&at| !listed[at].is_available()).collect();
        self.handle_availability(desk, &affected);
    }
}

impl<V: Venue> Acceptor for Gateway<V> {
    fn frame(&self, bytes: &[u8]) -> Option<Frame> {
        frame::measure(V::VERSION.begin_string(), bytes)
    }

    fn decode(&self, frame: &[u8]) -> Decoded {
        frame::spell_out(V::VERSION.begin_string(), frame)
    }

    fn state(&self) -> LogonState {
        LogonState {
            established: self.stream.link().is_some(),
            standby: false,
            stream: self.day,
            next_inbound: self.expected,
            next_outbound: self.stream.next(),
            retransmitting: self.stream.is_resending(),
        }
    }

    fn handle_open(&mut self, desk: &mut Desk, link: LinkId) {
        match desk.is_primary(link) {
            true => self.lobby.enter(link, desk.now.mono + liveness::LOGON_WITHIN),
            false => desk.close(link),
        }
    }

    fn handle_frame(&mut self, desk: &mut Desk, link: LinkId, frame: &[u8]) {
        if let Err(offence) = self.receive(desk, link, frame) {
            self.expel(desk, link, &offence);
        }
    }

    fn handle_close(&mut self, desk: &mut Desk, link: LinkId, ending: Ending) {
        self.log_off(desk, link, ending);
    }

    fn handle_event(&mut self, desk: &mut Desk, event: &Event) {
        self.report_event(desk, event);
    }

    fn handle_availability(&mut self, desk: &mut Desk, affected: &[usize]) {
        if !self.is_drop_copy() {
            V::handle_availability(self, desk, affected);
        }
    }

    fn handle_entry(&mut self, desk: &mut Desk, terms: Terms) -> Result<(), String> {
        self.enter_for_desk(desk, terms)
    }

    fn poll_copy(&mut self) -> Option<(usize, Draft)> {
        self.copies_out.pop_front()
    }

    fn handle_copy(&mut self, desk: &mut Desk, copy: Draft) {
        if let Some(fewer) = self.copies_to_skip.checked_sub(1) {
            self.copies_to_skip = fewer;
        } else {
            self.copies_in.push(copy.clone());
            self.publish(desk, copy);
        }
    }

    fn handle_fault(&mut self, desk: &mut Desk, fault: Fault) -> Result<(), &'static str> {
        let active = self.stream.link().ok_or(NOT_LOGGED_ON);
        match fault {
            Fault::Repeat { count } => {
                for draft in self.stream.latest(count as usize) {
                    self.publish(desk, draft.repeated());
                }
            }
            Fault::SkipCopies { count } if self.is_drop_copy() => self.copies_to_skip = count,
            Fault::SkipCopies { .. } => return Err("this is no drop copy session"),
            Fault::ForgetHistory => {
                V::CONCEALING_FLAG.ok_or("the venue has no way to refuse a resend")?;
                self.remembered_from = self.stream.next();
            }
            Fault::SendLapsed => active.map(|_| self.send_test_request(desk))?,
            Fault::SendRaw(bytes) => desk.send(active?, &bytes),
            Fault::Terminate { code } => {
                let text = format!("Ended by the exchange with code {code}");
                self.log_out(desk, active?, &text, Ending::Orderly);
            }
            Fault::Heal => (self.copies_to_skip, self.faults) = (0, Faults::default()),
            fault => self.faults.arm(fault)?,
        }
        Ok(())
    }

    fn handle_new_day(&mut self, desk: &mut Desk) {
        if let Some(link) = self.stream.link() {
            self.close(desk, link, Ending::Orderly);
        }
        (self.day, self.new_day, self.cancel_at) = (self.day + 1, true, None);
        self.restart_numbering();
        self.copies_in.clear();
        self.blotter.begin_day(desk.market.ledger());
        self.restate_availability(desk);
    }

    fn poll(&mut self, desk: &mut Desk) -> usize {
        self.stream.poll(desk) + self.poll_timers(desk)
    }
}
