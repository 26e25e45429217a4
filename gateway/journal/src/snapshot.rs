//! Snapshots: a head, and then records whose facts rebuild the state at one place in the journal.

use postern_api::Place;
use zerocopy::IntoBytes;

use crate::disk::Source;
use crate::error::in_file;
use crate::layout::{Head, Kind};
use crate::record::{Draft, MAX_RECORD};
use crate::{Disk, Error, Fact, Record, Replay};

/// A snapshot that is being built.
pub struct Builder {
    place: Place,
    time: u64,
    draft: Draft,
    bytes: Vec<u8>,
}

impl Builder {
    /// A snapshot, made at `time`, of the state after the record at `place`.
    pub fn new(place: Place, time: u64) -> Self {
        Self { place, time, draft: Draft::default(), bytes: vec![0; Head::LEN] }
    }

    /// Adds a fact.
    pub fn add(&mut self, fact: &Fact) {
        self.draft.add(fact);
        if self.draft.len() > MAX_RECORD / 2 {
            self.seal();
        }
    }

    fn seal(&mut self) {
        let (checksum, rest) = self.draft.finish(self.place, self.time).sealed();
        self.bytes.extend_from_slice(&checksum);
        self.bytes.extend_from_slice(rest);
    }

    /// The file's contents.
    pub fn finish(mut self, journal: u64) -> Vec<u8> {
        self.seal();
        let head = Head::new(Kind::Snapshot, journal, self.place.position, self.bytes.len());
        self.bytes[..Head::LEN].copy_from_slice(head.as_bytes());
        self.bytes
    }
}

/// Checks a snapshot's contents, stores it, and returns its position.
pub fn store(disk: &impl Disk, bytes: &[u8]) -> Result<u64, Error> {
    let position = check("the new snapshot", bytes)?.0.position.get();
    let name = Kind::Snapshot.name(position);
    disk.store(&name, bytes).map_err(in_file(&name))?;
    Ok(position)
}

/// The contents of the snapshot at `position`, checked.
pub fn fetch(disk: &impl Disk, position: u64) -> Result<Vec<u8>, Error> {
    let (name, bytes) = read(disk, position)?;
    check(&name, &bytes)?;
    Ok(bytes)
}

/// Replays the snapshot at `position`, whole or not at all, and returns the journal's identity.
pub(crate) fn load(disk: &impl Disk, position: u64, state: &mut impl Replay) -> Result<u64, Error> {
    let (name, bytes) = read(disk, position)?;
    let (head, records) = check(&name, &bytes)?;
    for record in records {
        record.facts().flatten().for_each(|fact| state.apply(record.place(), &fact));
    }
    Ok(head.journal.get())
}

fn read(disk: &impl Disk, position: u64) -> Result<(String, Vec<u8>), Error> {
    let name = Kind::Snapshot.name(position);
    let (file, _) = Head::open(disk, Kind::Snapshot, position)?;
    let bytes = file.read_rest(0).map_err(in_file(&name))?;
    Ok((name, bytes))
}

fn check<'a>(name: &str, bytes: &'a [u8]) -> Result<(Head, Vec<Record<'a>>), Error> {
    let head = Head::parse(Kind::Snapshot, name, bytes)?;
    if head.length != bytes.len() as u64 {
        let what = format!("it should be {} bytes", head.length);
        return Err(Error::damaged(name, bytes.len(), what));
    }
    let (mut records, mut at) = (Vec::new(), Head::LEN);
    while at < bytes.len() {
        let record =
            Record::checked(&bytes[at..]).map_err(|flaw| Error::damaged(name, at, flaw))?;
        if let Some(Err(malformed)) = record.facts().find(Result::is_err) {
            return Err(Error::damaged(name, at, malformed));
        }
        at += record.bytes().len();
        records.push(record);
    }
    Ok((head, records))
}
