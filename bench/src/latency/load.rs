//! Load generation. In an open loop, each order is due at a fixed time, whatever became of those
//! before it.

use anyhow::{Result, ensure};
use postern_api::Terms;
use postern_api::session::{MILLISECOND, SECOND};
use postern_hw::cpu;

use crate::figure::{Figure, Times};
use crate::testbed::{Cores, Subject};
use crate::{market, stop};

/// A subject that is silent for this long has failed.
const TIMEOUT: u64 = 15 * SECOND;
/// How long a subject has to wake before its turn.
const RESUME_TIME: u64 = 2 * MILLISECOND;
/// When something falls due this soon, the loop does nothing else.
const IMMINENT: u64 = 3000;
/// How many orders a closed loop has unanswered.
const WINDOW: usize = 2000;

/// So many orders a second, so many at a turn.
#[derive(Clone, Copy)]
pub struct Pace {
    pub rate: u64,
    pub turn: u64,
}

impl Pace {
    /// Turns last a tenth of a second, so that every subject meets the same noise from the machine.
    pub fn new(rate: u64) -> Self {
        Self { rate, turn: rate.div_ceil(10).max(25) }
    }

    fn due(self, start: u64, index: usize) -> u64 {
        start + index as u64 * SECOND / self.rate
    }
}

/// A subject, and the pace at which it is loaded.
pub type Paced = (Subject, Pace);

/// What has been timed of one subject.
#[derive(Default)]
pub struct Timings {
    pub order_to_wire: Times,
    pub round_trip: Times,
    pub wire_to_client: Times,
    /// How long after it was due each call was made.
    pub lateness: Times,
    pub rate: u64,
}

impl Timings {
    pub fn at(pace: Pace) -> Self {
        Self { rate: pace.rate, ..Self::default() }
    }

    /// A figure of these times, with all the conditions that they were taken in.
    pub fn figure(&self, name: &str, subject: &Subject, times: &Times) -> Figure {
        let figure = subject.figure(name, times).with("orders_per_second", self.rate);
        figure.with("median_call_lateness_ns", self.lateness.median())
    }
}

/// Gives each subject one turn to warm up, and then `rounds` that count, one after the other.
pub fn interleave(cores: Cores, subjects: &mut [Paced], rounds: u64) -> Result<Vec<Timings>> {
    cpu::pin(cores.harness)?;
    let mut all: Vec<_> = subjects.iter().map(|(_, pace)| Timings::at(*pace)).collect();
    for round in 0..=rounds {
        for ((subject, pace), timings) in subjects.iter_mut().zip(&mut all) {
            let mut discarded = Timings::default();
            subject.while_running(|it| {
                it.take_turn(*pace, if round == 0 { &mut discarded } else { timings })
            })?;
        }
    }
    subjects.iter_mut().try_for_each(|(subject, _)| subject.verify())?;
    Ok(all)
}

/// An empty list with room for `count` times, none of whose pages is first touched on the clock.
fn preallocated(count: usize) -> Vec<u64> {
    let mut times = vec![1; count];
    times.clear();
    times
}

impl Subject {
    pub fn figure(&self, name: &str, times: &Times) -> Figure {
        let figure = Figure::new(name, self.name, times);
        let figure = self.transport.into_iter().fold(figure, Figure::on);
        self.conditions.iter().fold(figure, |figure, (key, value)| figure.with(key, value.clone()))
    }

    /// Lets its processes run for as long as `work` takes.
    pub fn while_running<R>(&mut self, work: impl FnOnce(&mut Self) -> Result<R>) -> Result<R> {
        stop::check()?;
        self.client.pause(false)?;
        let woken = self.stamps.now() + RESUME_TIME;
        while self.stamps.now() < woken {
            self.serve()?;
            ensure!(!self.client.poll()?, "{} has answered what nobody asked", self.name);
        }
        let result = work(self)?;
        self.client.pause(true)?;
        Ok(result)
    }

    pub fn verify(&mut self) -> Result<()> {
        self.exchange.iter_mut().try_for_each(|exchange| exchange.verify(self.sent))
    }

    #[inline]
    fn serve(&mut self) -> Result<()> {
        self.exchange.as_mut().map_or(Ok(()), |exchange| exchange.poll())
    }

    fn next_orders(&mut self, count: u64) -> Vec<Terms> {
        self.sent += count;
        (self.sent - count..self.sent).map(|n| market::spread(n, self.instruments)).collect()
    }

    pub fn take_turn(&mut self, pace: Pace, timings: &mut Timings) -> Result<()> {
        let orders = self.next_orders(pace.turn);
        let (mut made, mut answered) = (preallocated(orders.len()), preallocated(orders.len()));
        *self.stamps.arrived() = preallocated(orders.len());
        let (start, local) = (self.stamps.now() + IMMINENT, self.exchange.is_some());
        let mut due = start;
        for pass in 0_u64.. {
            let now = self.stamps.now();
            if now >= due && made.len() < orders.len() && self.client.send(&orders[made.len()])? {
                made.push(now);
                due = pace.due(start, made.len());
            }
            // Only the end that something is on its way to is polled, so that neither waits for the other.
            let arrived = if local { self.stamps.arrived().len() } else { made.len() };
            let idle = answered.len() == made.len() && now + IMMINENT < due;
            if arrived < made.len() || idle || answered.len() < arrived && pass % 64 == 0 {
                self.serve()?;
            }
            if (answered.len() < arrived || idle || pass % 64 == 0) && self.client.poll()? {
                answered.push(self.stamps.now());
                if answered.len() == orders.len() {
                    break;
                }
            }
            ensure!(now < due + TIMEOUT, "{} has not kept up with the load", self.name);
        }
        timings.lateness.extend(since(pace, start, &made));
        timings.order_to_wire.extend(since(pace, start, &self.stamps.arrived()));
        timings.round_trip.extend(since(pace, start, &answered));
        if self.fills { self.take_fills(pace, timings) } else { Ok(()) }
    }

    fn take_fills(&mut self, pace: Pace, timings: &mut Timings) -> Result<()> {
        let (count, mut filled) = (pace.turn as usize, 0);
        let (mut heard, start) = (preallocated(count), self.stamps.now() + RESUME_TIME);
        let (mut due, mut pass) = (start, 0_u64);
        while heard.len() < count {
            let now = self.stamps.now();
            if let Some(exchange) = self.exchange.as_mut().filter(|_| now >= due && filled < count)
            {
                exchange.fill()?;
                filled += 1;
                due = pace.due(start, filled);
            }
            pass += 1;
            if if heard.len() == filled { now + IMMINENT < due } else { pass % 256 == 0 } {
                self.serve()?;
            }
            if self.client.poll()? {
                heard.push(self.stamps.now());
            }
            ensure!(now < due + TIMEOUT, "{} has not kept up with the fills", self.name);
        }
        timings.wire_to_client.extend(since(pace, start, &heard));
        Ok(())
    }

    /// Sends `count` orders as fast as they are acknowledged, and returns how long that took.
    pub fn closed_loop(&mut self, count: u64) -> Result<u64> {
        let orders = self.next_orders(count);
        *self.stamps.arrived() = preallocated(orders.len());
        let (start, mut sent, mut answered) = (self.stamps.now(), 0, 0);
        while answered < orders.len() {
            while sent < orders.len().min(answered + WINDOW) && self.client.send(&orders[sent])? {
                sent += 1;
            }
            self.serve()?;
            while self.client.poll()? {
                answered += 1;
            }
            ensure!(self.stamps.now() < start + TIMEOUT, "{} has stopped answering", self.name);
        }
        Ok(self.stamps.now() - start)
    }
}

/// How long after it was due each of these came.
fn since(pace: Pace, start: u64, times: &[u64]) -> impl Iterator<Item = u64> {
    times.iter().enumerate().map(move |(index, time)| time.saturating_sub(pace.due(start, index)))
}
