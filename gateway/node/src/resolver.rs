//! Looks up host names for the trading thread, which cannot wait.

use std::net::{SocketAddr, SocketAddrV4, ToSocketAddrs};
use std::sync::Arc;

use crate::{Config, Queues};

/// The first IPv4 address of `HOST:PORT`.
pub(crate) fn resolve(text: &str) -> Result<SocketAddrV4, String> {
    let mut addresses = text.to_socket_addrs().map_err(|cause| cause.to_string())?;
    let first = addresses.find_map(|address| match address {
        SocketAddr::V4(address) if address.port() != 0 => Some(address),
        _ => None,
    });
    first.ok_or_else(|| "it needs an IPv4 address, and a port other than 0".into())
}

/// Gives each question a thread of its own, so that a slow name holds up neither another name nor
/// the node's end. A connection has one question out at a time.
pub(crate) fn answer(config: &Config, queues: &Arc<Queues>) {
    while let Some(lookup) = queues.lookups.pop() {
        let (it, answers) = (&config.engine.sessions[lookup.session], queues.clone());
        let (name, host) = (it.name, it.hosts[lookup.endpoint].clone().unwrap_or_default());
        let look_up = move || {
            let address =
                resolve(&host).inspect_err(|why| tracing::warn!("session {name}: {host}: {why}"));
            answers.addresses.force_push((lookup, address.ok()));
        };
        if std::thread::Builder::new().name("resolver".into()).spawn(look_up).is_err() {
            queues.addresses.force_push((lookup, None));
        }
    }
}
