//! Recording and applying: the one way in which the engine changes anything.

use std::collections::VecDeque;

use postern_api::session::{ClientId, Now, SessionId};
use postern_api::{Cause, Name, Place, Report, RequestId, Side, Terms};
use postern_journal::record::{Draft, MAX_RECORD};
use postern_journal::{Fact, PositionKey, Record, ReportRecord, Scope};
use postern_venues::Notice;

use crate::State;
use crate::risk::Risk;

/// The most records, and reports, that one step makes: a mass cancel report names 255 orders.
const STEP_RECORDS: usize = 260;
/// The most bytes of records that one step makes.
pub const STEP_BYTES: usize = 3 * MAX_RECORD;
const HELD_MAX: usize = 4 * STEP_RECORDS;

/// Where an engine's output goes. Nothing here may wait.
pub trait Sink {
    /// Whether [`STEP_BYTES`] of records would be taken.
    fn has_room(&mut self) -> bool;
    /// Takes the next record. When this returns, the record outlives the process.
    fn record(&mut self, record: Record);
    /// Is offered what may leave for the session with this index, before the engine has finished
    /// with the request that it holds. Returns how much it has sent.
    fn hurry(&mut self, _session: usize, _bytes: &[u8]) -> usize {
        0
    }
    /// Takes a report. A client that is away, or misses it, will read it from the journal.
    fn report(&mut self, client: ClientId, report: &Report);
    /// Takes a line for the log, about this session.
    fn notice(&mut self, session: Name, notice: Notice);
}

/// How far the journal has got, as positions.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Watermarks {
    /// Up to here, records are as durable as the durability mode asks.
    pub released: u64,
    /// Up to here, whichever node carries on will have them.
    pub safe: u64,
}

/// When a report may be shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Show {
    /// Now: if its record is lost, it is made again with the same origin, or needs no repeating.
    AtOnce,
    /// Once its record is safe. It has no origin by which a client could tell a repeat: it is the
    /// gateway's own conclusion, or comes of a message without a number.
    WhenSafe,
}

impl Show {
    /// When a report of the venue's doings may be shown.
    #[inline]
    pub fn of(report: &Report) -> Self {
        if report.origin.is_some() { Self::AtOnce } else { Self::WhenSafe }
    }
}

pub(crate) struct Books {
    pub state: State,
    pub risk: Risk,
    pub watermarks: Watermarks,
    /// Something waits for this position to be safe.
    pub awaited: u64,
    /// The place of the record in the making.
    pub next: Place,
    window: u64,
    draft: Draft,
    has_report: bool,
    /// Reports that wait, each until a position is safe or for those before it.
    held: VecDeque<(u64, ClientId, Report)>,
}

impl Books {
    pub fn new(state: State, mut risk: Risk, window: u32) -> Self {
        risk.tally(&state);
        Self {
            next: Place { position: state.place.position + 1, ..state.place },
            state,
            risk,
            watermarks: Watermarks::default(),
            awaited: 0,
            window: window.into(),
            draft: Draft::default(),
            has_report: false,
            held: VecDeque::with_capacity(HELD_MAX),
        }
    }

    /// Whether one more step would fit, and leave the tail within its bound.
    #[inline]
    pub fn has_room(&self, sink: &mut impl Sink) -> bool {
        self.next.position + STEP_RECORDS as u64 <= self.watermarks.safe + self.window
            && self.held.len() + STEP_RECORDS <= HELD_MAX
            && sink.has_room()
    }

    /// Adds a fact to the record in the making, and applies it.
    #[inline(always)]
    pub fn add(&mut self, fact: &Fact) {
        self.draft.add(fact);
        self.state.absorb(self.next, fact, &mut self.risk);
    }

    /// Adds a fact to the record in the making. If it changes the state, it must be
    /// [applied](Self::apply_late) before anything else is decided.
    #[inline(always)]
    pub fn add_early(&mut self, fact: &Fact) {
        self.draft.add(fact);
    }

    /// The id for the gateway's next cancel of its own. An epoch is never used twice, so not even a
    /// lost tail can hold it.
    pub fn own_cancel(&self, motive: Cause) -> RequestId {
        let floor = RequestId::GATEWAY + (u64::from(self.next.epoch & 0xf_ffff) << 28);
        RequestId::gateways(floor.max(self.state.ids(0).last_change), motive)
    }

    /// Forgets the record in the making, none of whose facts has been applied.
    #[inline]
    pub fn discard(&mut self) {
        self.draft.clear();
    }

    /// Applies a fact of the record that has just ended.
    #[inline(always)]
    pub fn apply_late(&mut self, fact: &Fact) {
        let place = Place { position: self.next.position - 1, ..self.next };
        self.state.absorb(place, fact, &mut self.risk);
    }

    /// Applies a fact that another node recorded.
    #[inline]
    pub fn follow(&mut self, place: Place, fact: &Fact) {
        self.state.absorb(place, fact, &mut self.risk);
        self.state.controls.recent.note(fact);
    }

    /// Ends the record in the making, if there is one.
    #[inline]
    pub fn commit(&mut self, now: Now, sink: &mut impl Sink) {
        if !self.draft.is_empty() {
            sink.record(self.draft.finish(self.next, now.wall));
            self.state.place = self.next;
            (self.next.position, self.has_report) = (self.next.position + 1, false);
        }
    }

    /// Makes sure that the record in the making can take a report.
    #[inline]
    pub fn prepare_report(&mut self, now: Now, sink: &mut impl Sink) {
        if self.has_report {
            self.commit(now, sink);
        }
    }

    /// Records a report and shows it to its client.
    #[inline]
    pub fn tell(&mut self, mut told: ReportRecord, show: Show, now: Now, sink: &mut impl Sink) {
        self.prepare_report(now, sink);
        (told.report.place, told.report.time, self.has_report) = (self.next, now.wall, true);
        let after = if show == Show::WhenSafe { self.await_safety() } else { 0 };
        self.show(after, told.client, &told.report, sink);
        let scope = Scope::Client(told.client);
        let trips = told.traded_at != 0 && self.risk.count_fill(told.client, told.traded_at);
        let (client, terms, trade) = (told.client, told.report.order.terms, told.report.trade);
        self.add(&Fact::Report(told));
        if let Some(trade) = trade {
            let bought =
                if terms.side == Side::Buy { trade.qty } else { trade.qty.saturating_neg() };
            self.fill_legs(
                PositionKey { client, account: terms.account, instrument: terms.instrument },
                bought,
            );
        }
        if trips && !self.state.controls.halts.contains_key(&scope) {
            self.add(&Fact::Halt(scope, Some(Cause::Breaker)));
            self.await_safety();
        }
    }

    /// Books the legs of a trade in a spread, in the trade's own record. The venue reports them
    /// later and singly, which would leave a moment in which they counted nowhere.
    #[inline]
    fn fill_legs(&mut self, spread: PositionKey, bought: i64) {
        for index in 0..self.risk.legs(spread.instrument).len() {
            let leg = self.risk.legs(spread.instrument)[index];
            let holder = PositionKey { instrument: leg.instrument, ..spread };
            self.add(&Fact::LegFill(holder, bought.saturating_mul(leg.ratio.into())));
        }
    }

    /// Why a client may have no order on these terms, if it may not.
    #[inline]
    pub fn halt(&self, session: SessionId, client: ClientId, terms: &Terms) -> Option<Cause> {
        self.state.controls.halt(self.risk.scopes(session, client, terms))
    }

    /// Gives a drop copy its place, and shows it to `clients`. The caller records it.
    pub fn offer(
        &mut self,
        report: &mut Report,
        clients: &[ClientId],
        now: Now,
        sink: &mut impl Sink,
    ) {
        self.prepare_report(now, sink);
        (report.place, report.time, self.has_report) = (self.next, now.wall, true);
        clients.iter().for_each(|&client| self.show(0, client, report, sink));
    }

    /// Ends the record in the making if it is growing large.
    pub fn make_room(&mut self, now: Now, sink: &mut impl Sink) {
        if self.draft.len() > MAX_RECORD / 2 {
            self.commit(now, sink);
        }
    }

    /// Shows a report that changes nothing, and so is not recorded.
    pub fn remark(&mut self, client: ClientId, mut report: Report, now: Now, sink: &mut impl Sink) {
        report.time = now.wall;
        self.show(0, client, &report, sink);
    }

    /// Asks for the record in the making to be made safe soon, and returns its position.
    pub fn await_safety(&mut self) -> u64 {
        self.awaited = self.next.position;
        self.awaited
    }

    #[inline]
    fn show(&mut self, after: u64, client: ClientId, report: &Report, sink: &mut impl Sink) {
        if after == 0 && self.held.is_empty() {
            sink.report(client, report);
        } else {
            self.held.push_back((after, client, report.clone()));
        }
    }

    /// Shows the reports whose wait is over, and returns how many.
    #[inline]
    pub fn release(&mut self, sink: &mut impl Sink) -> usize {
        let held = self.held.len();
        while let Some((_, client, report)) =
            self.held.pop_front_if(|held| held.0 <= self.watermarks.safe)
        {
            sink.report(client, &report);
        }
        held - self.held.len()
    }

    /// The place up to which every report has been shown.
    pub fn shown(&self) -> Option<Place> {
        self.held.is_empty().then_some(self.state.place)
    }
}
