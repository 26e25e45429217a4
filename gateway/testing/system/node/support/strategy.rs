//! A client that trades at random, and checks all that it is told.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use postern_client::{Client, Kind, Report, RequestId, Side, Terms};
use postern_rig::{Rig, Tally};

/// How many requests are kept under way.
const WINDOW: usize = 32;
/// How many orders rest before the oldest is cancelled.
const BOOK: usize = 16;
pub const TIMEOUT: Duration = Duration::from_secs(30);

pub fn terms(side: Side, qty: u64, price: &str) -> Terms {
    Terms::limit("DEMO".parse().unwrap(), side, qty, price.parse().unwrap())
}

pub fn buy(instrument: &str, qty: u64, price: &str) -> Terms {
    Terms::limit(instrument.parse().unwrap(), Side::Buy, qty, price.parse().unwrap())
}

pub fn resting() -> Terms {
    terms(Side::Buy, 10, "19.90")
}

pub struct Strategy {
    pub client: Client,
    pub tally: Tally,
    /// How many of its cancels and replaces the venue has carried out.
    pub cancelled: u64,
    pub replaced: u64,
    book: VecDeque<RequestId>,
    random: fastrand::Rng,
}

impl Strategy {
    pub fn attach(rig: &Rig) -> Self {
        Self::new(rig.client("strategy").unwrap(), 0)
    }

    pub fn new(client: Client, seed: u64) -> Self {
        let (tally, book) = Default::default();
        let random = fastrand::Rng::with_seed(seed);
        Self { client, tally, cancelled: 0, replaced: 0, book, random }
    }

    /// Trades until the venue has accepted `orders` more, and leaves requests under way.
    pub fn trade(&mut self, orders: u64) {
        let (goal, mut last) = (self.tally.accepted + orders, Instant::now());
        while self.tally.accepted < goal {
            if self.step() == Some(Kind::Accepted) {
                last = Instant::now();
            }
            assert!(last.elapsed() < TIMEOUT, "orders are no longer accepted");
        }
    }

    /// Fills the window, and takes a report if one comes soon.
    pub fn step(&mut self) -> Option<Kind> {
        while self.client.unanswered() < WINDOW {
            self.request();
        }
        let report = self.client.wait(Duration::from_micros(200)).unwrap()?;
        self.take(&report);
        Some(report.kind)
    }

    /// Sends one order, and waits for its answer.
    pub fn order(&mut self, terms: Terms) -> Report {
        let id = self.client.send(terms).unwrap();
        self.answer(id)
    }

    pub fn answer(&mut self, id: RequestId) -> Report {
        self.wait(|report| report.request == Some(id))
    }

    pub fn wait(&mut self, wanted: impl Fn(&Report) -> bool) -> Report {
        loop {
            let report = next_report(&mut self.client);
            self.take(&report);
            if wanted(&report) {
                return report;
            }
        }
    }

    /// Waits until every request has its answer.
    pub fn drain(&mut self) {
        while self.client.unanswered() > 0 {
            self.wait(|_| true);
        }
    }

    /// Checks the promises against the exchange's ledger.
    #[track_caller]
    pub fn settle(&mut self, rig: &mut Rig) {
        rig.settle(&mut self.client, &mut self.tally).unwrap();
    }

    #[track_caller]
    pub fn trade_and_settle(&mut self, orders: u64, rig: &mut Rig) {
        self.trade(orders);
        self.settle(rig);
    }

    fn take(&mut self, report: &Report) {
        self.tally.take(report).unwrap();
        self.cancelled += u64::from(report.kind == Kind::Cancelled);
        self.replaced += u64::from(report.kind == Kind::Replaced);
        if report.kind == Kind::Accepted && report.order.terms.price == resting().price {
            self.book.push_back(report.order.id);
        }
    }

    fn request(&mut self) {
        let qty = self.random.u64(1..=20);
        let sent = match (self.random.u8(..8), self.book.back()) {
            _ if self.book.len() > BOOK => self.client.cancel(self.book.pop_front().unwrap()),
            (0, Some(&id)) => self.client.replace(id, Some(qty), None),
            (1 | 2, _) => self.client.send(terms(Side::Buy, qty, "20.01")),
            (3, _) => self.client.send(terms(Side::Sell, qty, "19.99")),
            _ => self.client.send(resting()),
        };
        sent.unwrap();
    }
}

/// Waits for a client's next report.
#[track_caller]
pub fn next_report(client: &mut Client) -> Report {
    client.wait(TIMEOUT).unwrap().expect("a report")
}
