//! `codec` and `codec-peers`: encoding an order and decoding a trade report.

mod by_hand;
mod generated;
mod workload;

use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Error, Result, ensure};
use postern_venues::ilink3::wire;

use self::by_hand::ByHand;
use self::generated::Generated;
use self::workload::{BATCH, Workload};
use crate::figure::{Figure, Goal, Times};
use crate::report::Skip;

/// A codec's name, and the times of its batches of encoding and of decoding.
type Timings = (String, [Vec<u64>; 2]);

pub fn against_hand() -> Result<Vec<Figure>> {
    let work = Workload::new::<Generated>(generated::write_trade);
    let candidates: Result<Vec<_>, _> =
        [work.admit::<Generated>(), work.admit::<ByHand>()].into_iter().collect();
    let mut candidates = candidates.map_err(Error::msg)?;
    work.time(&mut candidates);
    let timings = candidates.into_iter().map(|it| (it.name.to_owned(), [it.encoding, it.decoding]));
    compare("codec", &timings.collect::<Vec<_>>(), 1.1)
}

/// Has Cargo build and run the package in `peers`, which prints its [`Timings`] as JSON lines.
pub fn against_peers() -> Result<Vec<Figure>> {
    let manifest = Path::new(env!("CARGO_MANIFEST_DIR")).join("peers/Cargo.toml");
    ensure!(manifest.exists(), Skip("it needs the checkout that this was built in".into()));
    let output = Command::new("cargo")
        .args(["run", "--release", "--manifest-path"])
        .arg(manifest)
        .stderr(Stdio::inherit())
        .output()
        .map_err(|error| Skip(format!("it needs `cargo`: {error}")))?;
    ensure!(output.status.success(), "cargo ended with {}", output.status);
    let lines = serde_json::Deserializer::from_slice(&output.stdout).into_iter();
    compare("codec-peers", &lines.collect::<Result<Vec<_>, _>>()?, 1.0)
}

/// Holds the first codec to `limit` times the fastest of the others.
fn compare(name: &str, codecs: &[Timings], limit: f64) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    for (index, operation) in ["encode NewOrderSingle", "decode a trade report"].iter().enumerate()
    {
        let times =
            codecs.iter().map(|(name, timings)| (name, timings[index].iter().copied().collect()));
        let times: Vec<(_, Times)> = times.collect();
        let figure = |(subject, times): &(&String, Times)| {
            Figure::new(name, subject, times).per(BATCH).with("operation", *operation)
        };
        let (ours, others) = times.split_first().context("no codec was timed")?;
        let (rival, best) =
            others.iter().min_by_key(|(_, times)| times.median()).context("there is no rival")?;
        let ratio = ours.1.median() as f64 / best.median() as f64;
        figures.extend(others.iter().map(figure));
        let goal = Goal::at_most(limit, &format!("times {rival}"), ratio);
        figures.push(figure(ours).with_goals([goal]));
    }
    Ok(figures)
}
