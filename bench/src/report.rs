//! Printing figures as they come, and the verdict on the run.

use std::io::{self, Write};

use anyhow::{Result, ensure};

use crate::figure::Figure;
use crate::stop;

/// Why a benchmark cannot run on this host or in this build, which is no failure.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Skip(pub String);

pub struct Report {
    json: bool,
    quick: bool,
    broken: Vec<String>,
    /// All that it has printed.
    pub figures: Vec<Figure>,
}

impl Report {
    pub fn new(json: bool, quick: bool) -> Self {
        Self { json, quick, broken: Vec::new(), figures: Vec::new() }
    }

    /// Runs one benchmark and prints what comes of it. One that breaks does not stop the rest.
    pub fn attempt(&mut self, what: &str, run: impl FnOnce() -> Result<Vec<Figure>>) -> Result<()> {
        eprintln!("running {what}");
        let outcome = run();
        stop::check()?;
        match outcome {
            Ok(figures) => figures.into_iter().try_for_each(|figure| self.print(figure))?,
            Err(error) if error.is::<Skip>() => eprintln!("skipped {what}: {error}"),
            Err(error) => {
                eprintln!("FAILED {what}: {error:#}");
                self.broken.push(what.to_owned());
            }
        }
        Ok(())
    }

    fn print(&mut self, figure: Figure) -> Result<()> {
        let profile = if cfg!(debug_assertions) { "dev" } else { "release" };
        let mut figure = figure.with("quick", self.quick).with("profile", profile);
        let counts = std::mem::take(&mut figure.counts);
        let text = if self.json { serde_json::to_string(&figure)? } else { figure.to_string() };
        figure.counts = counts;
        self.figures.push(figure);
        Ok(writeln!(io::stdout(), "{text}")?)
    }

    /// Fails if a benchmark broke, or if a goal was missed and that is to be `checked`.
    pub fn conclude(self, checked: bool) -> Result<()> {
        ensure!(self.broken.is_empty(), "these failed: {}", self.broken.join("; "));
        let missed = self.figures.iter().flat_map(|it| &it.goals).filter(|goal| !goal.met).count();
        ensure!(!checked || missed == 0, "goals missed: {missed}");
        Ok(())
    }
}
