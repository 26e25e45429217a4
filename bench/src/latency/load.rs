//! Open-loop load: orders are due at fixed times, whatever became of those before them.

use anyhow::{Result, ensure};
use postern_api::Terms;
use postern_api::session::SECOND;

use super::stamps::Stamps;
use crate::figure::{Figure, Times};
use crate::{market, stop};

/// A subject that is silent for this long has failed.
const PATIENCE: u64 = 10 * SECOND;

/// A way from a client to an exchange and back, with both ends on the calling thread.
///
/// It marks each order's arrival and answer in its [`Stamps`], in the order of sending.
pub trait Subject {
    fn name(&self) -> &'static str;
    fn stamps(&self) -> &Stamps;
    /// Sends an order, unless too many await their answers.
    fn send(&mut self, terms: Terms) -> Result<bool>;
    /// Turns the exchange's end and the client's once.
    fn poll(&mut self) -> Result<()>;
    /// Fails unless the exchange took exactly this many orders.
    fn audit(&mut self, orders: u64) -> Result<()>;
}

/// Each subject has one turn to warm up, and then `rounds` that count.
#[derive(Clone, Copy)]
pub struct Load {
    rate: u64,
    rounds: u64,
    /// How many orders a turn has.
    turn: u64,
}

/// When an order was due, and when the call was made.
struct Call {
    due: u64,
    made: u64,
}

impl Load {
    /// Turns last half a second, so that subjects meet the same moods of the machine.
    pub fn new(rate: u64, seconds: u64) -> Self {
        Self { rate, rounds: 2 * seconds, turn: rate.div_ceil(2) }
    }

    /// How many orders each subject is sent.
    pub fn orders(self) -> u64 {
        (1 + self.rounds) * self.turn
    }

    /// Gives the subjects their turns, and returns each one's figures.
    pub fn interleave(self, subjects: &mut [&mut dyn Subject]) -> Result<Vec<Figure>> {
        let mut calls: Vec<Vec<_>> = subjects.iter().map(|_| Vec::new()).collect();
        for _ in 0..=self.rounds {
            for (subject, calls) in subjects.iter_mut().zip(&mut calls) {
                stop::check()?;
                self.take_turn(*subject, calls)?;
            }
        }
        let mut figures = Vec::new();
        for (subject, calls) in subjects.iter_mut().zip(&calls) {
            subject.audit(self.orders())?;
            figures.extend(self.figures(*subject, calls)?);
        }
        Ok(figures)
    }

    fn take_turn(self, subject: &mut dyn Subject, calls: &mut Vec<Call>) -> Result<()> {
        let (stamps, first) = (subject.stamps().clone(), calls.len());
        let orders: Vec<_> = (0..self.turn).map(market::resting).collect();
        // Filled now, so that no page is first touched while the clock runs.
        calls.resize_with(first + orders.len(), || Call { due: u64::MAX, made: u64::MAX });
        let (start, mut sent) = (stamps.now(), 0);
        while stamps.answered().len() < calls.len() {
            let (due, now) = (start + sent as u64 * SECOND / self.rate, stamps.now());
            if now >= due && sent < orders.len() && subject.send(orders[sent])? {
                calls[first + sent] = Call { due, made: now };
                sent += 1;
            }
            subject.poll()?;
            ensure!(now < due + PATIENCE, "{} has not kept up with the load", subject.name());
        }
        Ok(())
    }

    fn figures(self, subject: &dyn Subject, calls: &[Call]) -> Result<[Figure; 2]> {
        let (arrived, answered) = (subject.stamps().arrived(), subject.stamps().answered());
        let (sent, seen) = (calls.len(), arrived.len());
        ensure!(sent == seen, "{sent} orders were sent, and {seen} were seen to arrive");
        let warm = self.turn as usize;
        let lateness: Times = calls[warm..].iter().map(|call| call.made - call.due).collect();
        Ok([("order-to-wire", arrived), ("round-trip", answered)].map(|(name, ends)| {
            let times = calls.iter().zip(&*ends).skip(warm).map(|(call, end)| end - call.due);
            Figure::new(name, subject.name(), &times.collect())
                .with("orders_per_second", self.rate)
                .with("median_call_lateness_ns", lateness.median())
        }))
    }
}
