//! The venues that speak FIX: `postern-fix` as an initiator, and the standard's order messages. What
//! one venue adds is a [`FixVenue`].

mod business;
mod logon;
mod port;
mod reports;
mod requests;
mod venue;

use std::ops::Range;

use postern_api::session::{ClOrdId, Now, SealedPasswords, SessionRecord};
use postern_api::{Cause, Reason};
use postern_fix::{Config, Role, Session, Step, frame, tag};

use self::logon::{Attempts, Start};
use self::port::FixPort;
pub(crate) use self::venue::{Common, FixSettings, FixVenue, profile, settings, usual_chunk};
use crate::session::dialect::{CommandResult, Dialect};
use crate::session::link::{Context, Link, Phase, SequenceState};
use crate::session::password::PasswordRotation;
use crate::{
    Capabilities, Encoded, Event, Fault, Gate, Host, Inquiry, Notice, Outbound, Password,
    RecoveryEvent,
};

/// The longest body that is taken.
const BODY_MAX: usize = 32 << 10;

pub(crate) struct Fix<F> {
    venue: F,
    session: Session,
    passwords: PasswordRotation,
    attempts: Attempts,
    logon: Logon,
    /// A message that has waited behind a gap.
    released: Vec<u8>,
    /// The ClOrdID of the last mass cancel, which is its time in microseconds or just after.
    mass_cancel_id: u64,
    /// A Logon numbered 1 has been sent, and the venue may or may not have accepted it.
    reset_requested: bool,
}

/// What is known of the current connection.
#[derive(Default)]
struct Logon {
    start: Start,
    /// Its Logon carried a new password.
    changes: bool,
    /// The venue has answered a TestRequest in its turn, so it lacks nothing of ours.
    confirmed: bool,
    /// The number of that TestRequest, and when to send another.
    probe: Option<(u32, u64)>,
    question: Option<Question>,
    /// How many statuses have answered it.
    statuses: u32,
    /// The number of the last mass cancel.
    mass_cancel: Option<u32>,
}

/// What the engine has asked, and waits for.
#[derive(Clone, Copy)]
struct Question {
    number: u32,
    /// Whether it is about one order, and which.
    single: bool,
    order: Option<ClOrdId>,
}

impl<F: FixVenue> Fix<F> {
    #[inline]
    fn is_drop_copy(&self) -> bool {
        self.venue.common().drop_copy_of.is_some()
    }

    #[inline]
    fn on_step(&mut self, step: Step, cx: &mut Context<impl Host>) {
        let trouble = |what, text: &str| Notice::Trouble(Fault::quoted(what, text.as_bytes()));
        match step {
            Step::Nothing => {}
            Step::Application(message) => self.on_business(&message, cx),
            Step::Heartbeat(message) => self.on_heartbeat(message.count(tag::TEST_REQ_ID), cx),
            Step::LoggedOn(_) if cx.link.phase == Phase::LoggingOn => self.on_logged_on(cx),
            Step::LoggedOn(_) => {
                // The venue has reset the numbers in mid-logon.
                let SequenceState { next_in, next_out, .. } = cx.link.sequence;
                cx.begin_day(1);
                cx.link.sequence.next_in = next_in;
                cx.link.sequence.next_out = next_out;
                self.logon = Logon::default();
            }
            Step::Wanted(numbers) => self.on_wanted(numbers.start, cx),
            Step::Fetching(Range { start, end }) => {
                cx.host.notice(Notice::Fetching(start, end - start))
            }
            Step::Resent(numbers) => cx.link.replay.count_resent_span(numbers),
            Step::Hidden(number, again) => {
                let what = match again {
                    true => "ALARM: a gap fill hides business messages, which are asked for again",
                    false => {
                        "ALARM: business messages are missing, and the venue does not repeat them"
                    }
                };
                if !again {
                    cx.host.recovery(RecoveryEvent::ReportsSkipped);
                }
                cx.host.notice(Notice::Trouble(Fault::coded(what, number, b"")));
            }
            Step::Garbled(garbled) => cx.host.notice(trouble("a message is garbled", garbled.0)),
            Step::Refused(refusal) => cx.host.notice(trouble("a message is faulty", refusal.2)),
            Step::Ended(ending) => self.on_ended(ending, cx),
        }
    }

    fn on_heartbeat(&mut self, id: Option<u32>, cx: &mut Context<impl Host>) {
        if self.logon.probe.take_if(|probe| Some(probe.0) == id).is_some() {
            self.logon.confirmed = true;
            if std::mem::take(&mut cx.link.sequence.lost_from) != 0 {
                // The venue has let our jump pass, and so will never say how far we had got.
                cx.host.recovery(RecoveryEvent::NotCounted);
            }
        } else if self.logon.question.take_if(|question| Some(question.number) == id).is_some() {
            cx.host.event(Event::Answered);
        }
    }

    /// The venue lacks our messages from this number on. At a logon that is certain, since it has
    /// dropped whatever came after them. Later it may be holding those, and only their answers tell.
    fn on_wanted(&mut self, from: u32, cx: &mut Context<impl Host>) {
        if self.logon.confirmed {
            return;
        }
        cx.count_lost_requests(from, 1);
        self.logon.probe = None;
        cx.host.event(Event::NotApplied(from..cx.link.sequence.next_out));
    }
}

impl<F: FixVenue> Dialect for Fix<F> {
    type Settings = F;

    fn new(venue: F, timeout: u64) -> Self {
        let Common { sender, target, resend_chunk: chunk, .. } = venue.common();
        let [sender, target] = [sender, target].map(|id| String::from_utf8_lossy(id).into_owned());
        // A report is never refused for its time: a clock that is off must not lose a fill.
        let (version, role, tolerance) = (F::VERSION, Role::Initiator, None);
        let config = Config { version, role, sender, target, chunk, timeout, tolerance };
        Self {
            session: Session::new(config),
            venue,
            passwords: PasswordRotation::default(),
            attempts: Attempts::default(),
            logon: Logon::default(),
            released: Vec::with_capacity(2 * BODY_MAX),
            mass_cancel_id: 0,
            reset_requested: false,
        }
    }

    fn settings(&self) -> &Self::Settings {
        &self.venue
    }

    fn settings_mut(&mut self) -> &mut Self::Settings {
        &mut self.venue
    }

    #[inline]
    fn save(&self, _: &Link, record: &mut SessionRecord) {
        record.attempted = self.reset_requested.into();
    }

    fn restore(&mut self, record: &SessionRecord, _: &mut Link) {
        self.reset_requested = record.attempted != 0;
    }

    fn capabilities(&self) -> Capabilities {
        if self.is_drop_copy() {
            Capabilities::of(Inquiry::Receipt)
        } else {
            self.venue.capabilities()
        }
    }

    #[inline]
    fn frame_len(&self, bytes: &[u8]) -> Result<Option<usize>, Fault> {
        frame::length(bytes, BODY_MAX).map_err(|_| Fault::new("malformed frame: it is too long"))
    }

    #[inline]
    fn blank(&self, frame: &mut [u8]) {
        port::blank(frame);
    }

    #[inline]
    fn check(&self, message: Outbound) -> Result<(), Reason> {
        use Outbound::{Cancel, New, Query, Replace};
        let (New(request) | Cancel(request) | Replace(request) | Query(request)) = message else {
            return Ok(());
        };
        let named = message.terms().map(|terms| &terms.account).filter(|name| !name.is_empty());
        if !self.venue.common().listings.contains_key(&request.security_id) {
            Err(Cause::UnknownInstrument.into())
        } else if named.is_some_and(|account| !F::takes(account)) {
            Err(Cause::VenueAccount.into())
        } else {
            Ok(())
        }
    }

    /// A Logon numbered past all that can have been used makes the venue say how far we got.
    fn skip_lost_tail(&self, sequence: &mut SequenceState, records: u32) -> Option<RecoveryEvent> {
        (!self.is_drop_copy()).then(|| sequence.skip(records + 1))
    }

    fn log_on(&mut self, cx: &mut Context<impl Host>) {
        self.send_logon(cx);
    }

    fn log_out(&mut self, fault: Option<&Fault>, cx: &mut Context<impl Host>) {
        if cx.link.phase == Phase::Up {
            self.session.log_out(fault.map_or("", |fault| fault.what), &mut FixPort(cx));
        }
    }

    fn is_outdated(&self, _: &Link) -> bool {
        self.attempts.changing
    }

    fn heartbeat(&mut self, late: bool, cx: &mut Context<impl Host>) {
        match late {
            true => _ = self.session.test_request(&mut FixPort(cx)),
            false => self.session.heartbeat(&mut FixPort(cx)),
        }
    }

    #[inline]
    fn handle_frame(&mut self, frame: &[u8], cx: &mut Context<impl Host>) -> Result<(), Fault> {
        self.frame_len(frame)?;
        if cx.link.phase == Phase::LoggingOn {
            self.before_answer(frame, cx);
        }
        let step = self.session.handle(frame, &mut FixPort(cx));
        self.on_step(step, cx);
        Ok(())
    }

    #[inline]
    fn poll(&mut self, cx: &mut Context<impl Host>) -> bool {
        if self.session.release(&mut FixPort(cx), &mut self.released) {
            let frame = std::mem::take(&mut self.released);
            let step = self.session.handle(&frame, &mut FixPort(cx));
            self.on_step(step, cx);
            self.released = frame;
        } else if let Some(step) = self.session.poll(&mut FixPort(cx)) {
            self.on_step(step, cx);
        } else if !self.logon.confirmed
            && self.session.is_in_step(cx.link.sequence.next_in)
            && self.logon.probe.is_none_or(|(_, again_at)| cx.now.mono >= again_at)
        {
            let again_at = cx.now.mono + cx.link.timeout();
            self.logon.probe = Some((self.session.test_request(&mut FixPort(cx)), again_at));
        } else {
            return false;
        }
        true
    }

    #[inline]
    fn is_in_step(&self, link: &Link) -> bool {
        self.logon.confirmed && self.session.is_in_step(link.sequence.next_in)
    }

    #[inline]
    fn encode(&mut self, message: Outbound, number: u32, now: Now) -> Encoded<'_> {
        let (kind, request) = match message {
            Outbound::New(request) => (b'D', request),
            Outbound::Cancel(request) => (b'F', request),
            Outbound::Replace(request) => (b'G', request),
            _ => unreachable!("the others are sent, since their answers are awaited"),
        };
        let bytes = self.session.encode(&[kind], number, now, |writer| {
            requests::about_order(&self.venue, writer, kind, request, now.wall);
        });
        Encoded { bytes, number, gate: Gate::Released }
    }

    /// Such a message is named by its number or by the time.
    #[cold]
    fn send_mass_request(&mut self, message: Outbound, cx: &mut Context<impl Host>) -> u32 {
        let (number, time, inquiry) =
            (cx.link.sequence.next_out, cx.now.wall, self.capabilities().inquiry);
        let (venue, port, mut order) = (&self.venue, &mut FixPort(cx), None);
        match message {
            Outbound::MassCancel(_) => {
                self.logon.mass_cancel = Some(number);
                self.mass_cancel_id = (time / 1000).max(self.mass_cancel_id + 1);
                let id = self.mass_cancel_id;
                return self.session.send(b"CA", port, |writer| {
                    writer.number(tag::CL_ORD_ID, id).time(tag::TRANSACT_TIME, time);
                    venue.mass_cancel(writer);
                });
            }
            Outbound::Query(request) if self.check(message).is_ok() => {
                order = Some(request.previous);
                self.session.send(b"H", port, |writer| {
                    requests::about_order(venue, writer, b'H', request, time);
                })
            }
            Outbound::ListOrders(_) if inquiry == Inquiry::Status => {
                self.session.send(b"AF", port, |writer| {
                    venue.header(writer);
                    writer.number(tag::MASS_STATUS_REQ_ID, number);
                    writer.text(tag::MASS_STATUS_REQ_TYPE, "7");
                })
            }
            _ => self.session.test_request(port),
        };
        self.logon.question = Some(Question { number, single: order.is_some(), order });
        self.logon.statuses = 0;
        number
    }

    fn begin_resend(
        &mut self,
        from: Option<u32>,
        count: Option<u32>,
        cx: &mut Context<impl Host>,
    ) -> CommandResult {
        if !self.is_in_step(cx.link) {
            return Err("it is not logged on, or is fetching messages already");
        }
        cx.link.begin_resend(from.unwrap_or(1).max(1), count)?;
        self.session.request_resend(cx.link.replay.again());
        Ok(())
    }

    fn restore_passwords(&mut self, sealed: &SealedPasswords) {
        self.passwords.restore(self.venue.common().keyring, sealed);
    }

    /// The new password goes with the next Logon, so this ends the current one.
    fn change_password(&mut self, new: Password, cx: &mut Context<impl Host>) -> CommandResult {
        if !F::CHANGES_PASSWORD {
            return Err("its protocol has no password to change");
        } else if cx.link.phase != Phase::Up {
            return Err("it is not logged on");
        }
        cx.host.keep(self.passwords.begin(self.venue.common().keyring, new));
        self.attempts.changing = true;
        Ok(())
    }
}
