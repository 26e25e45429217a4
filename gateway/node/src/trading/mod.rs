//! The trading thread's loop: clients' rings and venues' connections on one side, the engine on
//! the other. Once warm it does not allocate, lock, format or wait.

mod chores;
mod errands;
mod express;
mod kills;
mod ports;
mod readings;
mod wires;

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Release};

use postern_api::Request;
use postern_api::protocol::Buffer;
use postern_api::session::Now;
use postern_engine::{Engine, Sink, Watermarks};
use postern_hw::net::Transport;
use postern_hw::ring::{Consumer, Producer};
use postern_journal::Record;
use postern_standby::{DueKill, Kills, RoleCommand, SharedState};

use self::express::Express;
use self::ports::Ports;
use self::readings::Stopwatch;
use self::wires::Wires;
use crate::config::Durability;
use crate::queues::Ending;
use crate::{ClientEvent, LoopConfig, Queues};

/// How many requests of one client, or records of the primary, are taken in one pass.
const BURST: usize = 16;
const FEED_BURST: usize = 1024;
/// While nothing arrives, the engine has its turn only this often, in nanoseconds. That keeps short
/// the pass that an order may have to wait for.
const TIMERS: u64 = 2000;
/// After this long with no work, the way of an order is rehearsed.
const REHEARSAL: u64 = 20_000;

/// The trading loop.
pub struct TradingLoop {
    engine: Engine,
    ports: Ports,
    wires: Wires,
    shared: Arc<SharedState>,
    queues: Arc<Queues>,
    feed: Option<Consumer>,
    durability: Durability,
    identity: u64,
    fresh_journal: u64,
    /// The journal has all that the last leader did.
    whole: bool,
    leading: bool,
    watermarks: Watermarks,
    /// What was last put in `shared.wanted`.
    wanted: u64,
    chores_at: u64,
    timers_at: u64,
    /// When the next rehearsal is due, if there are to be any.
    rehearsal_at: Option<u64>,
    /// The position at which clients were last told how far the journal is, and when.
    progress: (u64, u64),
    milestones: [u64; 2],
    stopwatch: Stopwatch,
    /// Taken from their queues, and not yet possible.
    order: Option<RoleCommand>,
    visit: Option<ClientEvent>,
    kills: Vec<DueKill>,
    failure: Option<anyhow::Error>,
    request: Buffer,
}

impl TradingLoop {
    pub(crate) fn new(
        plan: &LoopConfig,
        (engine, whole): (Engine, bool),
        (journal, feed): (Producer, Option<Consumer>),
        shared: Arc<SharedState>,
        queues: Arc<Queues>,
    ) -> Self {
        Self {
            wires: Wires::new(engine.connections()),
            engine,
            ports: Ports::new(journal, plan.clients, queues.clone()),
            shared,
            queues,
            feed,
            durability: plan.durability,
            identity: plan.identity,
            fresh_journal: plan.fresh_journal,
            whole,
            leading: false,
            watermarks: Watermarks::default(),
            wanted: 0,
            chores_at: 0,
            timers_at: 0,
            rehearsal_at: plan.warms_caches.then_some(0),
            progress: (0, 0),
            milestones: [0; 2],
            stopwatch: Stopwatch::default(),
            order: None,
            visit: None,
            kills: Vec::with_capacity(Kills::QUEUE),
            failure: None,
            request: [0; _],
        }
    }

    /// The engine, to look at.
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// Whether it has begun to lead.
    pub fn is_leading(&self) -> bool {
        self.leading
    }

    /// Why it cannot go on, if it cannot.
    pub fn failure(&mut self) -> Option<anyhow::Error> {
        self.failure.take()
    }

    /// Does a slice of work, and returns how much.
    #[inline]
    pub fn poll(&mut self, net: &mut impl Transport, now: Now) -> usize {
        self.stopwatch.lap(now.mono, &self.queues.meters);
        let mut work = if self.leading { 0 } else { self.follow() };
        self.look_ahead();
        if now.mono >= self.chores_at {
            work += self.chores(net, now);
        }
        if self.leading && self.has_lease(now) {
            work += self.take_requests(net, now);
            work += net.poll(now.mono);
            work += self.wires.receive(net, &mut self.engine, now, &mut self.ports);
            if work != 0 || now.mono >= self.timers_at {
                work += self.engine.poll(now, &mut self.ports);
                work += self.wires.transmit(net, &mut self.engine, now);
                self.wires.redial(net, &mut self.engine, &self.queues, now);
                self.timers_at = if work == 0 { now.mono + TIMERS } else { 0 };
                self.keep_warm(net, work, now);
            }
        }
        if self.wanted < self.engine.awaited() {
            self.wanted = self.engine.awaited();
            self.shared.wanted.store(self.wanted, Release);
        }
        work
    }

    /// Lets go of the venues without a word, because another node may be using the address.
    pub fn retire(&mut self, net: &mut impl Transport) {
        self.wires.forget(net);
    }

    #[inline]
    fn has_lease(&self, now: Now) -> bool {
        now.mono < self.shared.lease_until.load(Acquire)
    }

    #[inline]
    fn look_ahead(&mut self) {
        let shared = &*self.shared;
        let synced = shared.synced.load(Acquire);
        let released = match self.durability {
            Durability::Process => u64::MAX,
            Durability::Disk => synced,
            Durability::Standby => match shared.standby_received.load(Acquire) {
                u64::MAX => synced,
                received => received,
            },
        };
        self.watermarks = Watermarks { released, safe: shared.safe() };
        self.engine.set_watermarks(self.watermarks, shared.disk_full.load(Acquire));
    }

    #[inline]
    fn take_requests(&mut self, net: &mut impl Transport, now: Now) -> usize {
        let mut work = 0;
        for index in 0..self.ports.guests.len() {
            let before = work;
            while work - before < BURST
                && self.engine.takes_requests(&mut self.ports)
                && let Some(request) = self.next_request(index)
            {
                let (client, first) = (self.ports.guests[index].client, work == before);
                let (ports, wires) = (&mut self.ports, &self.wires);
                let express = &mut Express { ports, wires, net: &mut *net, now: now.mono, first };
                self.engine.handle_request(client, &request, now, express);
                self.ports.prepare();
                self.stopwatch.take_request(request.sent_at.unwrap_or(now.mono));
                work += 1;
            }
        }
        work
    }

    #[inline]
    fn keep_warm(&mut self, net: &mut impl Transport, work: usize, now: Now) {
        let Some(due) = self.rehearsal_at.as_mut().filter(|due| work != 0 || now.mono >= **due)
        else {
            return;
        };
        *due = now.mono + REHEARSAL;
        if work == 0 && self.engine.takes_requests(&mut self.ports) {
            let (ports, wires) = (&mut self.ports, &self.wires);
            let express =
                &mut Express { ports, wires, net: &mut *net, now: now.mono, first: false };
            self.engine.warm_caches(now, express);
            net.warm_caches();
        }
    }

    /// A client's memory is copied before it is read, since the client can change it at any time.
    #[inline]
    fn next_request(&mut self, index: usize) -> Option<Request> {
        let guest = Some(&mut self.ports.guests[index]).filter(|guest| guest.ending.is_none())?;
        let ending = match guest.requests.pop_into(&mut self.request) {
            Ok(None) if !guest.leaving => return None,
            Ok(None) => Ending::Left,
            Ok(Some(length)) => match Request::decode(&self.request[..length]) {
                Ok(request) => return Some(request),
                Err(malformed) => Ending::Malformed(malformed),
            },
            Err(corrupt) => Ending::Corrupt(corrupt),
        };
        guest.ending = Some(ending);
        None
    }

    /// Applies the primary's records, and passes them on to our own journal.
    fn follow(&mut self) -> usize {
        let Some(feed) = &mut self.feed else { return 0 };
        let mut work = 0;
        while work < FEED_BURST
            && self.failure.is_none()
            && self.ports.has_room()
            && let Some(bytes) = feed.peek().expect("the feed is this process's own")
        {
            let record = Record::trusted(bytes).expect("it was checked on arrival");
            match self.engine.follow(record) {
                Ok(()) => self.ports.copy(record),
                Err(error) => {
                    let context = "the primary's records cannot be read: upgrade the standby first";
                    self.failure = Some(anyhow::Error::new(error).context(context));
                }
            }
            feed.advance();
            (work, self.whole) = (work + 1, false);
        }
        if work != 0 {
            feed.release();
        }
        work
    }
}
