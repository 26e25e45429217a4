//! The checks that take a measurement, rather than read a setting.

use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use postern_api::session::{MILLISECOND, SECOND};
use postern_hw::clock::{self, Clock};
use postern_hw::{cpu, unix};

use super::{Finding, Machine};

const FREE_GB_MIN: u64 = 10;
const SYNCS: usize = 21;
const SYNC_MAX: u64 = MILLISECOND;
const JITTER_SPAN: u64 = SECOND / 2;
const GAP_MAX: u64 = 20_000;

pub fn clock_sync(_: &Machine) -> Finding {
    let remedy = "run ptp4l and phc2sys, or chrony, against the data centre's time";
    match clock::greatest_error() {
        Ok(Some(error)) => Finding::Good(format!("it is off by at most {} µs", error / 1000)),
        Ok(None) => Finding::Bad("nothing keeps the clock synchronised".into(), remedy.into()),
        Err(error) => Finding::Unknown(format!("the kernel does not say: {error}")),
    }
}

pub fn disk(machine: &Machine) -> Finding {
    let Some(config) = &machine.config else {
        return Finding::Unknown("no configuration was given".into());
    };
    let directory = config.data.ancestors().find(|it| it.is_dir()).unwrap_or(Path::new("."));
    let measured = unix::free_space(directory).and_then(|it| Ok((it >> 30, sync_time(directory)?)));
    let (free, sync) = match measured {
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

pub fn jitter(machine: &Machine) -> Finding {
    let host = &machine.host;
    let processes = host.entries("proc").into_iter();
    let mut threads = processes.flat_map(|process| host.entries(format!("{process}/task")));
    if threads.any(|thread| host.read(format!("{thread}/comm")).is_some_and(|it| it == "trading")) {
        return Finding::Unknown("a node is running, and measuring would take its core".into());
    }
    let mut worst = (0, 0);
    for &core in &machine.cores.0 {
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
    while last < start + JITTER_SPAN {
        let now = clock.now().mono;
        longest = longest.max(now - last);
        last = now;
    }
    Ok(longest)
}
