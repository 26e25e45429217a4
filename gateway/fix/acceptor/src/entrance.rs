//! One OMS's session, through its connections and days.

use std::collections::VecDeque;
use std::fmt;
use std::sync::Arc;

use postern_api::protocol::{Downstream, Welcome};
use postern_api::session::{Now, SECOND};
use postern_api::{Escaped, Place, Request};
use postern_fix::{Config, Ending, Message, Role, Session, Step, Version, Writer, frame, tag};

use crate::book::{Book, Counts};
use crate::clerk::Clerk;
use crate::note::Entry;
use crate::spelling::ExecId;
use crate::transit::Transit;
use crate::{Identities, Note, Recovery};

/// The longest BodyLength that is taken.
pub const LONGEST: usize = 4096;
/// While this many bytes wait for the socket, reports and resends wait their turn.
const BACKLOG: usize = 256 << 10;
/// While this many notes are not safe, or requests wait for the engine, nothing is read.
const UNSAFE_MAX: u64 = 256;
const REQUESTS_MAX: usize = 1 << 14;
/// How often the OMS is asked to confirm what it has been sent.
const PROBE: u64 = SECOND;
/// What a message gets anew when it takes a number.
const HEADER: [u32; 9] = [
    tag::BEGIN_STRING,
    tag::BODY_LENGTH,
    tag::MSG_TYPE,
    tag::MSG_SEQ_NUM,
    tag::SENDER_COMP_ID,
    tag::SENDING_TIME,
    tag::TARGET_COMP_ID,
    tag::POSS_RESEND,
    tag::CHECK_SUM,
];

/// One entrance's constants.
#[derive(Debug, Clone)]
pub struct Settings {
    /// Our CompID.
    pub ours: String,
    /// The OMS's.
    pub theirs: String,
    /// How many ClOrdIDs a day may have. Cancels have as much room again.
    pub max_requests: usize,
    /// What is known of each instrument.
    pub identities: Arc<Identities>,
}

/// A line for the log.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Notice {
    /// The OMS has logged on; with `true`, resetting the numbers.
    LoggedOn(bool),
    /// One side has logged out.
    LoggedOut,
    /// The connection is closed because of this.
    Dropped(String),
    /// The OMS has rejected our message with this number, in these words.
    Rejected(u32, String),
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::LoggedOn(false) => write!(f, "logged on"),
            Self::LoggedOn(true) => write!(f, "logged on, and reset the numbers"),
            Self::LoggedOut => write!(f, "logged out"),
            Self::Dropped(why) => write!(f, "disconnected: {why}"),
            Self::Rejected(number, text) => write!(f, "it rejects our message {number}: {text}"),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Link {
    Absent,
    Present,
    /// Its last words are still to leave.
    Closing,
}

/// One OMS's entrance.
///
/// The caller loops: hand it what the OMS and the engine have said, and [`poll`](Self::poll).
/// Journal its [`notes`](Self::notes) in order, say where each was [`placed`](Self::placed), and
/// [`release`](Self::release) what is safe. Then pass on its [`requests`](Self::requests) and its
/// [`output`](Self::output).
#[derive(Debug)]
pub struct ClientSession {
    pub(crate) session: Session,
    pub(crate) clerk: Clerk,
    pub(crate) writer: Writer,
    pub(crate) notices: Vec<Notice>,
    pub(crate) max_requests: usize,
    pub(crate) identities: Arc<Identities>,
    pub(crate) transit: Transit,
    link: Link,
    /// Counts the ExecIDs that have no report of their own.
    serial: u64,
    probe_at: u64,
    /// A TestRequest from this number on follows all that the OMS has asked to have again.
    trusted_from: u32,
}

impl ClientSession {
    /// Carries on from a journal that is safe up to `until`, which `recovery` has read. The engine's
    /// reports after that place are for [`hear`](Self::hear).
    pub fn open(
        settings: Settings,
        recovery: Recovery,
        (welcome, until): (Welcome, Place),
        day: u32,
        now: Now,
    ) -> Self {
        let Recovery { book, unheard, lost, .. } = recovery;
        let is_new = book.is_none();
        let mut entrance = Self {
            session: Session::new(Config {
                version: Version::Fix44,
                role: Role::Acceptor,
                sender: settings.ours,
                target: settings.theirs,
                chunk: u32::MAX,
                timeout: 2 * SECOND,
                tolerance: Some(120 * SECOND),
            }),
            clerk: Clerk::new(book.unwrap_or_default(), now),
            writer: Writer::default(),
            notices: Vec::new(),
            max_requests: settings.max_requests,
            identities: settings.identities,
            transit: Transit::default(),
            link: Link::Absent,
            serial: 0,
            probe_at: 0,
            trusted_from: 0,
        };
        if is_new {
            let counts =
                Counts { day, next_in: 1, next_out: 1, heard: until, lost, ..Counts::default() };
            entrance.clerk.checkpoint(|book: &mut Book| book.counts = counts);
        }
        let missed = unheard.into_iter().map(Downstream::Report);
        for message in missed.chain([Downstream::Welcome(welcome), Downstream::Progress(until)]) {
            entrance.hear(message, now);
        }
        let unanswered = entrance.clerk.book.asks().iter().filter(|ask| !ask.answered);
        let repeats: Vec<_> = unanswered.map(|ask| entrance.retry(ask)).collect();
        entrance.clerk.gate.requests.extend(repeats);
        entrance.poll(day, now);
        entrance
    }

    /// Takes a connection, whose first message is this Logon with the right password. Its bytes,
    /// from the Logon on, are for [`receive`](Self::receive).
    pub fn connect(&mut self, logon: &Message, now: Now) -> Result<(), &'static str> {
        if self.link != Link::Absent {
            return Err("it is logged on already");
        } else if !logon.count(tag::HEART_BT_INT).is_some_and(|it| (1..=3600).contains(&it)) {
            return Err("its HeartBtInt must be from 1 to 3600");
        } else if self.clerk.book.counts.lost && !logon.flag(tag::RESET_SEQ_NUM_FLAG) {
            return Err("its numbers are lost, so it must reset them with 141=Y");
        }
        (self.link, self.clerk.now) = (Link::Present, now);
        self.transit = Transit::default();
        self.transit.observe(logon, now.mono);
        self.session.open(&self.clerk);
        Ok(())
    }

    /// Takes what a reload has made known of the instruments.
    pub fn set_identities(&mut self, identities: Arc<Identities>) {
        self.identities = identities;
    }

    /// The connection is gone.
    pub fn disconnect(&mut self) {
        self.link = Link::Absent;
        self.clerk.gate.forget_bytes();
    }

    /// Whether the connection should be closed, once the [`output`](Self::output) is written.
    pub fn is_finished(&self) -> bool {
        self.link == Link::Closing && !self.clerk.gate.holds_bytes()
    }

    /// Whether it has a connection, and room for more of what that brings.
    pub fn wants_input(&self) -> bool {
        let gate = &self.clerk.gate;
        self.link == Link::Present
            && gate.backlog() < 4 * BACKLOG
            && gate.unsafe_notes() < UNSAFE_MAX
            && gate.requests.len() < REQUESTS_MAX
    }

    /// Takes the whole messages that `bytes` begin with, and returns their length.
    pub fn receive(&mut self, bytes: &[u8], now: Now) -> usize {
        let (mut rest, mut held) = (bytes, Vec::new());
        self.clerk.now = now;
        while self.link == Link::Present {
            let frame = if self.session.release(&mut self.clerk, &mut held) {
                &held
            } else if let Ok(length) = frame::length(rest, LONGEST) {
                let Some(frame) = length.and_then(|it| rest.split_off(..it)) else { break };
                frame
            } else {
                const TOO_LONG: &str = "a message is too long";
                self.session.log_out(TOO_LONG, &mut self.clerk);
                self.end(Ending::Broken(TOO_LONG));
                break;
            };
            let step = self.session.handle(frame, &mut self.clerk);
            self.follow(step);
        }
        bytes.len() - rest.len()
    }

    /// Takes the engine's next message.
    pub fn hear(&mut self, message: Downstream, now: Now) {
        self.clerk.now = now;
        let counts = &mut self.clerk.book.counts;
        match message {
            Downstream::Report(report) => self.on_report(&report),
            Downstream::Progress(place) => counts.heard = counts.heard.max(place),
            Downstream::Welcome(welcome) => {
                counts.next_order = counts.next_order.max(welcome.next_order);
                counts.next_change = counts.next_change.max(welcome.next_change);
            }
            Downstream::Challenge(_) | Downstream::Denied { .. } => {}
        }
        self.clerk.end_step();
    }

    /// Runs the timers, sends what waits, and ends the note in the making. It is trading day `day`.
    pub fn poll(&mut self, day: u32, now: Now) {
        self.clerk.now = now;
        if day > self.clerk.book.counts.day && self.link == Link::Present {
            self.log_out("the trading day is over", now);
        } else if day > self.clerk.book.counts.day {
            self.clerk.checkpoint(|book| book.begin_day(day));
        }
        while self.can_send() {
            match self.session.poll(&mut self.clerk) {
                Some(step) => self.follow(step),
                None if self.send_waiting() => self.clerk.end_step(),
                None => break,
            }
        }
        if self.can_send() && now.mono >= self.probe_at {
            self.probe();
        }
        if self.link == Link::Present
            && let Some(step) = self.session.keep_alive(&mut self.clerk)
        {
            self.follow(step);
        }
        self.clerk.seal();
    }

    /// Begins to log the OMS out, if it is logged on.
    pub fn log_out(&mut self, why: &str, now: Now) {
        if self.link == Link::Present && self.session.is_up() {
            self.clerk.now = now;
            self.probe();
            self.session.log_out(why, &mut self.clerk);
        }
    }

    /// Notes all that it knows afresh, for a journal that begins after its last anchor.
    pub fn checkpoint(&mut self) {
        self.clerk.checkpoint(|_| {});
    }

    /// The notes to journal. Take them from the front.
    pub fn notes(&mut self) -> &mut VecDeque<Note> {
        &mut self.clerk.gate.notes
    }

    /// The next of the notes that were taken has this position.
    pub fn placed(&mut self, position: u64) {
        self.clerk.gate.placed.push_back(position);
    }

    /// Whichever node carries on will have the journal up to position `safe`.
    pub fn release(&mut self, safe: u64) {
        self.clerk.gate.release(safe);
    }

    /// The requests that may go to the engine. Take them from the front.
    pub fn requests(&mut self) -> &mut VecDeque<Request> {
        &mut self.clerk.gate.requests
    }

    /// The bytes that may go to the OMS. Take them from the front.
    pub fn output(&mut self) -> &mut Vec<u8> {
        &mut self.clerk.gate.output
    }

    /// Takes the lines for the log.
    pub fn notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.notices)
    }

    fn follow(&mut self, step: Step) {
        let next_out = self.clerk.book.counts.next_out;
        match step {
            Step::Application(message) => self.on_application(&message),
            Step::LoggedOn(reset) => {
                self.notices.push(Notice::LoggedOn(reset));
                self.trusted_from = next_out;
            }
            Step::Wanted(_) => self.trusted_from = next_out,
            Step::Heartbeat(message) => {
                let id = message.count(tag::TEST_REQ_ID);
                self.transit.answered(id.unwrap_or(0), &message, self.clerk.now.mono);
                if let Some(id) = id.filter(|id| (self.trusted_from..next_out).contains(id)) {
                    self.clerk.record(Entry::Confirmed(id));
                }
            }
            Step::Ended(ending) => self.end(ending),
            _ => {}
        }
        self.clerk.end_step();
    }

    fn end(&mut self, ending: Ending) {
        self.link = Link::Closing;
        self.notices.push(match ending {
            Ending::Dismissed(logout) if let Some(text) = logout.get(tag::TEXT) => {
                Notice::Dropped(format!("its Logout says: {}", Escaped(text)))
            }
            Ending::Parted | Ending::Dismissed(_) => Notice::LoggedOut,
            Ending::TooLow(number) => Notice::Dropped(format!("its number {number} is too low")),
            Ending::Broken(rule) => Notice::Dropped(rule.into()),
        });
    }

    /// A TestRequest is answered in its turn, so its answer confirms every message before it.
    fn probe(&mut self) {
        let book = &self.clerk.book;
        if book.post.in_doubt() != 0 && self.session.is_in_step(book.counts.next_in) {
            self.probe_at = self.clerk.now.mono + PROBE;
            let id = self.session.test_request(&mut self.clerk);
            self.transit.probed(id, self.clerk.now.mono);
        }
    }

    fn can_send(&self) -> bool {
        self.link == Link::Present && self.session.is_up() && self.clerk.gate.backlog() < BACKLOG
    }

    pub(crate) fn own_exec_id(&mut self) -> ExecId {
        self.serial += 1;
        ExecId(self.clerk.book.counts.heard, Some(self.serial))
    }

    /// Sends a report now if it can, and else in its turn.
    pub(crate) fn post(&mut self, message: &[u8]) {
        if self.can_send() && self.clerk.book.post.first_waiting().is_none() {
            self.send(false, message);
        } else {
            self.clerk.record(Entry::Queued(false, message));
        }
    }

    fn send_waiting(&mut self) -> bool {
        let Some((again, message)) = self.clerk.book.post.first_waiting() else { return false };
        let message = message.to_vec();
        self.clerk.record(Entry::Dequeued);
        self.send(again, &message);
        true
    }

    fn send(&mut self, again: bool, message: &[u8]) {
        let message = Message::parse(message).expect("the entrance spelled it");
        self.session.send(message.kind, &mut self.clerk, |writer| {
            again.then(|| writer.text(tag::POSS_RESEND, "Y"));
            writer.copy(&message, |tag| HEADER.contains(&tag));
        });
    }
}
