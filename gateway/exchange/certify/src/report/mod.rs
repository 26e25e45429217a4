//! Verdicts as people read them.

mod html;
mod text;

use std::fmt;

use postern_api::Escaped;
use serde_json::Value;

pub use self::html::Html;
pub use self::text::Text;
use crate::{Evidence, Outcome, Source, Verdict};

/// The fields that sum up a report to the client.
const REPORT_FIELDS: &[&str] = &["id", "instrument", "venue_id", "state", "filled", "reason"];

/// How many cases passed, failed and were skipped, in words.
pub struct Totals<'a>(pub &'a [Verdict]);

impl Totals<'_> {
    /// How many cases ended so.
    pub fn count(&self, outcome: Outcome) -> usize {
        self.0.iter().filter(|verdict| verdict.result == outcome).count()
    }
}

impl fmt::Display for Totals<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} passed, {} failed", self.count(Outcome::Pass), self.count(Outcome::Fail))?;
        if let skipped @ 1.. = self.count(Outcome::Skip) {
            write!(f, ", {skipped} skipped")?;
        }
        let is_guessed = |it: &&Verdict| it.result == Outcome::Pass && !it.guesses.is_empty();
        match self.0.iter().filter(is_guessed).count() {
            0 => Ok(()),
            guessed => write!(f, "; {guessed} passed on a guess"),
        }
    }
}

/// Text that stays on its line, and that no terminal takes for a command.
fn printable(text: &str) -> String {
    Escaped(text.as_bytes()).to_string()
}

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| printable(&value.to_string()), printable)
}

/// The key fields that a piece of evidence has, as `name=value`.
fn summary(verdict: &Verdict, evidence: &Evidence) -> String {
    let keys = if evidence.source == Source::Client { REPORT_FIELDS } else { verdict.key_fields };
    let pair = |key: &&str| Some(format!("{key}={}", plain(evidence.fields.get(key)?)));
    keys.iter().filter_map(pair).collect::<Vec<_>>().join(" ")
}

fn time_of_day(evidence: &Evidence) -> impl fmt::Display {
    evidence.time.strftime("%H:%M:%S%.6f")
}
