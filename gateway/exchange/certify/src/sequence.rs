//! Cases that are played in one run, and the verdict that each has of it.

use anyhow::Result;

use crate::{Case, Outcome, Script, Verdict};

/// A case, after all that lead up to it.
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
        vec![Verdict::new(self.script, self.earlier.first().unwrap_or(&self.last))]
    }

    /// The chosen cases' verdicts, from those of the cases that were `begun`. A failure is the last
    /// one's, and fails all that come after it.
    pub fn concluded(&self, mut begun: Vec<Verdict>, played: Result<()>) -> Vec<Verdict> {
        let last = begun.pop().expect("a run begins with a case").concluded(played);
        let mut verdicts: Vec<_> = begun.into_iter().map(|it| it.concluded(Ok(()))).collect();
        verdicts.push(last.clone());
        let verdict = |case: &&Case| match verdicts.iter().position(|it| it.case == case.id) {
            Some(at) => verdicts.swap_remove(at),
            None => Verdict::new(self.script, case).unplayed(Outcome::Fail, blame(&last)),
        };
        self.chosen.iter().map(verdict).collect()
    }

    pub fn skipped(&self, lack: &str) -> Vec<Verdict> {
        let verdicts = self.chosen.iter().map(|case| Verdict::new(self.script, case));
        verdicts.map(|it| it.unplayed(Outcome::Skip, lack.into())).collect()
    }
}

fn blame(Verdict { case, step, reason, .. }: &Verdict) -> String {
    let [step, reason] = [step, reason].map(|it| it.as_deref().unwrap_or_default());
    format!("not played, since {case} failed at step {step}: {reason}")
}
