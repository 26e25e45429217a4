//! A verdict for the terminal.

use std::fmt;

use super::{printable, summary, time_of_day};
use crate::{Outcome, Verdict};

/// A verdict as lines of text.
pub struct Text<'a> {
    /// The verdict.
    pub verdict: &'a Verdict,
    /// Whether to leave out the steps of a case that passed.
    pub brief: bool,
}

impl fmt::Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Verdict { script, case, result, title, .. } = self.verdict;
        write!(f, "{} {script} {case}: {title}", result.as_str().to_uppercase())?;
        if let Some(reason) = &self.verdict.reason {
            let place = self.verdict.step.as_ref().map(|step| format!("step {step}: "));
            write!(f, "\n     {}{}", place.unwrap_or_default(), printable(reason))?;
        }
        for guess in self.verdict.guesses {
            write!(f, "\n     rests on a guess: {guess}")?;
        }
        if let Some(kept) = &self.verdict.kept {
            write!(f, "\n     the journal and the log are in {}", kept.display())?;
        }
        if self.brief && *result != Outcome::Fail {
            return Ok(());
        }
        for step in &self.verdict.steps {
            write!(f, "\n  {} {}. {}", step.result.as_str(), step.step, step.text)?;
            for evidence in &step.evidence {
                let (time, source) = (time_of_day(evidence), evidence.source.as_str());
                let what =
                    format!("{} {}", printable(&evidence.name), summary(self.verdict, evidence));
                write!(f, "\n       {time} {source:<8} {}", what.trim_end())?;
            }
        }
        writeln!(f)
    }
}
