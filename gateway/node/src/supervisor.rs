//! The main thread. It recovers the node, starts the other threads, and does whatever may wait:
//! logs, operators, the calendar and snapshots. When the node changes from primary to standby, it
//! does all that again, so that there is only one way into any role.

use std::net::TcpListener;
use std::os::fd::AsFd;
use std::os::unix::net::UnixListener;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::thread::{Builder, Scope};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use postern_api::session::{MAX_CLIENT, MILLISECOND, SECOND};
use postern_hw::cpu::Idle;
use postern_hw::memory::Region;
use postern_hw::net::Kernel;
use postern_hw::ring::{self, Producer};
use postern_hw::{clock, unix};
use postern_journal::Sizes;
use postern_journal::disk::Directory;
use postern_standby::witness::Threaded;
use postern_standby::{History, Pair, PairIo, Rejoin, Role, SharedState};

use crate::admin::{AdminServer, Output};
use crate::audit_trail::Archive;
use crate::clients::{AcceptorNode, ClientListener, ListeningSockets, start_acceptor};
use crate::config::Idling;
use crate::home::random;
use crate::passwords::KeyFileWriter;
use crate::registry::Registry;
use crate::snapshots::Snapshots;
use crate::systemd::Systemd;
use crate::threads::{SetOnDrop, join, pin_and_idle, spawn};
use crate::trading_thread::TradingThread;
use crate::{Config, DataDirectory, LoopConfig, Loops, Queues};

const RING: usize = 16 << 20;
const FEED: usize = 4 << 20;
/// How long a stop may take, beyond the sessions' own timeouts.
const STOP_MARGIN: u64 = 2 * SECOND;
/// How often key files are compared with the journal's passwords.
const PASSWORD_INTERVAL: u64 = 100 * MILLISECOND;

type RealPair = Pair<Kernel, Directory, Threaded>;

/// What the process around a node asks of it.
#[derive(Debug, Clone, Copy)]
pub struct Signals<'a> {
    /// Log out and stop.
    pub stop: &'a AtomicBool,
    /// Reload the file. The node clears it.
    pub reload: Option<&'a AtomicBool>,
}

impl<'a> From<&'a AtomicBool> for Signals<'a> {
    fn from(stop: &'a AtomicBool) -> Self {
        Self { stop, reload: None }
    }
}

pub(crate) struct Supervisor<'a> {
    pub config: &'a Config,
    pub home: &'a DataDirectory,
    pub disk: Directory,
    pub signals: Signals<'a>,
    pub key_writer: KeyFileWriter,
    pub registry: Registry,
    pub sockets: ListeningSockets,
    pub admin: UnixListener,
    pub monitor: Option<TcpListener>,
    pub systemd: Option<Systemd>,
    pub trading: TradingThread,
}

impl Supervisor<'_> {
    pub fn run(self) -> Result<()> {
        let (config, disk, journal) = (self.config, &self.disk, self.home.journal());
        let ring = self.home.ring(&config.journal.ring_directory)?;
        let identity = self.home.identity()?;
        while !self.signals.stop.load(Acquire) {
            let plan = self.loop_config(identity)?;
            let about_ring = || ring.display().to_string();
            let new_ring =
                || Region::create(&ring, ring::region_len(RING)).with_context(about_ring);
            let loops = Loops::recover(&plan, disk, Region::open(&ring).ok(), new_ring)
                .with_context(|| format!("cannot recover from {}", journal.display()))?;
            let kills = loops.shared.kills.load(&Directory::new(&config.data));
            kills.with_context(|| format!("cannot read {}/kills", config.data.display()))?;
            if config.threads.idle == Idling::Spin {
                postern_hw::memory::make_resident();
            }
            let (rejoin, drained) = self.serve(loops, identity)?;
            if drained {
                std::fs::remove_file(&ring).with_context(about_ring)?;
            }
            if let Some(Rejoin::Diverged(keep)) = rejoin {
                Archive::new(config).prepare_to_rewind(keep)?;
            }
            rejoin.map(|rejoin| rejoin.prepare(disk)).transpose()?;
        }
        tracing::info!("stopped");
        Ok(())
    }

    fn loop_config(&self, identity: u64) -> Result<LoopConfig> {
        let Config { journal, pair, threads, durability, .. } = self.config;
        Ok(LoopConfig {
            engine: self.registry.current().engine.clone(),
            durability: *durability,
            sizes: Sizes { segment: journal.segment_mb << 20, spares: journal.reserve_segments },
            warms_caches: threads.idle == Idling::Spin,
            clients: MAX_CLIENT.into(),
            identity,
            fresh_journal: random()?,
            feed: pair.as_ref().map(|_| Region::anonymous(ring::region_len(FEED))).transpose()?,
        })
    }

    /// Runs the loops until the node stops or must rejoin its peer. Returns why it must rejoin, and
    /// whether its ring is empty.
    fn serve(&self, loops: Loops<Directory>, identity: u64) -> Result<(Option<Rejoin>, bool)> {
        let Loops { trading, mut journal_loop, shared, queues, pair, snapshot } = loops;
        let (config, threads) = (self.config, self.config.threads);
        let pair = pair.map(|(history, feed)| self.pair(history, feed, identity, &shared));
        let pair = pair.transpose()?;
        let (closing, traded) = (Arc::new(AtomicBool::new(false)), AtomicBool::new(false));
        let server = AdminServer {
            config,
            shared: &shared,
            queues: &queues,
            key_writer: &self.key_writer,
            registry: &self.registry,
            closing: &closing,
            turn: Default::default(),
        };
        let mut clients =
            ClientListener::new(&self.registry, &self.sockets, self.disk.clone(), &shared, &queues);
        let idling = |core: Option<usize>| core.map_or(Idling::Backoff, |_| threads.idle);
        let (day, week) = config.schedule.day(clock::system().wall);
        queues.set_day(day, week);
        std::thread::scope(|scope| {
            let (_closed, last) = (SetOnDrop(&closing), SetOnDrop(&traded));
            let journal = spawn(scope, "journal", &closing, || {
                let mut idle = pin_and_idle(threads.journal, idling(threads.journal))?;
                while !traded.load(Acquire) {
                    idle.after(journal_loop.poll(clock::system().mono)?);
                }
                journal_loop.finish(clock::system().mono)
            })?;
            let replication = pair.map(|pair| {
                spawn(scope, "replication", &closing, || {
                    let idle = pin_and_idle(threads.replication, idling(threads.replication))?;
                    Ok(replicate(pair, idle, &server))
                })
            });
            let replication = replication.transpose()?;
            let clients = spawn(scope, "clients", &closing, || {
                let mut idle = Idle::backoff();
                while !closing.load(Acquire) {
                    let work = clients.poll(clock::system().mono);
                    idle.after(work + usize::from(work == 0 && clients.rest()));
                }
                Ok(())
            })?;
            let acceptor = self.sockets.fix.as_ref().map(|listener| {
                let (disk, is_of_pair) = (self.disk.clone(), config.pair.is_some());
                let node = AcceptorNode::new(shared.clone(), queues.clone(), disk, is_of_pair);
                start_acceptor(scope, node, listener, &self.registry, &closing)
            });
            let acceptor = acceptor.transpose()?;
            self.start_watchers(scope, &server)?;
            self.trading.begin(trading, closing.clone())?;
            self.supervise(scope, &server, snapshot);
            closing.store(true, Release);
            let trading = self.trading.wait();
            drop(last);
            log_notices(&queues);
            server.save_kills().unwrap_or_else(|error| tracing::error!("{error:#}"));
            let (drained, rejoin) = (join(journal)?, replication.map_or(Ok(None), join)?);
            join(clients).and(acceptor.map_or(Ok(()), join)).and(trading)?;
            Ok((rejoin, drained))
        })
    }

    /// Starts the threads that only observe, and end when the node closes.
    fn start_watchers<'s>(
        &'s self,
        scope: &'s Scope<'s, '_>,
        server: &'s AdminServer,
    ) -> Result<()> {
        let named = |name: &str| Builder::new().name(name.into());
        if let Some(listener) = &self.monitor {
            named("monitor").spawn_scoped(scope, || crate::monitor::serve(listener, server))?;
        }
        if let Some(systemd) = &self.systemd {
            let notify = || systemd.notify(&server.shared.pulses[0], server.closing);
            named("systemd").spawn_scoped(scope, notify)?;
        }
        Ok(())
    }

    fn pair(
        &self,
        history: History,
        feed: Producer,
        identity: u64,
        shared: &Arc<SharedState>,
    ) -> Result<RealPair> {
        let pair = self.config.pair.as_ref().expect("only a pair has a feed");
        let config = postern_standby::Config {
            name: self.config.node,
            identity,
            seed: random()?,
            listen: pair.listen,
            peer: pair.peer,
            setup: self.registry.current().setup(),
            lease: u64::from(pair.lease_ms) * MILLISECOND,
            suspicion: u64::from(pair.suspicion_ms) * MILLISECOND,
            window: self.config.engine.window,
        };
        let witness = Threaded::spawn(pair.witness.open().map_err(|cause| anyhow!(cause))?)?;
        let net = Kernel::new(&Default::default(), RealPair::CONNECTIONS);
        let io = PairIo { net, disk: self.disk.clone(), witness };
        Pair::new(config, io, shared.clone(), feed, history, clock::system().mono)
            .with_context(|| format!("cannot listen for the peer on {}", pair.listen))
    }

    /// The main loop. It ends when the other loops should.
    fn supervise<'s>(&'s self, scope: &'s Scope<'s, '_>, server: &'s AdminServer, snapshot: u64) {
        let AdminServer { config, shared, queues, closing, .. } = *server;
        let mut snapshots = Snapshots::new(server, &self.disk, snapshot);
        let (mut deadline, mut limits_recorded) = (None, false);
        let (mut passwords_at, mut kills_at) = (0, 0);
        while !closing.load(Acquire) {
            let _ = unix::wait_readable(&[self.admin.as_fd()], Duration::from_millis(5));
            if let Ok((stream, _)) = self.admin.accept() {
                let log = |error| tracing::debug!("an operator: {error}");
                let serve = move || server.serve(&stream).unwrap_or_else(log);
                let _ = Builder::new().name("operator".into()).spawn_scoped(scope, serve);
            }
            let now = clock::system();
            log_notices(queues);
            crate::resolver::answer(config, queues);
            shared.tend_kills();
            if now.mono >= kills_at
                && let Err(error) = server.save_kills()
            {
                tracing::error!("{error:#}");
                kills_at = now.mono + SECOND;
            }
            if self.signals.reload.is_some_and(|asked| asked.swap(false, Relaxed)) {
                let _ = Builder::new().name("reload".into()).spawn_scoped(scope, || reload(server));
            }
            let (day, week) = config.schedule.day(now.wall);
            queues.set_day(day, week);
            if queues.leading.load(Acquire) {
                limits_recorded = limits_recorded || server.record_limits().is_ok();
                server.record_deferred();
            }
            if self.key_writer.has_work() && now.mono >= passwords_at {
                passwords_at = now.mono + PASSWORD_INTERVAL;
                follow_passwords(server);
            }
            if !(self.signals.stop.load(Acquire) || queues.stop.load(Acquire)) {
                snapshots.poll(scope, now);
                continue;
            }
            queues.stop.store(true, Release);
            let timeout_ms = config.engine.sessions.iter().map(|it| it.connect.timeout_ms).max();
            let timeout = STOP_MARGIN + u64::from(timeout_ms.unwrap_or(0)) * MILLISECOND;
            let following = config.pair.is_some() && shared.view().role != Role::Primary;
            if following || shared.has_handed_over() {
                return;
            } else if now.mono >= *deadline.get_or_insert(now.mono + timeout) {
                return tracing::warn!("stopping without having logged out");
            }
        }
    }
}

fn replicate(mut pair: RealPair, mut idle: Idle, server: &AdminServer) -> Option<Rejoin> {
    while !server.closing.load(Acquire) && pair.rejoin().is_none() {
        server.queues.setups.pop().into_iter().for_each(|setup| pair.set_setup(setup));
        idle.after(pair.poll(clock::system().mono));
    }
    pair.rejoin().cloned()
}

fn reload(server: &AdminServer) {
    match server.reload("SIGHUP", &mut Output(&mut std::io::sink())) {
        Ok(()) => tracing::info!("SIGHUP: the file has been read again"),
        Err(error) => tracing::error!("SIGHUP: {error:#}"),
    }
}

fn follow_passwords(server: &AdminServer) {
    for (index, session) in server.overview().unwrap_or_default().sessions.iter().enumerate() {
        if let Err(error) = server.key_writer.follow(index, session.passwords) {
            tracing::warn!("{error:#}; only the journal has the new password");
        }
    }
}

fn log_notices(queues: &Queues) {
    while let Some((session, notice)) = queues.notices.pop() {
        if notice.is_warning() {
            tracing::warn!("session {session}: {notice}");
        } else {
            tracing::info!("session {session}: {notice}");
        }
    }
    if let lost @ 1.. = queues.lost_notices.swap(0, Relaxed) {
        tracing::warn!("{lost} lines of the log were dropped; the journal has every message");
    }
}
