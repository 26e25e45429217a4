//! As much of a node and its venue as an acceptor can tell: a journal with an unsafe tail, an
//! engine that sends no id twice, and a venue that repeats what the journal has lost.

use std::collections::{BTreeMap, VecDeque};

use postern_api::protocol::Welcome;
use postern_api::{
    Account, Action, Cause, Kind, Order, OrderState, Place, Report, Request, RequestId, Trade,
};
use postern_fix_acceptor::{Note, Recovery, ResumePoint};

#[derive(Debug, Clone)]
pub enum Record {
    Note(Note),
    /// With whether the venue made it.
    Report(Box<Report>, bool),
}

#[derive(Default)]
pub struct Node {
    pub journal: Vec<Record>,
    /// How many records are safe.
    pub safe: usize,
    epoch: u32,
    /// The reports that the acceptor has yet to hear.
    pub ring: VecDeque<Report>,
    /// Every request that has reached the venue.
    pub sent: Vec<Request>,
    pub orders: BTreeMap<RequestId, Order>,
    /// How many fills the venue has made. Their ids count from 1.
    pub fills: u64,
    pub default_account: Account,
    /// The venue's reports that went with a lost tail.
    lost: Vec<Report>,
}

impl Node {
    pub fn place(&self) -> Place {
        Place { epoch: self.epoch, position: self.journal.len() as u64 }
    }

    pub fn note(&mut self, note: Note) -> u64 {
        self.journal.push(Record::Note(note));
        self.place().position
    }

    pub fn report(&mut self, mut report: Report, by_venue: bool) {
        report.place = Place { position: self.place().position + 1, ..self.place() };
        self.journal.push(Record::Report(report.clone().into(), by_venue));
        self.ring.push_back(report);
    }

    pub fn handle(&mut self, request: Request) {
        let order = self.orders.get(&request.order()).copied();
        let answer = |kind, order| {
            let mut report = Report::new(kind, order);
            report.request = Some(request.id);
            report
        };
        if self.sent.iter().any(|sent| sent.id == request.id) {
            return self.ring.push_back(answer(Kind::Status, order.unwrap()));
        }
        let (kind, order) = match (request.action, order.filter(|order| order.state.is_live())) {
            (Action::New(mut terms), _) => {
                if terms.account.is_empty() {
                    terms.account = self.default_account;
                }
                let mut order = Order::pending(request.id, terms);
                order.state = OrderState::Open;
                (Kind::Accepted, order)
            }
            (Action::Cancel(_), Some(mut order)) => {
                order.state = OrderState::Cancelled;
                order.leaves = 0;
                (Kind::Cancelled, order)
            }
            (Action::Replace { price, .. }, Some(mut order)) => {
                order.terms.price = price.unwrap_or(order.terms.price);
                (Kind::Replaced, order)
            }
            (Action::CancelAll { .. } | Action::Reference(..), _) => {
                panic!("an acceptor never asks for {request:?}")
            }
            (_, None) => {
                let mut refusal = answer(Kind::ChangeRejected, order.unwrap());
                refusal.reason = Some(Cause::OrderFinished.into());
                return self.report(refusal, false);
            }
        };
        self.sent.push(request);
        self.orders.insert(order.id, order);
        self.report(answer(kind, order), true);
    }

    /// Fills one lot of the oldest order that rests.
    pub fn fill(&mut self) {
        let Some(order) = self.orders.values_mut().find(|order| order.leaves != 0) else { return };
        order.filled += 1;
        order.leaves -= 1;
        self.fills += 1;
        order.state = if order.leaves == 0 { OrderState::Filled } else { OrderState::Open };
        let mut report = Report::new(Kind::Fill, *order);
        report.trade = Some(Trade::new(self.fills, 1, order.terms.price));
        self.report(report, true);
    }

    /// Begins an epoch with only the first `kept` records.
    pub fn crash(&mut self, kept: usize) {
        let tail = self.journal.split_off(kept).into_iter().filter_map(|record| match record {
            Record::Report(report, true) => Some(*report),
            _ => None,
        });
        self.lost = tail.collect();
        self.safe = kept;
        self.epoch += 1;
        self.ring.clear();
    }

    /// What an acceptor opens with. The venue then repeats what was lost.
    pub fn attach(&mut self) -> (Recovery, ResumePoint) {
        let anchor = self.journal.iter().rev().find_map(|record| match record {
            Record::Note(Note { anchor: true, bytes }) => Some(Recovery::start(bytes).unwrap()),
            _ => None,
        });
        let mut recovery = Recovery::default();
        for record in anchor.map_or(&[][..], |start| &self.journal[start as usize - 1..]) {
            match record {
                Record::Note(note) => recovery.note(&note.bytes).unwrap(),
                Record::Report(report, _) => recovery.report(*report.clone()),
            }
        }
        let welcome = Welcome { journal: 1, next_order: 1, next_change: RequestId::CHANGES + 1 };
        let resume = ResumePoint { welcome, until: self.place(), anchor: None };
        std::mem::take(&mut self.lost).into_iter().for_each(|report| self.report(report, true));
        (recovery, resume)
    }
}
