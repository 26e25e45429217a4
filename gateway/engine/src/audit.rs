//! Settling with the venue what its reports have left in doubt.
//!
//! When the venue names the numbers that it did not apply, those requests are refused as not sent,
//! or by a setting sent again. When it cannot, or reports are lost for good, or an answer is
//! overdue, the session takes only cancels, and makes the venue's [`Inquiry`]. If that lists the
//! working orders, it then asks singly for each order of ours that was not listed. Both jobs go in
//! short steps, so that other sessions keep trading.

use std::ops::Range;

use postern_api::session::{Key, MILLISECOND, Numbers};
use postern_api::{Cause, OrderState};
use postern_journal::{Fact, Verb};
use postern_venues::{Abilities, Echo, Host, Inquiry, Outbound, Outcome, Session};

use crate::Sink;
use crate::admit::{asked, outbound};
use crate::desk::Desk;
use crate::outcome::{INFERRED, echoed};
use crate::state::{Entry, Sent};

/// The pause between single queries, which keeps them well below any venue's throttle.
const QUERY_GAP: u64 = 10 * MILLISECOND;
/// How many orders one step looks at.
const SLICE: usize = 512;

#[derive(Debug, Clone, PartialEq, Eq)]
enum Stage {
    Idle,
    /// Refusing the requests with these numbers.
    Sweeping(Range<u32>),
    /// Waiting for the answer to a question, before going on from this slot.
    Asking(usize),
    /// Going through our orders from this slot.
    Scanning(usize),
}

/// What the venue has said of an order in this audit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Mark {
    Nothing,
    /// It was asked for singly.
    Queried,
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
    /// The venue has given cause for another.
    pub wanted: bool,
}

impl Audit {
    pub fn new(max_orders: usize) -> Self {
        Self {
            stage: Stage::Idle,
            marks: Vec::with_capacity(max_orders),
            active_at: 0,
            question: 0,
            deep: false,
            wanted: false,
        }
    }

    #[inline]
    pub fn is_idle(&self) -> bool {
        self.stage == Stage::Idle
    }

    /// A sweep must end before the session hears or says anything more.
    #[inline]
    pub fn is_sweeping(&self) -> bool {
        matches!(self.stage, Stage::Sweeping(_))
    }

    /// Drops a comparison, to be begun again.
    pub fn cancel(&mut self) {
        if !self.is_sweeping() {
            self.wanted |= !self.is_idle();
            self.stage = Stage::Idle;
        }
    }

    pub fn not_applied(&mut self, numbers: Range<u32>) {
        self.stage = Stage::Sweeping(numbers);
    }

    pub fn answered(&mut self) {
        if let Stage::Asking(slot) = self.stage {
            self.stage = Stage::Scanning(slot);
        }
    }

    fn mark(&mut self, slot: usize) -> &mut Mark {
        if self.marks.len() <= slot {
            self.marks.resize(slot + 1, Mark::Nothing);
        }
        &mut self.marks[slot]
    }
}

impl<S: Sink> Desk<'_, S> {
    pub fn begin_audit(&mut self, session: &mut Session) {
        let audit = &mut self.drawer.audit;
        audit.marks.clear();
        (audit.stage, audit.active_at) = (Stage::Asking(0), self.now.mono);
        (audit.deep, audit.wanted) = (session.numbers().unverified, false);
        self.notice(postern_venues::Notice::Auditing);
        let Abilities { inquiry, cancels_all, .. } = session.abilities();
        if session.numbers().skipped && inquiry != Inquiry::Status && cancels_all {
            // With reports lost and no status to be had, only a cancel can show what still works.
            session.send(Outbound::CancelAll, self.now, self);
        }
        self.drawer.audit.question = session.send(Outbound::ListOrders, self.now, self);
    }

    /// Takes one step, and says whether there was one to take.
    pub fn poll_audit(&mut self, session: &mut Session, timeout: u64) -> bool {
        let audit = &mut self.drawer.audit;
        match audit.stage.clone() {
            Stage::Asking(_) if self.now.mono >= audit.active_at + timeout => audit.cancel(),
            Stage::Idle | Stage::Asking(_) => return false,
            Stage::Sweeping(numbers) => {
                let unanswered = &self.books.state.session(self.drawer.id).unanswered;
                let first = unanswered.partition_point(|sent| sent.number < numbers.start.max(1));
                match unanswered.get(first).filter(|sent| numbers.contains(&sent.number)) {
                    Some(&sent) => {
                        audit.stage = Stage::Sweeping(sent.number + 1..numbers.end);
                        if self.resend(sent, session).is_none() {
                            self.refuse(sent.key, Echo::default(), Cause::NotSent.into(), true);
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
        let young = self.now.wall.abs_diff(sent.made) <= session.abilities().resends_within?;
        let entry = self.books.state.orders.get(sent.key).filter(|it| it.order.state.is_live())?;
        let (verb, terms) = entry.in_flight(sent.key.id());
        let ticket = entry.ticket(sent.key.id(), terms);
        let message = outbound(verb, &ticket);
        let free = !self.drawer.charter.throttle(verb).is_full(self.now.mono);
        (young && free && session.is_logged_on() && session.check(message).is_ok()).then(|| {
            self.drawer.charter.throttle(verb).count(self.now.mono);
            let number = session.send(message, self.now, self);
            self.books.add(&Fact::Resent { session: self.drawer.id, was: sent.number, number });
        })
    }

    fn scan(&mut self, from: usize, session: &mut Session) -> bool {
        for slot in from..from + SLICE {
            self.drawer.audit.stage = Stage::Scanning(slot);
            let Some(&entry) = self.books.state.orders.all().get(slot) else {
                let lists = session.abilities().inquiry == Inquiry::Status;
                let numbers = session.numbers_mut();
                // A request that drew a refusal without its name is among those still owed.
                if numbers.owed > 0 && (numbers.owed != Numbers::UNCOUNTED || !lists) {
                    numbers.rebuilt_at = self.now.wall;
                }
                if self.drawer.audit.deep {
                    (numbers.unverified, numbers.skipped) = (false, false);
                    numbers.blind_until = self.now.wall;
                }
                (numbers.owed, self.drawer.audit.stage) = (0, Stage::Idle);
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

    /// Settles one thing about `entry`, or returns `None` if nothing is in doubt.
    fn examine(&mut self, slot: usize, entry: &Entry, session: &mut Session) -> Option<bool> {
        let (audit, order) = (&mut self.drawer.audit, &entry.order);
        let Abilities { inquiry, cancels_all, .. } = session.abilities();
        let cause = match inquiry {
            _ if audit.deep => Cause::Forgotten,
            Inquiry::Barrier => Cause::NotSent,
            _ => Cause::Unanswered,
        };
        let away = self.books.state.session(entry.session).unavailable.contains(&entry.security_id);
        let lasts = order.terms.tif.outlasts_day();
        let spared = audit.deep && session.numbers().skipped && (lasts || !cancels_all);
        let mark = match inquiry {
            // The mass cancel has not shown whether it works, so one of its own must.
            Inquiry::Receipt if spared && entry.key.client() != 0 => *audit.mark(slot),
            Inquiry::Status if !away => *audit.mark(slot),
            // With no status to be had, an order is as its reports left it, unless some are lost.
            _ if audit.deep && !away && !lasts => Mark::Queried,
            _ => Mark::Listed,
        };
        if order.state == OrderState::Pending
            && (inquiry, mark) != (Inquiry::Receipt, Mark::Nothing)
        {
            self.refuse(entry.key, Echo::default(), cause.into(), true);
        } else if order.state.is_live() && mark == Mark::Nothing {
            let throttle = &mut self.drawer.charter.cancels;
            if self.now.mono < audit.active_at + QUERY_GAP || throttle.is_full(self.now.mono) {
                return Some(false);
            }
            throttle.count(self.now.mono);
            *audit.mark(slot) = Mark::Queried;
            (audit.stage, audit.active_at) = (Stage::Asking(slot), self.now.mono);
            self.query(entry, session);
        } else if order.state.is_live() && mark == Mark::Queried {
            let echo = Echo { order: Some(entry.key), ..Echo::default() };
            self.follow(&echo, Outcome::Cancelled(Some(Cause::Forgotten.into())), true);
        } else {
            let may_work = order.state.is_live() || entry.is_presumed_dead() && !audit.deep;
            let trusted = inquiry != Inquiry::Status && may_work;
            let key = self.doubtful_change(entry, trusted).filter(|_| mark != Mark::Changing)?;
            if inquiry == Inquiry::Nothing && key.id() == entry.replace && may_work {
                // The venue has it. Its answer will not repeat the terms, so they must be kept.
                let echo = Echo { order: Some(entry.key), request: Some(key), ..Echo::default() };
                self.follow(&echo, Outcome::ReplacePending, true);
            } else {
                self.refuse(key, Echo::default(), cause.into(), true);
            }
        }
        Some(true)
    }

    /// Asks for an order's status. Where there is none to be had, it cancels the order, which would
    /// otherwise be given up as unknown while it may still work.
    fn query(&mut self, entry: &Entry, session: &mut Session) {
        let (terms, now) = (entry.order.terms, self.now);
        if session.abilities().inquiry == Inquiry::Status {
            session.send(Outbound::Query(&entry.ticket(entry.replace, terms)), now, self);
            return;
        }
        let ticket = entry.ticket(self.books.own_cancel(Cause::MassCancel), terms);
        if !entry.order.cancelling && session.check(Outbound::Cancel(&ticket)).is_ok() {
            let number = session.send(Outbound::Cancel(&ticket), now, self);
            let asked = asked((Verb::Cancel, &ticket), (self.drawer.id, number), 0, now);
            self.books.add(&Fact::Request(asked));
        }
        session.send(Outbound::ListOrders, now, self);
    }

    /// A change of `entry` that was sent before the inquiry. One that the venue has called pending
    /// is not in doubt if that word is to be `trusted`.
    fn doubtful_change(&self, entry: &Entry, trusted: bool) -> Option<Key> {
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
    pub fn infer_fills(&mut self, echo: &Echo, traded: u64) {
        let ours = self.books.state.orders.get(self.key_of(echo)).map_or(0, |entry| entry.traded);
        if traded > ours {
            let (qty, price, leaves) =
                (traded - ours, echo.terms.price, echo.terms.qty.saturating_sub(traded));
            self.follow(echo, Outcome::Filled { trade: INFERRED, qty, price, leaves }, true);
        }
    }

    /// Makes up the lost reports that must have come before this one.
    pub fn infer_before(&mut self, echo: &Echo, outcome: &Outcome) {
        let order = self.books.state.orders.get(self.key_of(echo)).map(|entry| entry.order);
        let pending = order.is_some_and(|order| order.state == OrderState::Pending);
        if pending && matches!(outcome, Outcome::Cancelled(None)) {
            // That answers a cancel, and would leave the order itself unanswered.
            self.follow(echo, Outcome::Accepted, true);
        }
        match echo.removed.zip(order.filter(|order| !order.replacing)) {
            Some((removed, order)) => {
                let traded = order.terms.qty.saturating_sub(removed);
                self.infer_fills(&Echo { terms: order.terms, ..*echo }, traded);
            }
            None => self.infer_fills(echo, echo.traded),
        }
    }

    /// Brings our order into line with the venue's status of it.
    pub fn compare(&mut self, echo: &Echo, state: OrderState, traded: u64, changing: bool) {
        if !matches!(self.drawer.audit.stage, Stage::Asking(_)) {
            return;
        }
        self.drawer.audit.active_at = self.now.mono;
        let key = self.key_of(echo);
        let known = self.books.state.orders.has_seen(key);
        self.follow(echo, Outcome::Accepted, true);
        let Some(slot) = self.books.state.orders.slot(key) else { return };
        *self.drawer.audit.mark(slot) = if changing { Mark::Changing } else { Mark::Listed };
        let entry = self.books.state.orders.all()[slot];
        let answering = |id| Echo { request: Some(Key::new(key.client(), id)), ..*echo };
        let (ours, theirs) = (entry.order.terms, echo.terms);
        if entry.order.state.is_live() && (ours.qty, ours.price) != echoed(&ours, echo) {
            let leaves = theirs.qty.saturating_sub(entry.traded).max(1);
            self.follow(&answering(entry.replace), Outcome::Replaced { leaves }, true);
        }
        // With every report in hand, a higher figure can only be a fill that is still on its way.
        if self.drawer.audit.deep || !known {
            self.infer_fills(echo, traded);
        }
        match state {
            OrderState::Cancelled | OrderState::Rejected => {
                self.follow(&answering(entry.cancel), Outcome::Cancelled(None), true);
            }
            OrderState::Expired => self.follow(echo, Outcome::Expired, true),
            _ if changing => {
                let is_ours = |id| self.books.state.session(entry.session).awaits(entry.key_of(id));
                for id in [entry.replace, entry.cancel]
                    .map(|id| is_ours(id).then_some(id))
                    .into_iter()
                    .flatten()
                {
                    self.follow(&answering(id), Outcome::CancelPending, true);
                }
            }
            _ => {}
        }
    }
}
