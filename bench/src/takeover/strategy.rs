//! The client that trades through the takeovers, and keeps count of what it is told.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use postern_api::session::SECOND;
use postern_api::{Kind, RequestId};
use postern_client::Client;
use postern_hw::clock;
use postern_hw::cpu::Idle;
use postern_rig::Tally;

use crate::{market, stop};

/// Orders a second.
pub const RATE: u64 = 1000;
/// How many orders of a book await their answers at once.
const WINDOW: usize = 500;
const TIMEOUT: Duration = Duration::from_secs(30);

pub struct Strategy {
    pub client: Client,
    pub tally: Tally,
    sent: u64,
    last_sent: RequestId,
    /// The latest order to be accepted, and when the client heard so.
    last_accepted: RequestId,
    accepted_at: u64,
}

impl Strategy {
    pub fn new(client: Client) -> Self {
        let (tally, last_sent, last_accepted) = Default::default();
        Self { client, tally, sent: 0, last_sent, last_accepted, accepted_at: 0 }
    }

    /// Enters this many orders that stay open.
    pub fn rest(&mut self, orders: u64) -> Result<()> {
        for n in 1..=orders {
            self.last_sent = self.client.send(market::resting(n))?;
            while self.client.unanswered() > if n == orders { 0 } else { WINDOW } {
                self.tally.take(&self.client.wait(TIMEOUT)?.context("the gateway is silent")?)?;
            }
        }
        Ok(())
    }

    /// Sends orders at [`RATE`], answered or not, until `done`. One in ten rests, and the others fill.
    pub fn trade_until(&mut self, done: impl Fn(&Self) -> bool) -> Result<()> {
        let (start, mut idle) = (clock::system().mono, Idle::backoff());
        let mut due = start;
        while !done(self) {
            stop::check()?;
            let now = clock::system().mono;
            ensure!(Duration::from_nanos(now - start) < TIMEOUT, "no node has taken over");
            if now >= due {
                let rests = self.sent.is_multiple_of(10);
                let order = if rests { market::resting } else { market::marketable };
                self.last_sent = self.client.send(order(self.sent))?;
                self.sent += 1;
                due += SECOND / RATE;
            }
            let report = self.client.poll()?;
            if let Some(report) = &report {
                if report.kind == Kind::Accepted {
                    self.last_accepted = report.order.id;
                    self.accepted_at = clock::system().mono;
                }
                self.tally.take(report)?;
            }
            idle.after(report.iter().len());
        }
        Ok(())
    }

    pub fn trade_for(&mut self, nanoseconds: u64) -> Result<()> {
        let end = clock::system().mono + nanoseconds;
        self.trade_until(|_| clock::system().mono >= end)
    }

    /// Trades until an order that is not yet sent has been accepted, and returns when that was.
    pub fn trade_until_accepted(&mut self) -> Result<u64> {
        let old = self.last_sent;
        self.trade_until(|strategy| strategy.last_accepted > old)?;
        Ok(self.accepted_at)
    }
}
