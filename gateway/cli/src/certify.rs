//! `postern certify`.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::builder::PossibleValuesParser;
use jiff::Timestamp;
use postern_certify::{
    Case, Environment, Html, Outcome, RunOptions, Runner, SCRIPTS, Script, Text, Totals, Verdict,
};
use serde_json::json;

use crate::Usage;
use crate::output::Output;

#[derive(clap::Args)]
pub struct Certify {
    /// The scripts to run [default: all]
    #[arg(value_name = "SCRIPT", value_parser = script_names())]
    scripts: Vec<String>,
    /// Run against the exchange in this gateway configuration, and not the simulator. It is sent
    /// orders, so it must be a certification environment
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// A file with the password to change to, in a case that changes it. The session's key file is
    /// rewritten. Without this, such a case is skipped
    #[arg(long, value_name = "FILE", requires = "config")]
    new_password_file: Option<PathBuf>,
    /// Run only this case, after any that lead up to it; may be repeated
    #[arg(long = "case", value_name = "ID")]
    cases: Vec<String>,
    /// How long one step may wait [default: 20, or 300 with --config]
    #[arg(long, value_name = "SECONDS", value_parser = clap::value_parser!(u64).range(1..))]
    wait: Option<u64>,
    /// How long B3's drop copy stays away in F.2 [default: 2, or 30 with --config]
    #[arg(long, value_name = "SECONDS", value_parser = clap::value_parser!(u64).range(1..=3600))]
    outage: Option<u64>,
    /// Also write a self-contained HTML report
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Show steps and messages only for a case that fails
    #[arg(long)]
    brief: bool,
    /// List the cases, and run none
    #[arg(long, conflicts_with_all = ["config", "wait", "outage", "html"])]
    list: bool,
}

type Chosen = (&'static Script, &'static Case);

fn script_names() -> PossibleValuesParser {
    PossibleValuesParser::new(SCRIPTS.iter().map(|script| script.name))
}

impl Certify {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let cases = self.choose()?;
        if self.list {
            return cases.iter().try_for_each(|(Script { name, .. }, case)| {
                let Case { id, title, guesses, .. } = case;
                let row = json!({ "script": name, "case": id, "title": title, "guesses": guesses });
                out.put(&row, format_args!("{name} {id}: {title}"))
            });
        }
        let password = self.new_password_file.as_deref().map(read_password).transpose()?;
        let open = |file| Environment::open(file, password);
        let environment = self.config.as_deref().map(open).transpose()?;
        environment.as_ref().map_or(Ok(()), |environment| ensure_any_fits(&cases, environment))?;
        // Made now, so that a bad path does not cost a session with the exchange.
        let create = |path: &PathBuf| File::create(path).map_err(|it| Usage::of_file(path, it));
        let html = self.html.as_ref().map(create).transpose()?;

        let started = Timestamp::now();
        let verdicts = self.play(&cases, environment.as_ref(), out)?;
        if let Some(mut file) = html {
            let against = match &self.config {
                Some(path) => &format!("the exchange in {}", path.display()),
                None => "its own simulator, and no real exchange",
            };
            let page = Html { verdicts: &verdicts, against, started }.to_string();
            file.write_all(page.as_bytes()).context("cannot write the HTML report")?;
        }
        let totals = Totals(&verdicts);
        out.say(&totals)?;
        ensure!(verdicts.len() == cases.len(), "interrupted");
        ensure!(totals.count(Outcome::Fail) == 0, "not every case passed");
        Ok(())
    }

    fn choose(&self) -> Result<Vec<Chosen>, Usage> {
        let wants = |names: &[String], name| names.is_empty() || names.iter().any(|it| it == name);
        let scripts = SCRIPTS.iter().filter(|script| wants(&self.scripts, script.name));
        let mut cases: Vec<Chosen> =
            scripts.flat_map(|script| script.cases().map(move |case| (script, case))).collect();
        if let Some(id) = self.cases.iter().find(|&id| cases.iter().all(|it| it.1.id != id)) {
            return Err(Usage(format!("there is no case {id:?}; --list shows the cases")));
        }
        cases.retain(|(_, case)| wants(&self.cases, case.id));
        Ok(cases)
    }

    /// Prints each verdict as it comes.
    fn play(
        &self,
        cases: &[Chosen],
        environment: Option<&Environment>,
        out: &mut Output,
    ) -> Result<Vec<Verdict>> {
        let (binary, stop) = (std::env::current_exe()?, crate::stop_signal()?);
        let (wait, outage) = if environment.is_some() { (300, 30) } else { (20, 2) };
        let wait = Duration::from_secs(self.wait.unwrap_or(wait));
        let outage = Duration::from_secs(self.outage.unwrap_or(outage));
        let runner = Runner(RunOptions { binary: &binary, wait, outage, stop: &stop });
        let mut verdicts = Vec::new();
        let print = |verdict: Verdict| {
            let text = Text { verdict: &verdict, brief: self.brief };
            out.put(&serde_json::to_value(&verdict)?, text)?;
            verdicts.push(verdict);
            out.flush()
        };
        match environment {
            None => runner.simulate(cases, print)?,
            Some(environment) => runner.against(environment, cases, print)?,
        }
        Ok(verdicts)
    }
}

/// The error never quotes the file.
fn read_password(file: &Path) -> Result<String, Usage> {
    let bytes = std::fs::read(file).map_err(|cause| Usage::of_file(file, cause))?;
    match postern_api::saved_text(&bytes).map_err(|cause| Usage::of_file(file, cause))?.trim() {
        "" => Err(Usage::of_file(file, "it holds no password")),
        password => Ok(password.to_owned()),
    }
}

/// A run in which every case is skipped must not look like a success.
fn ensure_any_fits(cases: &[Chosen], environment: &Environment) -> Result<(), Usage> {
    let lacks = cases.iter().map(|(script, case)| script.sessions_for(case, environment).err());
    match lacks.collect::<Option<Vec<_>>>().as_deref() {
        Some([lack, ..]) => Err(Usage(format!("no case can run: {lack}"))),
        _ => Ok(()),
    }
}
