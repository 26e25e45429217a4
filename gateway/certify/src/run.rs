//! A case under way: all that a script can do and wait for.
//!
//! A script reads the wire in order. Each message that it takes or passes over becomes evidence for
//! the current step, and an error fails that step.

use std::collections::HashMap;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use jiff::Timestamp;
use postern_api::{Price, Report, RequestId, Side, Terms};
use postern_node::admin::SessionCommand;
use postern_sim::{Command, Fault};
use serde_json::{Value, json};

use crate::exchange::Exchange;
use crate::gateway::Gateway;
use crate::wire::Message;
use crate::{Evidence, Runner, Source, Step, Verdict, cross_check};

const POLL_INTERVAL: Duration = Duration::from_millis(5);

pub(crate) struct Run<'a> {
    runner: &'a Runner<'a>,
    exchange: Exchange<'a>,
    gateway: Gateway,
    verdict: &'a mut Verdict,
    /// How many messages are evidence already, and how many reports on each order.
    messages_read: usize,
    reports_read: HashMap<RequestId, usize>,
    /// When the current step began to wait.
    since: Instant,
}

impl<'a> Run<'a> {
    pub fn new(
        runner: &'a Runner<'a>,
        exchange: Exchange<'a>,
        gateway: Gateway,
        verdict: &'a mut Verdict,
    ) -> Self {
        let (reports_read, since) = (HashMap::new(), Instant::now());
        Self { runner, exchange, gateway, verdict, messages_read: 0, reports_read, since }
    }

    /// Takes the `steps`, stops the gateway, and hears the simulator's side of the story.
    pub fn play(mut self, steps: fn(&mut Run) -> Result<()>) -> Result<()> {
        let played = steps(&mut self);
        let stopped = self.gateway.stop();
        self.read_messages(self.unread().len());
        for order in self.gateway.reports.keys().copied().collect::<Vec<_>>() {
            self.read_reports(order);
        }
        played.and(stopped)?;
        let Exchange::Simulated(rig) = &mut self.exchange else { return Ok(()) };
        let text = "The simulator's transcript, ledger and rules agree with all of the above";
        self.verdict.steps.push(Step::new("cross-check", text));
        let agreed = cross_check::against(rig, &self.gateway)?;
        self.note(agreed);
        Ok(())
    }

    /// Begins the step that the exchange's script gives this number.
    pub fn step(&mut self, number: impl ToString, text: &'static str) {
        let step = Step::new(number, text);
        if let Exchange::Real(_) = self.exchange {
            eprintln!("{} {}, step {}: {text}", self.verdict.script, self.verdict.case, step.step);
        }
        self.verdict.steps.push(step);
        self.since = Instant::now();
    }

    /// Adds a remark to the evidence.
    pub fn note(&mut self, name: String) {
        let note =
            Evidence { time: Timestamp::now(), source: Source::Note, name, fields: Value::Null };
        self.verdict.current_step().evidence.push(note);
    }

    /// Has the exchange do `what`: the simulator by `command`, and a real one through the operator.
    pub fn exchange_must(&mut self, what: &str, command: Option<Command>) -> Result<()> {
        match (&mut self.exchange, command) {
            (Exchange::Simulated(_), None) => return Ok(()),
            (Exchange::Simulated(rig), Some(command)) => rig.exchange(command)?.done()?,
            (&mut Exchange::Real(environment), _) => {
                eprintln!("  The exchange must {what}. Press Enter when that is arranged.");
                let confirmed = |_: &Self| environment.is_confirmed().then_some(());
                self.wait(&format!("word that the exchange will {what}"), confirmed)?;
                self.since = Instant::now();
            }
        }
        self.note(format!("the exchange is to {what}"));
        Ok(())
    }

    /// The command that gives the simulator's side of the session this fault.
    pub fn fault(&self, fault: Fault) -> Option<Command> {
        Some(Command::inject(&self.gateway.config.engine.sessions[0].name.to_string(), fault))
    }

    /// Starts the gateway, which dials the exchange at once.
    pub fn start_gateway(&mut self) -> Result<()> {
        self.gateway.spawn(self.runner.binary)?;
        self.wait("the gateway to start", |run| run.gateway.session())?;
        self.gateway.attach()
    }

    /// Gives the gateway an operator's command.
    pub fn operate(&mut self, command: SessionCommand) -> Result<()> {
        self.gateway.command(command)
    }

    /// Waits until `postern status` gives the session this state.
    pub fn session_becomes(&mut self, state: &str) -> Result<()> {
        let settled = |session: &Value| session["state"] == state || session["state"] == "halted";
        let what = format!("the session to be {state}");
        let session = self.wait(&what, |run| run.gateway.session().filter(settled))?;
        ensure!(session["state"] == state, "{}", describe(&session));
        Ok(())
    }

    /// The address of one of the session's endpoints.
    pub fn endpoint(&self, index: usize) -> String {
        self.gateway.config.engine.sessions[0].dialing.endpoints[index].to_string()
    }

    /// A day order to buy one lot of the session's first instrument, so many `ticks` above its
    /// reference price. In the simulator it rests at 0, and trades at 1.
    pub fn buy(&self, ticks: i64) -> Result<Terms> {
        let instruments = &self.gateway.config.engine.instruments;
        let it = instruments.first().context("the session has no instrument")?;
        let price = it.reference_price.nanos().saturating_add(ticks * it.tick.nanos());
        Ok(Terms::limit(it.name, Side::Buy, 1, Price::from_nanos(price)))
    }

    /// Has the client send an order, and takes the message that carries it.
    pub fn order(&mut self, terms: Terms) -> Result<(RequestId, Message)> {
        self.session_becomes("ready")?;
        let id = self.gateway.send(terms)?;
        let carries = |message: &Message| message.is_sent() && message.order == Some(id);
        let refusal =
            self.wait("the order to leave", |run| match run.unread().iter().any(carries) {
                true => Some(None),
                false => run.gateway.wire.rejections.get(&id).cloned().map(Some),
            })?;
        if let Some(reason) = refusal {
            bail!("the gateway refused the order: {reason}");
        }
        Ok((id, self.take("the order to leave", carries)?))
    }

    /// Waits until the client has at least `count` reports on `order`, and returns all that it has.
    pub fn client_told(&mut self, order: RequestId, count: usize) -> Result<Vec<Report>> {
        let reports = self.wait("the client to be told", |run| {
            run.gateway.reports.get(&order).filter(|reports| reports.len() >= count).cloned()
        })?;
        self.read_reports(order);
        Ok(reports)
    }

    /// Takes the next message to the exchange that is `wanted`.
    pub fn sent(&mut self, what: &str, wanted: impl Fn(&Message) -> bool) -> Result<Message> {
        self.take(&format!("the gateway to send {what}"), |m| m.is_sent() && wanted(m))
    }

    /// Takes the next message from the exchange that is `wanted`.
    pub fn received(&mut self, what: &str, wanted: impl Fn(&Message) -> bool) -> Result<Message> {
        self.take(&format!("the exchange to send {what}"), |m| m.is_received() && wanted(m))
    }

    /// Passes over messages until those still unread are `wanted`.
    pub fn skip_until(&mut self, what: &str, wanted: impl Fn(&[Message]) -> bool) -> Result<()> {
        let find = |run: &Self| (0..run.unread().len()).find(|&at| wanted(&run.unread()[at..]));
        let skipped = self.wait(what, find)?;
        self.read_messages(skipped);
        Ok(())
    }

    /// Every message that has been taken or passed over, oldest first.
    pub fn history(&self) -> &[Message] {
        &self.gateway.wire.messages[..self.messages_read]
    }

    fn unread(&self) -> &[Message] {
        &self.gateway.wire.messages[self.messages_read..]
    }

    fn take(&mut self, what: &str, wanted: impl Fn(&Message) -> bool) -> Result<Message> {
        self.skip_until(what, |unread| wanted(&unread[0]))?;
        let message = self.unread()[0].clone();
        self.read_messages(1);
        Ok(message)
    }

    fn read_messages(&mut self, count: usize) {
        let messages = &self.gateway.wire.messages[self.messages_read..][..count];
        self.verdict.current_step().evidence.extend(messages.iter().map(Message::evidence));
        self.messages_read += count;
    }

    fn read_reports(&mut self, order: RequestId) {
        let (reports, read) = (&self.gateway.reports[&order], self.reports_read.entry(order));
        let read = std::mem::replace(read.or_default(), reports.len());
        self.verdict.current_step().evidence.extend(reports[read..].iter().map(|report| {
            Evidence {
                time: Timestamp::from_nanosecond(report.time.into()).unwrap_or_default(),
                source: Source::Client,
                name: report.kind.to_string(),
                fields: json!(report),
            }
        }));
    }

    /// Polls `condition` until it yields a value, or the step has had its time.
    fn wait<T>(&mut self, what: &str, condition: impl Fn(&Self) -> Option<T>) -> Result<T> {
        loop {
            ensure!(!self.runner.stop.load(Relaxed), "interrupted");
            self.gateway.catch_up()?;
            if let Some(value) = condition(self) {
                return Ok(value);
            }
            if self.since.elapsed() > self.runner.wait {
                let session = self.gateway.session().map(|it| format!("; {}", describe(&it)));
                bail!("waited {:?} for {what}{}", self.runner.wait, session.unwrap_or_default());
            }
            std::thread::sleep(POLL_INTERVAL);
        }
    }
}

fn describe(session: &Value) -> String {
    let reason = session["reason"].as_str().map_or(String::new(), |reason| format!(" ({reason})"));
    format!("the session is {}{reason}", session["state"].as_str().unwrap_or_default())
}
