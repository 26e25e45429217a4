//! Settling with the venue what its reports have left in doubt.
//!
//! When the venue names the numbers that it did not apply, those requests are refused as not sent,
//! or by a setting sent again. When it cannot, or reports are lost for good, or an answer is
//! overdue, the session takes only cancels, and makes the venue's [`Inquiry`]. If that lists the
//! working orders, it then asks singly for each order of ours that was not listed. Both jobs go in
//! short steps, so that other sessions keep trading.
//!
//! If the venue refuses a mass request, every order is dealt with singly at once. That cannot show
//! an order which the journal lacks, so the mass request is also repeated, at growing intervals.

use std::ops::Range;

use postern_api::session::{ClOrdId, MILLISECOND, SECOND, SessionRecord};
use postern_api::{Cause, OrderState};
use postern_journal::{Fact, RequestType};
use postern_venues::{
    Capabilities, ExecType, Host, Inquiry, MassScope, Outbound, ReportFields, Session,
};

use crate::Sink;
use crate::admit::{asked, outbound};
use crate::desk::Desk;
use crate::outcome::{INFERRED, echoed};
use crate::state::{Entry, Sent};
use crate::throttles::Traffic;

/// The pause between single queries, which keeps them well below any venue's throttle.
const QUERY_GAP: u64 = 10 * MILLISECOND;
/// The same between mass status requests.
const LIST_GAP: u64 = 5 * MILLISECOND;
/// The pause before a refused mass request is repeated stops doubling here.
const RETRY_MAX: u64 = 3600 * SECOND;
/// An order is given up once the venue has refused to cancel it so many times. A single refusal may
/// have a passing cause.
const CANCELS_MAX: u8 = 3;
/// How many orders one step looks at.
const SLICE: usize = 512;

#[derive(Debug, Clone, PartialEq, Eq)]
enum Stage {
    Idle,
    /// Refusing the requests with these numbers.
    Sweeping(Range<u32>),
    /// About to ask for the list of orders in the scope with this index.
    Listing(usize),
    /// Waiting for that list.
    AwaitingList(usize),
    /// Waiting for the status of the order in this slot.
    Asking(usize),
    /// Going through our orders from this slot.
    Scanning(usize),
}

/// What the venue has said of an order in this audit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Mark {
    Nothing,
    /// It was asked for singly, and may be asked for so many times more.
    Queried(u8),
    Listed,
    /// Listed, with a change pending.
    Changing,
}

pub(crate) struct Audit {
    stage: Stage,
    /// By slot.
    marks: Vec<Mark>,
    /// When the venue was last asked, or last answered.
    active_at: u64,
    /// The number of the message that began it. Cancels sent after that are not in doubt.
    question: u32,
    /// Whether reports may be missing, rather than only requests in doubt.
    deep: bool,
    /// It follows an instrument's return, or one that was cut short.
    was_wanted: bool,
    /// The venue has given cause for another.
    pub wanted: bool,
    /// The venue has refused a list. One that is begun again does not ask for it a second time.
    list_refused: bool,
    /// Its only purpose is to repeat a refused list.
    is_retry: bool,
    /// When a refused mass request is next repeated, and how often it has been.
    retry_at: u64,
    retries: u32,
    /// The venue has just carried out a mass cancel, so it has no day order that the journal lacks.
    pub mass_cancelled: bool,
}

impl Audit {
    pub fn new(max_orders: usize) -> Self {
        Self {
            stage: Stage::Idle,
            marks: Vec::with_capacity(max_orders),
            active_at: 0,
            question: 0,
            deep: false,
            was_wanted: false,
            wanted: false,
            list_refused: false,
            is_retry: false,
            retry_at: 0,
            retries: 0,
            mass_cancelled: false,
        }
    }

    #[inline]
    pub fn is_idle(&self) -> bool {
        self.stage == Stage::Idle
    }

    /// Whether a node that carried on from here would have to begin one.
    #[inline]
    pub fn is_due(&self) -> bool {
        self.wanted || self.was_wanted && !self.is_idle()
    }

    /// A sweep must end before the session hears or says anything more.
    #[inline]
    pub fn is_sweeping(&self) -> bool {
        matches!(self.stage, Stage::Sweeping(_))
    }

    /// Drops a comparison, to be begun again.
    pub fn cancel(&mut self) {
        if !self.is_sweeping() {
            self.wanted |= !(self.is_idle() || self.is_retry);
            self.stage = Stage::Idle;
        }
    }

    pub fn not_applied(&mut self, numbers: Range<u32>) {
        self.cancel();
        self.stage = Stage::Sweeping(numbers);
    }

    pub fn answered(&mut self) {
        match self.stage {
            Stage::AwaitingList(scope) => self.stage = Stage::Listing(scope + 1),
            Stage::Asking(slot) => self.stage = Stage::Scanning(slot),
            _ => {}
        }
    }

    /// The venue has refused the last question.
    pub fn refused(&mut self) {
        match self.stage {
            Stage::AwaitingList(_) if self.is_retry => self.stage = Stage::Idle,
            Stage::AwaitingList(_) => {
                self.list_refused = true;
                self.stage = Stage::Scanning(0);
            }
            Stage::Asking(slot) => {
                // Without a list either, nothing says that the order is gone.
                if self.list_refused {
                    *self.mark(slot) = Mark::Listed;
                }
                self.stage = Stage::Scanning(slot);
            }
            _ => {}
        }
    }

    fn is_awaiting_answer(&self) -> bool {
        matches!(self.stage, Stage::AwaitingList(_) | Stage::Asking(_))
    }

    fn schedule_retry(&mut self, now: u64, timeout: u64) {
        self.retry_at = now + timeout.saturating_mul(1 << self.retries.min(20)).min(RETRY_MAX);
    }

    fn mark(&mut self, slot: usize) -> &mut Mark {
        if self.marks.len() <= slot {
            self.marks.resize(slot + 1, Mark::Nothing);
        }
        &mut self.marks[slot]
    }
}

impl<S: Sink> Desk<'_, S> {
    pub fn begin_audit(&mut self, session: &mut Session, timeout: u64) {
        self.open_audit(session, false);
        self.drawer.audit.retries = 0;
        self.drawer.audit.schedule_retry(self.now.mono, timeout);
        self.notice(postern_venues::Notice::Auditing);
        let Capabilities { inquiry, cancels_all, .. } = session.capabilities();
        if session.numbers().skipped && inquiry != Inquiry::Status && cancels_all {
            // With reports lost and no status to be had, only a cancel can show what still works.
            session.numbers_mut().unlisted |= session.numbers().is_rebuilding();
            self.mass_cancel(session);
        }
    }

    fn open_audit(&mut self, session: &Session, is_retry: bool) {
        let audit = &mut self.drawer.audit;
        audit.marks.clear();
        audit.stage = if audit.list_refused { Stage::Scanning(0) } else { Stage::Listing(0) };
        audit.question = session.numbers().next_out.saturating_sub(1);
        audit.deep = session.numbers().unverified;
        audit.was_wanted = std::mem::take(&mut audit.wanted);
        audit.is_retry = is_retry;
    }

    /// Repeats a mass request that the venue has refused, if it is time. Says whether it was.
    #[cold]
    pub fn retry_mass_request(&mut self, session: &mut Session, timeout: u64) -> bool {
        let audit = &mut self.drawer.audit;
        if self.now.mono < audit.retry_at {
            return false;
        }
        audit.retries += 1;
        audit.schedule_retry(self.now.mono, timeout);
        match session.capabilities() {
            Capabilities { inquiry: Inquiry::Status, .. } => self.open_audit(session, true),
            Capabilities { cancels_all: true, .. } => self.mass_cancel(session),
            _ => session.numbers_mut().unlisted = false,
        }
        true
    }

    fn mass_cancel(&mut self, session: &mut Session) {
        self.drawer.charter.throttles.count(Traffic::Cancel, self.now.mono);
        session.send(Outbound::MassCancel(MassScope::Session), self.now, self);
    }

    /// Asks for the orders in the scope with this index, or goes on to our own after the last.
    fn list(&mut self, index: usize, session: &mut Session) -> bool {
        let (audit, charter, now) = (&mut self.drawer.audit, &mut self.drawer.charter, self.now);
        let Some(&scope) = charter.status_scopes.get(index) else {
            audit.stage = Stage::Scanning(0);
            return true;
        };
        let too_soon = index != 0 && now.mono < audit.active_at + LIST_GAP;
        if too_soon || charter.throttles.is_full(Traffic::Status, now.mono) {
            return false;
        }
        charter.throttles.count(Traffic::Status, now.mono);
        audit.stage = Stage::AwaitingList(index);
        audit.active_at = now.mono;
        let number = session.send(Outbound::ListOrders(scope), now, self);
        if index == 0 {
            self.drawer.audit.question = number;
        }
        true
    }

    /// Takes one step, and says whether there was one to take.
    pub fn poll_audit(&mut self, session: &mut Session, timeout: u64) -> bool {
        let audit = &mut self.drawer.audit;
        match audit.stage.clone() {
            _ if audit.is_awaiting_answer() && self.now.mono >= audit.active_at + timeout => {
                audit.cancel()
            }
            Stage::Idle | Stage::AwaitingList(_) | Stage::Asking(_) => return false,
            Stage::Listing(scope) => return self.list(scope, session),
            Stage::Sweeping(numbers) => {
                let unanswered = &self.books.state.session(self.drawer.id).unanswered;
                let first = unanswered.partition_point(|sent| sent.number < numbers.start.max(1));
                match unanswered.get(first).filter(|sent| numbers.contains(&sent.number)) {
                    Some(&sent) => {
                        audit.stage = Stage::Sweeping(sent.number + 1..numbers.end);
                        if self.resend(sent, session).is_none() {
                            self.refuse(
                                sent.key,
                                ReportFields::default(),
                                Cause::NotSent.into(),
                                true,
                            );
                        }
                    }
                    None => audit.stage = Stage::Idle,
                }
            }
            Stage::Scanning(from) => return self.scan(from, session),
        }
        true
    }

    /// Sends a request that the venue never had, if the session does that and it is young enough.
    ///
    /// Its new number is no higher than the old. So after a crash, the venue's count of what it
    /// has had still parts those that arrived from those that did not.
    fn resend(&mut self, sent: Sent, session: &mut Session) -> Option<()> {
        let young = self.now.wall.abs_diff(sent.made) <= session.capabilities().resends_within?;
        let entry = self.books.state.orders.get(sent.key).filter(|it| it.order.state.is_live())?;
        let (verb, terms) = entry.in_flight(sent.key.id());
        let ticket = entry.ticket(sent.key.id(), terms);
        let message = outbound(verb, &ticket);
        let halt = self.books.halt(entry.session, entry.key.client(), &terms);
        let free = !self.drawer.charter.throttles.is_full(verb.into(), self.now.mono)
            && (verb == RequestType::Cancel || halt.is_none());
        (young && free && session.is_logged_on() && session.check(message).is_ok()).then(|| {
            self.drawer.charter.throttles.count(verb.into(), self.now.mono);
            let number = session.send(message, self.now, self);
            self.books.add(&Fact::Resent { session: self.drawer.id, was: sent.number, number });
        })
    }

    fn scan(&mut self, from: usize, session: &mut Session) -> bool {
        for slot in from..from + SLICE {
            self.drawer.audit.stage = Stage::Scanning(slot);
            let Some(&entry) = self.books.state.orders.all().get(slot) else {
                self.end_audit(session);
                return true;
            };
            if entry.session == self.drawer.id
                && let Some(worked) = self.examine(slot, &entry, session)
            {
                return worked;
            }
        }
        true
    }

    fn end_audit(&mut self, session: &mut Session) {
        let (audit, has_status) =
            (&mut self.drawer.audit, session.capabilities().inquiry == Inquiry::Status);
        let (numbers, list_refused) =
            (session.numbers_mut(), std::mem::take(&mut audit.list_refused));
        // A request that drew a refusal without its name is among those still owed.
        if numbers.owed > 0
            && (numbers.owed != SessionRecord::UNCOUNTED || !has_status || list_refused)
        {
            numbers.rebuilt_at = self.now.wall;
        }
        if audit.deep {
            numbers.unverified = false;
            numbers.skipped = false;
            numbers.blind_until = self.now.wall;
        }
        if has_status {
            numbers.unlisted = list_refused;
        }
        numbers.owed = 0;
        audit.was_wanted = false;
        audit.stage = Stage::Idle;
    }

    /// Settles one thing about `entry`, or returns `None` if nothing is in doubt.
    fn examine(&mut self, slot: usize, entry: &Entry, session: &mut Session) -> Option<bool> {
        let (audit, order) = (&mut self.drawer.audit, &entry.order);
        let inquiry = session.capabilities().inquiry;
        let cause = match inquiry {
            _ if audit.deep => Cause::Forgotten,
            Inquiry::Barrier => Cause::NotSent,
            _ => Cause::Unanswered,
        };
        let away = self.books.state.session(entry.session).unavailable.contains(&entry.security_id);
        let lasts = order.terms.tif.outlasts_day();
        let may_survive = audit.deep && session.numbers().skipped && entry.key.client() != 0;
        let mark = match inquiry {
            // A mass cancel has spared it, or was refused, or found it gone. One of its own must tell.
            Inquiry::Receipt | Inquiry::Barrier if may_survive => *audit.mark(slot),
            Inquiry::Status if !away => *audit.mark(slot),
            // With no status to be had, an order is as its reports left it, unless some are lost.
            _ if audit.deep && !away && !lasts => Mark::Queried(0),
            _ => Mark::Listed,
        };
        // A whole list would have had a pending order. Without one it is asked about, if it can be.
        let can_ask = || {
            let query = entry.ticket(entry.replace, order.terms);
            inquiry != Inquiry::Status
                || audit.list_refused && session.check(Outbound::Query(&query)).is_ok()
        };
        if order.state == OrderState::Pending && !(mark == Mark::Nothing && can_ask()) {
            self.refuse(entry.key, ReportFields::default(), cause.into(), true);
        } else if order.state.is_live() && matches!(mark, Mark::Nothing | Mark::Queried(1..)) {
            let throttles = &mut self.drawer.charter.throttles;
            if self.now.mono < audit.active_at + QUERY_GAP
                || throttles.is_full(Traffic::Status, self.now.mono)
            {
                return Some(false);
            }
            throttles.count(Traffic::Status, self.now.mono);
            *audit.mark(slot) = Mark::Queried(match mark {
                Mark::Queried(more) => more - 1,
                _ if inquiry == Inquiry::Status => 0,
                _ => CANCELS_MAX - 1,
            });
            (audit.stage, audit.active_at) = (Stage::Asking(slot), self.now.mono);
            self.query(entry, session);
        } else if order.state.is_live() && mark == Mark::Queried(0) {
            let echo = ReportFields { order: Some(entry.key), ..ReportFields::default() };
            self.follow(&echo, ExecType::Cancelled(Some(Cause::Forgotten.into())), true);
        } else {
            let may_work = order.state.is_live() || entry.is_presumed_dead() && !audit.deep;
            let trusted = inquiry != Inquiry::Status && may_work;
            let key = self.doubtful_change(entry, trusted).filter(|_| mark != Mark::Changing)?;
            if inquiry == Inquiry::Nothing && key.id() == entry.replace && may_work {
                // The venue has it. Its answer will not repeat the terms, so they must be kept.
                let echo = ReportFields {
                    order: Some(entry.key),
                    request: Some(key),
                    ..ReportFields::default()
                };
                self.follow(&echo, ExecType::ReplacePending, true);
            } else {
                self.refuse(key, ReportFields::default(), cause.into(), true);
            }
        }
        Some(true)
    }

    /// Asks for an order's status. Where there is none to be had, it cancels the order, which would
    /// otherwise be given up as unknown while it may still work.
    fn query(&mut self, entry: &Entry, session: &mut Session) {
        let (terms, now) = (entry.order.terms, self.now);
        if session.capabilities().inquiry == Inquiry::Status {
            session.send(Outbound::Query(&entry.ticket(entry.replace, terms)), now, self);
            return;
        }
        let ticket = entry.ticket(self.books.own_cancel(Cause::MassCancel), terms);
        if !entry.order.cancelling && session.check(Outbound::Cancel(&ticket)).is_ok() {
            let number = session.send(Outbound::Cancel(&ticket), now, self);
            let asked = asked((RequestType::Cancel, &ticket), (self.drawer.id, number), 0, now);
            self.books.add(&Fact::Request(asked));
        }
        self.drawer.charter.throttles.count(Traffic::Status, now.mono);
        session.send(Outbound::ListOrders(MassScope::Session), now, self);
    }

    /// A change of `entry` that was sent before the inquiry. One that the venue has called pending
    /// is not in doubt if that word is to be `trusted`.
    fn doubtful_change(&self, entry: &Entry, trusted: bool) -> Option<ClOrdId> {
        let (session, audit) = (self.books.state.session(entry.session), &self.drawer.audit);
        let is_new = |key| {
            let mut newer =
                session.unanswered.iter().rev().take_while(|it| it.number > audit.question);
            newer.any(|sent| sent.key == key)
        };
        let ids = [entry.replace, entry.cancel].into_iter().filter(|id| id.0 != 0);
        ids.map(|id| entry.key_of(id))
            .find(|&key| !is_new(key) && (!trusted || session.awaits(key)))
    }

    /// Books, at the order's own price, whatever the venue's sum of fills has beyond ours.
    pub fn infer_fills(&mut self, echo: &ReportFields, traded: u64) {
        let ours = self.books.state.orders.get(self.key_of(echo)).map_or(0, |entry| entry.traded);
        if traded > ours {
            let (qty, price, leaves) =
                (traded - ours, echo.terms.price, echo.terms.qty.saturating_sub(traded));
            self.follow(echo, ExecType::Filled { trade: INFERRED, qty, price, leaves }, true);
        }
    }

    /// Makes up the lost reports that must have come before this one.
    pub fn infer_before(&mut self, echo: &ReportFields, outcome: &ExecType) {
        let order = self.books.state.orders.get(self.key_of(echo)).map(|entry| entry.order);
        let pending = order.is_some_and(|order| order.state == OrderState::Pending);
        if pending && matches!(outcome, ExecType::Cancelled(None)) {
            // That answers a cancel, and would leave the order itself unanswered.
            self.follow(echo, ExecType::Accepted, true);
        }
        match echo.removed.zip(order.filter(|order| !order.replacing)) {
            Some((removed, order)) => {
                let traded = order.terms.qty.saturating_sub(removed);
                self.infer_fills(&ReportFields { terms: order.terms, ..*echo }, traded);
            }
            None => self.infer_fills(echo, echo.traded),
        }
    }

    /// Brings our order into line with the venue's status of it.
    pub fn compare(&mut self, echo: &ReportFields, state: OrderState, traded: u64, changing: bool) {
        if !self.drawer.audit.is_awaiting_answer() {
            return;
        }
        self.drawer.audit.active_at = self.now.mono;
        let key = self.key_of(echo);
        let known = self.books.state.orders.has_seen(key);
        self.follow(echo, ExecType::Accepted, true);
        let Some(slot) = self.books.state.orders.slot(key) else { return };
        *self.drawer.audit.mark(slot) = if changing { Mark::Changing } else { Mark::Listed };
        let entry = self.books.state.orders.all()[slot];
        let answering =
            |id| ReportFields { request: Some(ClOrdId::new(key.client(), id)), ..*echo };
        let (ours, theirs) = (entry.order.terms, echo.terms);
        if entry.order.state.is_live() && (ours.qty, ours.price) != echoed(&ours, echo) {
            let leaves = theirs.qty.saturating_sub(entry.traded).max(1);
            self.follow(&answering(entry.replace), ExecType::Replaced { leaves }, true);
        }
        // With every report in hand, a higher figure can only be a fill that is still on its way.
        // An instrument that was away when reports were lost is only now being compared.
        let (audit, numbers) =
            (&self.drawer.audit, &self.books.state.session(entry.session).numbers);
        if audit.deep || audit.is_retry || !known || audit.was_wanted && numbers.blind_until != 0 {
            self.infer_fills(echo, traded);
        }
        match state {
            OrderState::Cancelled | OrderState::Rejected => {
                self.follow(&answering(entry.cancel), ExecType::Cancelled(None), true);
            }
            OrderState::Expired => self.follow(echo, ExecType::Expired, true),
            _ if changing => {
                let is_ours = |id| self.books.state.session(entry.session).awaits(entry.key_of(id));
                for id in [entry.replace, entry.cancel]
                    .map(|id| is_ours(id).then_some(id))
                    .into_iter()
                    .flatten()
                {
                    self.follow(&answering(id), ExecType::CancelPending, true);
                }
            }
            _ => {}
        }
    }
}
