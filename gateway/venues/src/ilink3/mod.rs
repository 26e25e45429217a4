//! CME iLink 3.
//!
//! Each UUID is one stream: negotiating one restarts both sides' numbering.

mod backup;
mod codes;
pub mod frame;
mod logon;
mod operator;
mod parties;
mod registration;
mod replay;
mod reports;
mod requests;
mod settings;
mod sign;

use std::ops::Range;

pub use backup::BackupConnection;
pub use operator::{check_location, check_operator_id};
use postern_api::session::{Now, SessionRecord};
use postern_api::{Account, Cause, Operator, Reason};
pub use settings::{AfterFailover, Gateway, Secret, Settings};

use self::backup::Backup;
use self::codes::Meaning;
use self::parties::Parties;
use self::registration::Registration;
use self::wire::{FTI, KeepAliveLapsed, Message};
use crate::session::dialect::Dialect;
use crate::session::link::{Context, Link, Phase, RetryPolicy, SequenceState};
use crate::session::replayer::{Numbered, Replayer};
use crate::{
    Capabilities, Encoded, Event, Fault, Gate, Host, Inquiry, MassScope, Outbound, RecoveryEvent,
};

/// Codecs generated from `schemas/ilink3.xml`.
pub mod wire {
    include!(concat!(env!("OUT_DIR"), "/ilink3.rs"));
}

const DISPUTES_MAX: u8 = 3;

pub(crate) struct Ilink3 {
    settings: Settings,
    parties: Parties,
    buffer: frame::Buffer,
    /// The last RequestTimestamp.
    stamp: u64,
    /// The last UUID that we asked for, which CME may or may not have granted.
    attempted: u64,
    /// The trading week in which the current UUID began, or 0 if the next logon must negotiate.
    week: u32,
    /// The number of the status request that awaits its answer. Answers to older ones are stale.
    question: Option<u32>,
    registration: Registration,
    /// The account of the party details that CME has just acknowledged. On demand, the answer to
    /// their request comes next, and does not name it.
    defined_account: Account,
    gap: OurGap,
    /// How often CME has faulted our numbers since a logon last lived to hear a heartbeat.
    disputes: u8,
    /// Its last Terminate faulted the number in our Establish.
    faulted: bool,
    backup: Backup,
    /// The trading day on which the key's expiry was last looked at.
    key_checked_on: u32,
}

/// What is known, on this connection, of our own messages that CME missed.
#[derive(Default)]
struct OurGap {
    /// CME takes nothing more until a Sequence tells it to stop waiting.
    open: bool,
    /// What it has not applied. A replay may yet bring a refusal of one of these, which is the
    /// better answer, so the engine hears of them only after that.
    missed: Option<Range<u32>>,
    /// It has been told to stop waiting for everything below this.
    abandoned_below: u32,
    /// The NextSeqNo of our last Sequence.
    announced: u32,
    /// This connection had no Establish, so CME has yet to be told our next number.
    unannounced: bool,
}

impl Ilink3 {
    /// A RequestTimestamp, which must rise even if the clock does not.
    fn stamp(&mut self, wall: u64) -> u64 {
        self.stamp = wall.max(self.stamp + 1);
        self.stamp
    }

    /// How many numbers one request takes.
    fn stride(&self) -> u32 {
        1 + u32::from(self.parties.are_on_demand())
    }

    fn sequence(&mut self, lapsed: KeepAliveLapsed, cx: &mut Context<impl Host>) {
        let SequenceState { stream, next_out, .. } = cx.link.sequence;
        // Any Sequence ends an open gap, and CME then never again says what was in it.
        let gate = if self.is_in_step(cx.link) { Gate::Released } else { Gate::Safe };
        if std::mem::take(&mut self.gap.open) {
            self.gap.abandoned_below = next_out;
        }
        self.gap.announced = next_out;
        self.gap.unannounced = false;
        cx.send(logon::sequence(&mut self.buffer, stream, next_out, FTI::PRIMARY, lapsed), gate);
    }

    fn terminate(&mut self, code: u16, reason: &str, cx: &mut Context<impl Host>) {
        let (uuid, stamp) = (cx.link.sequence.stream, self.stamp(cx.now.wall));
        cx.send(logon::terminate(&mut self.buffer, uuid, stamp, code, reason), Gate::Released);
    }

    fn on_sequence(&mut self, m: wire::Sequence506, cx: &mut Context<impl Host>) {
        if m.fault_tolerance_indicator() == Some(FTI::BACKUP) {
            return cx.abort(Fault::new("this endpoint has become the backup"));
        }
        self.disputes = 0;
        self.faulted = false;
        cx.link.replay.end_batch(cx.link.sequence.next_in);
        self.learn_next(m.next_seq_no(), cx);
        if m.keep_alive_interval_lapsed() == KeepAliveLapsed::LAPSED && cx.link.phase == Phase::Up {
            self.sequence(KeepAliveLapsed::NOT_LAPSED, cx);
        }
    }

    /// CME has named its next number. Ours for it never goes down.
    fn learn_next(&mut self, next: u32, cx: &mut Context<impl Host>) {
        if next >= cx.link.sequence.next_in {
            return cx.link.replay.expect_below(next);
        }
        // Whatever CME sends under the numbers that it repeats would be taken for duplicates.
        self.week = 0;
        cx.host.recovery(RecoveryEvent::ReportsMissing);
        let fault = Fault::coded("the venue's sequence number went backwards", next, b"");
        self.log_out(Some(&fault), cx);
        cx.fail(fault, RetryPolicy::BackOff);
    }

    fn on_not_applied(&mut self, m: wire::NotApplied513, cx: &mut Context<impl Host>) {
        let from = m.from_seq_no();
        if m.uuid() != cx.link.sequence.stream {
            return;
        }
        self.gap.open = true;
        if from < self.gap.abandoned_below {
            return;
        }
        cx.count_lost_requests(from, self.stride());
        // CME drops everything from the gap on, until a Sequence. If one is already on its way,
        // only the named range is certain, and the engine must ask about the rest.
        let until = match self.gap.announced {
            announced if announced > from => announced.min(from.saturating_add(m.msg_count())),
            _ => cx.link.sequence.next_out,
        };
        let earlier = self.gap.missed.take().unwrap_or(from..until);
        self.gap.missed = Some(earlier.start.min(from)..earlier.end.max(until));
    }

    fn on_terminate(&mut self, m: wire::Terminate507, cx: &mut Context<impl Host>) {
        match cx.link.phase {
            Phase::LoggingOut if m.error_codes() == codes::FINISHED => return cx.logged_out(),
            Phase::Up => self.terminate(codes::FINISHED, "", cx),
            _ => {}
        }
        let mut meaning = codes::terminate(m.error_codes());
        // While the primary holds our dead connection, the backup takes a logon for that of a
        // standby connection, and faults its number. The stream is none the worse. So the fault is
        // believed only from the endpoint that last accepted us, and only the second time running.
        let elsewhere = usize::from(cx.link.sequence.endpoint) != cx.link.connector.index;
        let faulted =
            m.error_codes() == codes::BAD_NEXT_SEQ_NO && cx.link.phase == Phase::LoggingOn;
        let again = std::mem::replace(&mut self.faulted, faulted);
        if faulted && (elsewhere || !again) && cx.link.may_hold_stale_logon(cx.now) {
            meaning.renegotiate = false;
        }
        // A new UUID is worth trying once or twice. After that, only an operator can help.
        self.disputes +=
            u8::from(meaning.renegotiate && codes::DISPUTED.contains(&m.error_codes()));
        if self.disputes == DISPUTES_MAX {
            meaning.policy = RetryPolicy::Halt;
            self.disputes = 0;
        }
        self.refused(&meaning, m.error_codes(), m.reason(), cx);
    }

    fn refused(&mut self, meaning: &Meaning, code: u16, text: &[u8], cx: &mut Context<impl Host>) {
        if meaning.renegotiate {
            self.retire_stream(cx.link.sequence.stream);
        }
        cx.fail(Fault::coded(meaning.what, code, text), meaning.policy);
    }
}

impl Dialect for Ilink3 {
    type Settings = Settings;

    fn new(settings: Settings, _: u64) -> Self {
        let definitions = settings.definitions().expect("they are valid");
        Self {
            parties: settings.parties().expect("they are valid"),
            settings,
            buffer: [0; _],
            stamp: 0,
            attempted: 0,
            week: 0,
            question: None,
            registration: Registration::new(definitions),
            defined_account: Account::default(),
            gap: OurGap::default(),
            disputes: 0,
            faulted: false,
            backup: Backup::default(),
            key_checked_on: 0,
        }
    }

    fn settings(&self) -> &Self::Settings {
        &self.settings
    }

    fn settings_mut(&mut self) -> &mut Self::Settings {
        &mut self.settings
    }

    #[inline]
    fn save(&self, link: &Link, record: &mut SessionRecord) {
        record.attempted = self.attempted;
        record.week = self.week;
        record.registered = self.registration.registered;
        record.previous = link.replay.previous;
    }

    fn restore(&mut self, record: &SessionRecord, link: &mut Link) {
        self.attempted = record.attempted;
        self.week = record.week;
        self.registration.registered = record.registered;
        link.replay.previous = record.previous;
    }

    fn capabilities(&self) -> Capabilities {
        Capabilities {
            cancels_all: true,
            needs_order_id: !self.settings.changes_without_order_id,
            ..Capabilities::of(Inquiry::Status)
        }
    }

    #[inline]
    fn frame_len(&self, bytes: &[u8]) -> Result<Option<usize>, Fault> {
        frame::length(bytes)
    }

    /// CME never repeats a signature or a key's id.
    #[inline]
    fn blank(&self, _: &mut [u8]) {}

    #[inline]
    fn check(&self, message: Outbound) -> Result<(), Reason> {
        match message {
            Outbound::Query(request) if request.venue_id == 0 => Err(Cause::UnknownOrder.into()),
            _ => requests::check(&self.settings, &self.parties, message),
        }
    }

    fn check_operator(&self, Operator { id, location, .. }: &Operator) -> Result<(), Reason> {
        let id = if id.is_empty() { Ok(()) } else { check_operator_id(id.bytes()) };
        let location = if location.is_empty() { Ok(()) } else { check_location(location.bytes()) };
        id.and(location).map_err(|why| Reason::from(Cause::VenueOperator).saying(why.as_bytes()))
    }

    fn scope_of(&self, security_id: i32) -> MassScope {
        self.settings.scope_of(security_id)
    }

    fn renew(&mut self, newer: &mut Self) {
        std::mem::swap(&mut self.settings, &mut newer.settings);
        std::mem::swap(&mut self.parties, &mut newer.parties);
    }

    /// Establishing with a number that cannot have been used makes CME say how far we really got.
    fn skip_lost_tail(&self, sequence: &mut SequenceState, records: u32) -> Option<RecoveryEvent> {
        (!self.settings.is_service()).then(|| sequence.skip(2 * records + 1))
    }

    fn log_on(&mut self, cx: &mut Context<impl Host>) {
        self.gap = OurGap::default();
        self.question = None;
        self.registration.restart();
        cx.link.replay.reset(replay::CHUNK_MAX);
        match cx.link.promoted.take() {
            Some(next) => {
                cx.logged_on();
                cx.link.heard_at = cx.now.mono;
                self.gap.unannounced = true;
                self.learn_next(next, cx);
            }
            None => self.start_handshake(cx),
        }
    }

    fn log_out(&mut self, fault: Option<&Fault>, cx: &mut Context<impl Host>) {
        let code = match fault {
            _ if cx.link.phase != Phase::Up => return,
            None => codes::FINISHED,
            Some(_) if cx.link.warned => codes::KEEP_ALIVE_LAPSED,
            Some(_) => codes::OTHER,
        };
        self.terminate(code, fault.map_or("", |fault| fault.what), cx);
    }

    #[inline]
    fn is_outdated(&self, link: &Link) -> bool {
        self.week < link.week && self.is_in_step(link)
    }

    fn heartbeat(&mut self, late: bool, cx: &mut Context<impl Host>) {
        self.sequence(if late { KeepAliveLapsed::LAPSED } else { KeepAliveLapsed::NOT_LAPSED }, cx);
    }

    #[inline]
    fn handle_frame(&mut self, frame: &[u8], cx: &mut Context<impl Host>) -> Result<(), Fault> {
        let (bytes, number) = frame::open(frame)?;
        let logging_on = cx.link.phase == Phase::LoggingOn;
        if let Some((stream, number)) = number {
            let message = Numbered { bytes, stream, number };
            // One that comes before the logon is done will be seen as a gap after it.
            return if logging_on { Ok(()) } else { self.on_numbered(message, cx) };
        }
        match Message::decode(bytes) {
            Ok(Message::Terminate507(m)) => self.on_terminate(m, cx),
            Ok(message) if logging_on => self.on_handshake(message, cx),
            Ok(Message::Sequence506(m)) => self.on_sequence(m, cx),
            Ok(Message::NotApplied513(m)) => self.on_not_applied(m, cx),
            Ok(Message::Retransmission509(m)) => {
                cx.link.replay.shorten(m.from_seq_no(), m.msg_count().into());
            }
            Ok(Message::RetransmitReject510(m)) => replay::on_reject(m, cx),
            Ok(_) | Err(wire::DecodeError::UnknownTemplate(_)) => {}
            Err(_) => return Err(frame::undecodable(bytes)),
        }
        Ok(())
    }

    #[inline]
    fn poll(&mut self, cx: &mut Context<impl Host>) -> bool {
        if !cx.link.replay.is_complete(cx.link.sequence.next_in) {
            return self.poll_replay(cx);
        } else if let Some(missed) = self.gap.missed.take() {
            cx.host.event(Event::NotApplied(missed));
        } else if self.gap.open || self.gap.unannounced {
            self.sequence(KeepAliveLapsed::NOT_LAPSED, cx);
        } else if self.key_checked_on != cx.link.day {
            self.check_key(cx);
        } else if !self.registration.is_done(cx.link) {
            return self.register(cx);
        } else {
            return cx.link.replay.has_work(cx.link.sequence.next_in) && self.poll_replay(cx);
        }
        true
    }

    #[inline]
    fn is_in_step(&self, link: &Link) -> bool {
        !(self.gap.open || self.gap.unannounced)
            && self.gap.missed.is_none()
            && link.sequence.lost_from == 0
            && link.replay.is_complete(link.sequence.next_in)
            && self.registration.is_done(link)
    }

    #[inline]
    fn encode(&mut self, message: Outbound, next_out: u32, now: Now) -> Encoded<'_> {
        let number = next_out + self.stride() - 1;
        let stamps = requests::Stamps { settings: &self.settings, number, time: now.wall };
        let bytes = stamps.write(message, &self.parties, &mut self.buffer);
        Encoded { bytes, number, gate: Gate::Released }
    }

    fn send_mass_request(&mut self, message: Outbound, cx: &mut Context<impl Host>) -> u32 {
        let number = cx.send_encoded(self.encode(message, cx.link.sequence.next_out, cx.now));
        if matches!(message, Outbound::ListOrders(_) | Outbound::Query(_)) {
            self.question = Some(number);
        }
        number
    }
}
