//! Verdicts as one page, which loads nothing and runs nothing.

use std::fmt::{self, Display, Formatter, Write};

use jiff::Timestamp;

use super::{Totals, plain, printable, summary, time_of_day};
use crate::{Evidence, Outcome, SCRIPTS, Step, Verdict};

const HEAD: &str = concat!(
    "<!doctype html>\n<html lang=en>\n<meta charset=utf-8>\n",
    "<meta name=viewport content='width=device-width, initial-scale=1'>\n",
    "<meta http-equiv=Content-Security-Policy",
    " content=\"default-src 'none'; style-src 'unsafe-inline'\">\n",
    "<title>Postern certification</title>\n<style>\n",
    include_str!("style.css"),
    "</style>\n<h1>Postern certification</h1>\n",
);

/// A self-contained HTML report.
pub struct Html<'a> {
    /// The verdicts, script by script.
    pub verdicts: &'a [Verdict],
    /// What the cases ran against.
    pub against: &'a str,
    /// When they began.
    pub started: Timestamp,
}

impl Display for Html<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (version, totals) = (env!("CARGO_PKG_VERSION"), Totals(self.verdicts));
        let (against, started) = (Safe(self.against), self.started.strftime("%F %T"));
        writeln!(f, "{HEAD}<p><b>{totals}.</b> Postern {version} against {against},")?;
        writeln!(f, "{started}. Times are UTC. Click a message for all of its fields.")?;
        for script in SCRIPTS {
            let mut verdicts =
                self.verdicts.iter().filter(|it| it.script == script.name).peekable();
            if verdicts.peek().is_some() {
                let (title, name) = (Safe(script.title), Safe(script.name));
                writeln!(f, "<h2>{title} <small>{name}</small></h2>")?;
            }
            verdicts.try_for_each(|verdict| case(f, verdict))?;
        }
        writeln!(f, "</html>")
    }
}

fn case(f: &mut Formatter<'_>, verdict: &Verdict) -> fmt::Result {
    let open = if verdict.result == Outcome::Pass { "" } else { " open" };
    write!(f, "<details class=case{open}><summary>{}", Badge(verdict.result))?;
    if !verdict.guesses.is_empty() {
        write!(f, " <span class='badge guess'>on a guess</span>")?;
    }
    writeln!(f, " <b>{}</b> {}</summary>", Safe(verdict.case), Safe(verdict.title))?;
    if let Some(reason) = &verdict.reason {
        let place = verdict.step.as_ref().map_or(String::new(), |step| format!("Step {step}: "));
        writeln!(f, "<p class=reason>{}{}", Safe(&place), Safe(&printable(reason)))?;
    }
    for guess in verdict.guesses {
        writeln!(f, "<p class=reason>It rests on a guess: {}.", Safe(guess))?;
    }
    if let Some(kept) = &verdict.kept {
        writeln!(f, "<p>The journal and the log are in {}", Safe(&kept.to_string_lossy()))?;
    }
    writeln!(f, "<table>")?;
    verdict.steps.iter().try_for_each(|it| step(f, verdict, it))?;
    writeln!(f, "</table></details>")
}

fn step(f: &mut Formatter<'_>, verdict: &Verdict, step: &Step) -> fmt::Result {
    writeln!(f, "<tr><th>{}<td>{}<td>{}", Safe(&step.step), Badge(step.result), Safe(step.text))?;
    step.evidence.iter().try_for_each(|it| evidence(f, verdict, it))
}

fn evidence(f: &mut Formatter<'_>, verdict: &Verdict, evidence: &Evidence) -> fmt::Result {
    let (time, source) = (time_of_day(evidence), evidence.source.as_str());
    let (when, name) = (format!("{time} <i class={source}>{source}</i>"), Safe(&evidence.name));
    let Some(fields) = evidence.fields.as_object() else {
        return writeln!(f, "<div class=evidence>{when} {name}</div>");
    };
    let summary = summary(verdict, evidence);
    let summary = Safe(&summary);
    write!(f, "<details class=evidence><summary>{when} <b>{name}</b> {summary}</summary>")?;
    write!(f, "<dl>")?;
    for (key, value) in fields {
        write!(f, "<dt>{}<dd>{}", Safe(key), Safe(&plain(value)))?;
    }
    writeln!(f, "</dl></details>")
}

struct Badge(Outcome);

impl Display for Badge {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "<span class='badge {0}'>{0}</span>", self.0.as_str())
    }
}

/// Text that cannot become markup.
struct Safe<'a>(&'a str);

impl Display for Safe<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|char| match char {
            '&' | '<' | '>' | '"' | '\'' => write!(f, "&#{};", u32::from(char)),
            _ => f.write_char(char),
        })
    }
}
