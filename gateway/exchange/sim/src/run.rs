//! Drives a [`Server`] in real time.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

use postern_hw::clock::Clock;
use postern_hw::cpu;
use postern_hw::net::{self, Transport, WithTransport};

use crate::control::ControlSocket;
use crate::{Config, Idle, Server, StartError};

/// Leaves room for a member that reconnects while its dead connections are still held.
const CONNECTIONS_PER_SESSION: usize = 16;

/// The control socket costs system calls, so an idle one is looked at only this often.
const CONTROL_PERIOD_NS: u64 = 500_000;

/// Runs the exchange on the calling thread until `stop` is set.
pub fn run(config: Config, stop: &AtomicBool) -> Result<(), StartError> {
    let max_conns = CONNECTIONS_PER_SESSION * config.sessions.len().max(1);
    net::open(&config.transport.clone(), max_conns, Loop { config, stop })?
}

struct Loop<'a> {
    config: Config,
    stop: &'a AtomicBool,
}

impl WithTransport for Loop<'_> {
    type Output = Result<(), StartError>;

    fn run<T: Transport>(self, transport: T) -> Self::Output {
        let Self { config, stop } = self;
        if let Some(core) = config.core {
            cpu::pin(core).map_err(|cause| StartError::Pin { core, cause })?;
        }
        let mut idle = match config.idle {
            Idle::Backoff => cpu::Idle::backoff(),
            Idle::Spin => cpu::Idle::spin(),
        };
        let (mut clock, path) = (Clock::new(), config.control.clone());
        let mut server = Server::new(config, transport, clock.now())?;
        let bind = |path: PathBuf| {
            ControlSocket::bind(&path).map_err(|cause| StartError::Control { path, cause })
        };
        let (mut socket, mut socket_due) = (path.map(bind).transpose()?, 0);
        while !stop.load(Ordering::Relaxed) {
            let now = clock.now();
            let mut work = server.poll(now);
            if let Some(socket) = socket.as_mut().filter(|_| now.mono >= socket_due) {
                match socket.poll(|command| server.control(command, now)) {
                    0 => socket_due = now.mono + CONTROL_PERIOD_NS,
                    moved => work += moved,
                }
            }
            idle.after(work);
        }
        server.shut_down(clock.now());
        Ok(())
    }
}
