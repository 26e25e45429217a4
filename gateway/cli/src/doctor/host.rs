//! Reading /sys and /proc.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::{fmt, fs};

/// The directory that they are under.
pub struct Host(pub PathBuf);

#[derive(Default)]
pub struct Cores(pub BTreeSet<usize>);

impl fmt::Display for Cores {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(usize::to_string).collect::<Vec<_>>().join(","))
    }
}

impl Host {
    pub fn read(&self, path: impl AsRef<str>) -> Option<String> {
        Some(fs::read_to_string(self.0.join(path.as_ref())).ok()?.trim().to_owned())
    }

    pub fn number(&self, path: impl AsRef<str>) -> Option<u64> {
        self.read(path)?.parse().ok()
    }

    /// A list such as `0,2-5`. A file that is missing lists none.
    pub fn cores(&self, path: impl AsRef<str>) -> Cores {
        let range = |part: &str| {
            let (first, last) = part.split_once('-').unwrap_or((part, part));
            Some(usize::from(first.parse::<u16>().ok()?)..=usize::from(last.parse::<u16>().ok()?))
        };
        Cores(self.read(path).unwrap_or_default().split(',').filter_map(range).flatten().collect())
    }

    /// The paths of a directory's entries.
    pub fn entries(&self, path: impl AsRef<str>) -> Vec<String> {
        let entries = fs::read_dir(self.0.join(path.as_ref())).into_iter().flatten().flatten();
        entries.map(|entry| format!("{}/{}", path.as_ref(), entry.file_name().display())).collect()
    }

    /// The last part of what a symbolic link points at.
    pub fn link(&self, path: impl AsRef<str>) -> Option<String> {
        Some(fs::read_link(self.0.join(path.as_ref())).ok()?.file_name()?.display().to_string())
    }
}
