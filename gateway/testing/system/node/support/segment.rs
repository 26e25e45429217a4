//! A stopped node's journal, as bytes that a test can damage.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use postern_journal::disk::Directory;
use postern_journal::{FileList, Record};
use postern_rig::Rig;

/// The length of a segment's head, and where it says how far the segment is synced.
const HEAD: usize = 64;
const SYNCED_AT: usize = 40;

pub fn listing(rig: &Rig) -> FileList {
    FileList::of(&Directory::new(&rig.home(0).journal())).unwrap()
}

/// The contents of every file in the journal's directory.
pub fn files(rig: &Rig) -> BTreeMap<String, Vec<u8>> {
    let entries = fs::read_dir(rig.home(0).journal()).unwrap().map(Result::unwrap);
    let read = |entry: fs::DirEntry| {
        (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap())
    };
    entries.map(read).collect()
}

pub struct Segment {
    pub name: String,
    pub path: PathBuf,
    /// The position and offset of each record.
    pub records: Vec<(u64, usize)>,
    /// Where the records end.
    pub end: usize,
    bytes: Vec<u8>,
}

impl Segment {
    pub fn at(rig: &Rig, first: u64) -> Self {
        let name = format!("{first:020}.segment");
        let path = rig.home(0).journal().join(&name);
        let (bytes, mut records, mut end) = (fs::read(&path).unwrap(), Vec::new(), HEAD);
        while let Ok(record) = Record::checked(&bytes[end..]) {
            records.push((record.place().position, end));
            end += record.bytes().len();
        }
        Self { name, path, records, end, bytes }
    }

    pub fn last(rig: &Rig) -> Self {
        Self::at(rig, *listing(rig).segments.last().unwrap())
    }

    pub fn write(&self, offset: usize, bytes: &[u8]) {
        let file = File::options().write(true).open(&self.path).unwrap();
        file.write_all_at(bytes, offset as u64).unwrap();
    }

    pub fn flip(&self, offset: usize) {
        self.write(offset, &[!self.bytes[offset]]);
    }

    pub fn restore(&self) {
        self.write(0, &self.bytes);
    }

    /// Erases what was never synced, and returns how many records that was.
    pub fn lose_unsynced(&self) -> usize {
        let synced = u64::from_le_bytes(*self.bytes[SYNCED_AT..].first_chunk().unwrap());
        let lost = &self.records[self.records.partition_point(|&(at, _)| at <= synced)..];
        let from = lost.first().map_or(self.end, |&(_, offset)| offset);
        self.write(from, &vec![0; self.bytes.len() - from]);
        lost.len()
    }
}
