//! Plays cases: side by side against simulators, or one at a time against an exchange.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc;

use anyhow::Result;
use postern_rig::Rig;

use crate::configuration::GatewayConfig;
use crate::exchange::Exchange;
use crate::run::{Run, RunOptions};
use crate::sequence::Sequence;
use crate::{Case, Environment, Script, Verdict};

/// Cases mostly wait, for heartbeats and reconnections, so a core can serve several.
const CASES_A_CORE: usize = 4;

/// Plays cases, each with a real gateway process.
#[derive(Debug, Clone, Copy)]
pub struct Runner<'a>(pub RunOptions<'a>);

impl Runner<'_> {
    /// Plays each case, or sequence of cases, against a simulator of its own, and gives `each` the
    /// verdicts in order.
    pub fn simulate(
        &self,
        cases: &[(&Script, &Case)],
        mut each: impl FnMut(Verdict) -> Result<()>,
    ) -> Result<()> {
        let runs = &Sequence::all_of(cases);
        let workers = CASES_A_CORE * std::thread::available_parallelism().map_or(1, usize::from);
        let (next, (finish, finished)) = (&AtomicUsize::new(0), mpsc::channel());
        std::thread::scope(|scope| {
            for finish in vec![finish; workers.min(runs.len())] {
                scope.spawn(move || {
                    let claims = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
                    claims
                        .take_while(|&index| index < runs.len() && !self.0.stop.load(Relaxed))
                        .try_for_each(|index| finish.send((index, self.alone(&runs[index]))).ok())
                });
            }
            let (mut early, mut due) = (BTreeMap::new(), 0);
            for (index, verdicts) in finished {
                early.insert(index, verdicts);
                while let Some(verdicts) = early.remove(&due) {
                    verdicts.into_iter().try_for_each(&mut each)?;
                    due += 1;
                }
            }
            Ok(())
        })
    }

    fn alone(&self, sequence: &Sequence) -> Vec<Verdict> {
        let Sequence { script, last, .. } = sequence;
        match script.setup(last).and_then(|setup| last.rig(self.0.binary, setup)) {
            Ok(mut rig) => self.simulated(sequence, &mut rig),
            Err(error) => sequence.concluded(sequence.begin(), Err(error)),
        }
    }

    /// Plays a case on a rig whose simulator is running, and whose nodes are not. Its verdict comes
    /// after those of the cases that lead up to it.
    pub fn on_rig(&self, script: &Script, case: &Case, rig: &mut Rig) -> Vec<Verdict> {
        self.simulated(&Sequence::up_to(script, case), rig)
    }

    fn simulated(&self, sequence: &Sequence, rig: &mut Rig) -> Vec<Verdict> {
        let sessions: Vec<_> = rig.setup.venues().map(|venue| venue.name.clone()).collect();
        let settings = sequence.last.settings;
        let config =
            GatewayConfig::derive(&rig.config(0), &sessions, settings, rig.path("certify"));
        self.play(sequence, config, Exchange::Simulated(rig))
    }

    /// Plays the member's side of each case against an exchange, keeps the gateway's files, and
    /// gives `each` the verdicts in order.
    pub fn against(
        &self,
        environment: &Environment,
        cases: &[(&Script, &Case)],
        each: impl FnMut(Verdict) -> Result<()>,
    ) -> Result<()> {
        let runs = Sequence::all_of(cases).into_iter().take_while(|_| !self.0.stop.load(Relaxed));
        runs.flat_map(|sequence| self.real(&sequence, environment)).try_for_each(each)
    }

    fn real(&self, sequence: &Sequence, environment: &Environment) -> Vec<Verdict> {
        let Sequence { script, last, .. } = sequence;
        let sessions = match script.sessions_for(last, environment) {
            Ok(sessions) => sessions,
            Err(lack) => return sequence.skipped(&lack),
        };
        let directory = environment.directory_for(script.name, last.id);
        let config =
            GatewayConfig::derive(&environment.file, &sessions, last.settings, directory.clone());
        let verdicts = self.play(sequence, config, Exchange::Real(environment));
        let kept = directory.exists().then_some(directory);
        verdicts.into_iter().map(|verdict| Verdict { kept: kept.clone(), ..verdict }).collect()
    }

    fn play(
        &self,
        sequence: &Sequence,
        config: Result<GatewayConfig>,
        other: Exchange,
    ) -> Vec<Verdict> {
        let mut begun = sequence.begin();
        let played =
            config.and_then(|config| sequence.play(Run::new(self.0, other, config, &mut begun)?));
        sequence.concluded(begun, played)
    }
}
