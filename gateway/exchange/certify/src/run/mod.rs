//! A case under way: all that a script can do and wait for.
//!
//! A script reads each session's messages, and each order's reports, in order. Those that it takes
//! or skips become evidence for the current step, and an error fails that step. It works on one
//! session of one gateway at a time, which [`Run::on_session`] and [`Run::on_gateway`] choose.

mod copies;
mod flowing;
mod operating;
mod reading;
mod steering;
mod trading;

use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use jiff::Timestamp;
use postern_sim::Rule;
use serde_json::Value;

use crate::client::TestClient;
use crate::configuration::GatewayConfig;
use crate::cross_check::{CrossCheck, Normalize};
use crate::exchange::Exchange;
use crate::gateway::Gateway;
use crate::session_info::SessionInfo;
use crate::{Evidence, Source, Step, Verdict};

const POLL_INTERVAL: Duration = Duration::from_millis(5);

/// How cases are played.
#[derive(Debug, Clone, Copy)]
pub struct RunOptions<'a> {
    /// The `postern` that runs the gateway and the simulator.
    pub binary: &'a Path,
    /// How long one step may wait.
    pub wait: Duration,
    /// How long the exchange stays away, where a script sets a time for that.
    pub outage: Duration,
    /// Once this is set, cases under way fail and no more begin.
    pub stop: &'a AtomicBool,
}

pub(crate) struct Run<'a> {
    options: RunOptions<'a>,
    exchange: Exchange<'a>,
    /// The verdicts of the cases that have begun. The last is under way.
    verdicts: &'a mut Vec<Verdict>,
    client: TestClient,
    gateways: Vec<Gateway>,
    /// The indices of the current gateway and session.
    gateway: usize,
    session: usize,
    provoked: Vec<Rule>,
    /// When the current step began to wait.
    since: Instant,
}

fn current(verdicts: &mut [Verdict]) -> &mut Verdict {
    verdicts.last_mut().expect("a run begins with a case")
}

fn current_evidence(verdicts: &mut [Verdict]) -> &mut Vec<Evidence> {
    &mut current(verdicts).current_step().evidence
}

impl<'a> Run<'a> {
    pub fn new(
        options: RunOptions<'a>,
        exchange: Exchange<'a>,
        config: GatewayConfig,
        verdicts: &'a mut Vec<Verdict>,
    ) -> Result<Self> {
        let gateway = Gateway::new(config)?;
        for session in &gateway.sessions {
            verdicts[0].secrets.add(session.secret()?);
        }
        Ok(Self {
            options,
            exchange,
            verdicts,
            client: TestClient::default(),
            gateways: vec![gateway],
            gateway: 0,
            session: 0,
            provoked: Vec::new(),
            since: Instant::now(),
        })
    }

    /// Ends a run whose steps have been `played`: cancels what rests, stops the gateways, and
    /// cross-checks with the simulator.
    pub fn finish(mut self, played: Result<()>, normalize: Normalize) -> Result<()> {
        let played = played.and_then(|()| self.cancel_resting());
        let heard = self.client.catch_up();
        let stopped = self.gateways.iter_mut().map(Gateway::stop).fold(heard, Result::and);
        self.read_all_messages();
        self.read_all_reports();
        played.and(stopped)?;
        let Exchange::Simulated(rig) = &mut self.exchange else { return Ok(()) };
        let text = "The simulator's transcript, ledger and rules agree with all of the above";
        current(self.verdicts).steps.push(Step::new("cross-check", text));

        let (gateways, tally, provoked) = (&self.gateways, &self.client.tally, &self.provoked);
        let agreed = CrossCheck { gateways, tally, provoked, normalize }.against(rig)?;
        self.note(agreed);
        Ok(())
    }

    /// Begins the next case of a sequence, on the first session of the first gateway.
    pub fn begin_case(&mut self, verdict: Verdict) {
        let secrets = self.verdict().secrets.clone();
        self.verdicts.push(Verdict { secrets, ..verdict });
        self.on_gateway(0).on_session(0);
    }

    fn verdict(&mut self) -> &mut Verdict {
        current(self.verdicts)
    }

    /// Begins the step that the exchange's script gives this number.
    pub fn step(&mut self, number: impl ToString, text: &'static str) {
        let step = Step::new(number, text);
        if let Exchange::Real(_) = self.exchange {
            let Verdict { script, case, .. } = self.verdict();
            eprintln!("{script} {case}, step {}: {text}", step.step);
        }
        self.verdict().steps.push(step);
        self.since = Instant::now();
    }

    /// Begins the next step of a case whose steps the exchange does not number.
    pub fn then(&mut self, text: &'static str) {
        let number = self.verdict().steps.len();
        self.step(number, text);
    }

    /// Adds a remark to the evidence.
    pub fn note(&mut self, name: String) {
        let name = self.verdict().secrets.hide(&name);
        let (time, source) = (Timestamp::now(), Source::Note);
        current_evidence(self.verdicts).push(Evidence { time, source, name, fields: Value::Null });
    }

    /// The case's sessions, in the order of its need.
    pub fn sessions(&self) -> &[SessionInfo] {
        &self.gateways[self.gateway].sessions
    }

    /// The current session.
    pub fn session(&self) -> &SessionInfo {
        &self.sessions()[self.session]
    }

    /// Turns to one of the [`sessions`](Self::sessions).
    pub fn on_session(&mut self, index: usize) -> &mut Self {
        self.session = index;
        self
    }

    /// Turns to the first gateway, 0, or to one from [`add_gateway`](Self::add_gateway).
    pub fn on_gateway(&mut self, index: usize) -> &mut Self {
        self.gateway = index;
        self
    }

    /// The pause that the session makes between two connections.
    fn pause(&self) -> Duration {
        Duration::from_millis(self.session().connect.reconnect_ms.into())
    }

    /// Keeps making a `check` for as long as `span`, which does not count as the step's waiting.
    fn watch(&mut self, span: Duration, check: impl Fn(&Self) -> Result<()>) -> Result<()> {
        let end = Instant::now() + span;
        self.try_wait("time to pass", |run| {
            run.since = Instant::now();
            check(run).map(|()| (run.since >= end).then_some(()))
        })
    }

    /// Polls `condition` until it yields a value, or the step has had its time.
    fn wait<T>(&mut self, what: &str, condition: impl Fn(&Self) -> Option<T>) -> Result<T> {
        self.try_wait(what, |run| Ok(condition(run)))
    }

    fn try_wait<T>(
        &mut self,
        what: &str,
        condition: impl Fn(&mut Self) -> Result<Option<T>>,
    ) -> Result<T> {
        loop {
            ensure!(!self.options.stop.load(Relaxed), "interrupted");
            self.gateways.iter_mut().try_for_each(Gateway::catch_up)?;
            self.client.catch_up()?;
            self.client.keep_flowing()?;
            if let Some(value) = condition(self)? {
                return Ok(value);
            }
            if self.since.elapsed() > self.options.wait {
                let session = self.status().map(|it| format!("; {}", operating::describe(&it)));
                bail!("waited {:?} for {what}{}", self.options.wait, session.unwrap_or_default());
            }
            std::thread::sleep(POLL_INTERVAL);
        }
    }
}
