//! Plays cases: side by side against simulators, or one at a time against an exchange.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::mpsc;
use std::time::Duration;

use anyhow::Result;
use postern_rig::Rig;

use crate::exchange::Exchange;
use crate::gateway::Gateway;
use crate::run::Run;
use crate::{Case, Environment, Script, Verdict, configuration};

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
        let rig = script.setup(case).and_then(|setup| {
            let mut rig = Rig::new(self.binary, setup)?;
            rig.start_sim().map(|()| rig)
        });
        match rig {
            Ok(mut rig) => self.on_rig(script, case, &mut rig),
            Err(error) => Verdict::new(script, case).concluded(Err(error)),
        }
    }

    /// Plays a case on a rig whose simulator is running, and whose nodes are not.
    pub fn on_rig(&self, script: &Script, case: &Case, rig: &mut Rig) -> Verdict {
        let (original, directory) = (rig.config(0), rig.path("certify"));
        let session = script.protocol.as_str();
        let file = configuration::derive(&original, session, case.settings, &directory);
        self.play(script, case, file.and_then(Gateway::new), Exchange::Simulated(rig))
    }

    /// Plays the member's side of a case against an exchange, and keeps the gateway's files.
    pub fn against(&self, script: &Script, case: &Case, environment: &Environment) -> Verdict {
        let session = match environment.session_for(script, case) {
            Ok(session) => session.to_string(),
            Err(lack) => return Verdict::new(script, case).skipped(lack),
        };
        let (original, directory) = (&environment.file, environment.directory_for(script, case));
        let file = configuration::derive(original, &session, case.settings, &directory);
        let verdict =
            self.play(script, case, file.and_then(Gateway::new), Exchange::Real(environment));
        Verdict { kept: directory.exists().then_some(directory), ..verdict }
    }

    fn play(
        &self,
        script: &Script,
        case: &Case,
        gateway: Result<Gateway>,
        exchange: Exchange,
    ) -> Verdict {
        let mut verdict = Verdict::new(script, case);
        let played = match gateway {
            Ok(gateway) => Run::new(self, exchange, gateway, &mut verdict).play(case.steps),
            Err(error) => Err(error),
        };
        verdict.concluded(played)
    }
}
