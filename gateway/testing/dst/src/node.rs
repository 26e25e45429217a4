//! A simulated host, and the gateway process that runs on it.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::Ordering::Acquire;

use anyhow::{Result, anyhow};
use fastrand::Rng;
use postern_api::session::{MILLISECOND, Now, SECOND};
use postern_engine::RuleTables;
use postern_fix_acceptor::Acceptor;
use postern_hw::memory::Region;
use postern_hw::ring;
use postern_journal::{Sizes, forget_before};
use postern_node::{AcceptorNode, Effect, LoopConfig, Loops, take_snapshot};
use postern_standby::{Pair, PairIo, Role, Setup};
use postern_venues::Notice;

use crate::crash_timer::CrashTimer;
use crate::disk::{Disk, Health};
use crate::fix_client;
use crate::network::{Network, Stack, address};
use crate::pipe::Pipe;
use crate::scenario::TradingDate;
use crate::witness::{SimulatedWitness, WitnessClient};
use crate::{ConfigVariant, Scenario};

thread_local! {
    /// The rings' memory of nodes that are gone. Mapping it anew would take a tenth of a seed's time.
    static SPARE_RINGS: RefCell<Vec<Region>> = const { RefCell::new(Vec::new()) };
}

fn ring_memory() -> Region {
    let fresh = || Region::anonymous(ring::region_len(512 << 10)).expect("there is memory");
    SPARE_RINGS.with_borrow_mut(Vec::pop).unwrap_or_else(fresh)
}

/// How a node crashes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Crash {
    /// `kill -9`: its ring and its page cache live on.
    Kill,
    /// Its ring goes, and whatever was not synced may.
    PowerLoss,
    /// Its disk goes too.
    Wipe,
}

pub struct Process {
    pub core: Loops<Disk>,
    pub pair: Option<Pair<Stack, Disk, WitnessClient>>,
    pub acceptor: Option<Acceptor<AcceptorNode<Disk>, Pipe>>,
    venue: Stack,
    /// When it gives up on stopping in good order.
    stop_by: Option<u64>,
}

/// How a host's clocks differ from the world's.
struct Clock {
    offset: u64,
    rate_per_mille: u64,
    wall_error: u64,
}

pub struct Node {
    index: usize,
    plan: LoopConfig,
    network: Rc<RefCell<Network>>,
    witness: Rc<RefCell<SimulatedWitness>>,
    /// The memory of every process's journal ring, and whether it holds the last one's.
    ring: Region,
    has_ring: bool,
    has_acceptor: bool,
    clock: Clock,
    pub disk: Disk,
    pub crash_timer: CrashTimer,
    /// How it will crash when its timer runs out.
    pub pending_crash: Crash,
    pub process: Option<Process>,
    /// What its processes have logged.
    pub notices: Vec<Notice>,
    /// How many processes it has started.
    pub incarnation: u32,
    pub start_at: u64,
    /// Until when its trading, journal and other threads do not run.
    pub stalled_until: [u64; 3],
}

impl Drop for Node {
    fn drop(&mut self) {
        let rings = self.plan.feed.take().into_iter().chain([self.ring.clone()]);
        SPARE_RINGS.with_borrow_mut(|spare| spare.extend(rings));
    }
}

impl Node {
    pub fn new(
        index: usize,
        scenario: &Scenario,
        network: &Rc<RefCell<Network>>,
        witness: &Rc<RefCell<SimulatedWitness>>,
        rng: &mut Rng,
    ) -> Self {
        let crash_timer = CrashTimer::default();
        let plan = LoopConfig {
            engine: scenario.engine(ConfigVariant::Whole),
            durability: scenario.durability,
            sizes: Sizes { segment: 96 << 10, spares: 3 },
            warms_caches: true,
            clients: 3,
            identity: rng.u64(1..1 << 63),
            fresh_journal: 0,
            feed: (scenario.nodes == 2).then(ring_memory),
        };
        Self {
            index,
            plan,
            network: network.clone(),
            witness: witness.clone(),
            ring: ring_memory(),
            has_ring: false,
            has_acceptor: scenario.oms,
            clock: Clock {
                offset: rng.u64(SECOND..1000 * SECOND),
                rate_per_mille: rng.u64(950..=1050),
                wall_error: rng.u64(..20 * MILLISECOND),
            },
            disk: Disk::new(crash_timer.clone()),
            crash_timer,
            pending_crash: Crash::Kill,
            process: None,
            notices: Vec::new(),
            incarnation: 0,
            start_at: 0,
            stalled_until: [0; 3],
        }
    }

    pub fn now(&self, now: Now) -> Now {
        let Clock { offset, rate_per_mille, wall_error } = self.clock;
        Now { wall: now.wall + wall_error, mono: offset + now.mono * rate_per_mille / 1000 }
    }

    /// The loops of its process, if that runs.
    pub fn core(&self) -> Option<&Loops<Disk>> {
        Some(&self.process.as_ref()?.core)
    }

    /// The same, unless it has been started again since `incarnation`.
    pub fn core_of(&self, incarnation: u32) -> Option<&Loops<Disk>> {
        self.core().filter(|_| self.incarnation == incarnation)
    }

    pub fn role(&self) -> Option<Role> {
        let core = self.core()?;
        Some(if core.trading.is_leading() { Role::Primary } else { core.shared.view().role })
    }

    /// Gives each of its threads a turn, or starts it if that is due.
    pub fn step(&mut self, now: Now, date: TradingDate, rng: &mut Rng) -> Result<()> {
        let survived = CrashTimer::catch_crash(|| match self.process {
            Some(_) => self.turn(now, date, rng),
            None if now.mono >= self.start_at => self.start(now, date, rng),
            None => Ok(()),
        });
        if matches!(survived, Some(Err(_))) && self.disk.health.get() == Health::Failed {
            tracing::info!("exits, since a sync has failed");
            self.disk.health.set(Health::Sound);
            self.die(Crash::Kill, now.mono + rng.u64(..100 * MILLISECOND), rng);
            rng.bool().then(|| self.disk.evict());
            return Ok(());
        }
        survived.unwrap_or_else(|| {
            tracing::info!("dies in mid-step: {:?}", self.pending_crash);
            self.die(self.pending_crash, now.mono + rng.u64(..100 * MILLISECOND), rng);
            Ok(())
        })
    }

    fn start(&mut self, now: Now, date: TradingDate, rng: &mut Rng) -> Result<()> {
        self.plan.fresh_journal = rng.u64(1..1 << 63);
        let old_ring = self.has_ring.then(|| self.ring.clone());
        let new_ring = || {
            self.has_ring = true;
            Ok(self.ring.clone())
        };
        let mut core = match Loops::recover(&self.plan, &self.disk, old_ring, new_ring) {
            // It exits, and is started again.
            Err(error) if error.downcast_ref().is_some_and(postern_journal::Error::is_full) => {
                self.start_at = now.mono + 50 * MILLISECOND;
                return Ok(());
            }
            recovered => recovered?,
        };
        core.queues.set_day(date.day, date.week);
        core.shared.kills.load(&self.disk)?;
        let acceptor = self.has_acceptor.then(|| {
            let (shared, queues) = (core.shared.clone(), core.queues.clone());
            let mut node =
                AcceptorNode::new(shared, queues, self.disk.clone(), core.pair.is_some());
            node.rings = [8 << 10, 64 << 10];
            let mut acceptor = Acceptor::new(node);
            acceptor.set_clients(vec![fix_client::config()]);
            acceptor
        });
        let stack = || Stack::new(&self.network, self.index, self.crash_timer.clone());
        let pair = core.pair.take().map(|(history, feed)| {
            let config = postern_standby::Config {
                name: ["a", "b"][self.index].parse().expect("it is a name"),
                identity: self.plan.identity,
                seed: rng.u64(..),
                listen: address(self.index, 1),
                peer: address(1 - self.index, 1),
                setup: Setup { key: b"key".into(), names: String::new(), summary: String::new() },
                lease: 20 * MILLISECOND,
                suspicion: 60 * MILLISECOND,
                window: self.plan.engine.window,
            };
            let witness = WitnessClient::new(&self.witness, self.index);
            let io = PairIo { net: stack(), disk: self.disk.clone(), witness };
            Pair::new(config, io, core.shared.clone(), feed, history, self.now(now).mono)
        });
        let pair = pair.transpose()?;
        self.process = Some(Process { core, pair, acceptor, venue: stack(), stop_by: None });
        self.incarnation += 1;
        Ok(())
    }

    fn turn(&mut self, time: Now, date: TradingDate, rng: &mut Rng) -> Result<()> {
        let now = self.now(time);
        let Process { core, pair, acceptor, venue, stop_by } =
            self.process.as_mut().expect("it is running");
        core.queues.set_day(date.day, date.week);
        let mut threads = [0, 1, 2];
        rng.shuffle(&mut threads);
        for thread in threads.into_iter().filter(|&it| time.mono >= self.stalled_until[it]) {
            match (thread, &mut *pair) {
                (0, _) => core.trading.poll(venue, now),
                (1, _) => core.journal_loop.poll(now.mono)?,
                (_, pair) => pair.as_mut().map_or(0, |pair| pair.poll(now.mono)),
            };
        }
        if time.mono >= self.stalled_until[2] {
            acceptor.iter_mut().for_each(|acceptor| _ = acceptor.poll(now));
            core.shared.tend_kills();
            // A disk that is full is tried again.
            let _ = core.shared.kills.save(&self.disk);
        }
        core.trading.failure().map_or(Ok(()), Err)?;
        while let Some((_, notice)) = core.queues.notices.pop() {
            tracing::info!("{notice}");
            self.notices.push(notice);
        }
        let rejoin = pair.as_mut().and_then(Pair::rejoin).cloned();
        let stopping = core.queues.stop.load(Acquire);
        let late = stopping && now.mono >= *stop_by.get_or_insert(now.mono + SECOND);
        let stopped = stopping && (core.shared.has_handed_over() || !core.trading.is_leading());
        if rejoin.is_none() && !late && !stopped {
            return Ok(());
        }
        tracing::info!("ends: {:?}", rejoin.as_ref().map(std::mem::discriminant));
        core.trading.retire(venue);
        if core.journal_loop.finish(now.mono)? {
            self.has_ring = false;
        }
        self.die(Crash::Kill, time.mono, rng);
        match rejoin.map_or(Ok(()), |rejoin| rejoin.prepare(&self.disk)) {
            Err(error) if !error.is_full() => Err(anyhow!(error)),
            _ => Ok(()),
        }
    }

    pub fn die(&mut self, crash: Crash, start_at: u64, rng: &mut Rng) {
        self.crash_timer.set(None);
        self.process = None;
        self.start_at = start_at;
        self.stalled_until = [0; 3];
        self.network.borrow_mut().kill(self.index, crash == Crash::Kill);
        match crash {
            Crash::Kill => return,
            Crash::PowerLoss => self.disk.lose_power(rng),
            Crash::Wipe => {
                self.disk = Disk::new(self.crash_timer.clone());
                self.plan.identity = rng.u64(1..1 << 63);
            }
        }
        self.has_ring = false;
    }

    /// Changes its file, for the next start. With `reload`, says whether that is now in force.
    pub fn configure(&mut self, config: postern_engine::Config, reload: bool, now: Now) -> bool {
        let now = self.now(now);
        self.plan.engine = config.clone();
        self.process.as_mut().filter(|_| reload).is_some_and(|process| {
            process.core.trading.operate(Effect::Reload(RuleTables::new(config).into()), now)
        })
    }

    /// Makes a snapshot, and removes the segments older than `time` that it can.
    pub fn snapshot(&mut self, time: u64) -> Result<()> {
        let Some(core) = self.core().filter(|_| !self.disk.full.get()) else { return Ok(()) };
        let synced = core.shared.synced.load(Acquire);
        self.crash_timer.set(None);
        take_snapshot(&self.disk, synced, self.plan.engine.max_orders, time)?;
        Ok(forget_before(&self.disk, time).map(drop)?)
    }
}
