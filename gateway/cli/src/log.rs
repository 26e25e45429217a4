//! The log on standard error. A warning that keeps coming is counted instead of repeated.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::Mutex;
use std::time::{Duration, Instant};

/// So many of one warning are printed in a period. A line that counts the rest ends it.
const SHOWN: u64 = 3;
const PERIOD: Duration = Duration::from_secs(60);
/// How many different warnings are counted at a time. Others are all printed.
const DISTINCT_MAX: usize = 1024;

static REPEATS: Mutex<Repeats> = Mutex::new(Repeats(BTreeMap::new()));

pub fn init() {
    let level = std::env::var("POSTERN_LOG").ok().and_then(|level| level.parse().ok());
    let log = tracing_subscriber::fmt().with_writer(|| Folding).with_target(false);
    log.with_max_level(level.unwrap_or(tracing::Level::INFO)).init();
}

/// Prints each count as its period ends, for as long as the process runs.
pub fn keep_counting() -> io::Result<()> {
    let count = || {
        loop {
            std::thread::sleep(Duration::from_secs(1));
            print_counts(Instant::now());
        }
    };
    std::thread::Builder::new().name("log".into()).spawn(count).map(drop)
}

/// Prints the counts of the periods that are under way.
pub fn finish() {
    print_counts(Instant::now() + PERIOD);
}

fn print_counts(now: Instant) {
    let counts = REPEATS.lock().expect("nobody panics with them").end_periods(now);
    counts.iter().for_each(|count| tracing::warn!("{count}"));
}

/// By text: when its period began, and how often it has come since.
struct Repeats(BTreeMap<String, (Instant, u64)>);

impl Repeats {
    /// Counts a line of the log, and says whether to print it.
    fn admit(&mut self, line: &str, now: Instant) -> bool {
        let words = line.split_once(' ').and_then(|(_, rest)| rest.trim().split_once(' '));
        let Some(("WARN" | "ERROR", text)) = words else { return true };
        if self.0.len() == DISTINCT_MAX && !self.0.contains_key(text) {
            return true;
        }
        let (_, count) = self.0.entry(text.to_owned()).or_insert((now, 0));
        *count += 1;
        *count <= SHOWN
    }

    fn end_periods(&mut self, now: Instant) -> Vec<String> {
        let ended = self.0.extract_if(.., |_, (since, _)| now >= *since + PERIOD);
        let held_back = ended.filter(|(_, (_, count))| *count > SHOWN);
        held_back
            .map(|(text, (_, count))| format!("{text} (repeated {} more times)", count - SHOWN))
            .collect()
    }
}

/// The log's writer, which holds back repeated warnings. It is given one whole line at a time.
struct Folding;

impl Write for Folding {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let text = String::from_utf8_lossy(line);
        if REPEATS.lock().expect("nobody panics with them").admit(&text, Instant::now()) {
            io::stderr().write_all(line)?;
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stderr().flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn warnings_that_take_turns_are_each_counted_until_their_period_ends() {
        let (mut repeats, start) = (Repeats(BTreeMap::new()), Instant::now());
        let mut shown = |line| (0..10).filter(|_| repeats.admit(line, start)).count();
        let lines = [
            "T  WARN a: refused\n",
            "T ERROR b: refused\n",
            "T  INFO ready\n",
            "T  WARN a: refused\n",
        ];
        assert_eq!(lines.map(&mut shown), [3, 3, 10, 0]);
        assert!(repeats.end_periods(start + PERIOD / 2).is_empty());
        let counts = ["a: refused (repeated 17 more times)", "b: refused (repeated 7 more times)"];
        assert_eq!(repeats.end_periods(start + PERIOD), counts);
        assert!(repeats.admit(lines[0], start + PERIOD));
    }
}
