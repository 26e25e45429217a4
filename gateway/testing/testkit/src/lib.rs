//! What Postern's tests share.

pub mod allocations;
pub mod etcd;
pub mod netns;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// Says that the calling test cannot run here, and why. The test then returns.
///
/// # Panics
///
/// When `POSTERN_NO_SKIP` is set, as `deploy/test-all` does: there, a skip is a failure.
pub fn skip(why: &str) {
    assert!(std::env::var_os("POSTERN_NO_SKIP").is_none(), "it may not be skipped: {why}");
    announce_skip(why);
}

/// Names the calling test on standard error, and in the file `$POSTERN_SKIPPED` if that is set.
fn announce_skip(why: &str) {
    let line = format!("SKIPPED {}: {why}\n", std::thread::current().name().unwrap_or("a test"));
    // Written directly, because the harness hides what a passing test prints with `eprintln!`.
    let _ = std::io::stderr().write_all(line.as_bytes());
    if let Some(list) = std::env::var_os("POSTERN_SKIPPED") {
        let file = std::fs::File::options().create(true).append(true).open(list);
        file.and_then(|mut file| file.write_all(line.as_bytes())).expect("the list can be written");
    }
}

/// The root of the checkout.
pub fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(3).expect("three levels below the root")
}

/// A path in the exchanges' reference material, or `None` after naming the test as skipped.
///
/// The material is not ours to ship. It is looked for in `$POSTERN_SHARED`, or else in `shared`
/// beside the checkout.
///
/// # Panics
///
/// When it is missing and `POSTERN_NEED_SHARED` is set, as `.ci/run` does.
pub fn shared(relative: &str) -> Option<PathBuf> {
    let root = std::env::var_os("POSTERN_SHARED").map(PathBuf::from);
    let path = root.unwrap_or_else(|| workspace().join("../shared")).join(relative);
    if !path.exists() {
        let why = format!("needs the reference file {relative}");
        assert!(std::env::var_os("POSTERN_NEED_SHARED").is_none(), "it may not be skipped: {why}");
        announce_skip(&why);
        return None;
    }
    Some(path)
}

/// Polls `condition` until it yields a value.
///
/// # Panics
///
/// After 30 seconds, naming `what` was awaited.
#[track_caller]
pub fn wait_for<T>(what: &str, mut condition: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(30);
    loop {
        if let Some(value) = condition() {
            return value;
        }
        assert!(Instant::now() < deadline, "timed out waiting for {what}");
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// The bytes that each line of `text` spells in hexadecimal.
pub fn hex_lines(text: &str) -> Vec<Vec<u8>> {
    let byte = |line: &str, at| u8::from_str_radix(&line[at..at + 2], 16).expect("hexadecimal");
    text.lines().map(|line| (0..line.len()).step_by(2).map(|at| byte(line, at)).collect()).collect()
}
