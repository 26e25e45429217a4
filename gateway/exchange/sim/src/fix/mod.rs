//! The exchange's side of FIX 4.2 and 4.4: sessions, orders and drop copy, for any [`Venue`].
//!
//! It shares no code with the gateway's FIX library, so that a mistake in either shows as a
//! disagreement.

mod draft;
mod frame;
mod inbound;
mod liveness;
mod logon;
mod message;
mod order_table;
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

pub(crate) use self::draft::{Draft, Labels};
use self::liveness::HeartbeatTimer;
pub(crate) use self::message::{Checked, Defect, Message, reason, whole_number};
use self::order_table::FixOrderTable;
pub(crate) use self::rejects::business_reject;
pub(crate) use self::report::{Execution, NO_ORDER, describe, ord_status};
pub(crate) use self::request::{client_id, side};
use self::stream::Stream;
pub(crate) use self::time::timestamp;
pub(crate) use self::venue::{CancelPolicy, FixSettings, Venue, Version, usual_resend_limit};
use crate::acceptor::{Acceptor, Configured, Context, DropCopy, Ending, Frame, LinkId};
use crate::control::{Decoded, Fault, LogonState};
use crate::faults::{Faults, NOT_LOGGED_ON};
use crate::market::{Event, NewOrder};
use crate::setting::Secret;

/// The exchange's gateway for one FIX session: both endpoints, which share all their state.
#[derive(Default)]
pub(crate) struct Gateway<V> {
    pub venue: V,
    pub orders: FixOrderTable,
    /// As the latest Logon set it.
    pub policy: CancelPolicy,
    password: Secret,
    locked_until: u64,
    timer: HeartbeatTimer,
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
    copies_out: VecDeque<DropCopy>,
    /// On drop copy, all of the day's copies.
    copies_in: Vec<Draft>,
    copies_to_skip: u32,
    pub faults: Faults,
}

impl<V: Venue> Gateway<V> {
    /// `all` are the venue's sessions, among which are this one's drop copies.
    pub fn new(session: &Configured<V>, all: &[Configured<V>]) -> Self {
        let follows =
            |it: &&Configured<V>| it.settings.settings().drop_copy_of == Some(session.name);
        let FixSettings { sender, target, password, .. } = session.settings.settings();
        Self {
            stream: Stream::new(V::VERSION.begin_string(), target, sender),
            password: password.clone(),
            venue: session.settings.clone(),
            day: 1,
            new_day: true,
            expected: 1,
            remembered_from: 1,
            followers: all.iter().filter(follows).map(|it| it.member).collect(),
            ..Self::default()
        }
    }

    /// Numbers a message, stores it and sends it.
    pub fn publish(&mut self, cx: &mut Context, draft: Draft) {
        self.stream.publish(cx, draft);
    }

    /// Publishes a message here and on drop copy.
    pub fn publish_and_copy(&mut self, cx: &mut Context, draft: Draft) {
        let source = self.venue.settings().sender;
        for &to in &self.followers {
            let Draft { kind, fields } = V::copy(draft.clone(), source);
            self.copies_out.push_back(DropCopy { to, kind, fields });
        }
        self.publish(cx, draft);
    }

    fn is_drop_copy(&self) -> bool {
        self.venue.settings().drop_copy_of.is_some()
    }

    fn restart_numbering(&mut self) {
        self.stream.restart();
        self.expected = 1;
        self.remembered_from = 1;
    }

    /// Says again what is unavailable, once the messages that said so are gone.
    fn restate_availability(&mut self, cx: &mut Context) {
        let listed = &cx.market.instruments;
        let affected: Vec<_> = (0..listed.len()).filter(|&at| !listed[at].is_available()).collect();
        self.handle_availability(cx, &affected);
    }
}

impl<V: Venue> Acceptor for Gateway<V> {
    fn frame(&self, bytes: &[u8]) -> Option<Frame> {
        frame::measure(V::VERSION.begin_string(), bytes)
    }

    fn decode(&self, frame: &[u8]) -> Decoded {
        frame::decode(V::VERSION.begin_string(), frame)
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

    fn handle_open(&mut self, cx: &mut Context, link: LinkId) {
        match cx.is_primary(link) {
            true => cx.start_logon_timer(link, liveness::LOGON_WITHIN),
            false => cx.close(link),
        }
    }

    fn handle_frame(&mut self, cx: &mut Context, link: LinkId, frame: &[u8]) {
        if let Err(rejection) = self.receive(cx, link, frame) {
            self.disconnect(cx, link, &rejection);
        }
    }

    fn handle_close(&mut self, cx: &mut Context, link: LinkId, ending: Ending) {
        self.log_off(cx, link, ending);
    }

    fn handle_event(&mut self, cx: &mut Context, event: &Event) {
        self.report_event(cx, event);
    }

    fn handle_availability(&mut self, cx: &mut Context, affected: &[usize]) {
        if !self.is_drop_copy() {
            V::handle_availability(self, cx, affected);
        }
    }

    fn handle_entry(&mut self, cx: &mut Context, new: NewOrder) -> Result<(), String> {
        self.enter_for_third_party(cx, new)
    }

    fn poll_copy(&mut self) -> Option<DropCopy> {
        self.copies_out.pop_front()
    }

    fn handle_copy(&mut self, cx: &mut Context, copy: DropCopy) {
        if let Some(fewer) = self.copies_to_skip.checked_sub(1) {
            self.copies_to_skip = fewer;
        } else {
            let copy = Draft { kind: copy.kind, fields: copy.fields };
            self.copies_in.push(copy.clone());
            self.publish(cx, copy);
        }
    }

    fn handle_fault(&mut self, cx: &mut Context, fault: Fault) -> Result<(), &'static str> {
        let active = self.stream.link().ok_or(NOT_LOGGED_ON);
        match fault {
            Fault::Repeat { count } => {
                for draft in self.stream.latest(count as usize) {
                    self.publish(cx, draft.repeated());
                }
            }
            Fault::SkipCopies { count } if self.is_drop_copy() => self.copies_to_skip = count,
            Fault::SkipCopies { .. } => return Err("this is no drop copy session"),
            Fault::ForgetHistory => {
                V::CONCEALING_FLAG.ok_or("the venue has no way to refuse a resend")?;
                self.remembered_from = self.stream.next();
            }
            Fault::SendLapsed => active.map(|_| self.send_test_request(cx))?,
            Fault::SendRaw(bytes) => cx.send(active?, &bytes),
            Fault::Terminate { code } => {
                let text = format!("Ended by the exchange with code {code}");
                self.log_out(cx, active?, &text, Ending::Orderly);
            }
            Fault::Heal => {
                self.copies_to_skip = 0;
                self.faults = Faults::default();
            }
            fault => self.faults.arm(fault)?,
        }
        Ok(())
    }

    fn handle_new_day(&mut self, cx: &mut Context) {
        if let Some(link) = self.stream.link() {
            self.close(cx, link, Ending::Orderly);
        }
        self.day += 1;
        self.new_day = true;
        self.cancel_at = None;
        self.restart_numbering();
        self.copies_in.clear();
        self.orders.begin_day(cx.market.ledger());
        self.restate_availability(cx);
    }

    fn poll(&mut self, cx: &mut Context) -> usize {
        self.stream.poll(cx) + self.poll_timers(cx)
    }
}
