//! Plays cases: side by side against simulators, or one at a time against an exchange.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::mpsc;
use std::time::Duration;

use anyhow::Result;
use postern_rig::Rig;

use crate::configuration::Plan;
use crate::exchange::Exchange;
use crate::run::Run;
use crate::{Case, Environment, Script, Verdict};

/// Cases mostly wait, for heartbeats and reconnections, so a core can serve several.
const CASES_A_CORE: usize = 4;

/// How cases are played.
#[derive(Debug, Clone, Copy)]
pub struct Runner<'a> {
    /// The `postern` that runs the gateway and the simulator.
    pub binary: &'a Path,
    /// How long one step may wait.
    pub wait: Duration,
    /// Once this is set, cases under way fail and no more begin.
    pub stop: &'a AtomicBool,
}

impl Runner<'_> {
    /// Plays each case against a simulator of its own, and gives `each` the verdicts in order.
    pub fn simulate(
        &self,
        cases: &[(&Script, &Case)],
        mut each: impl FnMut(Verdict) -> Result<()>,
    ) -> Result<()> {
        let workers = CASES_A_CORE * std::thread::available_parallelism().map_or(1, usize::from);
        let (next, (finish, finished)) = (&AtomicUsize::new(0), mpsc::channel());
        std::thread::scope(|scope| {
            for finish in vec![finish; workers.min(cases.len())] {
                scope.spawn(move || {
                    let claims = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
                    claims
                        .take_while(|&index| index < cases.len() && !self.stop.load(Relaxed))
                        .try_for_each(|index| finish.send((index, self.alone(cases[index]))).ok())
                });
            }
            let (mut early, mut due) = (BTreeMap::new(), 0);
            for (index, verdict) in finished {
                early.insert(index, verdict);
                while let Some(verdict) = early.remove(&due) {
                    each(verdict)?;
                    due += 1;
                }
            }
            Ok(())
        })
    }

    fn alone(&self, (script, case): (&Script, &Case)) -> Verdict {
        match script.setup(case).and_then(|setup| case.rig(self.binary, setup)) {
            Ok(mut rig) => self.on_rig(script, case, &mut rig),
            Err(error) => Verdict::new(script, case).concluded(Err(error)),
        }
    }

    /// Plays a case on a rig whose simulator is running, and whose nodes are not.
    pub fn on_rig(&self, script: &Script, case: &Case, rig: &mut Rig) -> Verdict {
        let sessions: Vec<_> = rig.setup.venues().map(|venue| venue.name.clone()).collect();
        let plan = Plan::derive(&rig.config(0), &sessions, case.settings, rig.path("certify"));
        self.play(script, case, plan, Exchange::Simulated(rig))
    }

    /// Plays the member's side of a case against an exchange, and keeps the gateway's files.
    pub fn against(&self, script: &Script, case: &Case, environment: &Environment) -> Verdict {
        let sessions = match environment.sessions_for(script, case) {
            Ok(sessions) => sessions,
            Err(lack) => return Verdict::new(script, case).skipped(lack),
        };
        let directory = environment.directory_for(script, case);
        let plan = Plan::derive(&environment.file, &sessions, case.settings, directory.clone());
        let verdict = self.play(script, case, plan, Exchange::Real(environment));
        Verdict { kept: directory.exists().then_some(directory), ..verdict }
    }

    fn play(&self, script: &Script, case: &Case, plan: Result<Plan>, other: Exchange) -> Verdict {
        let mut verdict = Verdict::new(script, case);
        let played = plan
            .and_then(|plan| Run::new(self, other, plan, &mut verdict)?.play(script, case.steps));
        verdict.concluded(played)
    }
}
