//! Recording and applying: the one way in which orders, positions and kill switches change.

use std::collections::VecDeque;

use postern_api::session::{ClientId, Now};
use postern_api::{Cause, Name, Place, Report, RequestId, Side, Terms};
use postern_journal::record::{Draft, MAX_RECORD};
use postern_journal::{Epoch, Fact, PositionKey, Record, ReportRecord, Scope};
use postern_venues::{Gate, Notice};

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
    /// Is offered the bytes of a request as soon as that is recorded, for the session with this
    /// index. Returns how much it has sent.
    fn transmit(&mut self, _session: usize, _bytes: &[u8]) -> usize {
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
pub(crate) enum Delivery {
    /// Now: if its record is lost, it is made again with the same origin, or needs no repeating.
    AtOnce,
    /// Once its record is safe. It has no origin by which a client could tell a repeat: it is the
    /// gateway's own conclusion, or comes of a message without a number.
    WhenSafe,
}

impl Delivery {
    /// When a report of the venue's doings may be shown.
    #[inline]
    pub fn of(report: &Report) -> Self {
        if report.origin.is_some() { Self::AtOnce } else { Self::WhenSafe }
    }
}

/// The journal's newest end, as the engine writes it.
pub(crate) struct Journal {
    pub watermarks: Watermarks,
    /// Something waits for this position to be safe.
    pub awaited: u64,
    /// The place of the open record, which facts are being added to.
    pub next: Place,
    window: u64,
    draft: Draft,
    has_report: bool,
    /// Reports that wait, each until a position is safe or for those before it.
    held: VecDeque<(u64, ClientId, Report)>,
}

impl Journal {
    /// Whether one more step would fit, and leave the tail within its bound.
    #[inline]
    pub fn has_room(&self, sink: &mut impl Sink) -> bool {
        self.next.position + STEP_RECORDS as u64 <= self.watermarks.safe + self.window
            && self.held.len() + STEP_RECORDS <= HELD_MAX
            && sink.has_room()
    }

    /// Asks for the record in the making to be made safe soon, and returns its position.
    pub fn await_safety(&mut self) -> u64 {
        self.awaited = self.next.position;
        self.awaited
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

    /// The position of the open record, for a message that waits behind `gate`.
    #[inline]
    pub fn position_for(&mut self, gate: Gate) -> u64 {
        if gate == Gate::Safe { self.await_safety() } else { self.next.position }
    }

    /// Whether some report has yet to be delivered.
    pub fn holds_reports(&self) -> bool {
        !self.held.is_empty()
    }
}

/// The state, the sums of the limits and the journal, which always change together.
pub(crate) struct Store {
    pub state: State,
    pub risk: Risk,
    pub journal: Journal,
}

impl Store {
    pub fn new(state: State, mut risk: Risk, window: u32) -> Self {
        risk.add_state(&state);
        let journal = Journal {
            next: Place { position: state.place.position + 1, ..state.place },
            watermarks: Watermarks::default(),
            awaited: 0,
            window: window.into(),
            draft: Draft::default(),
            has_report: false,
            held: VecDeque::with_capacity(HELD_MAX),
        };
        Self { state, risk, journal }
    }

    #[inline]
    pub fn recorder<'a, S>(&'a mut self, now: Now, sink: &'a mut S) -> Recorder<'a, S> {
        let Self { state, risk, journal } = self;
        Recorder { state, risk, journal, sink, now }
    }

    /// Applies a fact that another node recorded.
    #[inline]
    pub fn follow(&mut self, place: Place, fact: &Fact) {
        self.state.apply_observed(place, fact, &mut self.risk);
        self.state.controls.recent.note(fact);
    }
}

/// The store, the output and the time, lent to one of the engine's parts for one call.
pub(crate) struct Recorder<'a, S> {
    pub state: &'a mut State,
    pub risk: &'a mut Risk,
    pub journal: &'a mut Journal,
    pub sink: &'a mut S,
    pub now: Now,
}

impl<S: Sink> Recorder<'_, S> {
    /// Whether there is room for what one more step may record.
    #[inline]
    pub fn has_room(&mut self) -> bool {
        !self.state.is_stopped() && self.journal.has_room(self.sink)
    }

    /// Adds a fact to the record in the making, and applies it.
    #[inline(always)]
    pub fn add(&mut self, fact: &Fact) {
        self.journal.draft.add(fact);
        self.state.apply_observed(self.journal.next, fact, self.risk);
    }

    /// Adds a fact to the record in the making. If it changes the state, it must be
    /// [applied](Self::apply_committed) before anything else is decided.
    #[inline(always)]
    pub fn add_unapplied(&mut self, fact: &Fact) {
        self.journal.draft.add(fact);
    }

    /// The id for the gateway's next cancel of its own. An epoch is never used twice, so not even a
    /// lost tail can hold it.
    pub fn own_cancel(&self, motive: Cause) -> RequestId {
        let floor = RequestId::GATEWAY + (u64::from(self.journal.next.epoch & 0xf_ffff) << 28);
        RequestId::gateways(floor.max(self.state.ids(0).last_change), motive)
    }

    /// Forgets the record in the making, none of whose facts has been applied.
    #[inline]
    pub fn discard(&mut self) {
        self.journal.draft.clear();
    }

    /// Applies a fact of the record that has just ended.
    #[inline(always)]
    pub fn apply_committed(&mut self, fact: &Fact) {
        let place = Place { position: self.journal.next.position - 1, ..self.journal.next };
        self.state.apply_observed(place, fact, self.risk);
    }

    /// Ends the record in the making, if there is one.
    #[inline]
    pub fn commit(&mut self) {
        if !self.journal.draft.is_empty() {
            self.sink.record(self.journal.draft.finish(self.journal.next, self.now.wall));
            debug_assert!(self.state.place <= self.journal.next, "the state never runs ahead");
            self.state.place = self.journal.next;
            self.journal.next.position += 1;
            self.journal.has_report = false;
        }
    }

    /// Begins epoch `number`, whose first record is the open one.
    pub fn open_epoch(&mut self, number: u32, holder: u64, tail_lost: bool) {
        assert!(number > self.journal.next.epoch, "epochs only rise");
        self.journal.next.epoch = number;
        let since = self.journal.await_safety();
        self.add(&Fact::Started(Epoch { number, holder, since }, tail_lost));
    }

    /// Adds a last fact, ends the record and asks for it to be made safe soon.
    pub fn commit_safely(&mut self, fact: &Fact) {
        self.add(fact);
        self.journal.await_safety();
        self.commit();
    }

    /// Makes sure that the record in the making can take a report.
    #[inline]
    pub fn prepare_report(&mut self) {
        if self.journal.has_report {
            self.commit();
        }
    }

    /// Records a report and shows it to its client.
    #[inline]
    pub fn record_report(&mut self, mut record: ReportRecord, delivery: Delivery) {
        self.prepare_report();
        record.report.place = self.journal.next;
        record.report.time = self.now.wall;
        self.journal.has_report = true;
        let after = if delivery == Delivery::WhenSafe { self.journal.await_safety() } else { 0 };
        self.deliver(after, record.client, &record.report);
        let scope = Scope::Client(record.client);
        let trips = record.traded_at != 0 && self.risk.count_fill(record.client, record.traded_at);
        let (client, trade) = (record.client, record.report.trade);
        let Terms { side, account, instrument, .. } = record.report.order.terms;
        self.add(&Fact::Report(record));
        if let Some(trade) = trade {
            let bought = if side == Side::Buy { trade.qty } else { trade.qty.saturating_neg() };
            self.fill_legs(PositionKey { client, account, instrument }, bought);
        }
        if trips && !self.state.controls.halts.contains_key(&scope) {
            self.add(&Fact::Halt(scope, Some(Cause::Breaker)));
            self.journal.await_safety();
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

    /// Gives a drop copy its place, and shows it to `clients`. The caller records it.
    pub fn deliver_copy(&mut self, report: &mut Report, clients: &[ClientId]) {
        self.prepare_report();
        report.place = self.journal.next;
        report.time = self.now.wall;
        self.journal.has_report = true;
        clients.iter().for_each(|&client| self.deliver(0, client, report));
    }

    /// Ends the record in the making if it is growing large.
    pub fn make_room(&mut self) {
        if self.journal.draft.len() > MAX_RECORD / 2 {
            self.commit();
        }
    }

    /// Shows a report that changes nothing, and so is not recorded.
    pub fn report_unrecorded(&mut self, client: ClientId, mut report: Report) {
        report.time = self.now.wall;
        self.deliver(0, client, &report);
    }

    #[inline]
    fn deliver(&mut self, after: u64, client: ClientId, report: &Report) {
        if after == 0 && self.journal.held.is_empty() {
            self.sink.report(client, report);
        } else {
            self.journal.held.push_back((after, client, report.clone()));
        }
    }
}
