//! `postern kill`, `resume`, `reload` and `limits`.

use anyhow::{Result, ensure};
use postern_api::{Account, Name};
use postern_node::admin::{self, Request, Scope};
use postern_node::{Config, DataDirectory};

use crate::output::{Output, plain};
use crate::{Node, operate};

/// One kill switch: by default, the one for everything.
#[derive(clap::Args)]
pub struct Switch {
    #[command(flatten)]
    node: Node,
    /// This session's switch
    #[arg(long, value_name = "NAME", group = "scope")]
    session: Option<Name>,
    /// This client's, which is also its breaker
    #[arg(long, value_name = "NAME", group = "scope")]
    client: Option<Name>,
    /// This instrument's
    #[arg(long, value_name = "NAME", group = "scope")]
    instrument: Option<Name>,
    /// This account's
    #[arg(long, value_name = "NAME", group = "scope")]
    account: Option<Account>,
}

impl Switch {
    pub fn turn(self, request: fn(Scope) -> Request, out: &mut Output) -> Result<()> {
        let scope = (self.session.map(Scope::Session))
            .or(self.client.map(Scope::Client))
            .or(self.instrument.map(Scope::Instrument))
            .or(self.account.map(Scope::Account));
        let socket = operate::primary(&Config::data_directories(&self.node.config)?);
        admin::call(&socket, &request(scope.unwrap_or(Scope::All)), |switches| {
            operate::warn(&switches);
            let lines = operate::halts(&switches);
            let text =
                if lines.is_empty() { "no kill switch is on".into() } else { lines.join("\n") };
            out.put(&switches, text)
        })
    }
}

/// Reloads this file's node, and then its peer if that runs on this host.
pub fn reload(config: &Config, out: &mut Output) -> Result<()> {
    let sockets =
        config.directories().into_iter().map(|data| DataDirectory::new(&data).admin_socket());
    let running: Vec<_> = sockets.filter(|it| postern_hw::unix::connect(it).is_ok()).collect();
    ensure!(!running.is_empty(), "no node is running at {}", config.data.display());
    config.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    running.iter().try_for_each(|socket| {
        admin::call(socket, &Request::Reload, |done| {
            let changes = done["changes"].as_array().into_iter().flatten();
            let text: String = changes.map(|line| format!("\n  {}", plain(line))).collect();
            let [node, file] = ["node", "file"].map(|key| plain(&done[key]));
            let same = if text.is_empty() { ", which changes nothing" } else { ":" };
            out.put(&done, format_args!("node {node} has read {file}{same}{text}"))
        })
    })
}

pub fn limits(config: &Config, out: &mut Output) -> Result<()> {
    operate::call(config, &Request::Limits, |row| {
        let uses = ["open_orders", "long", "short", "gross"].into_iter().filter_map(|key| {
            let limit =
                row.get(format!("max_{key}")).map_or(String::new(), |most| format!(" of {most}"));
            Some(format!("{} {}{limit}", key.replace('_', " "), row.get(key)?))
        });
        let uses = uses.collect::<Vec<_>>().join(", ");
        out.put(&row, format_args!("{}: {uses}", plain(&row["subject"])))
    })
}
