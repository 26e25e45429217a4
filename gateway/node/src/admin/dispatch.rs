//! Reads an operator's request, and calls the command that answers it.

use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::os::unix::net::UnixStream;

use anyhow::{Context, Result};
use serde_json::json;

use super::server::put;
use super::{AdminServer, Request, TIMEOUT, controls, operator, status};

const REQUEST_MAX: u64 = 4096;

impl AdminServer<'_> {
    pub fn serve(&self, stream: &UnixStream) -> Result<()> {
        stream.set_read_timeout(Some(TIMEOUT / 10))?;
        stream.set_write_timeout(Some(TIMEOUT))?;
        let (mut line, mut out) = (String::new(), BufWriter::new(stream));
        BufReader::new(stream.take(REQUEST_MAX)).read_line(&mut line)?;
        let request =
            serde_json::from_str(&line).ok().context("this node does not know the request");
        let who = operator::identify(stream);
        match who.and_then(|who| self.answer(&who, &request?, &mut out)) {
            Ok(()) => put(&mut out, &"done")?,
            Err(error) => put(&mut out, &json!({ "error": format!("{error:#}") }))?,
        }
        Ok(out.flush()?)
    }

    fn answer(&self, who: &str, request: &Request, out: &mut impl Write) -> Result<()> {
        request.words().into_iter().for_each(|words| self.record_action(who, &words));
        match request {
            Request::Kill(scope) => self.kill(who, scope, out),
            Request::Resume(scope) => self.resume(who, scope, out),
            Request::Reload => self.reload(who, out),
            Request::Limits => self.usage(|usage| put(out, &controls::describe(&usage))),
            Request::Status => put(out, &status::describe(self, &self.overview()?)),
            Request::Orders => self.orders(|order| put(out, &self.row(&order))),
            Request::Cancel { client, id } => self.cancel(who, *client, *id, out),
            Request::Resolve { order, filled, price, reason } => {
                self.resolve(who, *order, *filled, *price, reason, out)
            }
            Request::PermitFlattening(client) => self.permit_flattening(who, *client),
            Request::Positions => self.positions(out),
            Request::Reconcile => self.reconcile(out),
            Request::Session(command, name) => self.command(*command, name.as_deref(), out),
            Request::Resend { session, from, count } => {
                self.resend(session.as_deref(), *from, *count, out)
            }
            Request::ChangePassword { session, password } => {
                self.change_password(session.as_deref(), password, out)
            }
            Request::Failover | Request::Force => self.fail_over(*request == Request::Force, out),
        }
    }
}
