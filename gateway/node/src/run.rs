//! A node's process: what is opened once, and kept through every change of role.

use std::net::{SocketAddr, TcpListener};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixListener;
use std::path::Path;

use anyhow::{Context, Result};
use postern_hw::unix;
use postern_journal::disk::Directory;

use crate::clients::ListeningSockets;
use crate::passwords::KeyFileWriter;
use crate::registry::Registry;
use crate::supervisor::{Signals, Supervisor};
use crate::systemd::Systemd;
use crate::trading_thread::TradingThread;
use crate::{Config, DataDirectory};

/// Runs a node until it is told to stop, and then logs out.
pub fn run<'a>(config: &Config, signals: impl Into<Signals<'a>>) -> Result<()> {
    let (home, signals) = (DataDirectory::new(&config.data), signals.into());
    let _lock = home.lock()?;
    config.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    let (pair_key, mut config) = (config.pair.as_ref().map(|pair| &pair.key), config.clone());
    let secret = || pair_key.map_or_else(|| home.sealing_secret(), |key| Ok(key.clone()));
    let (key_writer, config) = (KeyFileWriter::new(&mut config, secret)?, &config);
    std::thread::scope(|scope| {
        let trading = TradingThread::spawn(scope, config)?;
        let tcp = listen_tcp("client_listen", config.client_listen)?;
        let fix = listen_tcp("fix_listen", config.fix_listen)?;
        let shared = config.shared_socket.as_deref().map(listen_to_all).transpose()?;
        let sockets = ListeningSockets { local: listen(&home.client_socket())?, shared, tcp, fix };
        let supervisor = Supervisor {
            config,
            home: &home,
            disk: Directory::new(&home.journal()),
            signals,
            key_writer,
            registry: Registry::new(config),
            sockets,
            admin: listen(&home.admin_socket())?,
            monitor: listen_tcp("monitor", config.monitor)?,
            systemd: Systemd::from_environment(),
            trading,
        };
        let result = supervisor.run();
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
