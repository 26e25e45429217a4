//! Load and faults, drawn from a seed.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::{Acquire, Release};

use anyhow::{Result, anyhow};
use fastrand::Rng;
use postern_api::session::{MILLISECOND, SECOND};
use postern_api::{Action, Side};
use postern_engine::Target;
use postern_sim::{Command, Fault, Query, TradeState, When};
use postern_standby::Role;
use postern_venues::{Protocol, twime};

use crate::network::EXCHANGE;
use crate::scenario::{ACCOUNTS, INSTRUMENTS, Part};
use crate::{Death, Menu, Scenario, World};

type Trouble = fn(&mut World) -> Result<()>;

/// Each run draws its own mix of these, so that some runs dwell on a few.
const TROUBLES: [(&str, Trouble); 16] = [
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
    ("a sync is to fail", World::spoil_disk),
    ("a file is changed", World::reconfigure),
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
        let crashes = self.nodes.len() > 1
            || troubles.iter().any(|(what, _)| ["a crash", "a sync is to fail"].contains(what));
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

    fn market(&mut self) -> Result<()> {
        if self.scenario.has(Protocol::CcgConnect) && self.rng.u8(..4) == 0 {
            let (part, available) = (INSTRUMENTS[self.draw_instrument()].0.into(), self.rng.bool());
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
        let instrument = World::terms(self.draw_instrument(), Side::Buy, 1, 0).instrument;
        let targets = [
            Target::All,
            Target::Session(self.draw_session().0),
            Target::Client(self.rng.u16(2..=3)),
            Target::Instrument(instrument),
            Target::Account(ACCOUNTS[self.rng.usize(..3)].parse()?),
        ];
        let thrown = self.engine().and_then(|engine| engine.halts().next()).map(|it| it.0);
        let node = self.rng.usize(..self.nodes.len());
        match (thrown, targets.get(self.rng.usize(..9))) {
            (Some(target), _) => _ = self.resume(target)?,
            (None, Some(_)) if self.is_killed() => {}
            (None, Some(&target)) => _ = self.ask_to_kill(node, target),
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

    /// Any session, and its place. The first is the likeliest.
    fn draw_session(&mut self) -> (usize, Part) {
        let sessions: Vec<_> = self.scenario.sessions().enumerate().collect();
        sessions[self.rng.usize(..=sessions.len()) % sessions.len()]
    }

    fn misbehave(&mut self) -> Result<()> {
        let ((_, part), rng) = (self.draw_session(), &mut self.rng);
        let when = [When::Now, When::BeforeNextOrder, When::AfterNextOrder][rng.usize(..3)];
        let fault = match rng.u8(..12) {
            0 | 1 => Fault::FailOver(when),
            2 => Fault::Disconnect(when),
            3 => Fault::ResetOnAccept { endpoint: rng.usize(..2), on: true },
            4 => Fault::HaltReading(true),
            _ => self.scenario.passing_fault(part, rng),
        };
        tracing::info!("{}: {fault:?}", part.name);
        self.exchange(Command::inject(part.name, fault));
        Ok(())
    }

    /// Gives a session an operator's command, for which it may be in no state.
    fn operate(&mut self) -> Result<()> {
        let (index, part) = self.draw_session();
        let command = if part.protocol == Protocol::Twime && self.rng.bool() {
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
            let next = self.engine().map_or(1, |engine| engine.session(index).2.next_in);
            let from = next.saturating_sub(self.rng.u32(..40)).max(1);
            postern_engine::Command::Resend(Some(from), None)
        };
        let begun = self.command_session(index, command);
        tracing::info!("{}: {command:?}: {begun:?}", part.name);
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
        let state = process.core.trading.engine().state();
        let stored = process.core.shared.synced.load(Acquire) == state.place().position;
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
        if self.scenario.oms && self.rng.bool() {
            self.oms.stalled_until = until;
            self.rng.bool().then(|| self.oms.hang_up(self.rng.bool()));
            return Ok(());
        }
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
        node.process.iter().for_each(|process| process.core.queues.stop.store(true, Release));
        Ok(())
    }

    fn fill_disk(&mut self) -> Result<()> {
        self.nodes[self.rng.usize(..self.scenario.nodes)].disk.full.set(self.rng.u8(..3) == 0);
        Ok(())
    }

    fn spoil_disk(&mut self) -> Result<()> {
        let index = self.rng.usize(..self.nodes.len());
        self.fail_sync(index);
        Ok(())
    }

    /// Changes one node's file, which it then reloads or only reads when it next starts.
    fn reconfigure(&mut self) -> Result<()> {
        let menu = [Menu::Whole, Menu::Whole, Menu::Halved, Menu::First][self.rng.usize(..4)];
        let (index, reload) = (self.rng.usize(..self.nodes.len()), self.rng.bool());
        let is_in_force = self.configure(index, menu, reload);
        tracing::info!("node {index}: {menu:?}, in force: {is_in_force}");
        Ok(())
    }

    /// The two calendars need not agree on the moment.
    fn turn_calendar(&mut self) -> Result<()> {
        match self.rng.u8(..8) {
            // B3 has no status request, so nothing could tell what a reset hid of a GTC order.
            0 if self.scenario.has(Protocol::B3Fix) && !self.is_quiet() => {}
            0 if self.scenario.amnesia => {
                self.exchange(Command::NewWeek);
                self.roll_over(true);
            }
            // CCG's reports of an order that a new day has forgotten name no instrument.
            1..=3 if self.scenario.has(Protocol::CcgBinary) => {}
            1 => self.roll_over(true),
            2 | 3 => self.roll_over(false),
            4 => drop(self.exchange(Command::EndDay)),
            _ => {}
        }
        Ok(())
    }
}
