//! A case under way: all that a script can do and wait for.
//!
//! A script reads each session's wire, and each order's reports, in order. What it takes or passes
//! over becomes evidence for the current step, and an error fails that step. It works on one session
//! of one gateway at a time, which [`Run::on_session`] and [`Run::on_gateway`] choose.

mod copies;
mod flowing;
mod operating;
mod reading;
mod steering;
mod trading;

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use jiff::Timestamp;
use postern_sim::Rule;
use serde_json::Value;

use crate::configuration::Plan;
use crate::cross_check::Account;
use crate::exchange::Exchange;
use crate::gateway::Gateway;
use crate::profile::Profile;
use crate::sequence::Sequence;
use crate::trader::Trader;
use crate::{Evidence, Runner, Source, Step, Verdict};

const POLL_INTERVAL: Duration = Duration::from_millis(5);

pub(crate) struct Run<'a> {
    runner: &'a Runner<'a>,
    exchange: Exchange<'a>,
    /// Those of the cases that have begun. The last is under way.
    verdicts: &'a mut Vec<Verdict>,
    trader: Trader,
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

impl<'a> Run<'a> {
    pub fn new(
        runner: &'a Runner<'a>,
        exchange: Exchange<'a>,
        plan: Plan,
        verdicts: &'a mut Vec<Verdict>,
    ) -> Result<Self> {
        let gateway = Gateway::new(plan)?;
        for session in &gateway.sessions {
            verdicts[0].secrets.add(session.secret()?);
        }
        Ok(Self {
            runner,
            exchange,
            verdicts,
            trader: Trader::default(),
            gateways: vec![gateway],
            gateway: 0,
            session: 0,
            provoked: Vec::new(),
            since: Instant::now(),
        })
    }

    /// Plays the cases, stops the gateways, and hears the simulator's side of the story.
    pub fn play(mut self, sequence: &Sequence) -> Result<()> {
        let played = self.take_steps(sequence).and_then(|()| self.clear_up());
        let heard = self.trader.catch_up();
        let stopped = self.gateways.iter_mut().map(Gateway::stop).fold(heard, Result::and);
        self.read_all_messages();
        self.read_all_reports();
        played.and(stopped)?;
        let Exchange::Simulated(rig) = &mut self.exchange else { return Ok(()) };
        let text = "The simulator's transcript, ledger and rules agree with all of the above";
        current(self.verdicts).steps.push(Step::new("cross-check", text));
        let respell = sequence.script.respell;
        let (gateways, tally, provoked) = (&self.gateways, &self.trader.tally, &self.provoked);
        let agreed = Account { gateways, tally, provoked, respell }.against(rig)?;
        self.note(agreed);
        Ok(())
    }

    fn take_steps(&mut self, Sequence { script, earlier, last, .. }: &Sequence) -> Result<()> {
        for (case, next) in earlier.iter().zip(earlier.iter().skip(1).chain([last])) {
            (case.steps)(self)?;
            let secrets = self.verdict().secrets.clone();
            self.verdicts.push(Verdict { secrets, ..Verdict::new(script, next) });
            self.on_gateway(0).on_session(0);
        }
        (last.steps)(self)?;
        last.mend.map_or(Ok(()), |mend| mend(self.on_gateway(0).on_session(0)))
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
        let note =
            Evidence { time: Timestamp::now(), source: Source::Note, name, fields: Value::Null };
        self.verdict().current_step().evidence.push(note);
    }

    /// The case's sessions, in the order of its need.
    pub fn sessions(&self) -> &[Profile] {
        &self.gateways[self.gateway].sessions
    }

    /// The current one.
    pub fn session(&self) -> &Profile {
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
            ensure!(!self.runner.stop.load(Relaxed), "interrupted");
            self.gateways.iter_mut().try_for_each(Gateway::catch_up)?;
            self.trader.catch_up()?;
            self.trader.keep_flowing()?;
            if let Some(value) = condition(self)? {
                return Ok(value);
            }
            if self.since.elapsed() > self.runner.wait {
                let session = self.status().map(|it| format!("; {}", operating::describe(&it)));
                bail!("waited {:?} for {what}{}", self.runner.wait, session.unwrap_or_default());
            }
            std::thread::sleep(POLL_INTERVAL);
        }
    }
}
