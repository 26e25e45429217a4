//! Our small C++ programs around QuickFIX.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;

/// The program made from `NAME.cpp` beside this file, or `None` after a skip. It is compiled only
/// when that source is newer.
pub fn build(name: &'static str) -> Option<PathBuf> {
    static BUILT: Mutex<BTreeMap<&str, Result<PathBuf, &str>>> = Mutex::new(BTreeMap::new());
    let built = BUILT.lock().unwrap().entry(name).or_insert_with(|| compile(name)).clone();
    built.map_err(postern_testkit::skip).ok()
}

fn compile(name: &str) -> Result<PathBuf, &'static str> {
    let source = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join(format!("../testing/system/quickfix/{name}.cpp"));
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("quickfix-{name}"));
    let modified = |path: &Path| path.metadata().and_then(|it| it.modified()).ok();
    if modified(&program) > modified(&source) {
        return Ok(program);
    }
    // QuickFIX's headers have exception specifications, which C++17 removed.
    let gcc = || {
        let mut gcc = Command::new("g++");
        gcc.args(["-std=c++14", "-Wall", "-Wno-deprecated"]);
        gcc
    };
    let probe = gcc().args(["-M", "-xc++", "-include", "quickfix/Field.h", "/dev/null"]).output();
    if !probe.map_err(|_| "needs g++")?.status.success() {
        return Err("needs libquickfix-dev");
    }
    // Another process must never find half a program.
    let draft = program.with_extension(std::process::id().to_string());
    let ran = gcc().arg(source).arg("-o").arg(&draft).args(["-lquickfix", "-pthread"]).output();
    let ran = ran.unwrap();
    assert!(ran.status.success(), "{}", String::from_utf8_lossy(&ran.stderr));
    std::fs::rename(draft, &program).unwrap();
    Ok(program)
}
