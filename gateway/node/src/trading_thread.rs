//! The trading thread. It keeps its transport through every change of role, and runs one trading
//! loop after another on it.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Acquire;
use std::thread::{Builder, Scope};

use anyhow::{Context, Result, anyhow};
use crossbeam::channel::{Receiver, Sender, bounded};
use postern_api::session::Now;
use postern_hw::clock::Clock;
use postern_hw::net::{self, Transport, WithTransport};

use crate::threads::{SetOnDrop, pin_and_idle};
use crate::{Config, TradingLoop};

/// A trading loop, and the flag that ends it.
type Job = (TradingLoop, Arc<AtomicBool>);

/// A handle on the trading thread, which ends when this is dropped.
pub(crate) struct TradingThread {
    jobs: Sender<Job>,
    results: Receiver<Result<()>>,
}

impl TradingThread {
    /// Starts the thread, and waits until it has opened its transport.
    pub fn spawn<'s>(scope: &'s Scope<'s, '_>, config: &'s Config) -> Result<Self> {
        let (jobs, job_receiver) = bounded(0);
        let (result_sender, results) = bounded(1);
        let worker = Worker { config, jobs: job_receiver, results: result_sender.clone() };
        Builder::new().name("trading".into()).spawn_scoped(scope, move || {
            let sessions = &config.engine.sessions;
            let backups = sessions.iter().filter(|it| it.settings.connects_to_backup());
            // A few to spare, for connections that are still closing.
            let connections = 2 * (sessions.len() + backups.count()) + 2;
            if let Err(error) = net::open(&config.transport, connections, worker) {
                let _ = result_sender.send(Err(error.into()));
            }
        })?;
        let thread = Self { jobs, results };
        thread.wait().map(|()| thread)
    }

    pub fn begin(&self, trading: TradingLoop, closing: Arc<AtomicBool>) -> Result<()> {
        self.jobs.send((trading, closing)).map_err(|_| anyhow!("the trading thread has died"))
    }

    /// Waits until the thread is free.
    pub fn wait(&self) -> Result<()> {
        self.results.recv().context("the trading thread has died")?
    }
}

struct Worker<'a> {
    config: &'a Config,
    jobs: Receiver<Job>,
    results: Sender<Result<()>>,
}

impl WithTransport for Worker<'_> {
    type Output = ();

    fn run<T: Transport>(self, mut net: T) {
        let mut idle = match pin_and_idle(self.config.threads.trading, self.config.threads.idle) {
            Ok(idle) => idle,
            Err(error) => return drop(self.results.send(Err(error))),
        };
        let (mut clock, mut result) = (Clock::new(), Ok(()));
        while self.results.send(result).is_ok()
            && let Ok((mut trading, closing)) = self.jobs.recv()
        {
            let _guard = SetOnDrop(&closing);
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
