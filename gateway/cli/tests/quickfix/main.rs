//! Real QuickFIX as the counterpart, in small programs of ours.

mod exchange;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;

const POSTERN: &str = env!("CARGO_BIN_EXE_postern");

/// Compiles `NAME.cpp` beside this file, once. `None` after a skip, without QuickFIX.
fn build(name: &str) -> Option<PathBuf> {
    static BUILT: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    if !Path::new("/usr/include/quickfix").is_dir() {
        postern_testkit::skip("needs libquickfix-dev and a C++ compiler");
        return None;
    }
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/quickfix/{name}.cpp"));
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("quickfix-{name}"));
    let mut built = BUILT.lock().unwrap();
    if built.insert(name.into()) {
        let mut compiler = Command::new("c++");
        compiler.args(["-std=c++14", "-Wno-deprecated", "-o"]).arg(&program).arg(source);
        let ran = compiler.args(["-lquickfix", "-pthread"]).output().unwrap();
        assert!(ran.status.success(), "{}", String::from_utf8_lossy(&ran.stderr));
    }
    Some(program)
}
