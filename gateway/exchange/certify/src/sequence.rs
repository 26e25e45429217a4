//! Cases that are played in one run, and their verdicts.

use anyhow::Result;

use crate::run::Run;
use crate::{Case, Outcome, Script, Verdict};

/// A case, and the earlier cases that must be played before it.
pub(crate) struct Sequence<'a> {
    pub script: &'a Script,
    pub earlier: Vec<&'a Case>,
    /// Its settings and its need are those of all.
    pub last: &'a Case,
    /// The cases whose verdicts were asked for.
    chosen: Vec<&'a Case>,
}

impl<'a> Sequence<'a> {
    /// The runs that play `cases`, which are in their scripts' order.
    pub fn all_of(cases: &[(&'a Script, &'a Case)]) -> Vec<Self> {
        let runs = cases.chunk_by(|(script, case), (its_script, next)| {
            let leads_up = || script.leading_to(next).iter().any(|it| it.id == case.id);
            script.name == its_script.name && leads_up()
        });
        runs.map(|run| Self {
            chosen: run.iter().map(|&(_, case)| case).collect(),
            ..Self::up_to(run[0].0, run[run.len() - 1].1)
        })
        .collect()
    }

    /// Every case up to `last` is chosen.
    pub fn up_to(script: &'a Script, last: &'a Case) -> Self {
        let earlier: Vec<&Case> = script.leading_to(last);
        let chosen = earlier.iter().copied().chain([last]).collect();
        Self { script, earlier, last, chosen }
    }

    /// The verdicts of a run that has yet to take a step.
    pub fn begin(&self) -> Vec<Verdict> {
        vec![self.script.begin(self.earlier.first().unwrap_or(&self.last))]
    }

    /// Plays every case, and ends the run.
    pub fn play(&self, mut run: Run) -> Result<()> {
        let played = self.take_steps(&mut run);
        run.finish(played, self.script.normalize)
    }

    fn take_steps(&self, run: &mut Run) -> Result<()> {
        for (case, next) in self.earlier.iter().zip(self.earlier.iter().skip(1).chain([&self.last]))
        {
            (case.steps)(run)?;
            run.begin_case(self.script.begin(next));
        }
        (self.last.steps)(run)?;
        self.last.restore.map_or(Ok(()), |restore| restore(run.on_gateway(0).on_session(0)))
    }

    /// The chosen cases' verdicts, from those of the cases that were `begun`. A failure is the last
    /// one's, and fails all that come after it.
    pub fn concluded(&self, mut begun: Vec<Verdict>, played: Result<()>) -> Vec<Verdict> {
        let last = begun.pop().expect("a run begins with a case").concluded(played);
        let mut verdicts: Vec<_> = begun.into_iter().map(|it| it.concluded(Ok(()))).collect();
        verdicts.push(last.clone());
        let verdict = |case: &&Case| match verdicts.iter().position(|it| it.case == case.id) {
            Some(at) => verdicts.swap_remove(at),
            None => self.script.begin(case).unplayed(Outcome::Fail, not_played_reason(&last)),
        };
        self.chosen.iter().map(verdict).collect()
    }

    pub fn skipped(&self, lack: &str) -> Vec<Verdict> {
        let verdicts = self.chosen.iter().map(|case| self.script.begin(case));
        verdicts.map(|it| it.unplayed(Outcome::Skip, lack.into())).collect()
    }
}

fn not_played_reason(Verdict { case, step, reason, .. }: &Verdict) -> String {
    let [step, reason] = [step, reason].map(|it| it.as_deref().unwrap_or_default());
    format!("not played, since {case} failed at step {step}: {reason}")
}
