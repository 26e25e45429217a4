//! What became of a case. As JSON, a verdict is one line of `postern certify --json`.

use std::path::PathBuf;

use jiff::Timestamp;
use serde::Serialize;
use serde_json::Value;

use crate::secrets::Secrets;

/// How a case or a step ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    /// All was as the script says.
    Pass,
    /// Something was not.
    Fail,
    /// The configuration lacks something that the case needs.
    Skip,
}

/// The result of a case, and the grounds for it.
#[derive(Debug, Clone, Serialize)]
pub struct Verdict {
    /// The script's name.
    pub script: &'static str,
    /// The case's id.
    pub case: &'static str,
    /// How it ended.
    pub result: Outcome,
    /// The step that failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub step: Option<String>,
    /// Why it did not pass.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The case's title.
    pub title: &'static str,
    /// The tags, codes and messages that the case rests on, and that no source gives.
    pub guesses: &'static [&'static str],
    /// Where the gateway's configuration, journal and log were kept, if they were.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kept: Option<PathBuf>,
    /// The steps that were taken.
    pub steps: Vec<Step>,
    #[serde(skip)]
    pub(crate) key_fields: &'static [&'static str],
    #[serde(skip)]
    pub(crate) secrets: Secrets,
}

/// One step that was taken.
#[derive(Debug, Clone, Serialize)]
pub struct Step {
    /// Its number in the exchange's script, or else `prepare`, `clear-up` or `cross-check`.
    pub step: String,
    /// What it asks for.
    pub text: &'static str,
    /// How it ended.
    pub result: Outcome,
    /// What was seen during it.
    pub evidence: Vec<Evidence>,
}

/// A message, a report or an event.
#[derive(Debug, Clone, Serialize)]
pub struct Evidence {
    /// When.
    pub time: Timestamp,
    /// Where it was seen.
    pub source: Source,
    /// The message's name, the report's kind, or the event in words.
    pub name: String,
    /// A message's or a report's fields.
    #[serde(skip_serializing_if = "Value::is_null")]
    pub fields: Value,
}

/// Where a piece of evidence was seen.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Source {
    /// On its way to the exchange.
    Sent,
    /// On its way from the exchange.
    Received,
    /// At the client.
    Client,
    /// The runner did or found it.
    Note,
}

impl Outcome {
    /// Its word in reports.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Fail => "fail",
            Self::Skip => "skip",
        }
    }
}

impl Source {
    /// Its word in reports.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Sent => "sent",
            Self::Received => "received",
            Self::Client => "client",
            Self::Note => "note",
        }
    }
}

impl Step {
    pub(crate) fn new(step: impl ToString, text: &'static str) -> Self {
        Self { step: step.to_string(), text, result: Outcome::Pass, evidence: Vec::new() }
    }
}

impl Verdict {
    pub(crate) fn current_step(&mut self) -> &mut Step {
        self.steps.last_mut().expect("a case begins with a step")
    }

    pub(crate) fn unplayed(self, result: Outcome, reason: String) -> Self {
        Self { result, reason: Some(reason), steps: Vec::new(), ..self }
    }

    /// Ends the case. A failure is the last step's.
    pub(crate) fn concluded(mut self, played: anyhow::Result<()>) -> Self {
        for step in &mut self.steps {
            step.evidence.sort_by_key(|evidence| evidence.time);
            step.evidence.iter_mut().for_each(|it| self.secrets.hide_in(&mut it.fields));
        }
        if let Err(error) = played {
            self.current_step().result = Outcome::Fail;
            self.step = Some(self.current_step().step.clone());
            let reason = self.secrets.hide(&format!("{error:#}"));
            self.result = Outcome::Fail;
            self.reason = Some(reason);
        }
        self
    }
}
