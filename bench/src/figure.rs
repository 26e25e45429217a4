//! One result: a distribution of times, the conditions that it was taken in, and its goals.

use std::fmt;

use hdrhistogram::Histogram;
use postern_hw::net::Kind;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

pub const PERCENTILES: [(&str, f64); 6] = [
    ("p50_ns", 0.5),
    ("p90_ns", 0.9),
    ("p99_ns", 0.99),
    ("p99_9_ns", 0.999),
    ("p99_99_ns", 0.9999),
    ("max_ns", 1.0),
];

/// Durations in nanoseconds, kept to three significant digits.
pub struct Times(Histogram<u64>);

impl Times {
    pub fn median(&self) -> u64 {
        self.0.value_at_quantile(0.5)
    }

    /// How many times as long these are as `other`, at a quantile.
    pub fn over(&self, other: &Self, quantile: f64) -> f64 {
        self.0.value_at_quantile(quantile) as f64 / other.0.value_at_quantile(quantile) as f64
    }
}

impl Default for Times {
    fn default() -> Self {
        Self(Histogram::new(3).expect("three digits are allowed"))
    }
}

impl Extend<u64> for Times {
    fn extend<I: IntoIterator<Item = u64>>(&mut self, times: I) {
        times.into_iter().for_each(|time| self.0 += time);
    }
}

impl FromIterator<u64> for Times {
    fn from_iter<I: IntoIterator<Item = u64>>(times: I) -> Self {
        let mut all = Self::default();
        all.extend(times);
        all
    }
}

/// A line of the output.
#[derive(Serialize, Deserialize)]
pub struct Figure {
    pub name: String,
    pub subject: String,
    pub transport: Option<Kind>,
    /// Each time that was seen, and how often. It is not printed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub counts: Vec<(u64, u64)>,
    /// A key that ends in `_ns` holds a time.
    #[serde(flatten)]
    pub facts: Map<String, Value>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub goals: Vec<Goal>,
}

impl Figure {
    pub fn new(name: &str, subject: &str, times: &Times) -> Self {
        let (name, subject) = (name.to_owned(), subject.to_owned());
        let recorded = times.0.iter_recorded();
        let counts = recorded.map(|it| (it.value_iterated_to(), it.count_at_value())).collect();
        let bare =
            Self { name, subject, transport: None, counts, facts: Map::new(), goals: Vec::new() };
        let with = |figure: Self, (key, at)| figure.with(key, times.0.value_at_quantile(at));
        PERCENTILES.into_iter().fold(bare, with).with("samples", times.0.len())
    }

    /// Says that each sample timed `count` operations, and gives the percentiles for one.
    pub fn per(mut self, count: usize) -> Self {
        for (key, _) in PERCENTILES {
            let time = &mut self.facts[key];
            *time = time.as_f64().map(|time| time / count as f64).into();
        }
        self.with("batch", count)
    }

    /// Names the transport, and the virtual device that stood in for a NIC.
    pub fn on(mut self, transport: Kind) -> Self {
        self.transport = Some(transport);
        let device = match transport {
            Kind::Kernel => "loopback, no NIC",
            Kind::AfPacket => "bridged veth, no NIC",
            Kind::Dpdk => "net_memif, no NIC",
        };
        self.with("device", device)
    }

    pub fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.facts.insert(key.to_owned(), value.into());
        self
    }

    pub fn with_goals(mut self, goals: impl IntoIterator<Item = Goal>) -> Self {
        self.goals.extend(goals);
        self
    }

    pub fn histogram(&self) -> Histogram<u64> {
        let Times(mut histogram) = Times::default();
        for &(time, count) in &self.counts {
            histogram.record_n(time, count).expect("it grows");
        }
        histogram
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let transport = self.transport.map(|kind| format!(" on {kind}")).unwrap_or_default();
        writeln!(f, "{}: {}{transport}", self.name, self.subject)?;
        let facts: Vec<_> = self.facts.iter().map(|(key, value)| format_fact(key, value)).collect();
        let (percentiles, conditions) = facts.split_at(PERCENTILES.len());
        writeln!(f, "  {}", percentiles.join("   "))?;
        conditions.chunks(4).try_for_each(|row| writeln!(f, "  {}", row.join("; ")))?;
        self.goals.iter().try_for_each(|goal| writeln!(f, "  {goal}"))
    }
}

pub fn duration(ns: f64) -> String {
    match ns {
        ..1e3 => format!("{ns:.1} ns"),
        ..1e4 => format!("{:.2} µs", ns / 1e3),
        ..1e6 => format!("{:.1} µs", ns / 1e3),
        _ => format!("{:.1} ms", ns / 1e6),
    }
}

pub fn format_fact(key: &str, value: &Value) -> String {
    let key = key.replace("p99_9", "p99.9").replace('_', " ");
    match (key.strip_suffix(" ns").zip(value.as_f64()), value) {
        (Some((key, ns)), _) => format!("{key} {}", duration(ns)),
        (None, Value::String(text)) => format!("{key}: {text}"),
        (None, value) => format!("{key}: {value}"),
    }
}

/// A bound on a figure, and whether it held.
#[derive(Serialize, Deserialize)]
pub struct Goal {
    pub goal: String,
    pub figure: f64,
    pub met: bool,
}

impl Goal {
    pub fn at_most(limit: f64, unit: &str, figure: f64) -> Self {
        Self { goal: format!("at most {limit} {unit}"), figure, met: figure <= limit }
    }

    pub fn at_least(limit: f64, unit: &str, figure: f64) -> Self {
        Self { goal: format!("at least {limit} {unit}"), figure, met: figure >= limit }
    }
}

impl fmt::Display for Goal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = if self.met { "met" } else { "MISSED" };
        write!(f, "goal: {}: {:.3}, {verdict}", self.goal, self.figure)
    }
}
