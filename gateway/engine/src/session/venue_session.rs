//! One venue session, with all that the engine keeps for it.

use postern_api::session::{MILLISECOND, Now, SessionRecord};
use postern_api::{Cause, Name};
use postern_journal::{Fact, RequestRecord, RequestType};
use postern_venues::{
    ConnectionCommand, Inquiry, MassScope, Notice, OrderRequest, Outbound, RecoveryEvent, Restart,
    Session, Status,
};

use super::Command;
use super::backup::{Backup, Input};
use super::buffers::{Inbox, Outbox};
use super::cancel_on_disconnect::CancelOnDisconnect;
use super::host::SessionHost;
use crate::Config;
use crate::orders::OrderUpdates;
use crate::reconcile::{Action, Readiness, Reconciliation};
use crate::recorder::{Recorder, Sink};
use crate::risk::Traffic;
use crate::session_context::{SessionContext, SessionRules};
use crate::state::{IN_FLIGHT_MAX, Sent, State};

/// A request that has passed every check.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Submission<'a> {
    pub kind: RequestType,
    pub order_request: &'a OrderRequest,
    /// How long ago its client made it.
    pub age_ms: u64,
    /// It only warms the caches: it is encoded and recorded, and both are thrown away.
    pub is_warm_up: bool,
}

impl<'a> Submission<'a> {
    /// A cancel of the gateway's own.
    pub fn cancel(order_request: &'a OrderRequest) -> Self {
        Self { kind: RequestType::Cancel, order_request, age_ms: 0, is_warm_up: false }
    }

    #[inline(always)]
    fn fact(&self, session: &SessionContext, number: u32, now: Now) -> Fact<'static> {
        let OrderRequest { cl_ord_id, order, terms, security_id, .. } = *self.order_request;
        let (kind, session, waited_ms) = (self.kind, session.id, self.age_ms as u32);
        let made = now.wall.saturating_sub(self.age_ms * MILLISECOND);
        Fact::Request(RequestRecord {
            number,
            cl_ord_id,
            order,
            kind,
            terms,
            session,
            security_id,
            made,
            waited_ms,
        })
    }
}

#[inline]
pub(crate) fn outbound(kind: RequestType, order_request: &OrderRequest) -> Outbound<'_> {
    match kind {
        RequestType::New => Outbound::New(order_request),
        RequestType::Cancel => Outbound::Cancel(order_request),
        RequestType::Replace => Outbound::Replace(order_request),
    }
}

pub(crate) struct VenueSession {
    /// The protocol's state machine.
    pub venue: Session,
    pub context: SessionContext,
    /// Its place among the configured sessions, which is also the number of its connection.
    pub index: usize,
    /// Its protocol, and who it is to the venue.
    pub login: (Name, Name),
    pub inbox: Inbox,
    pub outbox: Outbox,
    pub reconciliation: Reconciliation,
    readiness: Readiness,
    /// The session is in step and nothing is in doubt.
    pub ready: bool,
    /// The venue has refused a mass cancel, and the cancel scan has yet to be told.
    pub mass_cancel_refused: bool,
    /// The sessions that register its party details.
    pub registrars: Vec<usize>,
    pub backup: Option<Backup>,
    pub cancel_on_disconnect: Option<CancelOnDisconnect>,
}

impl VenueSession {
    pub fn new(config: &Config, index: usize) -> Self {
        let crate::SessionConfig { name, connect, settings, .. } = &config.sessions[index];
        let registers = |&other: &usize| config.sessions[other].settings.registers_for(settings);
        let as_name = |text: &str| text.trim().parse().unwrap_or_default();
        let venue = Session::new(connect.clone(), settings.clone());
        let (rules, timeout) = (SessionRules::new(config, index), u64::from(connect.timeout_ms));
        Self {
            cancel_on_disconnect: CancelOnDisconnect::new(venue.capabilities(), config.max_orders),
            venue,
            context: SessionContext { name: *name, rules, ..SessionContext::default() },
            index,
            login: (as_name(settings.protocol().as_str()), as_name(&settings.login())),
            inbox: Inbox::new(),
            outbox: Outbox::new(),
            reconciliation: Reconciliation::new(config.max_orders, timeout * MILLISECOND),
            readiness: Readiness::default(),
            ready: false,
            mass_cancel_refused: false,
            registrars: (0..config.sessions.len()).filter(registers).collect(),
            backup: settings.connects_to_backup().then(Backup::new),
        }
    }

    /// Carries on from the journal. Unless that is whole, `lost` says how many records it may lack.
    pub fn resume(&mut self, lost: Option<u32>, was_stopped: bool, cx: &mut Recorder<impl Sink>) {
        let stored = &mut cx.state.sessions[usize::from(self.context.id)];
        stored.prefault();
        let restart = match lost {
            Some(records) => Restart::LostTail(records),
            None if was_stopped && stored.record.port == 0 => Restart::Clean,
            None => Restart::Crash,
        };
        self.reconciliation.restore(&stored.record);
        if let Some(event) = self.venue.resume(&stored.record, restart) {
            self.reconciliation.handle(event);
        }
        if let Some(sealed) = &stored.passwords {
            self.venue.restore_passwords(sealed);
        }
        let (day, week) = cx.state.day();
        self.venue.set_day(day, week);
        cx.add(&Fact::SessionRecord(self.context.id, self.record()));
    }

    pub fn status(&self) -> Status {
        match self.venue.status() {
            Status::Ready if !self.ready => Status::Recovering,
            status => status,
        }
    }

    /// Whether the venue may hold requests that the journal knows nothing of.
    #[inline]
    pub fn is_rebuilding(&self) -> bool {
        self.reconciliation.recovery().is_rebuilding()
    }

    /// Cancels need not wait for doubts about other orders.
    #[inline]
    pub fn takes_cancels(&self) -> bool {
        self.venue.status() == Status::Ready
            && !self.is_rebuilding()
            && !self.reconciliation.is_settling_unsent()
    }

    /// Whether an order with this id at the venue cannot be changed yet.
    #[inline]
    pub fn lacks_order_id(&self, venue_id: u64) -> bool {
        venue_id == 0 && self.venue.capabilities().needs_order_id
    }

    /// Whether as much is on its way to the venue as may be.
    #[inline]
    pub fn is_busy(&self, state: &State) -> bool {
        self.outbox.is_full() || state.session(self.context.id).unanswered.len() >= IN_FLIGHT_MAX
    }

    /// Whether one more such request would pass the session's throttle.
    #[inline]
    pub fn is_throttled(&self, traffic: Traffic, now: Now) -> bool {
        self.context.rules.throttles.is_full(traffic, now.mono)
    }

    /// Encodes, records and transmits a request. Only its record must precede it to the wire. The
    /// order table and the sums of the limits follow.
    #[inline]
    pub fn submit(&mut self, request: Submission, cx: &mut Recorder<impl Sink>) {
        let number =
            self.enqueue(outbound(request.kind, request.order_request), request.is_warm_up, cx);
        let fact = request.fact(&self.context, number, cx.now);
        cx.add_unapplied(&fact);
        if request.is_warm_up {
            cx.discard();
        }
        self.end_step(cx);
        if !request.is_warm_up {
            self.outbox.flush(cx.journal.watermarks, |bytes| cx.sink.transmit(self.index, bytes));
            self.context.rules.throttles.count(request.kind.into(), cx.now.mono);
            cx.apply_committed(&fact);
        }
    }

    /// Encodes a request into the open record and the outbox. Takes and returns a sequence number.
    #[inline]
    fn enqueue(
        &mut self,
        message: Outbound,
        is_warm_up: bool,
        cx: &mut Recorder<impl Sink>,
    ) -> u32 {
        let encoded = self.venue.encode(message, cx.now);
        let number = encoded.number;
        cx.add_unapplied(&Fact::Sent(self.context.id, encoded.bytes));
        if !is_warm_up {
            self.outbox.push(encoded.bytes, cx.journal.position_for(encoded.gate), encoded.gate);
            self.venue.mark_sent(number, cx.now);
        }
        number
    }

    /// All that must survive a crash.
    #[inline]
    pub fn record(&self) -> SessionRecord {
        let mut record = self.venue.save();
        self.reconciliation.save(&mut record);
        record
    }

    /// Ends the open record, with whatever has changed in the session's state.
    #[inline]
    pub fn end_step(&mut self, cx: &mut Recorder<impl Sink>) {
        self.reconciliation.on_found(std::mem::take(&mut self.context.found));
        let (id, record) = (self.context.id, self.record());
        let stored = cx.state.session(id).record;
        let SessionRecord { next_out, next_in, .. } = record;
        if record != (SessionRecord { next_out, next_in, ..stored }) {
            cx.add(&Fact::SessionRecord(id, record));
        } else if (next_out, next_in) != (stored.next_out, stored.next_in) {
            cx.add(&Fact::SeqNums(id, next_out, next_in));
        }
        cx.commit();
        self.ready &= self.venue.status() == Status::Ready && self.reconciliation.is_idle();
    }

    /// The protocol's state machine, its host and its received bytes.
    #[inline]
    fn parts<'a, 'r, S>(
        &'a mut self,
        cx: &'a mut Recorder<'r, S>,
    ) -> (&'a mut Session, SessionHost<'a, 'r, S>, &'a mut Inbox) {
        let Self { venue, context, inbox, outbox, reconciliation, mass_cancel_refused, .. } = self;
        let orders = OrderUpdates { cx, session: context };
        (venue, SessionHost { orders, outbox, reconciliation, mass_cancel_refused }, inbox)
    }

    /// Sends a mass cancel or a status request, and returns its sequence number.
    pub fn send_mass_request(&mut self, message: Outbound, cx: &mut Recorder<impl Sink>) -> u32 {
        let is_cancel = matches!(message, Outbound::MassCancel(_));
        let (traffic, now) = (if is_cancel { Traffic::Cancel } else { Traffic::Status }, cx.now);
        self.context.rules.throttles.count(traffic, now.mono);
        let (venue, mut host, _) = self.parts(cx);
        venue.send_mass_request(message, now, &mut host)
    }

    /// Takes one step, and says whether there was one to take. Until its party details are
    /// registered, the venue would refuse a status request, so that waits.
    #[inline]
    pub fn poll(&mut self, is_registered: bool, cx: &mut Recorder<impl Sink>) -> bool {
        let id = self.context.id;
        if self.cancel_on_disconnect.is_some() {
            let (status, is_settled) =
                (self.status(), self.ready && !self.reconciliation.is_wanted());
            let notifier = self.cancel_on_disconnect.as_mut();
            if notifier.is_some_and(|it| it.poll(id, status, is_settled, cx)) {
                return true;
            }
        }
        let oldest = cx.state.session(id).unanswered.front().map(|sent| sent.cl_ord_id);
        let overdue = self.readiness.is_overdue(&self.venue, &self.reconciliation, oldest, cx.now);
        let may_ask = is_registered
            || (self.is_rebuilding() || oldest.is_some()) && self.readiness.is_urgent(cx.now);
        let worked = !self.reconciliation.is_settling_unsent() && self.receive(cx)
            || self.reconcile(overdue, may_ask, cx);
        self.end_step(cx);
        if !self.ready && self.readiness.check(&self.venue, &self.reconciliation, id, cx.state) {
            self.ready = true;
            cx.sink.notice(self.context.name, Notice::Ready);
            cx.risk.may_need_cancels = true;
        }
        worked
    }

    /// Handles a timer, a held message or a frame. Frames come last, so that a flood starves neither.
    #[inline]
    fn receive(&mut self, cx: &mut Recorder<impl Sink>) -> bool {
        let (id, now) = (self.context.id, cx.now);
        let (venue, mut host, inbox) = self.parts(cx);
        if venue.poll(now, &mut host) {
            return true;
        }
        let Some(length) = venue.frame(inbox.unread()).map(<[u8]>::len) else { return false };
        let frame = inbox.take(length);
        venue.blank(frame);
        host.orders.cx.add(&Fact::Received(id, frame));
        venue.handle_frame(frame, now, &mut host);
        true
    }

    /// Begins or continues a reconciliation, and says whether there was anything to do.
    #[inline]
    fn reconcile(&mut self, overdue: bool, may_ask: bool, cx: &mut Recorder<impl Sink>) -> bool {
        let Self { venue, reconciliation, context, .. } = self;
        let in_step = venue.status() == Status::Ready;
        let action = if reconciliation.is_settling_unsent() || in_step && !reconciliation.is_idle()
        {
            reconciliation.poll(venue, &mut OrderUpdates { cx, session: context })
        } else if in_step && may_ask && overdue {
            cx.sink.notice(context.name, Notice::Reconciling);
            reconciliation.begin(venue, cx.now)
        } else if in_step && may_ask && reconciliation.recovery().unlisted {
            reconciliation.retry_mass_request(venue, cx.now)
        } else {
            if !venue.is_logged_on() {
                reconciliation.interrupt();
            }
            return false;
        };
        self.carry_out(action, cx)
    }

    #[cold]
    fn carry_out(&mut self, action: Action, cx: &mut Recorder<impl Sink>) -> bool {
        match action {
            Action::Wait => return false,
            Action::Continue => {}
            Action::MassCancel => {
                _ = self.send_mass_request(Outbound::MassCancel(MassScope::Session), cx)
            }
            Action::List(index, scope) => {
                let number = self.send_mass_request(Outbound::ListOrders(scope), cx);
                if index == 0 {
                    self.reconciliation.on_asked(number);
                }
            }
            Action::Query(slot) => self.query(slot, cx),
            Action::Resend(sent) => {
                if self.resend(sent, cx).is_none() {
                    let mut orders = OrderUpdates { cx, session: &mut self.context };
                    orders.infer_reject(sent.cl_ord_id, Cause::NotSent);
                }
            }
        }
        true
    }

    /// Sends a request that the venue never had, if the session does that and it is young enough.
    ///
    /// Its new number is no higher than the old. So after a crash, the last number that the
    /// venue received still separates the requests that arrived from those that did not.
    fn resend(&mut self, sent: Sent, cx: &mut Recorder<impl Sink>) -> Option<()> {
        let young = cx.now.wall.abs_diff(sent.made) <= self.venue.capabilities().resends_within?;
        let entry = cx.state.orders.get(sent.cl_ord_id).filter(|it| it.order.state.is_live())?;
        let (kind, terms) = entry.in_flight(sent.cl_ord_id.id());
        let order_request = entry.order_request(sent.cl_ord_id.id(), terms);
        let message = outbound(kind, &order_request);
        let halt = cx.risk.halt(cx.state, entry.session, entry.cl_ord_id.client(), &terms);
        let free = !self.is_throttled(kind.into(), cx.now)
            && (kind == RequestType::Cancel || halt.is_none());
        let may_send = young && free && self.venue.is_logged_on();
        (may_send && self.venue.check(message).is_ok()).then(|| {
            self.context.rules.throttles.count(kind.into(), cx.now.mono);
            let number = self.enqueue(message, false, cx);
            cx.add(&Fact::Resent { session: self.context.id, was: sent.number, number });
        })
    }

    /// Asks for an order's status. Where there is none to be had, it cancels the order, which would
    /// otherwise be given up as unknown while it may still work.
    fn query(&mut self, slot: usize, cx: &mut Recorder<impl Sink>) {
        let entry = cx.state.orders()[slot];
        if self.venue.capabilities().inquiry == Inquiry::Status {
            let query = entry.order_request(entry.replace, entry.order.terms);
            self.send_mass_request(Outbound::Query(&query), cx);
            return;
        }
        self.context.rules.throttles.count(Traffic::Status, cx.now.mono);
        let cancel = entry.order_request(cx.own_cancel(Cause::MassCancel), entry.order.terms);
        if !entry.order.cancelling && self.venue.check(Outbound::Cancel(&cancel)).is_ok() {
            let number = self.enqueue(Outbound::Cancel(&cancel), false, cx);
            cx.add(&Submission::cancel(&cancel).fact(&self.context, number, cx.now));
        }
        self.send_mass_request(Outbound::ListOrders(MassScope::Session), cx);
    }

    /// Takes what has happened to its own connection.
    pub fn handle(&mut self, input: Input, cx: &mut Recorder<impl Sink>) {
        let now = cx.now;
        let (venue, mut host, _) = self.parts(cx);
        match input {
            Input::Connected(port) => venue.handle_connected(port, now, &mut host),
            Input::Closed(fault) => venue.handle_closed(fault, now, &mut host),
        }
        self.end_step(cx);
    }

    /// Takes one step of the backup connection, if it keeps one. Says whether there was one to take.
    pub fn step_backup(&mut self, input: Option<Input>, cx: &mut Recorder<impl Sink>) -> bool {
        let Some((backup, connection)) = self.backup.as_mut().zip(self.venue.backup()) else {
            return false;
        };
        let worked = backup.step(connection, input, &self.context, cx);
        cx.commit();
        // A failover ends the session's own logon.
        self.ready &= self.venue.is_logged_on();
        worked
    }

    /// What to do with its own connection, if anything.
    #[inline]
    pub fn poll_connection(&mut self, now: Now) -> Option<ConnectionCommand> {
        let command = self.venue.poll_connection(now)?;
        match (command, &mut self.backup) {
            (ConnectionCommand::Connect(..), _) => {
                self.inbox.clear();
                self.outbox.clear();
            }
            // The backup connection becomes the session's own, with whatever it holds.
            (ConnectionCommand::Promote, Some(backup)) => {
                std::mem::swap(&mut self.inbox, &mut backup.inbox);
                std::mem::swap(&mut self.outbox, &mut backup.outbox);
                backup.outbox.clear();
            }
            _ => {}
        }
        Some(command)
    }

    /// Begins to carry out an operator's command, or says why it cannot.
    pub fn command(
        &mut self,
        command: Command,
        cx: &mut Recorder<impl Sink>,
    ) -> Result<(), &'static str> {
        let now = cx.now;
        let (venue, mut host, _) = self.parts(cx);
        let mut result = Ok(());
        match command {
            Command::LogOn => venue.log_on(),
            Command::LogOut => venue.log_out(),
            Command::Reconcile if venue.capabilities().inquiry != Inquiry::Status => {
                result = Err("its protocol has no status request; `session resend` is the nearest");
            }
            Command::Reconcile => host.reconciliation.handle(RecoveryEvent::ReportsMissing),
            Command::Resend(from, count) => {
                result = venue.begin_resend(from, count, now, &mut host)
            }
            Command::ChangePassword(new) => result = venue.change_password(new, now, &mut host),
            Command::CancelAll => unreachable!("the cancel scan carries it out"),
        }
        self.end_step(cx);
        result
    }
}
