//! CME iLink 3.
//!
//! A UUID is a stream in the sense of [`SessionRecord`]: negotiating one restarts both sides' numbering.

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
use postern_api::session::SessionRecord;
use postern_api::{Cause, Operator, Reason};
pub use settings::{AfterFailover, Gateway, Secret, Settings};

use self::backup::Backup;
use self::parties::Parties;
use self::registration::Registration;
use self::reports::Reports;
use self::wire::{FTI, KeepAliveLapsed, Message};
use crate::dialect::Dialect;
use crate::link::{Context, Link, Phase, RetryPolicy};
use crate::replay::Replayer;
use crate::{
    Capabilities, ConnectionCommand, Event, Fault, Gate, Host, Inquiry, Listings, MassScope,
    Outbound,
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
    reports: Reports,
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
    pub(crate) fn new(settings: Settings) -> Self {
        let definitions = settings.definitions().expect("they are valid");
        Self {
            parties: settings.parties().expect("they are valid"),
            settings,
            buffer: [0; _],
            stamp: 0,
            reports: Reports::new(Registration::new(definitions)),
            gap: OurGap::default(),
            disputes: 0,
            faulted: false,
            backup: Backup::default(),
            key_checked_on: 0,
        }
    }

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
        let SessionRecord { stream, next_out, .. } = cx.link.numbers;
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
        let (uuid, stamp) = (cx.link.numbers.stream, self.stamp(cx.now.wall));
        cx.send(logon::terminate(&mut self.buffer, uuid, stamp, code, reason), Gate::Released);
    }

    fn on_sequence(&mut self, m: wire::Sequence506, cx: &mut Context<impl Host>) {
        if m.fault_tolerance_indicator() == Some(FTI::BACKUP) {
            let fault = Fault::new("this endpoint has become the backup");
            return cx.fail(fault, RetryPolicy::Retry, ConnectionCommand::Abort);
        }
        (self.disputes, self.faulted) = (0, false);
        cx.link.replay.end_batch(&cx.link.numbers);
        self.learn_next(m.next_seq_no(), cx);
        if m.keep_alive_interval_lapsed() == KeepAliveLapsed::LAPSED && cx.link.phase == Phase::Up {
            self.sequence(KeepAliveLapsed::NOT_LAPSED, cx);
        }
    }

    /// CME has named its next number. Ours for it never goes down.
    fn learn_next(&mut self, next: u32, cx: &mut Context<impl Host>) {
        if next >= cx.link.numbers.next_in {
            return cx.link.replay.expect_below(next);
        }
        // Whatever CME sends under the numbers that it repeats would be taken for duplicates.
        (cx.link.numbers.week, cx.link.numbers.unverified) = (0, true);
        let fault = Fault::coded("the venue's sequence number went backwards", next, b"");
        self.log_out(Some(&fault), cx);
        cx.fail(fault, RetryPolicy::Retry, ConnectionCommand::Close);
    }

    fn on_not_applied(&mut self, m: wire::NotApplied513, cx: &mut Context<impl Host>) {
        let (from, numbers) = (m.from_seq_no(), &mut cx.link.numbers);
        if m.uuid() != numbers.stream {
            return;
        }
        self.gap.open = true;
        if from < self.gap.abandoned_below {
            return;
        }
        if numbers.lost_from != 0 {
            let taken = from.saturating_sub(numbers.lost_from) / self.stride();
            numbers.owed = numbers.owed.saturating_add_unsigned(taken).max(0);
            numbers.lost_from = 0;
        }
        // CME drops everything from the gap on, until a Sequence. If one is already on its way,
        // only the named range is certain, and the engine must ask about the rest.
        let until = match self.gap.announced {
            announced if announced > from => announced.min(from.saturating_add(m.msg_count())),
            _ => numbers.next_out,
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
        let elsewhere = usize::from(cx.link.numbers.endpoint) != cx.link.connector.index;
        let faulted =
            m.error_codes() == codes::BAD_NEXT_SEQ_NO && cx.link.phase == Phase::LoggingOn;
        let again = std::mem::replace(&mut self.faulted, faulted);
        if faulted && (elsewhere || !again) && cx.link.is_contested(cx.now) {
            meaning.renegotiate = false;
        }
        // A new UUID is worth trying once or twice. After that, only an operator can help.
        self.disputes +=
            u8::from(meaning.renegotiate && codes::DISPUTED.contains(&m.error_codes()));
        if self.disputes == DISPUTES_MAX {
            (meaning.policy, self.disputes) = (RetryPolicy::Halt, 0);
        }
        Self::refused(&meaning, m.error_codes(), m.reason(), cx);
    }

    fn refused(meaning: &codes::Meaning, code: u16, text: &[u8], cx: &mut Context<impl Host>) {
        if meaning.renegotiate {
            logon::retire_stream(&mut cx.link.numbers);
        }
        cx.fail(Fault::coded(meaning.what, code, text), meaning.policy, ConnectionCommand::Close);
    }
}

impl Dialect for Ilink3 {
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

    #[inline]
    fn check(&self, message: Outbound) -> Result<(), Reason> {
        match message {
            Outbound::Query(ticket) if ticket.venue_id == 0 => Err(Cause::UnknownOrder.into()),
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

    fn listings(&self) -> &Listings {
        &self.settings.listings
    }

    fn renew(&mut self, newer: &mut Self) {
        std::mem::swap(&mut self.settings, &mut newer.settings);
        std::mem::swap(&mut self.parties, &mut newer.parties);
    }

    fn listings_mut(&mut self) -> &mut Listings {
        &mut self.settings.listings
    }

    /// Establishing with a number that cannot have been used makes CME say how far we really got.
    fn skip_lost_tail(&self, numbers: &mut SessionRecord, records: u32) {
        // A logon is safe before it leaves, so one that is not recorded never happened.
        if numbers.stream != 0 && numbers.port != 0 && !self.settings.is_service() {
            if numbers.lost_from == 0 {
                numbers.lost_from = numbers.next_out;
            }
            numbers.next_out = numbers.next_out.saturating_add(2 * records + 1);
        }
    }

    fn log_on(&mut self, cx: &mut Context<impl Host>) {
        self.gap = OurGap::default();
        self.reports.question = None;
        self.reports.registration.restart();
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
        link.numbers.week < link.week && self.is_in_step(link)
    }

    fn heartbeat(&mut self, late: bool, cx: &mut Context<impl Host>) {
        self.sequence(if late { KeepAliveLapsed::LAPSED } else { KeepAliveLapsed::NOT_LAPSED }, cx);
    }

    #[inline]
    fn handle_frame(&mut self, frame: &[u8], cx: &mut Context<impl Host>) -> Result<(), Fault> {
        let (bytes, number) = frame::open(frame)?;
        let logging_on = cx.link.phase == Phase::LoggingOn;
        if let Some((uuid, number)) = number {
            // One that comes before the logon is done will be seen as a gap after it.
            return if logging_on { Ok(()) } else { self.on_numbered(bytes, uuid, number, cx) };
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
        if !cx.link.replay.is_complete(&cx.link.numbers) {
            return self.poll_replay(cx);
        } else if let Some(missed) = self.gap.missed.take() {
            cx.host.event(Event::NotApplied(missed));
        } else if self.gap.open || self.gap.unannounced {
            self.sequence(KeepAliveLapsed::NOT_LAPSED, cx);
        } else if self.key_checked_on != cx.link.day {
            self.check_key(cx);
        } else if !self.reports.registration.is_done(cx.link) {
            return self.register(cx);
        } else {
            return cx.link.replay.has_work(&cx.link.numbers) && self.poll_replay(cx);
        }
        true
    }

    #[inline]
    fn is_in_step(&self, link: &Link) -> bool {
        !(self.gap.open || self.gap.unannounced)
            && self.gap.missed.is_none()
            && link.numbers.lost_from == 0
            && link.replay.is_complete(&link.numbers)
            && self.reports.registration.is_done(link)
    }

    #[inline]
    fn send(&mut self, message: Outbound, cx: &mut Context<impl Host>) -> u32 {
        let first = cx.link.numbers.next_out;
        let number = first + self.stride() - 1;
        cx.link.numbers.next_out = number + 1;
        if matches!(message, Outbound::ListOrders(_) | Outbound::Query(_)) {
            self.reports.question = Some(number);
        }
        let stamps = requests::Stamps { settings: &self.settings, number, time: cx.now.wall };
        cx.send(stamps.write(message, &self.parties, &mut self.buffer), Gate::Released);
        number
    }
}
