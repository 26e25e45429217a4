//! Running `postern`, and checking how it ended. Several test binaries include this file.

#![allow(dead_code, reason = "each test binary uses a part of it")]

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use postern_rig::Rig;
use serde_json::Value;

pub const POSTERN: &str = env!("CARGO_BIN_EXE_postern");

/// `postern` with the words of `line`, in `directory`.
pub fn command(directory: &Path, line: &str) -> Command {
    let mut command = Command::new(POSTERN);
    command.current_dir(directory).args(line.split_whitespace());
    command
}

/// Runs that to its end.
pub fn postern(directory: &Path, line: &str) -> Ran {
    ran(&mut command(directory, line))
}

/// Runs `postern` with the words of `line`, on one node's file.
pub fn on_node(rig: &Rig, node: usize, line: &str) -> Ran {
    ran(command(&rig.path(""), line).arg("-c").arg(rig.config(node)))
}

#[derive(Debug)]
#[must_use]
pub struct Ran {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let [out, err] = [output.stdout, output.stderr].map(|raw| String::from_utf8(raw).unwrap());
        Self { code: output.status.code(), out, err }
    }
}

impl Ran {
    /// What it printed, given that it succeeded.
    #[track_caller]
    pub fn text(self) -> String {
        assert_eq!(self.code, Some(0), "{self:?}");
        self.out
    }

    #[track_caller]
    pub fn rows(self) -> Vec<Value> {
        self.text().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    #[track_caller]
    pub fn row(self) -> Value {
        let [row] = self.rows().try_into().expect("one line");
        row
    }

    /// It exited with `code` and named `cause`. Returns what it printed all the same.
    #[track_caller]
    pub fn fails(self, code: i32, cause: &str) -> String {
        assert!(self.code == Some(code) && self.err.contains(cause), "{cause:?}: {self:?}");
        self.out
    }
}

/// `object` has at least the keys of `wanted`, with their values.
#[track_caller]
pub fn assert_has(object: &Value, wanted: Value) {
    for (key, value) in wanted.as_object().unwrap() {
        assert_eq!(&object[key], value, "{key} of {object}");
    }
}

#[track_caller]
pub fn assert_says(text: &str, words: &str) {
    assert!(text.contains(words), "no {words:?} in:\n{text}");
}

/// A command for another program, or `None` after a skip.
pub fn tool(name: &str) -> Option<Command> {
    let paths = std::env::var_os("PATH").unwrap_or_default();
    let found = std::env::split_paths(&paths).any(|directory| directory.join(name).exists());
    if !found {
        postern_testkit::skip(&format!("needs {name}"));
    }
    found.then(|| Command::new(name))
}

/// Runs any command to its end.
pub fn ran(command: &mut Command) -> Ran {
    command.output().unwrap().into()
}

/// A path under `deploy`.
pub fn deployed(name: &str) -> PathBuf {
    postern_testkit::workspace().join("deploy").join(name)
}

/// `path`, and every path below it. Symbolic links are left out.
pub fn paths_under(path: &Path) -> Vec<PathBuf> {
    let entries = path.read_dir().into_iter().flatten().map(|entry| entry.unwrap().path());
    let below = entries.filter(|it| !it.is_symlink()).flat_map(|it| paths_under(&it));
    [path.to_owned()].into_iter().chain(below).collect()
}
