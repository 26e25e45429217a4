//! Where a session's messages and news become facts.

use std::io::Write;

use postern_api::session::{ClOrdId, MILLISECOND, Now, SealedPasswords, SessionId};
use postern_api::{Kind, Name, Order, OrderState, Origin, Reason, Report, RequestId, Terms};
use postern_journal::{Fact, ReportRecord, RequestRecord, RequestType};
use postern_venues::{Event, ExecType, Fault, Gate, Host, Notice, ReportFields};

use crate::audit::Audit;
use crate::books::{Books, Show};
use crate::buffers::Outbox;
use crate::reaper::Reaper;
use crate::rulebook::Charter;
use crate::state::{Entry, Sent};
use crate::{Sink, outcome};

/// An acknowledgement that comes within this long of its order shows what the venue's clock says.
const PROMPT: u64 = 50 * MILLISECOND;

/// The parts of a line that its session may touch.
pub(crate) struct Drawer {
    /// The session's number in the journal.
    pub id: SessionId,
    /// That of the session which it copies, or else its own.
    pub source: SessionId,
    pub name: Name,
    /// How far the venue's clock is behind ours, in nanoseconds.
    pub clock_lag: i64,
    pub outbox: Outbox,
    pub audit: Audit,
    pub reaper: Reaper,
    pub charter: Charter,
}

/// The engine, lent to a session for one step.
pub(crate) struct Desk<'a, S> {
    pub books: &'a mut Books,
    pub drawer: &'a mut Drawer,
    pub sink: &'a mut S,
    pub now: Now,
    /// How many requests were answered that the journal had never seen.
    pub found: i32,
    /// What the session sends goes nowhere.
    pub rehearsing: bool,
}

impl<S: Sink> Host for Desk<'_, S> {
    #[inline]
    fn send(&mut self, bytes: &[u8], shown: &[u8], gate: Gate) {
        self.books.add_early(&Fact::Sent(self.drawer.id, shown));
        if self.rehearsing {
            return;
        }
        if gate == Gate::Safe {
            self.books.await_safety();
        }
        self.drawer.outbox.push(bytes, self.books.next.position, gate);
    }

    #[inline]
    fn event(&mut self, event: Event) {
        match event {
            Event::Order(mut echo, outcome) => {
                self.attribute(&mut echo, &outcome);
                if self.is_repeat(&echo, &outcome) {
                    return;
                }
                if matches!(outcome, ExecType::Accepted) {
                    self.read_clock(&echo);
                }
                if self.books.state.session(self.drawer.id).numbers.unverified {
                    // The order may be about to end, and an audit looks only at those that work.
                    self.infer_before(&echo, &outcome);
                }
                self.follow(&echo, outcome, false);
            }
            Event::Terse(echo, outcome) => self.complete(echo, outcome),
            Event::Refused(echo, number, reason) => self.refused(echo, number, reason),
            Event::NotApplied(numbers) => self.drawer.audit.not_applied(numbers),
            Event::Status { echo, state, traded, changing } => {
                self.compare(&echo, state, traded, changing);
            }
            Event::Available(security_id, available) => self.set_available(security_id, available),
            Event::Copy(echo, execution, report) => self.copy(&echo, execution, report),
            Event::Answered => self.drawer.audit.answered(),
            Event::InquiryRefused => self.drawer.audit.refused(),
            Event::MassCancelled => self.drawer.audit.mass_cancelled = true,
            Event::MassCancelRefused => self.drawer.reaper.fall_back(),
        }
    }

    fn keep(&mut self, sealed: SealedPasswords) {
        self.books.add(&Fact::Passwords(self.drawer.id, sealed));
        self.books.await_safety();
    }

    fn notice(&mut self, notice: Notice) {
        self.sink.notice(self.drawer.name, notice);
    }
}

impl<S: Sink> Desk<'_, S> {
    /// The key of an echo's order. One that someone else entered, or of which the journal has no
    /// trace, belongs to no client, and counts towards the positions all the same.
    #[inline]
    pub fn key_of(&self, echo: &ReportFields) -> ClOrdId {
        let renamed = |name| self.books.state.orders.get(name).map(|entry| entry.key);
        let ours = echo.order.and_then(|key| {
            if key.id().is_change() {
                renamed(key).or_else(|| renamed(echo.request?)).or_else(|| self.find(key, echo))
            } else {
                Some(key)
            }
        });
        ours.unwrap_or(ClOrdId::new(0, RequestId(echo.venue_id % (RequestId::CHANGES - 1) + 1)))
    }

    #[inline]
    fn read_clock(&mut self, ack: &ReportFields) {
        let is_prompt =
            |sent: &Sent| Some(sent.key) == ack.order && self.now.wall.abs_diff(sent.made) < PROMPT;
        let oldest = self.books.state.session(self.drawer.id).unanswered.front();
        if ack.time != 0 && oldest.is_some_and(is_prompt) {
            self.drawer.clock_lag = self.now.wall.wrapping_sub(ack.time).cast_signed();
        }
    }

    /// When the venue made a fill, on our clock. One that is replayed was made long before it came.
    #[inline]
    fn traded_at(&self, fill: &ReportFields) -> u64 {
        match fill.time {
            0 => self.now.wall,
            time => time.saturating_add_signed(self.drawer.clock_lag).clamp(1, i64::MAX as u64),
        }
    }

    /// Records what `outcome` does to its order. It is `inferred` if no message said so.
    #[inline]
    pub fn follow(&mut self, echo: &ReportFields, outcome: ExecType, inferred: bool) {
        let (key, orders) = (self.key_of(echo), &self.books.state.orders);
        let change = echo
            .request
            .filter(|change| change.id().is_change() && change.client() == key.client());
        let mut entry = match (orders.get(key), echo.security_id) {
            (Some(entry), _) => *entry,
            (None, Some(security_id)) => self.adopt(key, security_id, echo, &outcome),
            (None, None) => return self.orphan(echo, change, outcome),
        };
        let in_flight = |change: &ClOrdId| [entry.cancel, entry.replace].contains(&change.id());
        let orders = &self.books.state.orders;
        let change = change.filter(|change| {
            answers_change(&outcome) && (in_flight(change) || !orders.has_seen(*change))
        });
        if let Some(change) = change.filter(|change| !in_flight(change)) {
            self.found += 1;
            self.recall(&mut entry, change, echo, &outcome);
        }
        match (&outcome, echo.request) {
            (ExecType::Filled { trade, .. }, _) => entry.top_trade = entry.top_trade.max(*trade),
            (ExecType::Replaced { .. }, Some(name)) if name.id().is_change() => entry.rename(name),
            // The venue's name for it is that of a replace which the journal lacks.
            (ExecType::Replaced { .. }, _) if let Some(name) = self.unknown_name(echo) => {
                entry.rename(name)
            }
            _ => {}
        }
        let orders = &self.books.state.orders;
        let Some(mut step) =
            outcome::follow(orders, &entry, echo, change.map(ClOrdId::id), outcome)
        else {
            return;
        };
        if inferred {
            step.report.reason.get_or_insert(postern_api::Cause::Reconciled.into());
        } else {
            step.report.origin = self.origin(echo);
        }
        let show = Show::of(&step.report);
        let is_timed = step.report.kind == Kind::Fill && !inferred;
        let traded_at = if is_timed { self.traded_at(echo) } else { 0 };
        let told = ReportRecord { traded: step.traded, traded_at, ..entry.told(step.report) };
        self.books.tell(told, show, self.now, self.sink);
        if let Some(booked) = step.booked {
            self.books.add(&Fact::Trade(booked));
        }
    }

    pub fn origin(&self, echo: &ReportFields) -> Option<Origin> {
        let (stream, number) = echo.origin;
        (number != 0).then_some(Origin { session: self.drawer.id, stream, number })
    }

    /// An order that the journal does not have: from a lost tail, an earlier day or someone else.
    #[cold]
    fn adopt(
        &mut self,
        key: ClOrdId,
        security_id: i32,
        echo: &ReportFields,
        outcome: &ExecType,
    ) -> Entry {
        let mut terms = echo.terms;
        let name = self.unknown_name(echo).filter(|_| key.client() == 0);
        let first =
            matches!(outcome, ExecType::Accepted | ExecType::Rejected(_) | ExecType::Filled { .. });
        if key.client() == 0 {
            self.notice(Notice::Trouble(Fault::new(
                "the venue reports an order that no client entered",
            )));
        } else if first {
            self.found += 1;
        }
        if matches!(outcome, ExecType::Busted { .. } | ExecType::Corrected { .. }) {
            // Its fills are not known, so neither shall its size seem to be.
            terms.qty = 0;
        }
        terms.instrument = self.instrument(security_id);
        let (risk, client) = (&self.books.risk, name.unwrap_or(key).client());
        let accounts = risk.rules_of(client).map_or(&[][..], |rules| &rules.accounts);
        let is_unknown = terms.account.is_empty() && accounts.len() > 1;
        if !(is_unknown || accounts.contains(&terms.account)) {
            terms.account = risk.usual_account(client);
        }
        let mut entry =
            Entry::new(key, (self.drawer.id, security_id), Order::pending(key.id(), terms));
        if let Some(name) = name {
            entry.rename(name);
        }
        entry
    }

    /// An instrument's name, or its number if the configuration lacks it.
    pub fn instrument(&self, security_id: i32) -> Name {
        self.drawer.charter.instruments.get(&security_id).copied().unwrap_or_else(|| {
            let mut field = [0; _];
            write!(&mut field[..], "#{security_id}").expect("a name holds any id");
            Name::from_field(field)
        })
    }

    /// When an instrument returns, its orders are checked: they may have gone with no report.
    #[cold]
    fn set_available(&mut self, security_id: i32, available: bool) {
        let id = self.drawer.id;
        if self.books.state.session(id).unavailable.contains(&security_id) == available {
            self.books.make_room(self.now, self.sink);
            self.books.add(&Fact::Available(id, security_id, available));
            self.drawer.audit.wanted |= available;
            self.notice(Notice::Available(self.instrument(security_id), available));
        }
    }

    /// A change from a lost tail is pending at the venue: it is in flight after all.
    #[cold]
    fn recall(
        &mut self,
        entry: &mut Entry,
        change: ClOrdId,
        echo: &ReportFields,
        outcome: &ExecType,
    ) {
        let verb = match outcome {
            ExecType::CancelPending => RequestType::Cancel,
            ExecType::ReplacePending => RequestType::Replace,
            _ => return,
        };
        let mut terms = entry.order.terms;
        (terms.qty, terms.price) = outcome::echoed(&terms, echo);
        self.books.prepare_report(self.now, self.sink);
        let Entry { key: order, session, security_id, .. } = *entry;
        let (key, number, made, waited_ms) = (change, 0, self.now.wall, 0);
        let asked = RequestRecord {
            key,
            order,
            verb,
            terms,
            session,
            security_id,
            number,
            made,
            waited_ms,
        };
        self.books.add(&Fact::Request(asked));
        *entry = *self.books.state.orders.get(order).expect("a request makes its order");
    }

    /// News of an unknown order, too bare to adopt it by. Only a refusal needs passing on.
    #[cold]
    fn orphan(&mut self, echo: &ReportFields, change: Option<ClOrdId>, outcome: ExecType) {
        let key = self.key_of(echo);
        let (kind, request, reason) = match (outcome, change) {
            (ExecType::ChangeRejected(reason), Some(change)) => {
                (Kind::ChangeRejected, change, reason)
            }
            (ExecType::Rejected(reason), _) => (Kind::Rejected, key, reason),
            _ => return,
        };
        if self.books.state.orders.has_seen(request) || self.is_bygone(request) {
            return;
        }
        self.found += 1;
        let mut order = bare(key.id());
        if kind == Kind::Rejected {
            order.state = OrderState::Rejected;
        }
        let mut report = refusal(kind, order, request.id(), reason);
        report.origin = self.origin(echo);
        let show = Show::of(&report);
        let told = Entry::new(request, (self.drawer.id, 0), order).told(report);
        self.books.tell(told, show, self.now, self.sink);
    }

    #[cold]
    fn refused(&mut self, mut echo: ReportFields, number: Option<u32>, reason: Reason) {
        let unanswered = &self.books.state.session(self.drawer.id).unanswered;
        let numbered =
            unanswered.iter().find(|sent| Some(sent.number) == number && sent.number != 0);
        let Some(key) = echo.request.or(numbered.map(|sent| sent.key)) else {
            let fault = Fault::coded(
                "the venue refused a message",
                reason.value as u32,
                reason.text.bytes(),
            );
            return self.notice(Notice::Trouble(fault));
        };
        echo.request = Some(key);
        if !(echo.repeated && self.is_bygone(key)) {
            self.refuse(key, echo, reason, false);
        }
    }

    /// Ends request `key` with `reason`, whatever kind of request it is.
    pub fn refuse(&mut self, key: ClOrdId, mut echo: ReportFields, reason: Reason, inferred: bool) {
        let (unknown, outcome) = if key.id().is_order() {
            (key, ExecType::Rejected(reason))
        } else {
            (ClOrdId::new(key.client(), RequestId(0)), ExecType::ChangeRejected(reason))
        };
        let order = self.books.state.orders.get(key).map_or(unknown, |entry| entry.key);
        (echo.order, echo.request) = (Some(order), Some(key));
        self.follow(&echo, outcome, inferred);
    }
}

fn answers_change(outcome: &ExecType) -> bool {
    use ExecType::{CancelPending, Cancelled, ChangeRejected, ReplacePending, Replaced};
    matches!(
        outcome,
        Cancelled(None) | Replaced { .. } | ChangeRejected(_) | CancelPending | ReplacePending
    )
}

/// An order of which only the id is known.
pub(crate) fn bare(id: RequestId) -> Order {
    let mut order = Order::pending(id, Terms::default());
    order.state = OrderState::Unknown;
    order
}

pub(crate) fn refusal(kind: Kind, order: Order, request: RequestId, reason: Reason) -> Report {
    let mut report = Report::new(kind, order);
    (report.request, report.reason) = (Some(request), Some(reason));
    report
}
