//! `replay`: how long a journal with no snapshot takes to become the engine's state.

mod flow;

use anyhow::{Context, Result, ensure};
use postern_engine::State;
use postern_hw::clock;
use postern_journal::disk::Directory;
use postern_journal::survey;
use postern_rig::Rig;
use postern_venues::Protocol;

use crate::figure::{Figure, Goal, Times};
use crate::report::Skip;
use crate::{market, stop};

const RUNS: usize = 5;
/// More than a record of this flow takes on disk, and than all the processes need in memory for it.
const RECORD_BYTES: u64 = 512;
/// Spare segments, and the last burst of the flow.
const MARGIN_BYTES: u64 = 256 << 20;

pub fn run(quick: bool) -> Result<Vec<Figure>> {
    let long = if quick { 500_000 } else { 10_000_000 };
    check_room(long * RECORD_BYTES + MARGIN_BYTES)?;
    let no_snapshots = format!("[journal]\nsnapshot_every = {}", 1_u64 << 40);
    let room = max_orders(long + flow::OVERSHOOT);
    let setup = market::setup(Protocol::Ilink3, false, room, &no_snapshots)?;
    let mut rig = Rig::start(std::env::current_exe()?, setup)?;
    let told = flow::trade(&mut rig, long)?;
    rig.nodes[0].take().context("the gateway is not running")?.terminate()?;
    rig.sim = None;

    // This pass also brings the journal into the page cache.
    let disk = Directory::new(&rig.home(0).journal());
    let mut state = State::new(room as usize);
    survey(&disk, u64::MAX, &mut state)?;
    let found = flow::Totals::of(&state);
    ensure!(found == told, "the client was told {told:?}, and the journal has {found:?}");
    drop(state);

    let [mut short, mut long] = [long / 10, long].map(|records| Series { records, runs: vec![] });
    for _ in 0..RUNS {
        stop::check()?;
        short.replay(&disk)?;
        long.replay(&disk)?;
    }
    let ratio = long.times().median() as f64 / short.times().median() as f64;
    let growth = Goal::at_most(12.0, &format!("times as long as {} records", short.records), ratio);
    let speed = Goal::at_least(2.0, "million records a second", long.rate() / 1e6);
    Ok(vec![short.figure(), long.figure().with_goals([growth, speed])])
}

/// Each request takes a place in the tables, and leaves at least two records.
fn max_orders(records: u64) -> u64 {
    records / 2
}

fn check_room(needed: u64) -> Result<()> {
    let disk = rustix::fs::statvfs(std::env::temp_dir())?;
    let memory = proc_number("/proc/meminfo", "MemAvailable:").map_or(u64::MAX, |kib| kib << 10);
    for (what, free) in [("in TMPDIR", disk.f_bavail * disk.f_frsize), ("of memory", memory)] {
        let why = format!("it needs {} MiB {what}, and {} are free", needed >> 20, free >> 20);
        ensure!(free >= needed, Skip(why));
    }
    Ok(())
}

fn proc_number(file: &str, key: &str) -> Option<u64> {
    let text = std::fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

/// The replays of one length of journal.
struct Series {
    records: u64,
    runs: Vec<Run>,
}

struct Run {
    /// Allocating and touching the tables.
    tables: u64,
    total: u64,
    /// What had to come from the disk, if the kernel counts that.
    read_bytes: Option<u64>,
}

impl Series {
    fn replay(&mut self, disk: &Directory) -> Result<()> {
        let read_bytes = || proc_number("/proc/self/io", "read_bytes:");
        let (before, start) = (read_bytes(), clock::system().mono);
        let mut state = State::new(max_orders(self.records) as usize);
        let tables = clock::system().mono - start;
        let survey = survey(disk, self.records, &mut state)?;
        let total = clock::system().mono - start;
        ensure!(survey.snapshot == 0, "the replay began from a snapshot");
        ensure!(state.place().position == self.records, "the replay ended at {}", survey.last);
        let read_bytes = read_bytes().zip(before).map(|(after, before)| after - before);
        self.runs.push(Run { tables, total, read_bytes });
        Ok(())
    }

    fn times(&self) -> Times {
        self.runs.iter().map(|run| run.total).collect()
    }

    fn rate(&self) -> f64 {
        self.records as f64 * 1e9 / self.times().median() as f64
    }

    fn figure(&self) -> Figure {
        let cache = match self.runs.iter().map(|run| run.read_bytes).sum::<Option<u64>>() {
            Some(0) => "warm".to_owned(),
            Some(bytes) => format!("partly cold: {bytes} bytes came from the disk"),
            None => "read beforehand, but not checked".to_owned(),
        };
        let tables: Times = self.runs.iter().map(|run| run.tables).collect();
        Figure::new("replay", "postern", &self.times())
            .with("records", self.records)
            .with("records_per_second", self.rate() as u64)
            .with("page_cache", cache)
            .with("timed", "making the tables, then reading, checking and applying each record")
            .with("tables_ns", tables.median())
    }
}
