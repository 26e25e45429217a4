//! What is measured, and not read.

use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use postern_api::session::{MILLISECOND, SECOND};
use postern_hw::clock::{self, Clock};
use postern_hw::{cpu, unix};

use super::{Finding, Patient};

const FREE_GB_MIN: u64 = 10;
const SYNCS: usize = 21;
const SYNC_MAX: u64 = MILLISECOND;
const WATCH: u64 = SECOND / 2;
const GAP_MAX: u64 = 20_000;

pub fn clock_sync(_: &Patient) -> Finding {
    let remedy = "run ptp4l and phc2sys, or chrony, against the data centre's time";
    match clock::greatest_error() {
        Ok(Some(error)) => Finding::Good(format!("it is off by at most {} µs", error / 1000)),
        Ok(None) => Finding::Bad("nothing keeps the clock synchronised".into(), remedy.into()),
        Err(error) => Finding::Unknown(format!("the kernel does not say: {error}")),
    }
}

pub fn disk(patient: &Patient) -> Finding {
    let Some(config) = &patient.config else {
        return Finding::Unknown("no configuration was given".into());
    };
    let directory = config.data.ancestors().find(|it| it.is_dir()).unwrap_or(Path::new("."));
    let (free, sync) = match unix::free_space(directory)
        .and_then(|free| Ok((free >> 30, sync_time(directory)?)))
    {
        Ok(both) => both,
        Err(error) => return Finding::Unknown(format!("{}: {error}", directory.display())),
    };
    let found =
        format!("{} has {free} GiB free, and a sync takes {} µs", directory.display(), sync / 1000);
    let remedy = format!(
        "put `data` on a local NVMe disk with {FREE_GB_MIN} GiB free, which syncs within 1 ms"
    );
    Finding::judge(free >= FREE_GB_MIN && sync <= SYNC_MAX, found, remedy)
}

/// The median time to sync one page of a file that has no name.
fn sync_time(directory: &Path) -> io::Result<u64> {
    let (file, mut times) = (tempfile::tempfile_in(directory)?, [0; SYNCS]);
    for (time, byte) in times.iter_mut().zip(0..) {
        file.write_all_at(&[byte; 4096], 0)?;
        let start = clock::system().mono;
        file.sync_data()?;
        *time = clock::system().mono - start;
    }
    times.sort_unstable();
    Ok(times[SYNCS / 2])
}

pub fn jitter(patient: &Patient) -> Finding {
    let host = &patient.host;
    let processes = host.entries("proc").into_iter();
    let mut threads = processes.flat_map(|process| host.entries(format!("{process}/task")));
    if threads.any(|thread| host.read(format!("{thread}/comm")).is_some_and(|it| it == "trading")) {
        return Finding::Unknown("a node is running, and measuring would take its core".into());
    }
    let mut worst = (0, 0);
    for &core in &patient.cores.0 {
        match std::thread::spawn(move || longest_gap(core)).join().expect("it does not panic") {
            Ok(gap) => worst = worst.max((gap, core)),
            Err(error) => return Finding::Unknown(error.to_string()),
        }
    }
    let (gap, core) = worst;
    let found = format!("in half a second, core {core} was away for up to {} µs", gap / 1000);
    let remedy =
        "mend the findings above; what then remains over 20 µs is the firmware's or a hypervisor's";
    Finding::judge(gap <= GAP_MAX, found, remedy)
}

/// Spins on the clock, and returns the longest time between two readings.
fn longest_gap(core: usize) -> io::Result<u64> {
    cpu::pin(core)?;
    let mut clock = Clock::new();
    let start = clock.now().mono;
    let (mut last, mut longest) = (start, 0);
    while last < start + WATCH {
        let now = clock.now().mono;
        (last, longest) = (now, longest.max(now - last));
    }
    Ok(longest)
}
