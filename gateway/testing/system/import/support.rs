//! Definitions to import, and running the command on them.

use std::path::Path;
use std::process::Command;

use crate::shell::{POSTERN, Ran, assert_says, ran};

const FUTURE: &str = "980=A|1300=7|6937=AB|200=202703|969=25|9787=0.01|1146=5|1147=20|1150=10000";
const SPREAD: &str = "980=A|1300=7|6937=AB|762=SP|969=5|9787=0.01|1150=0";

/// A line with the `usual` fields, less those that `changes` has. A tag with no value is left out.
fn line(id: u32, name: &str, usual: &str, changes: &str) -> String {
    let tag = |field: &str| field.split('=').next().unwrap().to_owned();
    let changed: Vec<_> = changes.split('|').map(tag).collect();
    let kept = usual.split('|').filter(|field| !changed.contains(&tag(field)));
    let added = changes.split('|').filter(|field| !field.is_empty() && !field.ends_with('='));
    let fields: Vec<_> = kept.chain(added).collect();
    format!("35=d|48={id}|55={name}|{}|\n", fields.join("|")).replace('|', "\x01")
}

/// A future at 100.00, with a tick of 0.25 and a multiplier of 20.
pub fn future(id: u32, name: &str, changes: &str) -> String {
    line(id, name, FUTURE, changes)
}

/// A spread that buys one of its first leg and sells two of its second.
pub fn spread(id: u32, name: &str, legs: [u32; 2], changes: &str) -> String {
    let legs = format!("555=2|602={}|624=1|623=1|602={}|624=2|623=2", legs[0], legs[1]);
    line(id, name, SPREAD, &format!("{changes}|{legs}"))
}

pub fn command(path: &Path, flags: &str) -> Command {
    let mut command = Command::new(POSTERN);
    command.args(["instruments", "import", "--session", "cme"]).arg(path);
    command.args(flags.split_whitespace());
    command
}

pub fn import_file(path: &Path, flags: &str) -> Ran {
    ran(&mut command(path, flags))
}

pub fn import(contents: impl AsRef<[u8]>, flags: &str) -> Ran {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("secdef.dat");
    std::fs::write(&path, contents).unwrap();
    import_file(&path, flags)
}

impl Ran {
    /// The rows of a successful import, without the header.
    #[track_caller]
    pub fn csv_rows(&self) -> Vec<&str> {
        assert_eq!(self.code, Some(0), "{self:?}");
        self.out.lines().skip(1).collect()
    }

    /// The cells under a heading. None of the row's may have a comma.
    #[track_caller]
    pub fn column(&self, heading: &str) -> Vec<&str> {
        let csv_rows = self.csv_rows();
        let index = self.out.lines().next().unwrap().split(',').position(|it| it == heading);
        csv_rows.iter().map(|row| row.split(',').nth(index.unwrap()).unwrap()).collect()
    }

    #[track_caller]
    pub fn says(&self, words: &str) {
        assert_says(&self.err, words);
    }

    /// It wrote nothing, exited with `code` and named `cause`.
    #[track_caller]
    pub fn refuses(self, code: i32, cause: &str) {
        assert_eq!(self.fails(code, cause), "", "{cause}");
    }
}
