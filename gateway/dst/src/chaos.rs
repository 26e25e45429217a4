//! Load and faults, drawn from a seed.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::{Acquire, Release};

use anyhow::{Result, anyhow};
use fastrand::Rng;
use postern_api::session::{MILLISECOND, SECOND};
use postern_api::{Action, Side, TimeInForce};
use postern_engine::Target;
use postern_sim::{Command, Fault, Query, TradeState, When};
use postern_standby::Role;
use postern_venues::{Protocol, twime};

use crate::network::EXCHANGE;
use crate::scenario::{INSTRUMENTS, MAX_DISTANCE_TICKS, MAX_QTY, SESSION, ticks};
use crate::{Death, Scenario, World};

type Trouble = fn(&mut World) -> Result<()>;

/// Each run draws its own mix of these, so that some runs dwell on a few.
const TROUBLES: [(&str, Trouble); 14] = [
    ("the market acts", World::market),
    ("the market acts", World::market),
    ("the exchange misbehaves", World::misbehave),
    ("a connection is cut", World::cut),
    ("a partition", World::partition),
    ("a crash", World::crash),
    ("a stall", World::stall),
    ("a client falters", World::falter),
    ("a snapshot", World::snapshot),
    ("a planned stop", World::stop),
    ("a disk fills or clears", World::fill_disk),
    ("the calendar turns", World::turn_calendar),
    ("an operator acts", World::operate),
    ("orders are cancelled in bulk", World::reap),
];

/// Runs one seed of a protocol, with so many nodes.
pub fn run(seed: u64, protocol: Protocol, nodes: usize) -> Result<()> {
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        let mut rng = Rng::with_seed(seed);
        let mut scenario = Scenario::draw(&mut rng, protocol, nodes);
        scenario.transcript = tracing::enabled!(tracing::Level::DEBUG);
        tracing::info!("{scenario:?}");
        let mut world = World::new(scenario, rng.u64(..))?;
        let outcome = world.storm().and_then(|()| world.settle());
        for message in world.transcript().unwrap_or_default() {
            let (time, fields) =
                (message.time % (86_400 * SECOND) / MILLISECOND, &message.message.fields);
            let numbers = fields.iter().filter(|(name, _)| {
                ["7", "11", "16", "34", "36", "41", "58", "150"].contains(&name.as_str())
                    || ["Seq", "UUID", "Count", "Error", "OrderRequestID", "ClOrdID", "Code"]
                        .iter()
                        .any(|part| name.contains(part))
            });
            let numbers: String = numbers.map(|(name, value)| format!(" {name}={value}")).collect();
            tracing::debug!(
                "wire {time} #{} {:?} {}{numbers}",
                message.connection,
                message.direction,
                message.message.name
            );
        }
        outcome
    }));
    outcome.unwrap_or_else(|_| Err(anyhow!("it panicked")))
}

impl World {
    fn storm(&mut self) -> Result<()> {
        let troubles: Vec<_> = TROUBLES.iter().filter(|_| self.rng.u8(..3) != 0).collect();
        let crashes = self.nodes.len() > 1 || troubles.iter().any(|(what, _)| *what == "a crash");
        if crashes && self.scenario.amnesia {
            self.excuse_clients();
        }
        let (load, odds) = (self.rng.u8(5..60), self.rng.u8(10..80));
        let (end, mut heal_at) =
            (self.rng.u64(SECOND / 2..2 * SECOND) << u8::from(self.rng.u8(..10) == 0), 0);
        while self.now.mono < end {
            if self.rng.u8(..100) < load {
                self.request()?;
            }
            if let Some((what, trouble)) =
                self.rng.choice(&troubles).filter(|_| self.rng.u8(..odds) == 0)
            {
                tracing::info!("at {} ms, {what}", self.now.mono / MILLISECOND);
                trouble(self)?;
            }
            if self.now.mono >= heal_at {
                heal_at = self.now.mono + self.rng.u64(..500 * MILLISECOND);
                self.network.borrow_mut().blocked = Default::default();
                self.arbiter.borrow_mut().blocked = Default::default();
                self.heal_exchange();
            }
            if self.rng.u8(..16) == 0 {
                self.check_limits()?;
            }
            self.step()?;
        }
        Ok(())
    }

    fn some_time(&mut self, milliseconds: u64) -> u64 {
        self.now.mono + self.rng.u64(..milliseconds * MILLISECOND)
    }

    /// A new order, a change of a recent one, or an old one again. A few break the limits.
    fn request(&mut self) -> Result<()> {
        let instruments = if self.scenario.protocol == Protocol::Ilink3 { 3 } else { 2 };
        let (rng, now) = (&mut self.rng, self.now.mono);
        let strategy = &mut self.strategies[rng.usize(..2)];
        if !strategy.tracker.is_caught_up() && (strategy.reports.is_empty() || rng.u8(..4) != 0) {
            return Ok(());
        }
        let (qty, distance) =
            (rng.u64(1..=MAX_QTY + 2), MAX_DISTANCE_TICKS + i64::from(rng.u8(..20) == 0));
        let side = if rng.bool() { Side::Buy } else { Side::Sell };
        let tif = [TimeInForce::Gtc, TimeInForce::Ioc, TimeInForce::Fok]
            .get(rng.usize(..8))
            .copied()
            .unwrap_or_default();
        let terms =
            World::terms(rng.usize(..instruments), side, qty, rng.i64(-distance..=1)).with_tif(tif);
        let minimum = tif == TimeInForce::Ioc && rng.bool();
        let terms = terms.with_min_qty(if minimum { qty as u32 / 2 } else { 0 });
        let recent =
            rng.choice(&strategy.accepted[strategy.accepted.len().saturating_sub(12)..]).copied();
        match (rng.u8(..20), recent) {
            // Nobody can recognise an order that the gateway and the exchange have both lost.
            (0, Some((id, terms))) if !strategy.unchecked => {
                strategy.submit(Some(id), Action::New(terms), now)
            }
            (1..4, Some((order, _))) => strategy.submit(None, Action::Cancel(order), now),
            (4..8, Some((order, old))) => {
                let price = postern_api::Price::from_nanos(
                    old.price.nanos() + ticks(rng.i64(-2..=2)).nanos(),
                );
                let (qty, price) =
                    (Some(qty).filter(|_| rng.bool()), Some(price).filter(|_| rng.bool()));
                strategy.submit(None, Action::Replace { order, qty, price }, now)
            }
            (kind, _) => {
                let order = strategy.submit(None, Action::New(terms), now)?;
                // Changed before it is answered.
                match kind {
                    8 => strategy.submit(None, Action::Cancel(order), now),
                    9 => strategy.submit(
                        None,
                        Action::Replace { order, qty: Some(qty / 2 + 1), price: None },
                        now,
                    ),
                    _ => Ok(order),
                }
            }
        }
        .map(drop)
    }

    fn market(&mut self) -> Result<()> {
        if self.scenario.protocol == Protocol::CcgConnect && self.rng.u8(..4) == 0 {
            let (part, available) = (INSTRUMENTS[self.rng.usize(..2)].0.into(), self.rng.bool());
            self.exchange(Command::SetAvailable { part, available });
        }
        let ledger = self.exchange(Query::Ledger).orders()?;
        for _ in 0..4 {
            let Some(record) = self.rng.choice(&ledger[ledger.len().saturating_sub(30)..]) else {
                break;
            };
            let standing = record.trades.iter().find(|trade| trade.state == TradeState::Standing);
            let order = record.id;
            // A status shows no busts, so one whose report is lost for good cannot be recovered.
            let command = match (self.rng.u8(..8), standing.filter(|_| !self.scenario.amnesia)) {
                (0, _) => Command::Cancel { order },
                (1, _) => Command::Expire { order },
                (2, Some(trade)) => Command::Bust { trade: trade.id },
                (3, Some(trade)) => Command::Correct {
                    trade: trade.id,
                    qty: self.rng.u64(1..=trade.qty),
                    price: trade.price,
                },
                _ => Command::Fill { order, qty: Some(self.rng.u64(1..=record.leaves.max(1))) },
            };
            if let Command::Bust { .. } | Command::Correct { .. } = command {
                self.undone += standing.map_or(0, |trade| trade.qty);
            }
            self.exchange(command);
        }
        Ok(())
    }

    /// A client's mass cancel, or a turn of a kill switch.
    fn reap(&mut self) -> Result<()> {
        let instrument = World::terms(self.rng.usize(..2), Side::Buy, 1, 0).instrument;
        let targets =
            [Target::All, Target::Session(0), Target::Client(2), Target::Instrument(instrument)];
        let thrown = self.engine().and_then(|engine| engine.halts().next());
        match (thrown, targets.get(self.rng.usize(..8))) {
            (Some((target, _)), _) => _ = self.set_halt(target, false),
            (None, Some(&target)) => _ = self.set_halt(target, true),
            (None, None) => {
                let strategy = &mut self.strategies[self.rng.usize(..2)];
                let (instrument, below) =
                    (self.rng.bool().then_some(instrument), strategy.tracker.next_order());
                if strategy.tracker.is_caught_up() {
                    strategy.submit(
                        None,
                        Action::CancelAll { instrument, below },
                        self.now.mono,
                    )?;
                }
            }
        }
        Ok(())
    }

    fn misbehave(&mut self) -> Result<()> {
        let rng = &mut self.rng;
        let when = [When::Now, When::BeforeNextOrder, When::AfterNextOrder][rng.usize(..3)];
        let fault = match rng.u8(..12) {
            0 | 1 => Fault::FailOver(when),
            2 => Fault::Disconnect(when),
            3 => Fault::ResetOnAccept { endpoint: rng.usize(..2), on: true },
            4 => Fault::HaltReading(true),
            _ => self.scenario.passing_fault(rng),
        };
        let session =
            self.scenario.second_session().filter(|_| rng.u8(..3) == 0).unwrap_or(SESSION);
        tracing::info!("{session}: {fault:?}");
        self.exchange(Command::inject(session, fault));
        Ok(())
    }

    /// Gives the session an operator's command, for which it may be in no state.
    fn operate(&mut self) -> Result<()> {
        let command = if self.scenario.protocol == Protocol::Twime && self.rng.bool() {
            let password = twime::password(&format!("Pw{:06}", self.rng.u32(..1_000_000)));
            postern_engine::Command::ChangePassword(password.map_err(|why| anyhow!(why))?)
        } else if self.rng.u8(..3) == 0 {
            postern_engine::Command::CancelAll
        } else if self.rng.u8(..3) == 0 {
            // It makes the gateway doubt what it has, which would excuse too much in other runs.
            match self.scenario.amnesia {
                true => postern_engine::Command::Reconcile,
                false => return Ok(()),
            }
        } else {
            let next = self.engine().map_or(1, |engine| engine.session(0).2.next_in);
            let from = next.saturating_sub(self.rng.u32(..40)).max(1);
            postern_engine::Command::Resend(Some(from), None)
        };
        let begun = self.command(command);
        tracing::info!("{command:?}: {begun:?}");
        Ok(())
    }

    fn cut(&mut self) -> Result<()> {
        self.network.borrow_mut().cut_one();
        Ok(())
    }

    /// Cuts a node off from any of its peer, the exchange and the witness, one way or both.
    fn partition(&mut self) -> Result<()> {
        let (node, both) = (self.rng.usize(..self.nodes.len()), self.rng.bool());
        let mut ways = || match (self.rng.bool(), self.rng.bool()) {
            (true, out) => [both || out, both || !out],
            (false, _) => [false; 2],
        };
        let blocked = &mut self.network.borrow_mut().blocked;
        for other in [1 - node, EXCHANGE] {
            [blocked[node][other], blocked[other][node]] = ways();
        }
        self.arbiter.borrow_mut().blocked[node] = ways();
        tracing::info!("{blocked:?}, witness {:?}", self.arbiter.borrow().blocked);
        Ok(())
    }

    fn crash(&mut self) -> Result<()> {
        let (index, start_at) = (self.rng.usize(..self.nodes.len()), self.some_time(200));
        let wipe = self.rng.u8(..3) == 0 && self.can_lose(index);
        let death =
            if wipe { Death::Wipe } else { [Death::Kill, Death::PowerLoss][self.rng.usize(..2)] };
        tracing::info!("node {index}: {death:?}");
        if wipe || self.rng.bool() {
            self.nodes[index].die(death, start_at, &mut self.rng);
        } else {
            self.nodes[index].fate = death;
            self.nodes[index].fuse.set(Some(self.rng.u32(..20)));
        }
        Ok(())
    }

    /// Whether the other node is entitled to lead, and has that on its disk.
    fn can_lose(&self, index: usize) -> bool {
        let Some(other) = self.nodes.get(1 - index) else { return false };
        let (arbiter, Some(process)) = (self.arbiter.borrow(), &other.process) else {
            return false;
        };
        let state = process.core.trader.engine().state();
        let stored = process.core.gauges.synced.load(Acquire) == state.place().position;
        let able = other.role() == Some(Role::Primary)
            || other.role() == Some(Role::Standby) && state.paired().is_some();
        able && stored && state.place().epoch == arbiter.claim.epoch && !arbiter.is_contested()
    }

    /// Pauses one thread, or the whole process.
    fn stall(&mut self) -> Result<()> {
        let longest = if self.rng.u8(..10) == 0 { 4000 } else { 250 };
        let (index, until) = (self.rng.usize(..self.nodes.len()), self.some_time(longest));
        match self.nodes[index].stalled_until.get_mut(self.rng.usize(..5)) {
            Some(thread) => *thread = until,
            None => self.nodes[index].stalled_until = [until; 3],
        }
        tracing::info!(
            "node {index}: {:?}",
            self.nodes[index].stalled_until.map(|until| until / MILLISECOND)
        );
        Ok(())
    }

    fn falter(&mut self) -> Result<()> {
        let until = self.some_time(200);
        let strategy = &mut self.strategies[self.rng.usize(..2)];
        if self.rng.bool() {
            strategy.stalled_until = until
        } else {
            strategy.hang_up(&self.nodes)
        }
        Ok(())
    }

    fn snapshot(&mut self) -> Result<()> {
        // Retention is set by the operator to outlast any client's absence. Here that is for ever.
        let index = self.rng.usize(..self.nodes.len());
        self.nodes[index].snapshot(0)
    }

    fn stop(&mut self) -> Result<()> {
        let node = &self.nodes[self.rng.usize(..self.nodes.len())];
        node.process.iter().for_each(|process| process.core.mail.stop.store(true, Release));
        Ok(())
    }

    fn fill_disk(&mut self) -> Result<()> {
        self.nodes[self.rng.usize(..self.scenario.nodes)].disk.full.set(self.rng.u8(..3) == 0);
        Ok(())
    }

    /// The two calendars need not agree on the moment.
    fn turn_calendar(&mut self) -> Result<()> {
        match self.rng.u8(..8) {
            // B3 has no status request, so nothing could tell what a reset hid of a GTC order.
            0 if self.scenario.protocol == Protocol::B3Fix && !self.is_quiet() => {}
            0 if self.scenario.amnesia => {
                self.exchange(Command::NewWeek);
                self.roll_over(true);
            }
            // CCG's reports of an order that a new day has forgotten name no instrument.
            1..=3 if self.scenario.protocol == Protocol::CcgBinary => {}
            1 => self.roll_over(true),
            2 | 3 => self.roll_over(false),
            4 => drop(self.exchange(Command::EndDay)),
            _ => {}
        }
        Ok(())
    }
}
