//! Settling with the venue what its reports have left in doubt.
//!
//! When the venue names the sequence numbers that it did not apply, those requests are rejected as
//! not sent, or by a setting sent again. When it cannot, or reports are lost for good, or an answer
//! is overdue, the session takes only cancels and makes the venue's [`Inquiry`]. If that lists the
//! working orders, it then asks singly for each order of ours that was not listed. Both jobs go in
//! short steps, so that other sessions keep trading.
//!
//! If the venue refuses a mass request, every order is dealt with singly at once. That cannot show
//! an order which the journal lacks, so the mass request is also repeated, at growing intervals.
//!
//! Nothing here sends. Each step returns an [`Action`] for the session to carry out.

mod decision;
mod readiness;

use std::ops::Range;

use postern_api::session::{ClOrdId, MILLISECOND, Now, SECOND, SessionRecord};
use postern_api::{Cause, OrderState};
use postern_venues::{
    Capabilities, ExecType, Inquiry, MassScope, OrderStatus, Outbound, RecoveryEvent, ReportFields,
    Session,
};

use self::decision::{Case, Change, Decision, Evidence, Lifetime, Stage};
pub(crate) use self::readiness::{Readiness, is_cancelled_on_disconnect};
use crate::orders::{OrderUpdates, echoed};
use crate::recorder::Sink;
use crate::recovery::{Recovery, Reports};
use crate::risk::Traffic;
use crate::state::{Entry, Sent, State};

/// The pause between single queries, which keeps them well below any venue's throttle.
const QUERY_GAP: u64 = 10 * MILLISECOND;
/// The same between mass status requests.
const LIST_GAP: u64 = 5 * MILLISECOND;
/// The pause before a refused mass request is repeated stops doubling here.
const RETRY_MAX: u64 = 3600 * SECOND;
/// How many orders one step looks at.
const SLICE: usize = 512;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
enum Phase {
    #[default]
    Idle,
    /// Rejecting or resending the requests with these sequence numbers, which the venue did not apply.
    NotApplied(Range<u32>),
    /// About to ask for the list of orders in the scope with this index.
    Listing(usize),
    /// Waiting for that list.
    AwaitingList(usize),
    /// Going through our orders from this slot.
    Scanning(usize),
    /// Waiting for the status of the order in this slot.
    AwaitingStatus(usize),
}

/// What a step asks of the session.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Action {
    /// Nothing, and there was nothing to do.
    Wait,
    /// Nothing.
    Continue,
    /// Send this request again, or else reject it as not sent.
    Resend(Sent),
    /// Cancel all the session's orders with one message.
    MassCancel,
    /// Ask for the orders in the scope with this index.
    List(usize, MassScope),
    /// Ask about the order in this slot.
    Query(usize),
}

/// One session's recovery state, and the reconciliation that is under way.
#[derive(Debug, Default)]
pub(crate) struct Reconciliation {
    recovery: Recovery,
    phase: Phase,
    /// By slot.
    evidence: Vec<Evidence>,
    /// How long an answer may take.
    timeout: u64,
    /// When the venue was last asked, or last answered.
    active_at: u64,
    /// The sequence number of the message that began it. Cancels sent after that are not in doubt.
    question: u32,
    /// Whether reports may be missing, rather than only requests in doubt.
    checks_reports: bool,
    /// An instrument has returned, or a reconciliation was cut short, so another is wanted.
    wanted: bool,
    /// This one began for such a reason.
    was_wanted: bool,
    /// The venue has refused a list. One that is begun again does not ask for it a second time.
    list_refused: bool,
    /// Its only purpose is to repeat a refused list.
    is_retry: bool,
    /// When a refused mass request is next repeated, and how often it has been.
    retry_at: u64,
    retries: u32,
}

impl Reconciliation {
    pub fn new(max_orders: usize, timeout: u64) -> Self {
        Self { evidence: Vec::with_capacity(max_orders), timeout, ..Self::default() }
    }

    pub fn restore(&mut self, record: &SessionRecord) {
        self.recovery = Recovery::restore(record);
        self.wanted = record.audit_due;
    }

    /// The venue has answered `count` requests that the journal had never seen.
    #[inline]
    pub fn on_found(&mut self, count: i32) {
        if count != 0 {
            self.recovery.answered(count);
        }
    }

    /// Adds its fields to a record that holds the session's own.
    #[inline]
    pub fn save(&self, record: &mut SessionRecord) {
        self.recovery.save(record);
        record.audit_due = self.wanted || self.was_wanted && !self.is_idle();
    }

    #[inline]
    pub fn recovery(&self) -> &Recovery {
        &self.recovery
    }

    pub fn handle(&mut self, event: RecoveryEvent) {
        self.recovery.handle(event);
    }

    #[inline]
    pub fn is_idle(&self) -> bool {
        self.phase == Phase::Idle
    }

    /// Whether the venue has given cause for one that has not begun.
    #[inline]
    pub fn is_wanted(&self) -> bool {
        self.wanted
    }

    /// An instrument has returned, and its orders may have gone with no report.
    pub fn want(&mut self) {
        self.wanted = true;
    }

    /// Requests that the venue did not apply are settled before the session hears or says more.
    #[inline]
    pub fn is_settling_unsent(&self) -> bool {
        matches!(self.phase, Phase::NotApplied(_))
    }

    /// Drops a comparison, to be begun again.
    pub fn interrupt(&mut self) {
        if !self.is_settling_unsent() {
            self.wanted |= !(self.is_idle() || self.is_retry);
            self.phase = Phase::Idle;
        }
    }

    pub fn on_not_applied(&mut self, numbers: Range<u32>) {
        self.interrupt();
        self.phase = Phase::NotApplied(numbers);
    }

    /// The venue has answered the last question in full.
    pub fn on_answered(&mut self) {
        match self.phase {
            Phase::AwaitingList(scope) => self.phase = Phase::Listing(scope + 1),
            Phase::AwaitingStatus(slot) => self.phase = Phase::Scanning(slot),
            _ => {}
        }
    }

    /// The venue has refused the last question.
    pub fn on_refused(&mut self) {
        match self.phase {
            Phase::AwaitingList(_) if self.is_retry => self.phase = Phase::Idle,
            Phase::AwaitingList(_) => {
                self.list_refused = true;
                self.phase = Phase::Scanning(0);
            }
            Phase::AwaitingStatus(slot) => {
                // Without a list either, nothing says that the order is gone.
                if self.list_refused {
                    self.note(slot, Evidence::Confirmed);
                }
                self.phase = Phase::Scanning(slot);
            }
            _ => {}
        }
    }

    /// The venue has carried out a mass cancel, so it has no day order that the journal lacks.
    pub fn on_mass_cancelled(&mut self) {
        self.recovery.unlisted = false;
    }

    /// The first list has been asked for under this sequence number.
    pub fn on_asked(&mut self, number: u32) {
        self.question = number;
    }

    fn is_awaiting_answer(&self) -> bool {
        matches!(self.phase, Phase::AwaitingList(_) | Phase::AwaitingStatus(_))
    }

    fn note(&mut self, slot: usize, evidence: Evidence) {
        self.evidence.resize(self.evidence.len().max(slot + 1), Evidence::Unmentioned);
        self.evidence[slot] = evidence;
    }

    fn schedule_retry(&mut self, retries: u32, now: Now) {
        self.retries = retries;
        self.retry_at = now.mono + self.timeout.saturating_mul(1 << retries.min(20)).min(RETRY_MAX);
    }

    /// Begins to check every order against the venue's.
    pub fn begin(&mut self, venue: &Session, now: Now) -> Action {
        self.open(venue, false);
        self.schedule_retry(0, now);
        let Capabilities { inquiry, cancels_all, .. } = venue.capabilities();
        if self.recovery.reports != Reports::Skipped || inquiry == Inquiry::Status || !cancels_all {
            return Action::Continue;
        }
        // With reports lost and no status to be had, only a cancel can show what still works.
        self.recovery.unlisted |= self.recovery.is_rebuilding();
        Action::MassCancel
    }

    fn open(&mut self, venue: &Session, is_retry: bool) {
        assert!(self.is_idle(), "one reconciliation runs at a time");
        self.evidence.clear();
        self.phase = if self.list_refused { Phase::Scanning(0) } else { Phase::Listing(0) };
        self.question = venue.save().next_out.saturating_sub(1);
        self.checks_reports = self.recovery.reports != Reports::Complete;
        self.was_wanted = std::mem::take(&mut self.wanted);
        self.is_retry = is_retry;
    }

    /// Repeats a mass request that the venue has refused, if it is time.
    #[cold]
    pub fn retry_mass_request(&mut self, venue: &Session, now: Now) -> Action {
        if now.mono < self.retry_at {
            return Action::Wait;
        }
        self.schedule_retry(self.retries + 1, now);
        match venue.capabilities() {
            Capabilities { inquiry: Inquiry::Status, .. } => self.open(venue, true),
            Capabilities { cancels_all: true, .. } => return Action::MassCancel,
            _ => self.recovery.unlisted = false,
        }
        Action::Continue
    }

    /// Takes one step.
    pub fn poll(&mut self, venue: &Session, orders: &mut OrderUpdates<impl Sink>) -> Action {
        let (now, rules) = (orders.cx.now.mono, &orders.session.rules);
        match self.phase.clone() {
            _ if self.is_awaiting_answer() && now >= self.active_at + self.timeout => {
                self.interrupt()
            }
            Phase::Idle | Phase::AwaitingList(_) | Phase::AwaitingStatus(_) => return Action::Wait,
            Phase::NotApplied(numbers) => {
                let unanswered = &orders.cx.state.session(orders.session.id).unanswered;
                let first = unanswered.partition_point(|sent| sent.number < numbers.start.max(1));
                self.phase = Phase::Idle;
                if let Some(&sent) = unanswered.get(first).filter(|it| numbers.contains(&it.number))
                {
                    self.phase = Phase::NotApplied(sent.number + 1..numbers.end);
                    return Action::Resend(sent);
                }
            }
            Phase::Listing(index) => match rules.status_scopes.get(index) {
                None => self.phase = Phase::Scanning(0),
                Some(_) if index != 0 && now < self.active_at + LIST_GAP => return Action::Wait,
                Some(_) if rules.throttles.is_full(Traffic::Status, now) => return Action::Wait,
                Some(&scope) => {
                    self.phase = Phase::AwaitingList(index);
                    self.active_at = now;
                    return Action::List(index, scope);
                }
            },
            Phase::Scanning(from) => return self.scan(from, venue, orders),
        }
        Action::Continue
    }

    /// Settles one thing about the next order that is in doubt, or ends the reconciliation.
    fn scan(
        &mut self,
        from: usize,
        venue: &Session,
        orders: &mut OrderUpdates<impl Sink>,
    ) -> Action {
        let (now, state, rules) = (orders.cx.now, &*orders.cx.state, &orders.session.rules);
        for slot in from..from + SLICE {
            self.phase = Phase::Scanning(slot);
            let Some(entry) = state.orders().get(slot) else {
                self.end(venue.capabilities().inquiry, now);
                break;
            };
            if entry.session != orders.session.id {
                continue;
            }
            let case = self.case(slot, entry, venue, state);
            let change = self.unsettled_change(entry, case.trusts_pending_changes(), state);
            let cl_ord_id = entry.cl_ord_id;
            let fields = ReportFields { order: Some(cl_ord_id), ..ReportFields::default() };
            match case.decide(change) {
                Decision::Settled => continue,
                Decision::Query(repeats) => {
                    let throttled = rules.throttles.is_full(Traffic::Status, now.mono);
                    if throttled || now.mono < self.active_at + QUERY_GAP {
                        return Action::Wait;
                    }
                    self.note(slot, Evidence::Queried(repeats));
                    self.phase = Phase::AwaitingStatus(slot);
                    self.active_at = now.mono;
                    return Action::Query(slot);
                }
                Decision::Reject(cause) => orders.infer_reject(cl_ord_id, cause),
                Decision::RejectChange(change, cause) => orders.infer_reject(change, cause),
                Decision::GiveUp => {
                    let forgotten = ExecType::Cancelled(Some(Cause::Forgotten.into()));
                    orders.follow(&fields, forgotten, true);
                }
                Decision::KeepPending(replace) => {
                    let fields = ReportFields { request: Some(replace), ..fields };
                    orders.follow(&fields, ExecType::ReplacePending, true);
                }
            }
            break;
        }
        Action::Continue
    }

    fn end(&mut self, inquiry: Inquiry, now: Now) {
        let list_refused = std::mem::take(&mut self.list_refused);
        if inquiry == Inquiry::Status {
            self.recovery.unlisted = list_refused;
        }
        let was_listed = inquiry == Inquiry::Status && !list_refused;
        self.recovery.reconciled(was_listed, self.checks_reports, now.wall);
        self.was_wanted = false;
        self.phase = Phase::Idle;
    }

    /// Describes an order for the decision tables.
    fn case(&self, slot: usize, entry: &Entry, venue: &Session, state: &State) -> Case {
        let (inquiry, terms) = (venue.capabilities().inquiry, entry.order.terms);
        let can_query =
            || venue.check(Outbound::Query(&entry.order_request(entry.replace, terms))).is_ok();
        let is_askable = || inquiry != Inquiry::Status || self.list_refused && can_query();
        Case {
            inquiry,
            reports: match self.checks_reports {
                true => self.recovery.reports.max(Reports::Missing),
                false => Reports::Complete,
            },
            stage: match entry.order.state {
                OrderState::Pending if is_askable() => Stage::PendingAskable,
                OrderState::Pending => Stage::Pending,
                state if state.is_live() => Stage::Open,
                _ if entry.is_presumed_dead() => Stage::PresumedEnded,
                _ => Stage::Ended,
            },
            lifetime: match state.session(entry.session).unavailable.contains(&entry.security_id) {
                true => Lifetime::Unavailable,
                false if terms.tif.outlasts_day() => Lifetime::GoodTill,
                false => Lifetime::Day,
            },
            has_client: entry.cl_ord_id.client() != 0,
            evidence: self.evidence.get(slot).copied().unwrap_or(Evidence::Unmentioned),
        }
    }

    /// A change of `entry` that was sent before the inquiry. One that the venue has called pending
    /// is not in doubt if that word is to be `trusted`.
    fn unsettled_change(&self, entry: &Entry, trusted: bool, state: &State) -> Option<Change> {
        let session = state.session(entry.session);
        let is_new = |cl_ord_id| {
            let mut newer =
                session.unanswered.iter().rev().take_while(|it| it.number > self.question);
            newer.any(|sent| sent.cl_ord_id == cl_ord_id)
        };
        let ids = [entry.replace, entry.cancel].into_iter().filter(|id| id.0 != 0);
        let cl_ord_id = ids
            .map(|id| entry.cl_ord_id_of(id))
            .find(|&cl_ord_id| !is_new(cl_ord_id) && (!trusted || session.awaits(cl_ord_id)))?;
        let is_replace = cl_ord_id.id() == entry.replace;
        Some(if is_replace { Change::Replace(cl_ord_id) } else { Change::Cancel(cl_ord_id) })
    }

    /// Brings our order into line with the venue's status of it.
    pub fn on_status(&mut self, status: &OrderStatus, orders: &mut OrderUpdates<impl Sink>) {
        let OrderStatus { ref fields, state, traded, changing } = *status;
        if !self.is_awaiting_answer() {
            return;
        }
        self.active_at = orders.cx.now.mono;
        let cl_ord_id = orders.history().cl_ord_id_of(fields);
        let known = orders.cx.state.orders.has_seen(cl_ord_id);
        orders.follow(fields, ExecType::Accepted, true);
        let Some(slot) = orders.cx.state.orders.slot(cl_ord_id) else { return };
        self.note(slot, if changing { Evidence::Changing } else { Evidence::Confirmed });
        let entry = orders.cx.state.orders.all()[slot];
        let answering =
            |id| ReportFields { request: Some(ClOrdId::new(cl_ord_id.client(), id)), ..*fields };
        let (ours, theirs) = (entry.order.terms, fields.terms);
        // A replace that kept the order's terms shows only in the ClOrdID that the order now has.
        let is_new_name = |name: ClOrdId| name.id().is_change() && name != entry.name();
        let is_renamed = !changing && fields.order.is_some_and(is_new_name);
        if entry.order.state.is_live() && (is_renamed || ours != echoed(ours, fields)) {
            let leaves = theirs.qty.saturating_sub(entry.traded).max(1);
            orders.follow(&answering(entry.replace), ExecType::Replaced { leaves }, true);
        }
        // With every report in hand, a higher figure can only be a fill that is still on its way.
        // An instrument that was away when reports were lost is only now being compared.
        let returned = self.was_wanted && self.recovery.reports_lost_at != 0;
        if self.checks_reports || self.is_retry || !known || returned {
            orders.infer_fills(fields, traded);
        }
        match state {
            OrderState::Cancelled | OrderState::Rejected => {
                orders.follow(&answering(entry.cancel), ExecType::Cancelled(None), true);
            }
            OrderState::Expired => orders.follow(fields, ExecType::Expired, true),
            _ if changing => {
                let session = orders.cx.state.session(entry.session);
                let is_ours = |id| session.awaits(entry.cl_ord_id_of(id));
                let ours = [entry.replace, entry.cancel].map(|id| is_ours(id).then_some(id));
                for id in ours.into_iter().flatten() {
                    orders.follow(&answering(id), ExecType::CancelPending, true);
                }
            }
            _ => {}
        }
    }
}
