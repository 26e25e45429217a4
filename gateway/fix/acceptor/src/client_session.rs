//! One OMS's session, across its connections and trading days.

use std::collections::VecDeque;
use std::sync::Arc;

use postern_api::protocol::Downstream;
use postern_api::session::{Now, SECOND};
use postern_api::{Escaped, Name, Request};
use postern_fix::{Config, Ending, Message, Role, Session, Step, Version, Writer, frame, tag};

use crate::encode::ExecId;
use crate::entry::{Counters, Entry};
use crate::recorder::Recorder;
use crate::transit::Transit;
use crate::{Identities, Note, Recovery, ResumePoint};

/// The longest BodyLength that is taken.
pub const MAX_BODY_LENGTH: usize = 4096;
/// While this many bytes wait for the socket, reports and resends wait their turn.
const BACKLOG: usize = 256 << 10;
/// While this many notes are not safe, or requests wait for the engine, nothing is read.
const UNSAFE_MAX: u64 = 256;
const REQUESTS_MAX: usize = 1 << 14;
/// How often the OMS is asked to confirm what it has been sent.
const PROBE: u64 = SECOND;

/// The settings of one client's session.
#[derive(Debug, Clone)]
pub struct Settings {
    /// The client's name in the log.
    pub name: Name,
    /// Our CompID.
    pub ours: String,
    /// The OMS's CompID.
    pub theirs: String,
    /// How many ClOrdIDs a day may have. Cancels are taken up to twice that count.
    pub max_requests: usize,
    /// What is known of each instrument.
    pub identities: Arc<Identities>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Link {
    Absent,
    Present,
    /// The session has ended, and its last messages are still to be sent.
    Closing,
}

/// The acceptor's side of one OMS's session.
///
/// Its owner loops: pass it the input from the OMS and the engine, and [`poll`](Self::poll).
/// Journal its [`notes`](Self::notes) in order, say where each was [`placed`](Self::placed), and
/// [`release`](Self::release) what is safe. Then pass on its [`requests`](Self::requests) and its
/// [`output`](Self::output).
#[derive(Debug)]
pub struct ClientSession {
    pub(crate) session: Session,
    pub(crate) recorder: Recorder,
    pub(crate) writer: Writer,
    pub(crate) settings: Settings,
    pub(crate) transit: Transit,
    link: Link,
    /// Counts the ExecIDs of messages that have no journalled report behind them.
    serial: u64,
    probe_at: u64,
    /// A TestRequest from this number on follows every resend that the OMS has asked for.
    trusted_from: u32,
}

impl ClientSession {
    /// Carries on from a journal that is safe up to `until`, which `recovery` has read. The engine's
    /// reports after that place are for [`on_downstream`](Self::on_downstream).
    pub fn open(
        settings: Settings,
        recovery: Recovery,
        ResumePoint { welcome, until, .. }: ResumePoint,
        day: u32,
        now: Now,
    ) -> Self {
        let Recovery { state, unreported, lost, .. } = recovery;
        let is_new = state.is_none();
        let mut client = Self {
            session: Session::new(Config {
                version: Version::Fix44,
                role: Role::Acceptor,
                sender: settings.ours.clone(),
                target: settings.theirs.clone(),
                chunk: u32::MAX,
                timeout: 2 * SECOND,
                tolerance: Some(120 * SECOND),
            }),
            recorder: Recorder::new(state.unwrap_or_default(), now),
            writer: Writer::default(),
            settings,
            transit: Transit::default(),
            link: Link::Absent,
            serial: 0,
            probe_at: 0,
            trusted_from: 0,
        };
        if is_new {
            client.recorder.checkpoint(|state| {
                state.counters = Counters { day, next_in: 1, next_out: 1, lost, ..state.counters };
                state.counters.reported = until;
            });
        }
        let missed = unreported.into_iter().map(Downstream::Report);
        for message in missed.chain([Downstream::Welcome(welcome), Downstream::Progress(until)]) {
            client.on_downstream(message, now);
        }
        let unanswered = client.recorder.state.requests().iter().filter(|it| !it.answered);
        let repeats: Vec<_> = unanswered.map(|request| client.retry(request)).collect();
        client.recorder.pending.requests.extend(repeats);
        client.poll(day, now);
        client
    }

    /// Takes a connection, whose first message is this Logon with the right password. Its bytes,
    /// from the Logon on, are for [`receive`](Self::receive).
    pub fn connect(&mut self, logon: &Message, now: Now) -> Result<(), &'static str> {
        if self.link != Link::Absent {
            return Err("it is logged on already");
        } else if !logon.count(tag::HEART_BT_INT).is_some_and(|it| (1..=3600).contains(&it)) {
            return Err("its HeartBtInt must be from 1 to 3600");
        } else if self.recorder.state.counters.lost && !logon.flag(tag::RESET_SEQ_NUM_FLAG) {
            return Err("its numbers are lost, so it must reset them with 141=Y");
        }
        self.link = Link::Present;
        self.recorder.now = now;
        self.transit = Transit::default();
        self.transit.observe(logon, now.mono);
        self.session.open(&self.recorder);
        Ok(())
    }

    /// Takes the instruments' identifying tags after a reload.
    pub fn set_identities(&mut self, identities: Arc<Identities>) {
        self.settings.identities = identities;
    }

    /// The connection is gone.
    pub fn disconnect(&mut self) {
        self.link = Link::Absent;
        self.recorder.pending.forget_bytes();
    }

    /// Whether the connection should be closed, once the [`output`](Self::output) is written.
    pub fn is_finished(&self) -> bool {
        self.link == Link::Closing && !self.recorder.pending.holds_bytes()
    }

    /// Whether it has a connection, and room for more of what that brings.
    pub fn wants_input(&self) -> bool {
        let pending = &self.recorder.pending;
        self.link == Link::Present
            && pending.backlog() < 4 * BACKLOG
            && pending.unsafe_notes() < UNSAFE_MAX
            && pending.requests.len() < REQUESTS_MAX
    }

    /// Takes the whole messages that `bytes` begin with, and returns their length.
    pub fn receive(&mut self, bytes: &[u8], now: Now) -> usize {
        let (mut rest, mut held) = (bytes, Vec::new());
        self.recorder.now = now;
        while self.link == Link::Present {
            let frame = if self.session.release(&mut self.recorder, &mut held) {
                &held
            } else if let Ok(length) = frame::length(rest, MAX_BODY_LENGTH) {
                let Some(frame) = length.and_then(|it| rest.split_off(..it)) else { break };
                frame
            } else {
                const TOO_LONG: &str = "a message is too long";
                self.session.log_out(TOO_LONG, &mut self.recorder);
                self.end(Ending::Broken(TOO_LONG));
                break;
            };
            let step = self.session.handle(frame, &mut self.recorder);
            self.on_step(step);
        }
        bytes.len() - rest.len()
    }

    /// Takes the engine's next message.
    pub fn on_downstream(&mut self, message: Downstream, now: Now) {
        self.recorder.now = now;
        let counters = &mut self.recorder.state.counters;
        match message {
            Downstream::Report(report) => self.on_report(&report),
            Downstream::Progress(place) => counters.reported = counters.reported.max(place),
            Downstream::Welcome(welcome) => {
                counters.next_order = counters.next_order.max(welcome.next_order);
                counters.next_change = counters.next_change.max(welcome.next_change);
            }
            Downstream::Challenge(_) | Downstream::Denied { .. } => {}
        }
        self.recorder.end_step();
    }

    /// Runs the timers, sends queued messages, and ends the current note. `day` is the trading day.
    pub fn poll(&mut self, day: u32, now: Now) {
        self.recorder.now = now;
        if day > self.recorder.state.counters.day && self.link == Link::Present {
            self.log_out("the trading day is over", now);
        } else if day > self.recorder.state.counters.day {
            self.recorder.checkpoint(|state| state.begin_day(day));
        }
        while self.can_send() {
            match self.session.poll(&mut self.recorder) {
                Some(step) => self.on_step(step),
                None if self.send_waiting() => self.recorder.end_step(),
                None => break,
            }
        }
        if self.can_send() && now.mono >= self.probe_at {
            self.probe();
        }
        if self.link == Link::Present
            && let Some(step) = self.session.keep_alive(&mut self.recorder)
        {
            self.on_step(step);
        }
        self.recorder.seal();
    }

    /// Begins to log the OMS out, if it is logged on.
    pub fn log_out(&mut self, reason: &str, now: Now) {
        if self.link == Link::Present && self.session.is_up() {
            self.recorder.now = now;
            self.probe();
            self.session.log_out(reason, &mut self.recorder);
        }
    }

    /// Writes its whole state as notes, for a journal that begins after its last anchor.
    pub fn checkpoint(&mut self) {
        self.recorder.checkpoint(|_| {});
    }

    /// The notes to journal. Take them from the front.
    pub fn notes(&mut self) -> &mut VecDeque<Note> {
        &mut self.recorder.pending.notes
    }

    /// Records the journal position of the next of the notes that were taken.
    pub fn placed(&mut self, position: u64) {
        self.recorder.pending.placed.push_back(position);
    }

    /// Releases the output that depends on no note beyond the journal's `safe` position.
    pub fn release(&mut self, safe: u64) {
        self.recorder.pending.release(safe);
    }

    /// The requests that may go to the engine. Take them from the front.
    pub fn requests(&mut self) -> &mut VecDeque<Request> {
        &mut self.recorder.pending.requests
    }

    /// The bytes that may go to the OMS. Take them from the front.
    pub fn output(&mut self) -> &mut Vec<u8> {
        &mut self.recorder.pending.output
    }

    fn on_step(&mut self, step: Step) {
        let next_out = self.recorder.state.counters.next_out;
        match step {
            Step::Application(message) => self.on_application(&message),
            Step::LoggedOn(reset) => {
                let more = if reset { ", and reset the numbers" } else { "" };
                tracing::info!("FIX client {}: logged on{more}", self.settings.name);
                self.trusted_from = next_out;
            }
            Step::Wanted(_) => self.trusted_from = next_out,
            Step::Heartbeat(message) => {
                let id = message.count(tag::TEST_REQ_ID);
                self.transit.answered(id.unwrap_or(0), &message, self.recorder.now.mono);
                if let Some(id) = id.filter(|id| (self.trusted_from..next_out).contains(id)) {
                    self.recorder.record(Entry::Confirmed(id));
                }
            }
            Step::Ended(ending) => self.end(ending),
            _ => {}
        }
        self.recorder.end_step();
    }

    fn end(&mut self, ending: Ending) {
        self.link = Link::Closing;
        let name = self.settings.name;
        let reason = match ending {
            Ending::PeerLogout(logout) if let Some(text) = logout.get(tag::TEXT) => {
                format!("its Logout says: {}", Escaped(text))
            }
            Ending::LoggedOut | Ending::PeerLogout(_) => {
                return tracing::info!("FIX client {name}: logged out");
            }
            Ending::TooLow(number) => format!("its number {number} is too low"),
            Ending::Broken(rule) => rule.into(),
        };
        tracing::warn!("FIX client {name}: disconnected: {reason}");
    }

    /// A TestRequest is answered in its turn, so its answer confirms every message before it.
    fn probe(&mut self) {
        let state = &self.recorder.state;
        if state.outbound.in_doubt() != 0 && self.session.is_in_step(state.counters.next_in) {
            self.probe_at = self.recorder.now.mono + PROBE;
            let id = self.session.test_request(&mut self.recorder);
            self.transit.probed(id, self.recorder.now.mono);
        }
    }

    fn can_send(&self) -> bool {
        self.link == Link::Present
            && self.session.is_up()
            && self.recorder.pending.backlog() < BACKLOG
    }

    pub(crate) fn own_exec_id(&mut self) -> ExecId {
        self.serial += 1;
        ExecId(self.recorder.state.counters.reported, Some(self.serial))
    }

    /// Sends a report now if it can, and else in its turn.
    pub(crate) fn send_or_queue(&mut self, message: &[u8]) {
        if self.can_send() && self.recorder.state.outbound.first_waiting().is_none() {
            self.send(false, message);
        } else {
            self.recorder.record(Entry::Queued(false, message));
        }
    }

    fn send_waiting(&mut self) -> bool {
        let Some((again, message)) = self.recorder.state.outbound.first_waiting() else {
            return false;
        };
        let message = message.to_vec();
        self.recorder.record(Entry::Dequeued);
        self.send(again, &message);
        true
    }

    fn send(&mut self, again: bool, message: &[u8]) {
        let message = Message::parse(message).expect("the acceptor encoded it");
        self.session.send(message.kind, &mut self.recorder, |writer| {
            again.then(|| writer.text(tag::POSS_RESEND, "Y"));
            writer.copy(&message, |tag| tag::is_framing(tag) || tag == tag::POSS_RESEND);
        });
    }
}
