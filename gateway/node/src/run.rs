//! A node's process: what is opened once, and the trading thread, which keeps its transport
//! through every change of role.

use std::net::{SocketAddr, TcpListener};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::thread::{Builder, Scope, ScopedJoinHandle};

use anyhow::{Context, Result, anyhow};
use crossbeam::channel::{Receiver, Sender, bounded};
use postern_api::session::Now;
use postern_hw::clock::Clock;
use postern_hw::cpu::{self, Idle};
use postern_hw::net::{self, Transport, WithTransport};
use postern_hw::unix;

use crate::admin::Registry;
use crate::clients::Doors;
use crate::config::Idling;
use crate::passwords::KeyFileWriter;
use crate::supervisor::Supervisor;
use crate::systemd::Systemd;
use crate::{Config, DataDirectory, TradingLoop};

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

/// Runs a node until it is told to stop, and then logs out.
pub fn run<'a>(config: &Config, signals: impl Into<Signals<'a>>) -> Result<()> {
    let (home, signals) = (DataDirectory::new(&config.data), signals.into());
    let _lock = home.lock()?;
    config.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    let (pair_key, mut config) = (config.pair.as_ref().map(|pair| &pair.key), config.clone());
    let secret = || pair_key.map_or_else(|| home.sealing_secret(), |key| Ok(key.clone()));
    let (keeper, config) = (KeyFileWriter::new(&mut config, secret)?, &config);
    let ((shifts, take), (give, ends)) = (bounded(0), bounded(1));
    std::thread::scope(|scope| {
        let floor = Floor { config, shifts: take, ends: give.clone() };
        Builder::new().name("trading".into()).spawn_scoped(scope, move || {
            // A few to spare, for connections that are still closing.
            let backups =
                config.engine.sessions.iter().filter(|it| it.settings.connects_to_backup());
            let connections = 2 * (config.engine.sessions.len() + backups.count()) + 2;
            if let Err(error) = net::open(&config.transport, connections, floor) {
                let _ = give.send(Err(error.into()));
            }
        })?;
        let trading = Trading { shifts, ends };
        trading.wait()?;
        let tcp = listen_tcp("client_listen", config.client_listen)?;
        let fix = listen_tcp("fix_listen", config.fix_listen)?;
        let shared = config.shared_socket.as_deref().map(listen_to_all).transpose()?;
        let doors = Doors { local: listen(&home.client_socket())?, shared, tcp, fix };
        let admin = listen(&home.admin_socket())?;
        let (home, registry) = (&home, Registry::new(config));
        let (monitor, systemd) =
            (listen_tcp("monitor", config.monitor)?, Systemd::from_environment());
        let result = Supervisor {
            config,
            home,
            signals,
            keeper,
            registry,
            doors,
            admin,
            monitor,
            systemd,
            trading,
        }
        .run();
        let own = [home.client_socket(), home.admin_socket()];
        for socket in own.iter().chain(&config.shared_socket) {
            let _ = std::fs::remove_file(socket);
        }
        result
    })
}

fn listen(path: &Path) -> Result<UnixListener> {
    let listener = unix::bind(path).with_context(|| path.display().to_string())?;
    listener.set_nonblocking(true)?;
    Ok(listener)
}

fn listen_to_all(path: &Path) -> Result<UnixListener> {
    let listener = listen(path)?;
    std::fs::set_permissions(path, PermissionsExt::from_mode(0o666))?;
    Ok(listener)
}

fn listen_tcp(key: &str, address: Option<SocketAddr>) -> Result<Option<TcpListener>> {
    let Some(address) = address else { return Ok(None) };
    let listener = TcpListener::bind(address).with_context(|| format!("{key} {address}"))?;
    listener.set_nonblocking(true)?;
    Ok(Some(listener))
}

/// Pins the calling thread if it has a core, and returns its way of idling.
pub(crate) fn settle(core: Option<usize>, idling: Idling) -> Result<Idle> {
    if let Some(core) = core {
        cpu::pin(core).with_context(|| format!("cannot pin a thread to core {core}"))?;
    }
    Ok(if idling == Idling::Spin { Idle::spin() } else { Idle::backoff() })
}

/// Sets a flag when its thread ends, however that happens, so that the others end too.
pub(crate) struct Bell<'a>(pub &'a AtomicBool);

impl Drop for Bell<'_> {
    fn drop(&mut self) {
        self.0.store(true, Release);
    }
}

/// Starts a thread that rings `closing` when it ends.
pub(crate) fn spawn<'s, R: Send + 's>(
    scope: &'s Scope<'s, '_>,
    name: &str,
    closing: &'s AtomicBool,
    work: impl FnOnce() -> Result<R> + Send + 's,
) -> Result<ScopedJoinHandle<'s, Result<R>>> {
    Ok(Builder::new().name(name.into()).spawn_scoped(scope, move || {
        let _bell = Bell(closing);
        work()
    })?)
}

pub(crate) fn join<R>(thread: ScopedJoinHandle<Result<R>>) -> Result<R> {
    let name = thread.thread().name().unwrap_or_default().to_owned();
    thread
        .join()
        .unwrap_or_else(|_| Err(anyhow!("it has died")))
        .context(format!("the {name} thread"))
}

/// A trading loop, and the flag that ends it.
type Shift = (TradingLoop, Arc<AtomicBool>);

/// A handle on the trading thread, which ends when this is dropped.
pub(crate) struct Trading {
    shifts: Sender<Shift>,
    ends: Receiver<Result<()>>,
}

impl Trading {
    pub fn begin(&self, trading: TradingLoop, closing: Arc<AtomicBool>) -> Result<()> {
        self.shifts.send((trading, closing)).map_err(|_| anyhow!("the trading thread has died"))
    }

    /// Waits until the thread is free.
    pub fn wait(&self) -> Result<()> {
        self.ends.recv().context("the trading thread has died")?
    }
}

struct Floor<'a> {
    config: &'a Config,
    shifts: Receiver<Shift>,
    ends: Sender<Result<()>>,
}

impl WithTransport for Floor<'_> {
    type Output = ();

    fn run<T: Transport>(self, mut net: T) {
        let mut idle = match settle(self.config.threads.trading, self.config.threads.idle) {
            Ok(idle) => idle,
            Err(error) => return drop(self.ends.send(Err(error))),
        };
        let (mut clock, mut result) = (Clock::new(), Ok(()));
        while self.ends.send(result).is_ok()
            && let Ok((mut trading, closing)) = self.shifts.recv()
        {
            let _bell = Bell(&closing);
            result = Ok(());
            while !closing.load(Acquire) && result.is_ok() {
                let reading = clock.now();
                idle.after(trading.poll(&mut net, Now { wall: reading.wall, mono: reading.mono }));
                result = trading.failure().map_or(Ok(()), Err);
            }
            trading.retire(&mut net);
        }
    }
}
