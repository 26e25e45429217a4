//! The `postern` command.
//!
//! It exits with 0 on success, 1 on a refusal or a failed check, and 2 on bad usage or
//! configuration. Results go to standard output, and everything else to standard error.

#![forbid(unsafe_code)]

mod certify;
mod controls;
mod demo;
mod doctor;
mod init;
mod instruments;
mod journal;
mod log;
mod manual;
mod operate;
mod order;
mod output;
mod session;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;
use clap::{Args, Parser, Subcommand};
use postern_hw::net;
use postern_node::admin::Request;
use postern_node::{Config, Signals};
use serde_json::json;

use crate::output::Output;

#[derive(Parser)]
#[command(name = "postern", version, about)]
struct Cli {
    /// Print one JSON object a line
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Trade against a simulated exchange, lose the primary, and show what happened
    Demo(demo::Demo),
    /// Write a working, commented set-up
    Init(init::Init),
    /// Validate a node's configuration
    Check(Node),
    /// Import an exchange's instruments
    #[command(subcommand)]
    Instruments(instruments::Instruments),
    /// Run the simulated exchange
    Sim(Node),
    /// Run a node in the foreground; SIGHUP reloads it, and SIGTERM logs out and stops it
    Run(Node),
    /// Send, change or list orders
    #[command(subcommand)]
    Order(order::Order),
    /// Show the positions
    Positions(Node),
    /// Show how much of each limit is in use
    Limits(Node),
    /// Refuse new orders and cancel the open ones, until `resume`
    Kill(controls::Switch),
    /// Reset one kill switch, or a client's breaker
    Resume(controls::Switch),
    /// Put the file's limits, instruments, clients and keys in force: all of them, or none
    Reload(Node),
    /// Show the fills that only order entry, or only drop copy, has
    Reconcile(Node),
    /// Show a node's role and sessions
    Status(Node),
    /// Log a session on or out, fetch its messages again, or change its password
    #[command(subcommand)]
    Session(session::Session),
    /// Hand over to the standby, once every request is answered
    Failover(operate::Failover),
    /// Read a journal, whether or not its node runs
    #[command(subcommand)]
    Journal(journal::Journal),
    /// Run exchanges' certification scripts
    Certify(certify::Certify),
    /// Check the host's tuning. Nothing is changed
    Doctor(doctor::Doctor),
    /// Write the man pages and the shell completions, as a package has them
    #[command(hide = true)]
    Manual(manual::Manual),
}

#[derive(Args)]
struct Node {
    /// The configuration file
    #[arg(short, long, value_name = "FILE")]
    config: PathBuf,
}

impl Node {
    fn load(&self) -> Result<Config> {
        Ok(Config::load(&self.config)?)
    }
}

/// Bad usage that the parser of arguments cannot see.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Usage(String);

impl Usage {
    fn of_file(path: &Path, cause: impl std::fmt::Display) -> Self {
        Self(format!("{}: {cause}", path.display()))
    }
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    log::init();
    let mut out = Output::new(cli.json);
    let result = run(cli.command, &mut out).and(out.flush());
    log::finish();
    let Err(error) = result else { return ExitCode::SUCCESS };
    if error.is::<output::Closed>() {
        return ExitCode::SUCCESS;
    }
    eprintln!("postern: {error:#}");
    let usage = error.is::<Usage>()
        || error.is::<postern_node::config::ConfigError>()
        || error.is::<postern_sim::ConfigError>()
        || matches!(error.downcast_ref(), Some(net::OpenError::NoDpdk | net::OpenError::Config(_)));
    ExitCode::from(if usage { 2 } else { 1 })
}

fn run(command: Command, out: &mut Output) -> Result<()> {
    match command {
        Command::Demo(demo) => demo.run(out),
        Command::Init(init) => init.run(out),
        Command::Check(node) => check(&node, out),
        Command::Instruments(instruments) => instruments.run(out),
        Command::Sim(node) => {
            Ok(postern_sim::run(postern_sim::Config::load(&node.config)?, &*stop_signal()?)?)
        }
        Command::Run(node) => run_node(&node),
        Command::Order(order) => order.run(out),
        Command::Positions(node) => operate::positions(&node.load()?, out),
        Command::Limits(node) => controls::limits(&node.load()?, out),
        Command::Kill(switch) => switch.turn(Request::Kill, out),
        Command::Resume(switch) => switch.turn(Request::Resume, out),
        Command::Reload(node) => controls::reload(&node.load()?, out),
        Command::Reconcile(node) => operate::reconcile(&node.load()?, out),
        Command::Status(node) => operate::status(&node, out),
        Command::Session(session) => session.run(out),
        Command::Failover(failover) => failover.run(out),
        Command::Journal(journal) => journal.run(out),
        Command::Certify(certify) => certify.run(out),
        Command::Doctor(doctor) => doctor.run(out),
        Command::Manual(manual) => manual.run(),
    }
}

fn run_node(node: &Node) -> Result<()> {
    let reload = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register(signal_hook::consts::SIGHUP, reload.clone())?;
    let (config, stop) = (node.load()?, stop_signal()?);
    log::keep_counting()?;
    postern_node::run(&config, Signals { stop: &stop, reload: Some(&reload) })
}

fn check(node: &Node, out: &mut Output) -> Result<()> {
    let config = Config::load_and_resolve(&node.config)?;
    if config.transport.kind == net::Kind::Dpdk && !net::HAS_DPDK {
        tracing::warn!("{}", net::OpenError::NoDpdk);
    }
    config.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    let (sessions, instruments) = (config.engine.sessions.len(), config.engine.instruments.len());
    let (clients, file) = (config.clients.len(), node.config.display());
    out.put(
        &json!({ "node": config.node, "sessions": sessions, "instruments": instruments, "clients": clients }),
        format_args!("{file} is valid (sessions: {sessions}, instruments: {instruments}, clients: {clients})"),
    )
}

/// A flag that SIGTERM or SIGINT sets. After that, SIGINT ends the process at once. SIGTERM never
/// does, because some who send it, such as `timeout`, send it twice.
fn stop_signal() -> Result<Arc<AtomicBool>> {
    use signal_hook::consts::{SIGINT, SIGTERM};
    let stop = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register_conditional_shutdown(SIGINT, 1, stop.clone())?;
    for signal in [SIGTERM, SIGINT] {
        signal_hook::flag::register(signal, stop.clone())?;
    }
    Ok(stop)
}
