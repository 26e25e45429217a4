//! The trading thread's loop: clients' rings and venues' connections on one side, the engine on
//! the other. Once warm it does not allocate, lock, format or wait.
//!
//! An order's path: [`TradingLoop::poll`] calls `take_requests`, which hands the request to the
//! engine with a `RequestSink`. The sink puts the order's record in the journal's ring, and then
//! gives its bytes to the transport.

mod admin;
mod attaching;
mod clients;
mod connections;
mod context;
mod kills;
mod metrics;
mod output;
mod role;

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Release};

use postern_api::session::Now;
use postern_engine::{Command, Engine, Watermarks};
use postern_hw::net::Transport;
use postern_hw::ring::{Consumer, Producer};
use postern_standby::SharedState;

use self::attaching::Attaching;
use self::connections::Connections;
use self::context::Context;
use self::kills::PendingKills;
use self::metrics::Metrics;
use self::output::{Output, RequestSink};
use self::role::NodeRole;
use crate::config::{Durability, LoopConfig};
use crate::queues::{Action, Effect, Queues};

/// How many requests of one client are taken in one pass.
const BURST: usize = 16;
/// While nothing arrives, the engine is polled only this often, in nanoseconds. That keeps short
/// the pass that an order may have to wait for.
const TIMER_INTERVAL: u64 = 2000;
/// After this long with no work, the order's path is run without sending, to keep it in the caches.
const WARMING_INTERVAL: u64 = 20_000;
const HOUSEKEEPING_INTERVAL: u64 = 100_000;
/// How many of the FIX acceptor's notes are journalled at a time.
const NOTES: usize = 4;

/// The trading loop.
pub struct TradingLoop {
    context: Context,
    connections: Connections,
    role: NodeRole,
    attaching: Attaching,
    kills: PendingKills,
    metrics: Metrics,
    durability: Durability,
    /// What was last put in `shared.wanted`.
    wanted: u64,
    housekeeping_at: u64,
    timers_at: u64,
    /// When the caches are next warmed, if they ever are.
    warming_at: Option<u64>,
}

impl TradingLoop {
    /// `complete` says that the journal has all that the last leader did.
    pub(crate) fn new(
        plan: &LoopConfig,
        engine: Engine,
        journal: Producer,
        feed: Option<Consumer>,
        complete: bool,
        shared: &Arc<SharedState>,
        queues: &Arc<Queues>,
    ) -> Self {
        let (shared, queues) = (shared.clone(), queues.clone());
        let output = Output::new(journal, plan.clients, queues.clone());
        Self {
            connections: Connections::new(engine.connections()),
            context: Context { engine, output, shared, queues, leading: false, safe: 0 },
            role: NodeRole::new(plan, feed, complete),
            attaching: Attaching::default(),
            kills: PendingKills::new(),
            metrics: Metrics::default(),
            durability: plan.durability,
            wanted: 0,
            housekeeping_at: 0,
            timers_at: 0,
            warming_at: plan.warms_caches.then_some(0),
        }
    }

    /// The engine, for inspection.
    pub fn engine(&self) -> &Engine {
        &self.context.engine
    }

    /// Whether this node has begun to lead.
    pub fn is_leading(&self) -> bool {
        self.context.leading
    }

    /// Why the loop cannot go on, if it cannot.
    pub fn failure(&mut self) -> Option<anyhow::Error> {
        self.role.failure.take()
    }

    /// Does a slice of work, and returns how much.
    #[inline]
    pub fn poll(&mut self, net: &mut impl Transport, now: Now) -> usize {
        self.metrics.begin_pass(now.mono, &self.context.queues.meters);
        let mut work = if self.context.leading { 0 } else { self.role.follow(&mut self.context) };
        self.update_watermarks();
        if now.mono >= self.housekeeping_at {
            work += self.housekeeping(net, now);
        }
        if self.context.leading && self.context.has_lease(now) {
            work += self.take_requests(net, now);
            work += net.poll(now.mono);
            let Context { engine, output, queues, .. } = &mut self.context;
            work += self.connections.receive(net, engine, now, output);
            if work != 0 || now.mono >= self.timers_at {
                work += engine.poll(now, output);
                work += self.connections.flush(net, engine, now);
                self.connections.open_and_close(net, engine, queues, now);
                self.timers_at = if work == 0 { now.mono + TIMER_INTERVAL } else { 0 };
                self.warm_caches(net, work, now);
            }
        }
        if self.wanted < self.context.engine.awaited() {
            self.wanted = self.context.engine.awaited();
            self.context.shared.wanted.store(self.wanted, Release);
        }
        work
    }

    /// Drops the venues' connections without sending anything, because another node may be using
    /// the address.
    pub fn retire(&mut self, net: &mut impl Transport) {
        self.connections.forget(net);
    }

    /// Carries out an operator's action, and says whether it could. For simulations, which have no
    /// admin socket.
    pub fn operate(&mut self, effect: Effect, now: Now) -> bool {
        let action = &mut Action { who: String::new(), what: String::new(), effect };
        admin::act(&mut self.context, &mut self.kills, action, now).is_ok()
    }

    /// Begins to carry out an operator's command about a session, or says why it cannot.
    pub fn command(&mut self, index: usize, asked: Command, now: Now) -> Result<(), &'static str> {
        self.context.command(index, asked, now)
    }

    #[inline]
    fn take_requests(&mut self, net: &mut impl Transport, now: Now) -> usize {
        let (Context { engine, output, .. }, connections) = (&mut self.context, &self.connections);
        let mut work = 0;
        for index in 0..output.clients.attached.len() {
            let before = work;
            while work - before < BURST
                && engine.takes_requests(output)
                && let Some(request) = output.clients.next_request(index)
            {
                let (client, first) = (output.clients.attached[index].client, work == before);
                let sink = &mut RequestSink { output, connections, net, now: now.mono, first };
                engine.handle_request(client, &request, now, sink);
                output.prepare_journal();
                self.metrics.count_request(request.sent_at.unwrap_or(now.mono));
                work += 1;
            }
        }
        work
    }

    #[inline]
    fn update_watermarks(&mut self) {
        let Context { engine, shared, safe, .. } = &mut self.context;
        let synced = shared.synced.load(Acquire);
        let released = match self.durability {
            Durability::Process => u64::MAX,
            Durability::Disk => synced,
            Durability::Standby => match shared.standby_received.load(Acquire) {
                u64::MAX => synced,
                received => received,
            },
        };
        *safe = shared.safe();
        engine.set_watermarks(Watermarks { released, safe: *safe }, shared.disk_full.load(Acquire));
    }

    #[inline]
    fn warm_caches(&mut self, net: &mut impl Transport, work: usize, now: Now) {
        let Some(due) = self.warming_at.as_mut().filter(|due| work != 0 || now.mono >= **due)
        else {
            return;
        };
        *due = now.mono + WARMING_INTERVAL;
        let (Context { engine, output, .. }, connections) = (&mut self.context, &self.connections);
        if work == 0 && engine.takes_requests(output) {
            let sink = &mut RequestSink { output, connections, net, now: now.mono, first: false };
            engine.warm_caches(now, sink);
            net.warm_caches();
        }
    }

    /// The work that is done between orders, a few thousand times a second.
    #[inline(never)]
    fn housekeeping(&mut self, net: &mut impl Transport, now: Now) -> usize {
        self.housekeeping_at = now.mono + HOUSEKEEPING_INTERVAL;
        let context = &mut self.context;
        context.shared.pulses[0].store(now.mono, Release);
        self.metrics.publish(context, net, now.mono);
        // A node that begins to lead carries out its kills before it takes any request.
        let mut work = self.role.poll(context, net, now) + self.kills.poll(context, now);
        work += self.attaching.poll(context, now);
        work += admin::poll(context, &mut self.kills, &self.metrics, net, now);
        if !context.leading {
            return work;
        }
        work += record_notes(context, now);
        if context.shared.fenced.load(Acquire) {
            self.connections.forget(net);
        }
        while let Some((lookup, address)) = context.queues.addresses.pop() {
            self.connections.handle_address(lookup, address, &mut context.engine);
        }
        if context.queues.stop.load(Acquire) {
            context.engine.stop(now);
        }
        if context.engine.state().is_stopped() && self.wanted == context.engine.awaited() {
            context.shared.stopped.store(true, Release);
        } else if context.engine.has_room(&mut context.output) {
            let (day, week) = context.queues.day();
            context.engine.begin_day(day, week, now, &mut context.output);
        }
        // A client that sees no heartbeat looks for another primary.
        if context.has_lease(now) && !context.engine.state().is_stopped() {
            context.output.clients.attached.iter().for_each(|it| it.reports.beat(now.mono));
        }
        context.output.clients.report_progress(context.engine.shown(), now.mono);
        self.metrics.update_milestones(&context.engine, now.mono);
        work
    }
}

/// Journals some of the FIX acceptor's notes.
fn record_notes(Context { engine, output, queues, .. }: &mut Context, now: Now) -> usize {
    let (acceptor, mut work) = (&queues.acceptor, 0);
    while work < NOTES
        && !acceptor.notes.is_empty()
        && !acceptor.recorded.is_full()
        && engine.has_room(output)
        && let Some((client, note)) = acceptor.notes.pop()
    {
        let place = engine.note(client, note.anchor, &note.bytes, now, output);
        acceptor.recorded.push((client, note, place.position)).expect("there is no other sender");
        work += 1;
    }
    work
}
