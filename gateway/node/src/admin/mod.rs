//! Both ends of the admin socket. A connection carries one JSON [`Request`] on a line, and gets back
//! a line for each result, then one that is `"done"` or `{"error": why}`. A long command also says
//! `"working"` now and then.

mod actions;
mod controls;
mod failover;
mod kill;
mod operator;
mod orders;
mod reconcile;
mod server;
mod sessions;
mod status;

use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, bail};
pub(crate) use operator::is_operator;
use postern_api::{Account, Name, Price};
use postern_hw::unix;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
pub(crate) use server::{AdminServer, Output};
use sessions::Sessions;

/// How long either side waits for the other.
const TIMEOUT: Duration = Duration::from_secs(10);
const REQUEST_MAX: u64 = 4096;

/// What an operator asks of a node.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Request {
    /// Its role and sessions.
    Status,
    /// Today's orders.
    Orders,
    /// Its positions.
    Positions,
    /// The trades that only one of order entry and drop copy has.
    Reconcile,
    /// A command for the named session, or for all.
    Session(SessionCommand, Option<String>),
    /// Have the named session's venue, or every one, repeat its messages.
    Resend {
        /// The session's name.
        session: Option<String>,
        /// The first number wanted, if not the first there is.
        from: Option<u32>,
        /// How many, if not all.
        count: Option<u32>,
    },
    /// Change the password of the named session, or of the only one.
    ChangePassword {
        /// The session's name.
        session: Option<String>,
        /// The new password.
        password: String,
    },
    /// Hand over to the standby.
    Failover,
    /// Lead, whatever the witness says.
    Force,
    /// Turn on a kill switch.
    Kill(Scope),
    /// Reset a kill switch.
    Resume(Scope),
    /// Cancel an order of any client's.
    Cancel {
        /// The client.
        client: Name,
        /// The order's id.
        id: u64,
    },
    /// End an order whose end is unknown, or all such orders.
    Resolve {
        /// The client and the order's id.
        order: Option<(Name, u64)>,
        /// How much of it traded in all, if not what has been booked.
        filled: Option<u64>,
        /// At what price, if not its own.
        price: Option<Price>,
        /// How the operator knows.
        reason: String,
    },
    /// Let this client's next order flatten a position, whatever kill switch is on.
    PermitFlattening(Name),
    /// Take the limits, instruments, clients and keys that the node's file has now.
    Reload,
    /// How much of each limit is in use.
    Limits,
}

impl Request {
    /// The journal's text for a command that changes something and does not journal itself. A
    /// password is left out.
    fn words(&self) -> Option<String> {
        let (verb, session) = match self {
            Self::Session(command, session) => (json!(command).as_str()?.to_owned(), session),
            Self::Resend { session, .. } => ("resend".into(), session),
            Self::ChangePassword { session, .. } => ("change-password".into(), session),
            Self::Failover => return Some("failover".into()),
            Self::Force => return Some("failover --force".into()),
            _ => return None,
        };
        let subject = session.as_ref().map_or("every session".into(), |it| format!("session {it}"));
        Some(format!("{verb} {subject}"))
    }
}

/// What a kill switch stops.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Scope {
    /// Everything.
    All,
    /// The session with this name.
    Session(Name),
    /// The client.
    Client(Name),
    /// The instrument.
    Instrument(Name),
    /// The account.
    Account(Account),
}

impl Scope {
    fn kind(&self) -> &'static str {
        match self {
            Self::All => "all",
            Self::Session(_) => "session",
            Self::Client(_) => "client",
            Self::Instrument(_) => "instrument",
            Self::Account(_) => "account",
        }
    }

    fn name(&self) -> String {
        match self {
            Self::All => String::new(),
            Self::Session(name) | Self::Client(name) | Self::Instrument(name) => name.to_string(),
            Self::Account(name) => name.to_string(),
        }
    }
}

impl std::fmt::Display for Scope {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::All => f.write_str("everything"),
            _ => write!(f, "{} {}", self.kind(), self.name()),
        }
    }
}

/// What can be asked of a session.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum SessionCommand {
    /// Log on, also after a refusal that stopped the retries.
    Logon,
    /// Log out, and stay out.
    Logout,
    /// Check every order against the venue's.
    Reconcile,
    /// Cancel every order.
    CancelAll,
}

/// Asks the node whose `admin.sock` is at `socket`, and gives each result to `each`.
pub fn call(
    socket: &Path,
    request: &Request,
    mut each: impl FnMut(Value) -> Result<()>,
) -> Result<()> {
    let mut stream = unix::connect(socket)
        .with_context(|| format!("no node is running at {}", socket.display()))?;
    stream.set_read_timeout(Some(TIMEOUT))?;
    stream.write_all(format!("{}\n", serde_json::to_string(request)?).as_bytes())?;
    for line in BufReader::new(stream).lines() {
        let value: Value = serde_json::from_str(&line.context("the node does not answer")?)?;
        match (value.as_str(), value["error"].as_str()) {
            (Some("done"), _) => return Ok(()),
            (Some("working"), _) => {}
            (_, Some(error)) => bail!("{error}"),
            _ => each(value)?,
        }
    }
    bail!("the node stopped before it had answered")
}

/// The status of the node whose `admin.sock` is at `socket`.
pub fn status(socket: &Path) -> Result<Value> {
    let mut status = Value::Null;
    call(socket, &Request::Status, |value| {
        status = value;
        Ok(())
    })?;
    Ok(status)
}

impl AdminServer<'_> {
    pub fn serve(&self, stream: &UnixStream) -> Result<()> {
        stream.set_read_timeout(Some(TIMEOUT / 10))?;
        stream.set_write_timeout(Some(TIMEOUT))?;
        let (mut line, mut writer) = (String::new(), BufWriter::new(stream));
        let mut out = Output(&mut writer);
        BufReader::new(stream.take(REQUEST_MAX)).read_line(&mut line)?;
        let request =
            serde_json::from_str(&line).ok().context("this node does not know the request");
        let who = operator::identify(stream);
        match who.and_then(|who| self.answer(&who, &request?, &mut out)) {
            Ok(()) => out.put(&"done")?,
            Err(error) => out.put(&json!({ "error": format!("{error:#}") }))?,
        }
        Ok(writer.flush()?)
    }

    fn answer<'a>(&self, who: &str, request: &'a Request, out: &mut Output) -> Result<()> {
        request.words().into_iter().for_each(|words| self.record_action(who, &words));
        let sessions = |name: &'a Option<String>| Sessions { server: self, name: name.as_deref() };
        match request {
            Request::Kill(scope) => self.kill(who, scope, out),
            Request::Resume(scope) => self.resume(who, scope, out),
            Request::Reload => self.reload(who, out),
            Request::Limits => self.limits(out),
            Request::Status => out.put(&status::describe(self, &self.overview()?)),
            Request::Orders => self.orders(|order| out.put(&self.row(&order))),
            Request::Cancel { client, id } => self.cancel(who, *client, *id, out),
            Request::Resolve { order, filled, price, reason } => {
                self.resolve(who, *order, *filled, *price, reason, out)
            }
            Request::PermitFlattening(client) => self.permit_flattening(who, *client),
            Request::Positions => self.positions(out),
            Request::Reconcile => self.reconcile(out),
            Request::Session(command, name) => sessions(name).command(*command, out),
            Request::Resend { session, from, count } => {
                sessions(session).resend(*from, *count, out)
            }
            Request::ChangePassword { session, password } => {
                sessions(session).change_password(password, out)
            }
            Request::Failover | Request::Force => self.fail_over(*request == Request::Force, out),
        }
    }
}
