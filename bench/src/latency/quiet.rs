//! `quiet`: what the trading thread asks of the kernel and the allocator, once it is warm.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use anyhow::{Context, Result};
use postern_rig::{Process, Rig, until};
use postern_testkit::allocations::CALLS;

use super::Trial;
use super::contrasts::CLOSED_LOOP_ORDERS;
use crate::figure::{Figure, Goal, Times};
use crate::testbed::{GatewaySpec, Testbed, thread_named};

/// Has the node whose file is `config` answer each `allocations.asked` beside it with its count.
pub fn show_allocations(config: &Path) {
    let [asked, shown] = allocation_files(config);
    std::thread::spawn(move || {
        loop {
            if asked.exists() {
                let _ = fs::write(&asked, CALLS.load(SeqCst).to_string())
                    .and(fs::rename(&asked, &shown));
            }
            std::thread::sleep(Duration::from_millis(100));
        }
    });
}

fn allocation_files(config: &Path) -> [PathBuf; 2] {
    ["allocations.asked", "allocations"].map(|name| config.with_file_name(name))
}

/// The trading thread's allocations and page faults so far.
fn counts(rig: &Rig, thread: &str) -> Result<[u64; 2]> {
    let [asked, shown] = allocation_files(&rig.config(0));
    fs::write(&asked, "")?;
    until("the count of allocations", || Ok((!asked.exists()).then_some(())))?;
    let stat = fs::read_to_string(format!("/proc/{thread}/task/{thread}/stat"))?;
    let fields: Vec<_> = stat.rsplit_once(") ").context("no stat")?.1.split(' ').collect();
    Ok([fs::read_to_string(shown)?.parse()?, fields[7].parse::<u64>()? + fields[9].parse::<u64>()?])
}

/// Attaches `strace`, if it is installed and allowed.
fn trace(thread: &str, output: &Path) -> Option<Process> {
    let mut strace = Command::new("strace");
    strace.args(["-e", "signal=none", "-p", thread, "-o"]).arg(output);
    let mut strace = Process::spawn(&mut strace, &output.with_extension("log")).ok()?;
    let attached =
        || strace.ensure_running().map(|()| strace.log().contains("attached").then_some(()));
    until("strace", attached).ok().map(|()| strace)
}

impl Trial {
    pub(super) fn quiet(&self, testbed: &mut Testbed) -> Result<Vec<Figure>> {
        let (turns, orders) =
            if self.quick { (3, CLOSED_LOOP_ORDERS / 10) } else { (100, CLOSED_LOOP_ORDERS) };
        let spec = GatewaySpec::new(self.transport, (turns + 1) * orders).unthrottled();
        let snapshot_every = turns * orders * 3 / 4;
        let mut subject = testbed.gateway(&GatewaySpec { snapshot_every, ..spec })?;
        postern_hw::cpu::pin(testbed.cores.harness)?;
        let (times, counts, calls, files) = subject.while_running(|subject| {
            subject.closed_loop(orders)?;
            let rig = subject.client.rig().context("it is a gateway")?;
            let (thread, output) = (thread_named(rig, "trading")?, rig.path("calls"));
            let (tracer, before) = (trace(&thread, &output), counts(rig, &thread)?);
            let turn = |_| Ok(subject.closed_loop(orders)? / orders);
            let times: Times = (0..turns).map(turn).collect::<Result<_>>()?;
            let rig = subject.client.rig().context("it is a gateway")?;
            let files =
                until("a snapshot", || Ok(Some(journal_files(rig)?).filter(|it| it[1] != 0)))?;
            let after = counts(rig, &thread)?;
            let calls = tracer
                .map(|mut it| it.terminate().and(Ok(fs::read_to_string(output)?.lines().count())));
            Ok((times, [after[0] - before[0], after[1] - before[1]], calls.transpose()?, files))
        })?;
        subject.verify()?;
        if calls.is_none() {
            eprintln!("system calls were not counted: that needs strace, and leave to attach it");
        }
        let counted = [("allocations", counts[0]), ("page faults", counts[1])];
        let counted = counted.into_iter().chain(calls.map(|calls| ("system calls", calls as u64)));
        let figure = subject.figure("quiet", &times).with("orders", turns * orders);
        let figure = figure.with("segments", files[0]).with("snapshots", files[1]);
        let goals = counted.map(|(what, count)| Goal::at_most(0.0, what, count as f64));
        Ok(vec![figure.with_goals(goals)])
    }
}

/// How many segments and snapshots it has.
fn journal_files(rig: &Rig) -> Result<[usize; 2]> {
    let paths: Vec<_> =
        fs::read_dir(rig.home(0).journal())?.flatten().map(|it| it.path()).collect();
    let count =
        |kind: &str| paths.iter().filter(|path| path.extension() == Some(kind.as_ref())).count();
    Ok(["segment", "snapshot"].map(count))
}
