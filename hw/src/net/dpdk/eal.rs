//! DPDK's process-wide part: its start-up, its log and its control thread.

use std::collections::HashSet;
use std::ffi::{CStr, CString, OsStr, c_int, c_void};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::{OnceLock, mpsc};
use std::time::Duration;
use std::{fs, io, thread};

use dpdk_sys as sys;

use crate::net::Config;

/// Any of these in `eal_args` leaves the choice of memory to the user.
const MEMORY_OPTIONS: [&str; 5] = ["-m", "--socket-mem", "--huge-dir", "--no-huge", "--in-memory"];
const CORE_OPTIONS: [&str; 3] = ["-l", "-c", "--lcores"];

/// What the Mellanox drivers set to 1 as they load, whether or not there is such a NIC.
const DRIVER_VARIABLES: [&str; 3] =
    ["RDMAV_HUGEPAGES_SAFE", "MLX4_DEVICE_FATAL_CLEANUP", "MLX5_DEVICE_FATAL_CLEANUP"];

/// Starts DPDK, unless an earlier port has. DPDK cannot start twice, even after a failure.
/// The control thread will call `before_unmap` whenever it is about to unmap memory.
pub(super) fn start(config: &Config, before_unmap: extern "C" fn()) -> Result<(), String> {
    static OUTCOME: OnceLock<Result<(), String>> = OnceLock::new();
    // On a thread of its own, because DPDK pins the one that starts it.
    let start = || thread::scope(|scope| scope.spawn(|| start_here(config, before_unmap)).join());
    OUTCOME.get_or_init(|| start().expect("start-up does not panic")).clone()
}

fn start_here(config: &Config, before_unmap: extern "C" fn()) -> Result<(), String> {
    adopt_main_thread_affinity();
    set_driver_variables();
    let core = core_affinity::get_core_ids().and_then(|cores| Some(cores.first()?.id));
    let mut argv = Vec::new();
    for argument in arguments(config, core.unwrap_or(0)) {
        argv.push(CString::new(argument).map_err(|_| "a setting contains a NUL")?.into_raw());
    }
    let argc = argv.len() as c_int;
    argv.push(std::ptr::null_mut());
    // SAFETY: this runs once, before any other call into DPDK. `argv` holds `argc` C strings, and
    // is leaked with them.
    let started = unsafe {
        if !mentions(config, &["--log-level"]) {
            sys::postern_log_capture();
        }
        sys::rte_eal_init(argc, argv.leak().as_mut_ptr()) >= 0
    };
    let outcome =
        if started { Ok(()) } else { Err(explain("starting DPDK", sys::postern_errno())) };
    remove_runtime_directory();
    outcome?;
    on_control_thread(move || {
        adopt_main_thread_affinity();
        sys::postern_before_unmap(before_unmap);
    })
    .ok_or_else(|| explain("reaching DPDK's control thread", libc::EIO))
}

fn arguments(config: &Config, core: usize) -> Vec<String> {
    let mut line = format!("postern --no-telemetry --file-prefix=postern-{}", std::process::id());
    if !mentions(config, &["--log-level"]) {
        line += " --log-level=*:error";
    }
    if !mentions(config, &CORE_OPTIONS) {
        // One core means no worker threads.
        line += &format!(" --lcores=0@{core}");
    }
    line += match (mentions(config, &MEMORY_OPTIONS), &config.pci) {
        (true, _) => " --no-shconf",
        (false, Some(_)) => " --in-memory",
        (false, None) => " --no-shconf --no-huge -m 256",
    };
    let bus = config.pci.as_ref().map_or("--no-pci".into(), |pci| format!("--allow={pci}"));
    line.split(' ').map(String::from).chain([bus]).chain(config.eal_args.iter().cloned()).collect()
}

fn mentions(config: &Config, options: &[&str]) -> bool {
    config.eal_args.iter().any(|given| options.iter().any(|option| given.starts_with(option)))
}

/// Adding a variable can move the environment from under a thread that is spawning a child.
/// Added here, under the standard library's lock, they are only overwritten in place later.
fn set_driver_variables() {
    for name in DRIVER_VARIABLES.into_iter().filter(|name| std::env::var_os(name).is_none()) {
        // SAFETY: Rust's readers of the environment take the same lock, and the contract of
        // `net::open` keeps C's away.
        unsafe { std::env::set_var(name, "1") };
    }
}

/// Keeps DPDK's threads off the core that the opener may be pinned to.
fn adopt_main_thread_affinity() {
    let len = size_of::<libc::cpu_set_t>();
    // SAFETY: an all-zero set is valid, and both calls are given its true size.
    unsafe {
        let mut cores: libc::cpu_set_t = std::mem::zeroed();
        if libc::sched_getaffinity(libc::getpid(), len, &mut cores) == 0 {
            libc::sched_setaffinity(0, len, &cores);
        }
    }
}

/// DPDK makes the directory and its parent even when told to put nothing there.
fn remove_runtime_directory() {
    // SAFETY: the result points at a static string, which only start-up writes.
    let directory = unsafe { CStr::from_ptr(sys::rte_eal_get_runtime_dir()) };
    for empty in Path::new(OsStr::from_bytes(directory.to_bytes())).ancestors().take(2) {
        let _ = fs::remove_dir(empty);
    }
}

/// The distinct lines that DPDK has logged since this was last called.
pub(super) fn take_log() -> Vec<String> {
    let mut text = [0; 1024];
    // SAFETY: the length is the buffer's.
    let len = unsafe { sys::postern_log_take(text.as_mut_ptr(), text.len()) };
    let (text, mut seen) = (String::from_utf8_lossy(&text[..len]), HashSet::new());
    text.lines().map(str::trim).filter(|&line| seen.insert(line)).map(String::from).collect()
}

/// Describes a failed step, adding DPDK's own words if it logged any.
pub(super) fn explain(step: &str, errno: c_int) -> String {
    let failure = format!("{step} failed: {}", io::Error::from_raw_os_error(errno));
    match take_log().join("; ") {
        log if log.is_empty() => failure,
        log => format!("{failure}. DPDK logged: {log}"),
    }
}

/// Has the control thread run `task` after `delay`. Drivers handle their events on that thread,
/// so the task cannot race with them.
pub(super) fn schedule<F: FnOnce() + Send + 'static>(delay: Duration, task: F) {
    unsafe extern "C" fn run<F: FnOnce()>(task: *mut c_void) {
        // SAFETY: this is the box that `schedule` gave up, and an alarm goes off once.
        unsafe { Box::from_raw(task.cast::<F>())() }
    }
    let (micros, task) = ((delay.as_micros() as u64).max(1), Box::into_raw(Box::new(task)));
    // SAFETY: DPDK has started, and `run` takes the argument for what it is.
    if unsafe { sys::rte_eal_alarm_set(micros, run::<F>, task.cast()) } < 0 {
        // SAFETY: no alarm was set, so the box is still ours.
        drop(unsafe { Box::from_raw(task) });
    }
}

/// Runs `task` on the control thread and waits for it. `None` if it could not be scheduled.
pub(super) fn on_control_thread(task: impl FnOnce() + Send + 'static) -> Option<()> {
    let (done, outcome) = mpsc::channel();
    schedule(Duration::ZERO, move || {
        task();
        let _ = done.send(());
    });
    outcome.recv().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line(pci: Option<&str>, eal_args: &[&str]) -> String {
        let eal_args = eal_args.iter().map(ToString::to_string).collect();
        let config = Config { pci: pci.map(String::from), eal_args, ..Config::default() };
        arguments(&config, 3)[3..].join(" ")
    }

    #[test]
    fn only_a_pci_port_gets_huge_pages_and_the_bus() {
        let start = "--log-level=*:error --lcores=0@3";
        assert_eq!(line(None, &[]), format!("{start} --no-shconf --no-huge -m 256 --no-pci"));
        assert_eq!(line(Some("3b:00.0"), &[]), format!("{start} --in-memory --allow=3b:00.0"));
    }

    #[test]
    fn the_users_arguments_replace_the_defaults() {
        let own = ["--socket-mem=256", "-l", "5", "--log-level=debug"];
        assert_eq!(line(None, &own), format!("--no-shconf --no-pci {}", own.join(" ")));
    }
}
