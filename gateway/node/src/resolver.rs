//! Looks up host names for the trading thread, which cannot wait.

use std::sync::Arc;

use crate::Queues;
use crate::config::{Config, resolve};

/// Gives each lookup a thread of its own, so that a slow name holds up neither another name nor
/// the node's end. A connection has one lookup outstanding at a time.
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
