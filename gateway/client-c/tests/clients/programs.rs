//! Builds what the tests run: the gateway, programs in C, and the Python package.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::SystemTime;

use postern_testkit::{skip, workspace};

const SCRATCH: &str = env!("CARGO_TARGET_TMPDIR");

/// Where cargo has put this test, and the library beside it.
fn deps() -> PathBuf {
    std::env::current_exe().unwrap().parent().unwrap().into()
}

/// Held while building, since one build can replace the library that another is linking.
fn turn() -> File {
    let file = File::create(Path::new(SCRATCH).join("clients.lock")).unwrap();
    file.lock().unwrap();
    file
}

#[track_caller]
fn succeed(command: &mut Command) {
    let ran = command.output().unwrap();
    assert!(ran.status.success(), "{command:?}: {}", String::from_utf8_lossy(&ran.stderr));
}

/// Whether a program is installed. If not, the test is skipped.
fn has(program: &str) -> bool {
    let ran = Command::new(program).arg("--version").output();
    ran.map_err(|_| skip(&format!("needs {program}"))).is_ok()
}

/// A command whose cargo shares the build that this test came from.
fn sharing_target(program: impl AsRef<Path>) -> Command {
    let mut command = Command::new(program.as_ref());
    // Some build scripts watch these, and would run again.
    let is_ours =
        |name: &str| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_");
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_str().is_some_and(is_ours)) {
        command.env_remove(name);
    }
    command.current_dir(workspace()).env("CARGO_TARGET_DIR", Path::new(SCRATCH).parent().unwrap());
    command
}

fn newest(path: &Path) -> Option<SystemTime> {
    match path.read_dir() {
        Ok(entries) => entries.filter_map(|entry| newest(&entry.unwrap().path())).max(),
        Err(_) => path.metadata().and_then(|it| it.modified()).ok(),
    }
}

/// The `postern` binary. A test of the workspace has just built it, with features that another
/// build would drop. So it is built here only if it is missing, or older than its source.
pub fn gateway() -> PathBuf {
    let (_turn, binary) = (turn(), deps().with_file_name("postern"));
    let unlinked = ["client-c", "client-python", "dst", "testkit"];
    let crates = workspace().join("gateway").read_dir().unwrap().map(|it| it.unwrap().path());
    let crates = crates.filter(|path| !unlinked.iter().any(|name| path.ends_with(name)));
    let source = crates.chain([workspace().join("hw")]).filter_map(|it| newest(&it.join("src")));
    if newest(&binary) < source.max() {
        let release = (!cfg!(debug_assertions)).then_some("--release");
        let mut cargo = sharing_target(env!("CARGO"));
        succeed(cargo.args(["build", "--package", "postern"]).args(release));
    }
    binary
}

/// How a program in C is built.
#[derive(Clone, Copy, PartialEq)]
pub enum Build {
    Shared,
    Static,
    /// As C++, with the shared library.
    Cpp,
}

/// Compiles a source file of this package into `directory`. `None` after a skip.
pub fn c(source: &str, build: Build, directory: &Path) -> Option<Command> {
    let (compiler, language) = match build {
        Build::Cpp => ("c++", ["-xc++", "-std=c++11"]),
        _ => ("cc", ["-xc", "-std=c99"]),
    };
    let _turn = has(compiler).then(turn)?;
    let library = if build == Build::Static { "libpostern.a" } else { "libpostern.so" };
    let (program, mut cc) = (directory.join("program"), Command::new(compiler));
    std::fs::copy(deps().join(library), directory.join(library)).unwrap();
    cc.current_dir(env!("CARGO_MANIFEST_DIR")).args(language);
    cc.args(["-Wall", "-Wextra", "-Wpedantic", "-Werror", "-Iinclude", source, "-o"]).arg(&program);
    // A build of the whole workspace puts the DPDK transport in the archive, though no client uses it.
    cc.arg("-Wl,--gc-sections");
    succeed(cc.arg("-L").arg(directory).args(["-lpostern", "-lpthread", "-ldl", "-lm"]));
    let mut command = Command::new(program);
    command.env("LD_LIBRARY_PATH", directory);
    Some(command)
}

/// Runs a script of the Python package's with no package installed. `None` after a skip.
pub fn bare_python(script: &str) -> Option<Command> {
    let check = Command::new("python3").args(["-c", "import tomllib"]).output();
    if !check.is_ok_and(|ran| ran.status.success()) {
        skip("needs Python 3.11");
        return None;
    }
    let mut python = Command::new("python3");
    let path = workspace().join("gateway/client-python").join(script);
    python.args(["-B", "-S", "-Werror"]).arg(path);
    Some(python)
}

/// The same, once pip has built the package from the checkout and installed it in `directory`.
pub fn python(script: &str, directory: &Path) -> Option<Command> {
    let (mut python, _turn) = (bare_python(script)?, turn());
    let (venv, packages) = (Path::new(SCRATCH).join("pip"), directory.join("packages"));
    let make = || Command::new("python3").args(["-m", "venv"]).arg(&venv).output().unwrap();
    if !venv.join("bin/pip").exists() && !make().status.success() {
        skip("needs Python's venv");
        return None;
    }
    let mut pip = sharing_target(venv.join("bin/pip"));
    if std::env::var_os("POSTERN_CARGO_ARGS").is_none() {
        pip.env("POSTERN_CARGO_ARGS", "--package postern-client-c");
    }
    pip.args(["install", "--no-index", "--no-cache-dir", "./gateway/client-python", "--target"]);
    succeed(pip.arg(&packages).env("PYTHONDONTWRITEBYTECODE", "1"));
    python.env("PYTHONPATH", packages);
    Some(python)
}
