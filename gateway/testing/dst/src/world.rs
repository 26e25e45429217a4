//! The whole simulated system, and the clock that moves it.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::Ordering::Acquire;

use anyhow::{Result, bail, ensure};
use fastrand::Rng;
use postern_api::session::{MILLISECOND, Now, SECOND};
use postern_api::{Action, Report, RequestId, Side, Terms};
use postern_engine::Engine;
use postern_hw::clock::Reading;
use postern_journal::Epoch;
use postern_node::{Effect, Loops};
use postern_sim::{Command, Exchanged, Fault, OrderRecord, Query, Reply, Server};
use postern_venues::{Notice, Status};

use crate::crash_timer::CrashTimer;
use crate::disk::{Disk, Health};
use crate::kills::LastKill;
use crate::network::{EXCHANGE, Network, Stack};
use crate::node::Node;
use crate::oms::Oms;
use crate::scenario::{FIRST_DAY, INSTRUMENTS, SESSION, TradingDate, named, ticks};
use crate::strategy::Strategy;
use crate::witness::SimulatedWitness;
use crate::{ConfigVariant, Crash, Scenario};

const BEGINNING: u64 = FIRST_DAY.day as u64 * 86_400 * SECOND;

/// An exchange, one or two nodes, a witness and the clients. The public methods act as the first
/// client, and on whichever node leads.
pub struct World {
    pub(crate) scenario: Scenario,
    pub(crate) rng: Rng,
    pub(crate) now: Now,
    pub(crate) date: TradingDate,
    pub(crate) network: Rc<RefCell<Network>>,
    pub(crate) witness: Rc<RefCell<SimulatedWitness>>,
    pub(crate) nodes: Vec<Node>,
    pub(crate) strategies: [Strategy; 2],
    pub(crate) oms: Oms,
    pub(crate) last_kill: Option<LastKill>,
    /// How much the exchange may have taken back, in busts and corrections.
    pub(crate) undone: u64,
    server: Server<Stack>,
    /// The highest epoch in which each node has led.
    led: [u32; 2],
    /// The highest epoch whose start each has had on disk. An epoch that ends sooner does not
    /// count.
    begun: [u32; 2],
}

impl World {
    /// A world in which nothing has started yet.
    pub fn new(scenario: Scenario, seed: u64) -> Result<Self> {
        let mut rng = Rng::with_seed(seed);
        let network =
            Rc::new(RefCell::new(Network::new(rng.fork(), scenario.delay, scenario.bypass)));
        let witness = Rc::default();
        let nodes = (0..scenario.nodes)
            .map(|index| Node::new(index, &scenario, &network, &witness, &mut rng))
            .collect();
        let stack = Stack::new(&network, EXCHANGE, CrashTimer::default());
        let server = Server::new(scenario.exchange(), stack, Reading { wall: BEGINNING, mono: 0 })?;

        Ok(Self {
            scenario,
            rng,
            now: Now { wall: BEGINNING, mono: 0 },
            date: FIRST_DAY,
            network,
            witness,
            nodes,
            strategies: [1, 2].map(Strategy::new),
            oms: Oms::new(),
            last_kill: None,
            undone: 0,
            server,
            led: [0; 2],
            begun: [0; 2],
        })
    }

    fn reading(&self) -> Reading {
        Reading { wall: self.now.wall, mono: self.now.mono }
    }

    /// Moves the clock on a little, and gives everyone a turn.
    pub fn step(&mut self) -> Result<()> {
        self.now.mono += self.rng.u64(MILLISECOND / 10..2 * MILLISECOND);
        self.now.wall = BEGINNING + self.now.mono;
        let _time = tracing::info_span!("at", ms = self.now.mono / MILLISECOND).entered();
        self.network.borrow_mut().advance(self.now.mono);
        self.witness.borrow_mut().advance(self.now.mono, &mut self.rng);
        self.server.poll(self.reading());
        for index in 0..self.nodes.len() {
            let _node = tracing::info_span!("node", index).entered();
            self.step_node(index)?;
        }
        self.follow_kill();
        if self.scenario.oms {
            self.oms.step(&mut self.nodes, self.now, self.date.day, &mut self.rng)?;
        }
        self.strategies
            .iter_mut()
            .try_for_each(|it| it.step(&self.nodes, self.now.mono, &mut self.rng))
    }

    fn step_node(&mut self, index: usize) -> Result<()> {
        let (node, sends) = (&mut self.nodes[index], self.network.borrow().sends[index]);
        node.step(self.now, self.date, &mut self.rng)?;
        let led_before = self.led[index];
        if let Some(core) = node.core() {
            while let Some(reply) = core.queues.next_reply() {
                self.strategies.iter_mut().for_each(|it| it.handle_reply(index, node, &reply));
            }
            if core.trading.is_leading() {
                let epoch = core.trading.engine().state().epochs().last().copied();
                let Epoch { number, since, .. } = epoch.unwrap_or_default();
                self.led[index] = number;
                if core.shared.synced.load(Acquire) >= since {
                    self.begun[index] = number;
                }
            }
        }
        // The exchange's one-logon rule would hide a second trader, so this is checked at the source.
        let (ours, theirs) = (self.led[index], self.begun[1 - index]);
        let sent = self.network.borrow().sends[index] != sends && node.process.is_some();
        ensure!(
            !sent || ours > theirs,
            "P6: node {index} sent in epoch {ours}, after its peer began epoch {theirs}"
        );
        if ours != led_before { self.check_durability(index) } else { Ok(()) }
    }

    /// Steps until `done`, for up to 30 simulated seconds.
    pub fn until(&mut self, what: &str, mut done: impl FnMut(&mut Self) -> bool) -> Result<()> {
        let deadline = self.now.mono + 30 * SECOND;
        while !done(self) {
            if self.now.mono >= deadline {
                let cores = self.nodes.iter().filter_map(Node::core);
                let views: Vec<_> = cores.map(|core| core.shared.view()).collect();
                let sessions = self.engine().map(|engine| {
                    let describe = |it| (engine.session(it), engine.summary(it).cancels_pending);
                    (0..engine.config().sessions.len()).map(describe).collect::<Vec<_>>()
                });
                bail!("no progress towards {what}; the sessions are {sessions:?}; {views:?}");
            }
            self.step()?;
        }
        Ok(())
    }

    /// Steps for so many milliseconds.
    pub fn pass(&mut self, milliseconds: u64) -> Result<()> {
        let end = self.now.mono + milliseconds * MILLISECOND;
        self.until("a later time", |world| world.now.mono >= end)
    }

    /// The index of the node that leads, unless its peer has begun a later epoch.
    pub fn leader(&self) -> Option<usize> {
        let leads = |&index: &usize| {
            self.nodes[index].core().is_some_and(|core| core.trading.is_leading())
                && self.led[index] > self.begun[1 - index]
        };
        (0..self.nodes.len()).filter(leads).max_by_key(|&index| self.led[index])
    }

    /// The leader's engine.
    pub fn engine(&self) -> Option<&Engine> {
        Some(self.nodes[self.leader()?].core()?.trading.engine())
    }

    /// How the leader's session stands.
    pub fn status(&self) -> Option<Status> {
        self.engine().map(|engine| engine.session(0).0)
    }

    /// Whether an order would be sent.
    pub fn is_ready(&self) -> bool {
        let entries = self.scenario.sessions().enumerate().filter(|(_, part)| !part.is_second);
        let mut statuses = entries.map(|(index, _)| Some(self.engine()?.session(index).0));
        statuses.all(|status| status == Some(Status::Ready))
            && self.strategies.iter().all(|strategy| strategy.tracker.is_caught_up())
    }

    /// Tells or asks the exchange something.
    pub fn exchange(&mut self, command: impl Into<Command>) -> Reply {
        self.server.control(command.into(), self.reading())
    }

    /// Makes the exchange's side of the session misbehave.
    pub fn inject(&mut self, fault: Fault) -> Reply {
        self.exchange(Command::inject(SESSION, fault))
    }

    /// Every order that the exchange has had, at the wire's prices.
    pub fn ledger(&mut self) -> Result<Vec<OrderRecord>> {
        Ok(self.exchange(Query::Ledger).orders()?)
    }

    /// Every message so far, if the scenario keeps them.
    pub fn transcript(&mut self) -> Result<Vec<Exchanged>> {
        Ok(self.exchange(Query::Transcript { session: SESSION.into(), from: 0 }).transcript()?)
    }

    /// Gives the leader an operator's command, between two turns of its loop.
    pub fn command(&mut self, command: postern_engine::Command) -> Result<(), &'static str> {
        let (core, now) = self.leading().ok_or("no node leads")?;
        core.trading.command(0, command, now)
    }

    /// The leader's loops, and the time on its clock.
    pub(crate) fn leading(&mut self) -> Option<(&mut Loops<Disk>, Now)> {
        let node = self.leader().map(|index| &mut self.nodes[index])?;
        let now = node.now(self.now);
        Some((&mut node.process.as_mut()?.core, now))
    }

    /// Has the leader do an operator's act, and says whether it could.
    pub fn act(&mut self, effect: Effect) -> bool {
        self.leading().is_some_and(|(core, now)| core.trading.operate(effect, now))
    }

    /// Changes a node's file. With `reload`, says whether that is now in force.
    pub fn configure(&mut self, index: usize, variant: ConfigVariant, reload: bool) -> bool {
        self.nodes[index].configure(self.scenario.engine(variant), reload, self.now)
    }

    /// Cuts a node off from its peer and the witness, until all is healed.
    pub fn isolate(&mut self, index: usize) {
        let blocked = &mut self.network.borrow_mut().blocked;
        blocked[index][1 - index] = true;
        blocked[1 - index][index] = true;
        self.witness.borrow_mut().blocked[index] = [true; 2];
    }

    /// Makes the next sync of a node's disk fail.
    pub fn fail_sync(&mut self, index: usize) {
        self.nodes[index].disk.health.set(Health::Failing);
    }

    /// Has the OMS make an order. Its quantity is one more than that of the last.
    pub fn submit_by_fix(&mut self, terms: Terms) {
        self.oms.submit(terms);
    }

    /// Takes the OMS away for so many milliseconds, with what it has not read.
    pub fn drop_oms(&mut self, milliseconds: u64) {
        self.oms.disconnect(false);
        self.oms.stalled_until = self.now.mono + milliseconds * MILLISECOND;
    }

    /// Takes the first client away for so many milliseconds.
    pub fn leave(&mut self, milliseconds: u64) {
        self.strategies[0].disconnect(&self.nodes);
        self.strategies[0].stalled_until = self.now.mono + milliseconds * MILLISECOND;
    }

    /// Stops checking what the clients are told. That cannot add up once the gateway and the exchange
    /// have both lost a report which a client has seen.
    pub fn stop_checking_clients(&mut self) {
        self.strategies.iter_mut().for_each(|strategy| strategy.unchecked = true);
    }

    /// Ends the leader, to be started again after so many milliseconds.
    pub fn kill(&mut self, crash: Crash, milliseconds: u64) {
        let index = self.leader().unwrap_or(0);
        self.nodes[index].die(crash, self.now.mono + milliseconds * MILLISECOND, &mut self.rng);
    }

    /// Keeps a node's journal thread from running, for so many milliseconds.
    pub fn stall_journal(&mut self, index: usize, milliseconds: u64) {
        self.nodes[index].stalled_until[1] = self.now.mono + milliseconds * MILLISECOND;
    }

    /// Begins the gateway's next trading day, or the first of its next week.
    pub fn roll_over(&mut self, new_week: bool) {
        self.date.day += if new_week { 7 } else { 1 };
        if new_week {
            self.date.week = self.date.day;
        }
    }

    /// The terms of an order in instrument 0 (an outright), 1 (another), 2 (their spread) or 3 (at
    /// the other venue), so many ticks more aggressive than the reference price. From one tick on,
    /// it fills at once.
    pub fn terms(instrument: usize, side: Side, qty: u64, aggression: i64) -> Terms {
        let (name, reference) = INSTRUMENTS[instrument];
        let price =
            ticks(if side == Side::Buy { reference + aggression } else { reference - aggression });
        Terms::limit(named(name), side, qty, price)
    }

    /// Makes a request.
    pub fn submit(&mut self, action: Action) -> Result<RequestId> {
        self.submit_as(1, action)
    }

    /// Makes a request as client 1 or 2.
    pub fn submit_as(&mut self, client: u16, action: Action) -> Result<RequestId> {
        self.strategies[usize::from(client) - 1].submit(None, action, self.now.mono)
    }

    /// The last answer that client 1 or 2 has had to a request.
    pub fn answer(&self, client: u16, request: RequestId) -> Option<&Report> {
        let reports = &self.strategies[usize::from(client) - 1].reports;
        reports.iter().rfind(|report| report.request == Some(request))
    }

    /// Makes a request under an id that was used before.
    pub fn repeat(&mut self, id: RequestId, action: Action) -> Result<()> {
        self.strategies[0].submit(Some(id), action, self.now.mono).map(drop)
    }

    /// Makes a request, and steps until it has its answer.
    pub fn ask(&mut self, action: Action) -> Result<Report> {
        let id = self.submit(action)?;
        self.until("an answer", |world| world.strategies[0].tally.is_answered(id))?;
        Ok(self.answer(1, id).expect("it was answered").clone())
    }

    /// What the first node has logged about its sessions.
    pub fn notices(&self) -> &[Notice] {
        &self.nodes[0].notices
    }

    /// Every report so far.
    pub fn reports(&self) -> &[Report] {
        &self.strategies[0].reports
    }
}
