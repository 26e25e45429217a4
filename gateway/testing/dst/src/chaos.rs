//! Load and faults, drawn from a seed.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::{Acquire, Release};

use anyhow::{Result, anyhow};
use fastrand::Rng;
use postern_api::session::{MILLISECOND, SECOND};
use postern_api::{Action, Side};
use postern_engine::Target;
use postern_sim::{Command, Exchanged, Fault, TradeState, When};
use postern_standby::Role;
use postern_venues::{Protocol, twime};

use crate::network::EXCHANGE;
use crate::scenario::{ACCOUNTS, INSTRUMENTS, SessionSpec};
use crate::{ConfigVariant, Crash, Scenario, World};

type Event = fn(&mut World) -> Result<()>;

/// Each run draws its own mix of these events, so that some runs concentrate on a few.
const EVENTS: [(&str, Event); 16] = [
    ("the market acts", World::market),
    ("the market acts", World::market),
    ("the exchange misbehaves", World::inject_exchange_fault),
    ("a connection is cut", World::cut),
    ("a partition", World::partition),
    ("a crash", World::inject_crash),
    ("a stall", World::stall),
    ("a client stalls or disconnects", World::disturb_client),
    ("a snapshot", World::snapshot),
    ("a planned stop", World::stop),
    ("a disk fills or clears", World::fill_disk),
    ("a sync is to fail", World::fail_any_sync),
    ("a file is changed", World::reconfigure),
    ("a day or a week ends", World::change_day),
    ("an operator acts", World::operate),
    ("orders are cancelled in bulk", World::cancel_in_bulk),
];

/// Runs one seed of a protocol, with so many nodes.
pub fn run(seed: u64, protocol: Protocol, nodes: usize) -> Result<()> {
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        let mut rng = Rng::with_seed(seed);
        let mut scenario = Scenario::draw(&mut rng, protocol, nodes);
        scenario.transcript = tracing::enabled!(tracing::Level::DEBUG);
        tracing::info!("{scenario:?}");
        let mut world = World::new(scenario, rng.u64(..))?;
        let outcome = world.inject_faults().and_then(|()| world.settle());
        world.transcript().unwrap_or_default().iter().for_each(log_message);
        outcome
    }));
    outcome.unwrap_or_else(|_| Err(anyhow!("it panicked")))
}

/// Logs a message with its sequence numbers, ids and codes.
fn log_message(Exchanged { time, connection, direction, message, .. }: &Exchanged) {
    const TAGS: [&str; 8] = ["7", "11", "16", "34", "36", "41", "58", "150"];
    const WORDS: [&str; 7] = ["Seq", "UUID", "Count", "Error", "OrderRequestID", "ClOrdID", "Code"];
    let is_shown = |name: &str| TAGS.contains(&name) || WORDS.iter().any(|it| name.contains(it));
    let fields = message.fields.iter().filter(|(name, _)| is_shown(name));
    let fields: String = fields.map(|(name, value)| format!(" {name}={value}")).collect();
    let time = time % (86_400 * SECOND) / MILLISECOND;
    tracing::debug!("wire {time} #{connection} {direction:?} {}{fields}", message.name);
}

impl World {
    fn inject_faults(&mut self) -> Result<()> {
        let events: Vec<_> = EVENTS.iter().filter(|_| self.rng.u8(..3) != 0).collect();
        let crashes = self.nodes.len() > 1
            || events.iter().any(|(what, _)| ["a crash", "a sync is to fail"].contains(what));
        if crashes && self.scenario.loses_history {
            self.stop_checking_clients();
        }
        let (load, odds) = (self.rng.u8(5..60), self.rng.u8(10..80));
        let end = self.rng.u64(SECOND / 2..2 * SECOND) << u8::from(self.rng.u8(..10) == 0);
        let mut heal_at = 0;
        while self.now.mono < end {
            if self.rng.u8(..100) < load {
                self.request()?;
            }
            if let Some((what, event)) =
                self.rng.choice(&events).filter(|_| self.rng.u8(..odds) == 0)
            {
                tracing::info!("at {} ms, {what}", self.now.mono / MILLISECOND);
                event(self)?;
            }
            if self.now.mono >= heal_at {
                heal_at = self.now.mono + self.rng.u64(..500 * MILLISECOND);
                self.heal_network_and_exchange();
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
        let ledger = self.ledger()?;
        let recent = &ledger[ledger.len().saturating_sub(30)..];
        for _ in 0..4 {
            let Some(record) = self.rng.choice(recent) else { break };
            let standing = record.trades.iter().find(|trade| trade.state == TradeState::Standing);
            let order = record.id;
            // A status shows no busts, so one whose report is lost for good cannot be recovered.
            let amendable = standing.filter(|_| !self.scenario.loses_history);
            let command = match (self.rng.u8(..8), amendable) {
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

    /// Sends a client's mass cancel, or throws or resets a kill switch.
    fn cancel_in_bulk(&mut self) -> Result<()> {
        let instrument = World::terms(self.draw_instrument(), Side::Buy, 1, 0).instrument;
        let targets = [
            Target::All,
            Target::Session(self.draw_session().0),
            Target::Client(self.rng.u16(2..=3)),
            Target::Instrument(instrument),
            Target::Account(ACCOUNTS[self.rng.usize(..3)].parse()?),
        ];
        let thrown =
            self.engine().and_then(|engine| engine.switches().halts().next()).map(|it| it.0);
        let node = self.rng.usize(..self.nodes.len());
        match (thrown, targets.get(self.rng.usize(..9))) {
            (Some(target), _) => _ = self.resume(target)?,
            (None, Some(_)) if self.is_killed() => {}
            (None, Some(&target)) => _ = self.ask_to_kill(node, target),
            (None, None) => {
                let strategy = &mut self.strategies[self.rng.usize(..2)];
                let instrument = self.rng.bool().then_some(instrument);
                let action = Action::CancelAll { instrument, below: strategy.tracker.next_order() };
                if strategy.tracker.is_caught_up() {
                    strategy.submit(None, action, self.now.mono)?;
                }
            }
        }
        Ok(())
    }

    /// Any session, and its place. The first is the likeliest.
    fn draw_session(&mut self) -> (usize, SessionSpec) {
        let sessions: Vec<_> = self.scenario.sessions().enumerate().collect();
        sessions[self.rng.usize(..=sessions.len()) % sessions.len()]
    }

    fn inject_exchange_fault(&mut self) -> Result<()> {
        let ((_, part), rng) = (self.draw_session(), &mut self.rng);
        let when = [When::Now, When::BeforeNextOrder, When::AfterNextOrder][rng.usize(..3)];
        let fault = match rng.u8(..12) {
            0 | 1 => Fault::FailOver(when),
            2 => Fault::Disconnect(when),
            3 => Fault::ResetOnAccept { endpoint: rng.usize(..2), on: true },
            4 => Fault::HaltReading(true),
            _ => self.scenario.transient_fault(part, rng),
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
            match self.scenario.loses_history {
                true => postern_engine::Command::Reconcile,
                false => return Ok(()),
            }
        } else {
            let next = self.engine().map_or(1, |engine| engine.session(index).2.next_in);
            let from = next.saturating_sub(self.rng.u32(..40)).max(1);
            postern_engine::Command::Resend(Some(from), None)
        };
        let leader = self.leading().ok_or("no node leads");
        let begun = leader.and_then(|(core, now)| core.trading.command(index, command, now));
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
        self.witness.borrow_mut().blocked[node] = ways();
        tracing::info!("{blocked:?}, witness {:?}", self.witness.borrow().blocked);
        Ok(())
    }

    fn inject_crash(&mut self) -> Result<()> {
        let (index, start_at) = (self.rng.usize(..self.nodes.len()), self.some_time(200));
        let wipe = self.rng.u8(..3) == 0 && self.can_lose(index);
        let crash =
            if wipe { Crash::Wipe } else { [Crash::Kill, Crash::PowerLoss][self.rng.usize(..2)] };
        tracing::info!("node {index}: {crash:?}");
        if wipe || self.rng.bool() {
            self.nodes[index].die(crash, start_at, &mut self.rng);
        } else {
            self.nodes[index].pending_crash = crash;
            self.nodes[index].crash_timer.set(Some(self.rng.u32(..20)));
        }
        Ok(())
    }

    /// Whether the other node is entitled to lead, and has that on its disk.
    fn can_lose(&self, index: usize) -> bool {
        let Some(other) = self.nodes.get(1 - index) else { return false };
        let Some(core) = other.core() else { return false };
        let (witness, state) = (self.witness.borrow(), core.trading.engine().state());
        let stored = core.shared.synced.load(Acquire) == state.place().position;
        let able = other.role() == Some(Role::Primary)
            || other.role() == Some(Role::Standby) && state.paired().is_some();
        able && stored && state.place().epoch == witness.claim.epoch && !witness.is_contested()
    }

    /// Pauses one thread, or the whole process.
    fn stall(&mut self) -> Result<()> {
        let longest = if self.rng.u8(..10) == 0 { 4000 } else { 250 };
        let (index, until) = (self.rng.usize(..self.nodes.len()), self.some_time(longest));
        match self.nodes[index].stalled_until.get_mut(self.rng.usize(..5)) {
            Some(thread) => *thread = until,
            None => self.nodes[index].stalled_until = [until; 3],
        }
        let until_ms = self.nodes[index].stalled_until.map(|until| until / MILLISECOND);
        tracing::info!("node {index}: {until_ms:?}");
        Ok(())
    }

    fn disturb_client(&mut self) -> Result<()> {
        let until = self.some_time(200);
        if self.scenario.oms && self.rng.bool() {
            self.oms.stalled_until = until;
            self.rng.bool().then(|| self.oms.disconnect(self.rng.bool()));
            return Ok(());
        }
        let strategy = &mut self.strategies[self.rng.usize(..2)];
        if self.rng.bool() {
            strategy.stalled_until = until
        } else {
            strategy.disconnect(&self.nodes)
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
        node.core().iter().for_each(|core| core.queues.stop.store(true, Release));
        Ok(())
    }

    fn fill_disk(&mut self) -> Result<()> {
        self.nodes[self.rng.usize(..self.scenario.nodes)].disk.full.set(self.rng.u8(..3) == 0);
        Ok(())
    }

    fn fail_any_sync(&mut self) -> Result<()> {
        let index = self.rng.usize(..self.nodes.len());
        self.fail_sync(index);
        Ok(())
    }

    /// Changes one node's file, which it then reloads or only reads when it next starts.
    fn reconfigure(&mut self) -> Result<()> {
        use ConfigVariant::{First, Halved, Whole};
        let variant = [Whole, Whole, Halved, First][self.rng.usize(..4)];
        let (index, reload) = (self.rng.usize(..self.nodes.len()), self.rng.bool());
        let is_in_force = self.configure(index, variant, reload);
        tracing::info!("node {index}: {variant:?}, in force: {is_in_force}");
        Ok(())
    }

    /// Begins a new day or week. The gateway and the exchange need not agree on the moment.
    fn change_day(&mut self) -> Result<()> {
        match self.rng.u8(..8) {
            // B3 has no status request, so nothing could tell what a reset hid of a GTC order.
            0 if self.scenario.has(Protocol::B3Fix) && !self.is_quiet() => {}
            0 if self.scenario.loses_history => {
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
