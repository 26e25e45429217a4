//! MOEX TWIME ASTS.
//!
//! Only the exchange's messages are numbered, from a start that it announces, and anew each day.
//! Ours are counted here, so that the engine can tell which came before a barrier.

pub mod frame;
mod logon;
mod reports;
mod requests;
mod settings;

use std::ops::Range;

use postern_api::Reason;
use postern_api::session::{Now, SealedPasswords, SessionRecord};
pub use settings::{Settings, password};

use self::reports::{Reports, origin};
use self::wire::{DecodeError, Message, TerminationCodeEnum as Code};
use crate::session::dialect::{CommandResult, Dialect};
use crate::session::link::{Context, Link, Phase, SequenceState};
use crate::session::password::PasswordRotation;
use crate::session::replayer::{Numbered, Replayer};
use crate::{
    Capabilities, Encoded, Event, Fault, Gate, Host, Inquiry, MessageId, Outbound, Password,
    RecoveryEvent,
};

/// Codecs generated from `schemas/twime.xml`.
pub mod wire {
    include!(concat!(env!("OUT_DIR"), "/twime.rs"));
}

pub(crate) struct Twime {
    settings: Settings,
    buffer: frame::Buffer,
    passwords: PasswordRotation,
    reports: Reports,
    /// The last ClOrdID of a request that was the gateway's own.
    own_id: u64,
    /// The last message that was translated was a BusinessMessageReject.
    after_reject: bool,
    /// The same of the last that came in its turn, without being held. The journal keeps this,
    /// because a reject may not have used up its sequence number.
    ended_on_reject: bool,
}

impl Twime {
    fn sequence(&mut self, gate: Gate, cx: &mut Context<impl Host>) {
        let frame = frame::write(&mut self.buffer, &self.settings, |body| {
            Ok(wire::SequenceEncoder::new(body)?.sending_time(cx.now.wall).finish())
        });
        cx.send(frame, gate);
    }

    /// The venue's next number is `next`, which shows whether its last reject used one up.
    #[inline]
    fn learn_next(&mut self, next: u32, link: &mut Link) {
        let repeats = link.sequence.next_in.checked_sub(1) == Some(next);
        if repeats && self.after_reject && !link.replay.is_asking() {
            link.replay.step_back(&mut link.sequence.next_in);
            self.after_reject = false;
            self.ended_on_reject = false;
        }
    }

    #[inline]
    fn on_report(&mut self, message: Numbered, cx: &mut Context<impl Host>) -> Result<(), Fault> {
        let number = message.number;
        self.learn_next(number, cx.link);
        if number < cx.link.sequence.next_in && !cx.link.replay.is_asking() {
            // To drop it as a duplicate could lose a fill. The next logon will show what it means.
            return Err(Fault::coded("the venue's sequence number went backwards", number, b""));
        }
        self.on_numbered(message, cx)?;
        self.ended_on_reject = self.after_reject;
        Ok(())
    }
}

impl Replayer for Twime {
    #[inline]
    fn translate(&mut self, message: Numbered, host: &mut impl Host) -> Result<(), Fault> {
        let Numbered { bytes, stream: rank, number } = message;
        self.after_reject = false;
        match Message::decode(bytes).map_err(|_| frame::undecodable(bytes))? {
            Message::ExecutionReport(m) => reports::execution(m, origin(rank, number, false), host),
            Message::BusinessMessageReject(m) => {
                self.after_reject = true;
                self.reports.reject(m, origin(rank, number, true), host);
            }
            // Each order of a mass cancel has had a report of its own.
            Message::OrderMassCancelReport(_) => host.event(Event::MassCancelled),
            _ => {}
        }
        Ok(())
    }

    fn request(&mut self, _: Option<u64>, numbers: Range<u32>, cx: &mut Context<impl Host>) {
        let frame = frame::write(&mut self.buffer, &self.settings, |body| {
            Ok(wire::RetransmitRequestEncoder::new(body)?
                .sending_time(cx.now.wall)
                .begin_seq_no(numbers.start.into())
                .count(numbers.end - numbers.start)
                .finish())
        });
        cx.send(frame, Gate::Released);
    }
}

impl Dialect for Twime {
    type Settings = Settings;

    fn new(settings: Settings, _: u64) -> Self {
        Self {
            settings,
            buffer: [0; _],
            passwords: PasswordRotation::default(),
            reports: Reports::default(),
            own_id: 0,
            after_reject: false,
            ended_on_reject: false,
        }
    }

    fn settings(&self) -> &Self::Settings {
        &self.settings
    }

    fn settings_mut(&mut self) -> &mut Self::Settings {
        &mut self.settings
    }

    #[inline]
    fn save(&self, _: &Link, record: &mut SessionRecord) {
        record.after_reject = self.ended_on_reject;
    }

    fn restore(&mut self, record: &SessionRecord, _: &mut Link) {
        self.ended_on_reject = record.after_reject;
    }

    fn capabilities(&self) -> Capabilities {
        Capabilities { cancels_all: true, paced: true, ..Capabilities::of(Inquiry::Barrier) }
    }

    #[inline]
    fn frame_len(&self, bytes: &[u8]) -> Result<Option<usize>, Fault> {
        frame::length(bytes)
    }

    #[inline]
    fn blank(&self, frame: &mut [u8]) {
        frame::blank(frame);
    }

    #[inline]
    fn check(&self, message: Outbound) -> Result<(), Reason> {
        requests::check(&self.settings, message)
    }

    /// The venue cannot say how many requests it had. Only a barrier shows that all are answered.
    fn skip_lost_tail(&self, _: &mut SequenceState, _: u32) -> Option<RecoveryEvent> {
        Some(RecoveryEvent::NotCounted)
    }

    fn log_on(&mut self, cx: &mut Context<impl Host>) {
        self.reports = Reports::default();
        self.after_reject = self.ended_on_reject;
        cx.link.replay.reset(self.settings.replay_count.get().into());
        self.establish(cx);
    }

    fn log_out(&mut self, fault: Option<&Fault>, cx: &mut Context<impl Host>) {
        let code = match fault {
            _ if cx.link.phase != Phase::Up => return,
            None => Code::FINISHED,
            Some(_) if cx.link.warned => Code::MISSED_HEARTBEAT,
            Some(_) => Code::INVALID_MESSAGE,
        };
        self.terminate(code, cx);
    }

    /// A late venue cannot be prompted, and an extra heartbeat could only break its ceiling.
    fn heartbeat(&mut self, late: bool, cx: &mut Context<impl Host>) {
        if !late {
            self.sequence(Gate::Released, cx);
        }
    }

    #[inline]
    fn handle_frame(&mut self, frame: &[u8], cx: &mut Context<impl Host>) -> Result<(), Fault> {
        frame::length(frame)?;
        let message = match Message::decode(frame) {
            Err(DecodeError::UnknownTemplate(_)) => return Ok(()),
            decoded => decoded.map_err(|_| frame::undecodable(frame))?,
        };
        let SequenceState { stream, next_in, .. } = cx.link.sequence;
        let at = |number| Numbered { bytes: frame, stream, number };
        match message {
            Message::Terminate(m) => self.on_terminate(m.termination_code(), cx),
            message if cx.link.phase == Phase::LoggingOn => self.on_handshake(message, cx),
            Message::ExecutionReport(m) => return self.on_report(at(m.msg_seq_num()), cx),
            Message::OrderMassCancelReport(m) => return self.on_report(at(m.msg_seq_num()), cx),
            Message::BusinessMessageReject(m)
                if m.msg_seq_num() > next_in
                    || m.msg_seq_num() < next_in && !cx.link.replay.is_asking() =>
            {
                // To hold it could hide a report that shares its number. It can bear repeating.
                cx.link.replay.expect_below(m.msg_seq_num());
                self.reports.question.take_if(|_| !cx.link.replay.is_complete(next_in));
                self.reports.reject(m, MessageId::default(), cx.host);
            }
            Message::BusinessMessageReject(m) => return self.on_report(at(m.msg_seq_num()), cx),
            Message::SessionReject(m) => self.reports.session_reject(m, cx.host),
            Message::Sequence(m) => {
                if let Some(next) = m.next_seq_no().and_then(|next| next.try_into().ok()) {
                    self.learn_next(next, cx.link);
                    cx.link.replay.expect_below(next);
                }
            }
            Message::Retransmission(m) => {
                let first = m.next_seq_no().try_into().unwrap_or(u32::MAX);
                cx.link.replay.shorten(first, m.count());
            }
            Message::ChangePasswordAck(_) => self.on_password(None, cx),
            Message::ChangePasswordReject(m) => self.on_password(Some(m.rej_reason()), cx),
            _ => {}
        }
        Ok(())
    }

    #[inline]
    fn poll(&mut self, cx: &mut Context<impl Host>) -> bool {
        cx.link.replay.has_work(cx.link.sequence.next_in) && self.poll_replay(cx)
    }

    #[inline]
    fn is_in_step(&self, link: &Link) -> bool {
        link.replay.is_complete(link.sequence.next_in)
    }

    #[inline]
    fn encode(&mut self, message: Outbound, number: u32, now: Now) -> Encoded<'_> {
        let bytes = frame::write(&mut self.buffer, &self.settings, |body| {
            requests::write(&self.settings, message, self.own_id, now.wall, body)
        });
        Encoded { bytes, number, gate: Gate::Released }
    }

    fn send_mass_request(&mut self, message: Outbound, cx: &mut Context<impl Host>) -> u32 {
        match message {
            Outbound::New(_) | Outbound::Cancel(_) | Outbound::Replace(_) => {}
            // A barrier's id is even and a mass cancel's odd, so that a late refusal tells which.
            Outbound::MassCancel(_) => self.own_id = (cx.now.wall / 1000).max(self.own_id + 1) | 1,
            Outbound::ListOrders(_) | Outbound::Query(_) => {
                self.own_id = (cx.now.wall / 1000).max(self.own_id + 1).next_multiple_of(2);
                self.reports.question = Some(self.own_id);
            }
        }
        cx.send_encoded(self.encode(message, cx.link.sequence.next_out, cx.now))
    }

    fn begin_resend(
        &mut self,
        from: Option<u32>,
        count: Option<u32>,
        cx: &mut Context<impl Host>,
    ) -> Result<(), &'static str> {
        cx.link.begin_resend(from.unwrap_or(cx.link.sequence.first_in), count)
    }

    fn restore_passwords(&mut self, sealed: &SealedPasswords) {
        self.passwords.restore(&self.settings.keyring, sealed);
    }

    fn change_password(&mut self, new: Password, cx: &mut Context<impl Host>) -> CommandResult {
        if cx.link.phase != Phase::Up {
            return Err("it is not logged on");
        } else if self.passwords.is_changing() {
            return Err("an earlier change awaits its answer; a new logon will settle it");
        }
        let (old, time) = (self.passwords.password(&self.settings.keyring), cx.now.wall);
        cx.link.fault = None;
        cx.host.keep(self.passwords.begin(&self.settings.keyring, new));
        self.send_secret([old, new], cx, |body, [old, new]| {
            let change = wire::ChangePasswordEncoder::new(body)?;
            Ok(change.sending_time(time).password(old).new_password(new).finish())
        });
        Ok(())
    }
}
